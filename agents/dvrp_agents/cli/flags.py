"""The environment's keywords as flags. A setting's flag follows from its declaration."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from dvrp_agents.plumbing.local_modules import import_object
from dvrp_gym import DelayModel
from dvrp_gym.errors import SettingsError
from dvrp_gym.simulation.declaration import Declaration, Topic
from dvrp_gym.simulation.settings import DECLARED

FOR_AGENTS = "The agent's environment"
_FILES = "Your files"

Reader = Callable[[str, Any], Any]
"""Takes a keyword and what was typed for it, and returns its value."""


def _unchanged(name: str, value: Any) -> Any:
    return value


class Flag(NamedTuple):
    type: Any
    topic: str
    help: str
    read: Reader = _unchanged


def _reader(parse: Callable[[str], Any], wanted: str, **words: Any) -> Reader:
    """``words`` stand for values that ``parse`` does not give."""

    def read(name: str, text: str) -> Any:
        try:
            return words[text.lower()] if text.lower() in words else parse(text)
        except ValueError:
            raise SettingsError(f"{name} must be {wanted}, not {text!r}.") from None

    return read


def _users_object(text: str, what: str, is_one: Callable[[Any], bool]) -> Any:
    """``file.py:name`` names the object, or a class or function that makes it."""
    found = import_object(text)
    if is_one(found) and not isinstance(found, type):
        return found
    try:
        return found()
    except Exception as error:
        raise SettingsError(f"{text} does not make {what}: {error}") from error


def _read_delay_model(name: str, text: str) -> Any:
    if ":" not in text:
        return text
    return _users_object(text, "a delay model", lambda found: isinstance(found, DelayModel))


def _read_optimiser(name: str, text: str) -> Any:
    if ":" not in text:
        raise SettingsError(f"{name} must be file.py:name or module:name, not {text!r}.")
    return _users_object(text, "an optimiser", lambda found: hasattr(found, "improve"))


_read_numbers = _reader(
    lambda text: tuple(map(float, text.split(","))), "numbers with commas between"
)
_READERS: dict[Any, Reader] = {
    Sequence[float]: _read_numbers,
    int | None: _reader(int, "a whole number or none", none=None, unlimited=None, inf=None),
    float | None: _reader(float, "a number or none", none=None),
    float | str | None: _reader(float, "a number, file or none", none=None, file="file"),
}
_OWN_CODE = {"delay_model": _read_delay_model, "optimiser": _read_optimiser}


def _flag_of(setting: Declaration) -> Flag:
    text = setting.help
    if setting.name in _OWN_CODE:
        text += " Name yours as file.py:name."
        return Flag(str, setting.topic, text, _OWN_CODE[setting.name])
    if setting.default is not None and setting.type is not bool:
        text += f" Default: {_as_typed(setting.default)}."
    if setting.type in (bool, int, float, str):
        return Flag(setting.type, setting.topic, text)
    return Flag(str, setting.topic, text, _READERS[setting.type])


def _as_typed(value: Any) -> str:
    if isinstance(value, tuple):
        return ",".join(map(_as_typed, value))
    return value if isinstance(value, str) else f"{value:g}"


FLAGS: dict[str, Flag] = {
    "scenario": Flag(
        str,
        Topic.DAY,
        "paper (default), spare-fleet, incidents, live or field. Other flags override it.",
    ),
    "customers": Flag(int, Topic.DAY, "The size of generated instances. Default: 100."),
    "priorities": Flag(
        str, Topic.DAY, "Generated customers each draw one of these: 1,1,1,5.", _read_numbers
    ),
    "config": Flag(Path, _FILES, "A record that inspect --save wrote. Other flags override it."),
    "speed": Flag(float, _FILES, "CSV: km/h with latitude and longitude."),
    "matrix": Flag(
        list[Path], _FILES, "CSV: a file with the travel times. Repeat it for each period."
    ),
    "matrix_unit": Flag(
        str, _FILES, "milliseconds, seconds, minutes or hours. Default: the windows'."
    ),
    "periods": Flag(
        str, _FILES, "When each matrix starts (8:00,12:00); or day or 24h, to share out equally."
    ),
    "time_unit": Flag(
        str, _FILES, "Of numeric windows: a unit, hhmm for 0930, h.mm for 9.30, or days."
    ),
    "service_unit": Flag(str, _FILES, "Of the service times. Default: the windows'."),
    "columns": Flag(
        str, _FILES, "Your titles for our fields: ready=From,due=Until,demand=Parcels."
    ),
    "depot": Flag(str, _FILES, "The depot's id or name; or latitude,longitude if it has no row."),
    "day": Flag(str, _FILES, "The working day: 8:00-18:00. Default: the depot's window."),
    "date_order": Flag(str, _FILES, "dmy or mdy, where the dates leave that open."),
    "sheet": Flag(str, _FILES, "The workbook's sheet. Default: the first."),
    "rounding": Flag(str, _FILES, "Of travel times: none, nearest, floor, ceil or one-decimal."),
    "encoding": Flag(str, _FILES, "The file's code page, if it is not Unicode or Windows-1252."),
    "decimal": Flag(str, _FILES, "The file's decimal mark, . or , if its numbers leave that open."),
    "stops_options": Flag(str, _FILES, "Other lines of the record: header=3,skip=status=void."),
    "matrix_columns": Flag(str, _FILES, "Of a matrix of pairs: from=A,to=B,travel_time=Min."),
    "matrix_options": Flag(str, _FILES, "Other lines of its record: sheet=Times,order=stops."),
    "trips": Flag(Path, _FILES, "A log of planned and actual trip times, to draw the delays from."),
    "trips_unit": Flag(
        str, _FILES, "The log's unit, if its titles name none. Default: the instance's."
    ),
    "trips_columns": Flag(str, _FILES, "Its titles for our fields: planned=Router,actual=GPS."),
    "trips_options": Flag(str, _FILES, "Other lines of its record: sheet=Trips,longest=600."),
    "dispatcher": Flag(
        str,
        Topic.DISPATCHER,
        "paper, careful, responsive or thorough. Default: the scenario's. Other flags override it.",
    ),
    # Each command has a --sigma of its own, since some take several.
    **{name: _flag_of(setting) for name, setting in DECLARED.items() if name != "sigma"},
    "env_id": Flag(
        str, FOR_AGENTS, "The environment to train in, or for random and your own policies."
    ),
    "make_env": Flag(
        str,
        FOR_AGENTS,
        "file.py:function that makes your environment, wrappers and all, from the task.",
    ),
    "tolerances": Flag(
        str,
        FOR_AGENTS,
        "The Tolerance id's actions, in tolerance units: 0,0.5,2,inf.",
        _read_numbers,
    ),
    "review_interval": Flag(
        float,
        FOR_AGENTS,
        "The time between looks at a late vehicle, in tolerance units. Default: 0.5.",
    ),
    "decisions": Flag(
        str,
        FOR_AGENTS,
        "What the Dispatch id asks about. Default: delay,request.",
        lambda name, text: [kind.strip() for kind in text.split(",")],
    ),
    "candidates": Flag(int, FOR_AGENTS, "The vehicles that the Dispatch id offers. Default: 3."),
    "observation": Flag(str, FOR_AGENTS, "features (default), graph or raw."),
    "pad_to": Flag(
        str,
        FOR_AGENTS,
        "The customers and vehicles that the graph has room for: 100,10.",
        _reader(lambda text: tuple(map(int, text.split(","))), "two whole numbers, as in 100,10"),
    ),
    "preview": Flag(bool, FOR_AGENTS, "Add the features that preview the reassignment."),
    "vecnormalize": Flag(
        str, FOR_AGENTS, "The statistics of a .zip model, if they are not beside it; or none."
    ),
}
