"""The rules that a state holds under 'settings': a scenario, and the settings that differ."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any

from dvrp_gym.errors import InputError, StateError, check_choice, check_flag, shown
from dvrp_gym.instances import Instance
from dvrp_gym.simulation.scenarios import SCENARIOS, lacks_delays, with_dispatcher
from dvrp_gym.simulation.setting_fields import DECLARED
from dvrp_gym.simulation.settings import Settings
from dvrp_gym.traffic import DelayModel
from dvrp_gym.traffic.trips import TripDelays

_OBJECTS = {"delay_model": "`trips` or `delay_model`", "optimiser": "`optimiser`"}
"""The settings that may be objects, which a state can only name, and the keywords for them."""
_NOT_COMPARED = ("vehicles", "spare_vehicles", "tolerance_unit")
"""A state lists its vehicles, and a policy may have a tolerance unit of its own."""


def rules_as_dict(settings: Settings) -> dict[str, Any]:
    """Return the stored form of the settings, based on the scenario that is nearest to them."""
    own, differences = _plain(settings), {}
    for scenario in SCENARIOS:
        usual = _plain_scenario(scenario, settings.vehicles)
        differences[scenario] = {name: own[name] for name in own if own[name] != usual.get(name)}
    nearest = min(differences, key=lambda scenario: len(differences[scenario]))
    rules = {"scenario": nearest, **differences[nearest]}
    if settings.vehicles is not None:
        rules["vehicles"] = settings.vehicles
    if lacks_delays(nearest, rules):
        rules["sigma"] = settings.sigma
    return rules


class SavedRules:
    """The 'settings' of a stored state, checked. ``source`` names the state in messages."""

    def __init__(self, stored: Any, source: str) -> None:
        self.source = source
        if not isinstance(stored, Mapping):
            raise StateError(f"{source}: 'settings' must be a JSON object, not {shown(stored)}.")
        self.objects = {
            name: stored[name] for name in _OBJECTS if isinstance(stored.get(name), Mapping)
        }
        self.keywords = {name: stored[name] for name in stored if name not in self.objects}
        try:
            for name in self.keywords:
                check_choice("each key", name, ("scenario", "dispatcher", *DECLARED))
            self.scenario = self.keywords.pop("scenario", "paper")
            self.keywords = with_dispatcher(self.keywords)
            usual = Settings.usual(self.scenario, vehicles=self.keywords.get("vehicles"))
            # A log of trips is not at hand, and Settings refuses to scale without one.
            unscaled: dict[str, Any] = self.keywords | {"scale_to_trips": False}
            self._settings = replace(usual, **unscaled)
            self._is_scaled = check_flag(
                "scale_to_trips", self.keywords.get("scale_to_trips", False)
            )
        except InputError as error:
            raise StateError(f"{source}, 'settings': {error}") from None

    def settings(self) -> Settings:
        """Return the settings, for a day that is given no others."""
        self._check_objects_are_given({})
        return Settings.of(self.scenario, **self.keywords)

    def completing(self, scenario: str | None, keywords: dict[str, Any]) -> dict[str, Any]:
        """Return the keywords, with the state's rules for all that they leave open."""
        self._check_objects_are_given(keywords)
        if scenario not in (None, self.scenario):
            return keywords
        saved = dict(self.keywords)
        if keywords.get("trips") is not None:  # the comparison then names the contradiction
            saved.pop("delay_model", None)
        return saved | with_dispatcher(keywords)

    def check(self, settings: Settings, instance: Instance) -> None:
        """Refuse settings that contradict the state's."""
        saved = _plain(self._settings.for_sources([instance])) | self.objects
        saved["scale_to_trips"] = self._is_scaled
        given = _plain(settings.for_sources([instance]))
        for name in DECLARED:
            is_compared = name in saved and name in given and name not in _NOT_COMPARED
            if is_compared and saved[name] != given[name]:
                raise StateError(
                    f"{self.source}: it was saved with `{name}` as {shown(saved[name])}, but the "
                    f"rules that are given have {shown(given[name])}. Give the state's own rules. "
                    "To use other rules on purpose, remove 'settings' from the state."
                )

    def _check_objects_are_given(self, keywords: Mapping[str, Any]) -> None:
        given = {"delay_model" if name == "trips" else name for name in keywords}
        if missing := [name for name in self.objects if name not in given]:
            name = missing[0]
            raise StateError(
                f"{self.source}: its `{name}` is {shown(self.objects[name].get('object'))}, which "
                f"a state can name but cannot hold. Give it again, with {_OBJECTS[name]}."
            )


def saved_rules(stored: Mapping[str, Any], source: str) -> SavedRules | None:
    """Return a state's rules, or None if it leaves them to whoever opens it."""
    return None if stored.get("settings") is None else SavedRules(stored["settings"], source)


def _plain(settings: Settings) -> dict[str, Any]:
    """Return the settings as JSON holds them, without a sigma that has no effect."""
    plain = vars(settings) | {"factors": list(settings.factors)}
    if settings.crew:
        plain["crew"] = {name: list(skills) for name, skills in settings.crew}
    if isinstance(settings.delay_model, DelayModel):
        plain["delay_model"] = {"object": _name_of(settings.delay_model)}
    if settings.optimiser is not None:
        plain["optimiser"] = {"object": type(settings.optimiser).__name__}
    if settings.delay_model not in ("normal", "incidents"):
        del plain["sigma"]
    return plain


@cache
def _plain_scenario(scenario: str, vehicles: int | None) -> dict[str, Any]:
    return _plain(Settings.usual(scenario, vehicles=vehicles))


def _name_of(model: DelayModel) -> str:
    if not model.built_in:
        return type(model).__name__
    if isinstance(model, TripDelays):
        return "a log of {trips} trips with the digest {log}".format(**model.describe())
    return repr(model)
