"""Loading a stored state, and reading its values by type. Each error names the key at fault."""

import json
import math
import os
import reprlib
from collections.abc import Collection, Mapping
from contextlib import suppress
from numbers import Integral, Real
from pathlib import Path
from typing import Any, NamedTuple

from dvrp_gym.errors import InputError, StateError, suggest
from dvrp_gym.instances import Instance
from dvrp_gym.instances.instance import LARGEST_VALUE
from dvrp_gym.instances.readers.cells.clock_times import read_clock
from dvrp_gym.instances.readers.cells.text import TextFile
from dvrp_gym.instances.units import convert

_LARGEST = 1000 * LARGEST_VALUE


class LoadedState(NamedTuple):
    stored: Mapping[str, Any]
    source: str
    """The name of the state in messages."""


def load_state(state: Any) -> LoadedState:
    """Load a state from a dict or a JSON file. A state that is already loaded is returned."""
    if isinstance(state, LoadedState):
        return state
    if isinstance(state, Mapping):
        return LoadedState(state, "The state")
    is_json = isinstance(state, str) and state.lstrip().startswith("{")
    if is_json or not isinstance(state, str | os.PathLike) or "\0" in str(state):
        raise StateError(f"A state must be a dict or the path of a JSON file, not {_shown(state)}.")
    file = TextFile.open(Path(os.path.expanduser(state)))
    try:
        stored = json.loads(file.text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        cause = f"the file is not valid JSON ({error.msg}, at column {error.colno})."
        raise file.error(error.lineno, cause) from None
    except InputError as error:
        raise file.error(None, str(error)) from None
    except (ValueError, RecursionError):
        raise file.error(None, "a number is too long, or lists are nested too deeply.") from None
    if not isinstance(stored, dict):
        raise file.error(None, f"a state must be a JSON object, not {_shown(stored)}.")
    return LoadedState(stored, str(file.path))


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Refuse a key that is written twice, since ``json`` would silently keep the last value."""
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            owner = f" for the vehicle {_shown(found['id'])}" if "id" in found else ""
            raise StateError(f"the key {_shown(key)} is written twice{owner}.")
        found[key] = value
    return found


class Fields:
    """Reads the values of one JSON object. A key whose value is null counts as left out."""

    def __init__(self, stored: Any, where: str, instance: Instance, rows: dict[str, int]) -> None:
        self.where, self.instance, self._rows = where, instance, rows
        if not isinstance(stored, Mapping):
            raise self.error(f"this entry must be an object with keys, not {_shown(stored)}.")
        self._stored = stored

    def __contains__(self, key: str) -> bool:
        return self._stored.get(key) is not None

    def error(self, cause: str) -> StateError:
        return StateError(f"{self.where}: {cause}")

    def inner(self, stored: Any, name: str) -> "Fields":
        return Fields(stored, f"{self.where}, {name}", self.instance, self._rows)

    def allow_only(self, keys: Collection[str]) -> None:
        for key in self._stored:
            if key not in keys:
                near = suggest(key[:40], keys) if isinstance(key, str) else ""
                hint = near or f" The keys are {', '.join(keys)}."
                raise self.error(f"the key {_shown(key)} is unknown.{hint}")

    def refuse(self, keys: Collection[str], reason: str) -> None:
        for key in keys:
            if key in self:
                raise self.error(f"{key!r} cannot be given, since {reason}.")

    def get(self, key: str, default: Any = None) -> Any:
        """Return the key's value. A key without a default is required."""
        if key in self:
            return self._stored[key]
        if default is None:
            raise self.error(f"the key {key!r} is missing.")
        return default

    def wrong(self, key: str, wanted: str) -> StateError:
        return self.error(f"{key!r} must be {wanted}, not {_shown(self.get(key))}.")

    def flag(self, key: str, default: bool) -> bool:
        value = self.get(key, default)
        if not isinstance(value, bool):
            raise self.wrong(key, "true or false")
        return value

    def count(self, key: str, default: int | None = None) -> int:
        number = _as_number(self.get(key, default))
        if not (number >= 0 and number.is_integer()):
            raise self.wrong(key, "a whole number, 0 or more")
        return int(number)

    def amount(self, key: str, largest: float = _LARGEST) -> float:
        """Return a number that is 0 or more. A key that is left out counts as 0."""
        number = _as_number(self.get(key, 0.0), largest)
        if not number >= 0:
            raise self.wrong(key, "a number, 0 or more")
        return number

    def items(self, key: str, default: list[Any] | None = None) -> list[Any]:
        value = self.get(key, default)
        if not isinstance(value, list | tuple):
            raise self.wrong(key, "a list")
        return list(value)

    def name(self, key: str) -> str:
        return self._as_name(self.get(key), key)

    def stop(self, key: str) -> int:
        return self._as_row(self.get(key), key)

    def customers(self, key: str, default: list[Any] | None = None) -> list[int]:
        return [self._as_customer(name, key) for name in self.items(key, default)]

    def time(self, key: str, default: float | None = None, largest: float = _LARGEST) -> float:
        return self._as_time(self.get(key, default), repr(key), largest)

    def times_by_customer(self, key: str) -> dict[int, float]:
        value = self.get(key, {})
        if not isinstance(value, Mapping):
            raise self.wrong(key, "an object with a time for each stop's id")
        return {
            self._as_customer(name, key): self._as_time(time, f"{_shown(name)} in {key!r}")
            for name, time in value.items()
        }

    def check_order(self, key: str, time: float, later_key: str, later: float) -> None:
        if time > later:
            moment = self.instance.reading.moment
            raise self.error(f"{key!r} ({moment(time)}) is after {later_key!r} ({moment(later)}).")

    def _as_name(self, value: Any, key: str) -> str:
        """Return an id as text. A whole number stands for its digits."""
        if isinstance(value, str) and value:
            return str(value)
        if isinstance(value, Integral) and not math.isnan(_as_number(value)):
            return str(value)
        raise self.error(f"an id in {key!r} must be non-empty text, not {_shown(value)}.")

    def _as_row(self, value: Any, key: str) -> int:
        is_listed = isinstance(value, str) and value in self._rows
        name = value if is_listed else self._as_name(value, key)
        if name not in self._rows:
            raise self.error(
                f"{key!r} has the stop {_shown(name)}, which is not in {self.instance.name}."
                f"{suggest(name[:80], self._rows)}"
            )
        return self._rows[name]

    def _as_customer(self, value: Any, key: str) -> int:
        row = self._as_row(value, key)
        if row == 0:
            raise self.error(f"{key!r} may list only customers, but {_shown(value)} is the depot.")
        return row

    def _as_time(self, value: Any, what: str, largest: float = _LARGEST) -> float:
        reading, opening = self.instance.reading, self.instance.ready.item(0)
        counts_from_midnight = reading.clock or (reading.unit is not None and opening > 0)
        time = _as_number(value, largest)
        if isinstance(value, str) and counts_from_midnight:
            with suppress(ValueError):
                time = float(convert(read_clock(value[:80]), "minutes", reading.unit))
        if math.isnan(time):
            wanted = f"a number in the unit of {self.instance.name}, which has no clock times"
            if counts_from_midnight:
                wanted = f'a clock time such as "10:40", or a number of {reading.unit}'
            raise self.error(f"{what} must be {wanted}, not {_shown(value)}.")
        if time < opening:
            hint = " Write 01:30 on the next day as 25:30." if reading.clock else ""
            raise self.error(
                f"{what} ({reading.moment(time)}) is before the depot opens "
                f"({reading.moment(opening)}).{hint}"
            )
        return time


def _as_number(value: Any, largest: float = _LARGEST) -> float:
    """Return a number up to ``largest`` in size, or else NaN. The text "inf" means infinity."""
    if isinstance(value, str) and value == "inf":
        value = math.inf
    if isinstance(value, bool) or not isinstance(value, Real):
        return math.nan
    try:
        number = float(value)
    except OverflowError:
        return math.nan
    return number if abs(number) <= largest else math.nan


def _shown(value: Any) -> str:
    if isinstance(value, str):
        return repr(value if len(value) <= 80 else f"{value[:80]}...")
    try:
        return reprlib.repr(value)
    except ValueError:  # Python does not print a number with thousands of digits
        return "a huge number"
