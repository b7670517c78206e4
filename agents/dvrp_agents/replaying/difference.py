"""The first moment at which two policies' days differ, and what each knew and chose then."""

import itertools
from typing import Any, NamedTuple

from dvrp_agents.replaying.one_day import Played
from dvrp_agents.replaying.story import LOSSES, Story
from dvrp_gym.simulation import Event


class Stance(NamedTuple):
    """One policy's part in the first difference."""

    known: str
    chosen: str
    choice: int | None
    """The place among its choices of the one that applied, if there is one."""


class Difference(NamedTuple):
    time: float
    text: str
    customer: int | None = None
    stances: tuple[Stance, ...] = ()
    """Each policy's stance, if the difference begins with a decision."""


def first_difference(played: list[Played], routes: list[list[Any]]) -> Difference | None:
    """Compare two days by their events, and by their ``routes``, each of which has a ``time``."""
    common, events = _first_unequal(*(one.day.events for one in played))
    _, changes = _first_unequal(*routes)
    time = min((one.time for one in (*events, *changes) if one), default=None)
    if time is None:
        return None
    story, subject = Story(played[0].day), None
    text = "their plans or their departures are not the same"
    for one, event in zip(played, events, strict=True):
        if event is None or event.time != time:
            continue
        if event.kind in LOSSES and event.vehicle is not None:
            text = f"with {one.name}, {story.vehicle(event.vehicle)} loses {story.loss(event)}"
            subject = event
        elif event.kind in ("request", "assign") and subject is None:
            text = f"the policies answer the call of {story.stop(event.customer)} differently"
            subject = event._replace(vehicle=None)
    text = f"The two days first differ at {story.at(time)}: {text}."
    if subject is None:
        return Difference(time, text)
    return Difference(time, text, subject.customer, _stances(played, subject, common))


def _first_unequal(one: list[Any], other: list[Any]) -> tuple[int, tuple[Any, Any]]:
    pairs = enumerate(itertools.zip_longest(one, other))
    return next(((place, pair) for place, pair in pairs if pair[0] != pair[1]), (0, (None, None)))


def _stances(played: list[Played], subject: Event, common: int) -> tuple[Stance, ...]:
    """The days share their first ``common`` events, so both sides knew what either was told."""
    story = Story(played[0].day)
    places = [_choice_on(subject, one, common) for one in played]
    choices = [
        None if at is None else one.choices[at] for one, at in zip(played, places, strict=True)
    ]
    moment = subject.time, subject.customer
    asked = [one for one in choices if one and (one.time, one.decision.customer) == moment]
    if asked:
        shared = story.known(asked[0])
    elif subject.vehicle is not None and (earlier := choices[0] or choices[1]):
        past = played[0].day.events[:common]
        estimates = (e.estimated_arrival for e in reversed(past) if _is_news(e, subject.vehicle))
        shared = story.lateness(earlier.known | {"estimate": next(estimates)}, subject.customer)
    else:  # two dispatchers placed a caller differently
        return ()

    stances = []
    for choice, place in zip(choices, places, strict=True):
        if choice is None:
            chosen = "Nothing. This policy is not asked here, so the dispatcher decides."
            stances.append(Stance(shared, chosen, None))
        elif choice in asked:
            stances.append(Stance(story.known(choice), story.chosen(choice), place))
        else:
            chosen = f"Nothing new. Its choice at {story.at(choice.time)} stands: "
            stances.append(Stance(shared, chosen + story.chosen(choice), place))
    return tuple(stances)


def _choice_on(subject: Event, played: Played, common: int) -> int | None:
    """Return the place of the latest choice about the subject's caller, or its vehicle's delay."""
    found = None
    for place, choice in enumerate(played.choices):
        if choice.events_before > common or choice.time > subject.time:
            break
        _, k, customer, _ = choice.decision
        if k == subject.vehicle and (k is not None or customer == subject.customer):
            found = place
    return found


def _is_news(event: Event, k: int) -> bool:
    return event.vehicle == k and event.kind in ("delay", "overrun", "expect")
