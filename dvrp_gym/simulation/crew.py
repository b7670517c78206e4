"""The crew: the vehicles' names and skills, and whom each may serve (rule 36)."""

import re
import unicodedata
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from dvrp_gym.errors import SettingsError, shown, suggest
from dvrp_gym.instances import Instance
from dvrp_gym.instances.instance import MAX_VEHICLES

Crew: TypeAlias = tuple[tuple[str, tuple[str, ...]], ...]
"""Each vehicle's name and skills, in the order of the vehicles' numbers."""
_OUT_OF_SCOPE = re.compile(r"(?<![a-z])(home|base|shift|hours|break|lunch|pause)s?(?![a-z])")


def out_of_scope(key: object) -> str:
    """Return a sentence if the key asks for a home, a shift or a break, and otherwise nothing."""
    if not _OUT_OF_SCOPE.search(shown(key).lower()):
        return ""
    return (
        " Homes, shifts and breaks are not modelled: every vehicle works the depot's whole day, "
        "from the depot and back to it."
    )


def check_crew(keyword: str, given: Any) -> Crew:
    """Check a dict from names to skills, or a list of its items."""
    members = list(given.items()) if isinstance(given, Mapping) else given
    is_a_list = isinstance(members, list | tuple) and 0 < len(members) <= MAX_VEHICLES
    if not is_a_list or not all(isinstance(x, list | tuple) and len(x) == 2 for x in members):
        raise SettingsError(
            f"`{keyword}` must give the name and the skills of 1 to {MAX_VEHICLES:,} vehicles, as "
            f"in {{'Ann': ['gas'], 'Bob': []}}, and not {shown(given)}."
        )
    crew = {}
    for name, skills in members:
        words = [name, *skills] if isinstance(skills, list | tuple) else [name, skills]
        if not all(isinstance(word, str) and word.strip() for word in words):
            raise SettingsError(
                f"In `{keyword}`, each name and each skill must be some text, but {shown(name)} "
                f"has {shown(skills)}.{out_of_scope(skills)}"
            )
        if folded(name) in crew:
            raise SettingsError(f"`{keyword}` names {shown(name)} twice.")
        crew[folded(name)] = name.strip(), tuple(word.strip() for word in words[1:])
    return tuple(crew.values())


def unfit_vehicles(crew: Crew | None, instance: Instance, fleet: int) -> np.ndarray:
    """Return (vehicles, places), which is True where the vehicle lacks a customer's skill."""
    unfit = np.zeros((fleet, len(instance.ready)), np.bool_)
    abilities = [set(map(folded, (name, *skills))) for name, skills in crew or ()]
    lacking: dict[tuple[str, ...], list[bool]] = {}
    for row, needs in enumerate(instance.skill or ()):
        if not needs:
            continue
        if needs not in lacking:
            lacking[needs] = [not own.issuperset(map(folded, needs)) for own in abilities]
        if all(lacking[needs]):
            raise _nobody_can_serve(instance, row, needs, abilities)
        unfit[:, row] = lacking[needs]
    return unfit


def _nobody_can_serve(
    instance: Instance, row: int, needs: tuple[str, ...], abilities: list[set[str]]
) -> SettingsError:
    wanted = " and ".join(map(repr, needs))
    fault = f"In {instance.name}, customer {instance.ids[row]!r} needs {wanted}"
    if not abilities:
        return SettingsError(
            f"{fault}. Name the vehicles and their skills with `crew`. To play a stop list without "
            'its skills and locks, give `columns="skill=,assigned=,locked="`.'
        )
    known = set().union(*abilities)
    if unknown := [need for need in needs if folded(need) not in known]:
        hint = suggest(folded(unknown[0]), sorted(known))
        return SettingsError(f"{fault}, and nobody in the `crew` is or has {unknown[0]!r}.{hint}")
    return SettingsError(f"{fault}, and no one vehicle of the `crew` has them all.")


def folded(word: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", word).casefold().split())
