"""The environment's keywords as flags. A setting's flag follows from its declaration."""

import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from dvrp_agents.plumbing.user_code import UserCode
from dvrp_gym import DelayModel
from dvrp_gym.errors import SettingsError
from dvrp_gym.fleet.record import TABLES
from dvrp_gym.simulation.declaration import Declaration, Topic
from dvrp_gym.simulation.setting_fields import DECLARED

_AGENTS = "The agent's environment"
_FILES = "Your files"

Reader = Callable[[str, Any], Any]
"""A reader takes a keyword and the text that the user typed, and returns the keyword's value."""


def _unchanged(name: str, value: Any) -> Any:
    return value


class Flag(NamedTuple):
    type: Any
    topic: str
    help: str
    read: Reader = _unchanged


def _reader(parse: Callable[[str], Any], wanted: str, **words: Any) -> Reader:
    """Make a reader from ``parse``. ``words`` maps special words, such as none, to their values."""

    def read(name: str, text: str) -> Any:
        try:
            return words[text.lower()] if text.lower() in words else parse(text)
        except ValueError:
            raise SettingsError(f"{name} must be {wanted}, not {text!r}.") from None

    return read


def _users_object(text: str, what: str, is_wanted: Callable[[Any], bool]) -> Any:
    """Import ``file.py:name``, which is the object itself or a class or function that makes it."""
    found, neighbours, _ = UserCode.of(text)
    if neighbours.names:  # for what its methods import while a day is played
        sys.path.append(neighbours.folder)
    if is_wanted(found) and not isinstance(found, type):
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


def _read_crew(name: str, text: str) -> list[tuple[str, list[str]]]:
    members = (member.partition("=") for member in text.split(","))
    return [
        (vehicle, skills.split(";") if skills.strip() else []) for vehicle, _, skills in members
    ]


_read_numbers = _reader(
    lambda text: tuple(map(float, text.split(","))), "numbers separated by commas"
)
_READERS: dict[Any, Reader] = {
    Sequence[float]: _read_numbers,
    int | None: _reader(int, "a whole number or none", none=None, unlimited=None, inf=None),
    float | None: _reader(float, "a number or none", none=None),
    float | str: _reader(float, "a number or auto", auto="auto"),
    float | str | None: _reader(float, "a number, file or ignore", file="file", ignore="ignore"),
}
_OWN_CODE = {"delay_model": _read_delay_model, "optimiser": _read_optimiser}


def _flag_of(setting: Declaration) -> Flag:
    text = setting.help
    if setting.name in _OWN_CODE:
        text += " Name your own as file.py:name."
        return Flag(str, setting.topic, text, _OWN_CODE[setting.name])
    if setting.name == "crew":
        return Flag(str, setting.topic, f'{text} Write "Ann=gas;heating,Bob".', _read_crew)
    if setting.default is not None and setting.type is not bool:
        text += f" Default: {_as_typed(setting.default)}."
    if setting.type in (bool, int, float, str):
        return Flag(setting.type, setting.topic, text)
    return Flag(str, setting.topic, text, _READERS[setting.type])


def _as_typed(value: Any) -> str:
    if isinstance(value, tuple):
        return ",".join(map(_as_typed, value))
    return value if isinstance(value, str) else f"{value:g}"


_FILE_HELP = {
    "config": "Read a record that inspect --save wrote. Other flags override its lines.",
    "speed": "Drive at this speed, which is in km/h if the stops have latitudes.",
    "matrix": "Read the travel times from this file. Repeat the flag for each period.",
    "matrix_unit": "Read the matrix in milliseconds, seconds, minutes or hours. "
    "Default: the unit that the matrix states, or else the windows' unit.",
    "periods": "Start the matrices' periods at these times, such as 8:00,12:00. "
    "Write day or 24h to divide the working day or 24 hours equally.",
    "time_unit": "Read numeric time windows in this unit, such as minutes. "
    "Write hhmm for 0930, h.mm for 9.30, or days for a spreadsheet's day numbers.",
    "service_unit": "Read the service times in this unit. "
    "Default: the unit that the column states, or else the windows' unit.",
    "columns": "Name the stop list's columns, as in ready=From,due=Until,demand=Parcels.",
    "depot": "Give the depot's id or name, or its latitude,longitude if it has no row.",
    "day": "Set the working day, such as 8:00-18:00. Default: the depot's window.",
    "date_order": "Read ambiguous dates as dmy (day first) or mdy.",
    "sheet": "Read this sheet of a workbook. Default: the first with content.",
    "rounding": "Round the travel times: none, nearest, floor, ceil or one-decimal.",
    "encoding": "Name the file's encoding, if not Unicode or Windows-1252.",
    "decimal": "Give the decimal mark (. or ,) if the numbers are ambiguous.",
    "stops_options": "Set other options for reading the stops, as in header=3,skip=status=void.",
    "matrix_columns": "Name the columns of a matrix of pairs, as in from=A,to=B,travel_time=Min.",
    "matrix_options": "Set other options for reading the matrix, as in sheet=Times,order=stops.",
    "confirm": "Overrule a doubt about your files, by the word that its error names. Repeatable.",
    "trips": "Draw the delays from this log of planned and actual trip times.",
    "trips_unit": "Read the log of trips in this unit. "
    "Default: the unit that its titles state, or else the instance's unit.",
    "trips_columns": "Name the columns of the log of trips, as in planned=Router,actual=GPS.",
    "trips_options": "Set other options for reading the log, as in sheet=Trips,longest=600.",
}
_FILE_TYPES = {"config": Path, "speed": float, "matrix": list[Path], "trips": Path}


def _file_flag(name: str, text: str) -> Flag:
    if name == "confirm" or name in TABLES:  # one error after another may each name an entry
        return Flag(list[str], _FILES, text, lambda name, texts: ",".join(texts))
    return Flag(_FILE_TYPES.get(name, str), _FILES, text)


FLAGS: dict[str, Flag] = {
    "scenario": Flag(
        str,
        Topic.DAY,
        "Start from this set of rules: field, city, fleet, paper, spare-fleet, incidents or live. "
        "Other flags override its settings. Default: fleet for a stop list, and otherwise paper.",
    ),
    "customers": Flag(int, Topic.DAY, "Generate instances of this many customers. Default: 100."),
    "priorities": Flag(
        str,
        Topic.DAY,
        "Draw each generated customer's priority from this list, such as 1,1,1,5. A priority "
        "multiplies the customer's lateness.",
        _read_numbers,
    ),
    **{name: _file_flag(name, text) for name, text in _FILE_HELP.items()},
    "dispatcher": Flag(
        str,
        Topic.DISPATCHER,
        "Plan the routes with this dispatcher: paper, careful, responsive or thorough. Other flags "
        "override its settings. Default: the scenario's dispatcher.",
    ),
    # Each command has a --sigma of its own, since some take several.
    **{name: _flag_of(setting) for name, setting in DECLARED.items() if name != "sigma"},
    "env_id": Flag(str, _AGENTS, "Use this id to train, and to play random or your own policy."),
    "make_env": Flag(
        str, _AGENTS, "Call this file.py:function to make your environment and its wrappers."
    ),
    "tolerances": Flag(
        str,
        _AGENTS,
        "List the Tolerance id's actions in tolerance units, such as 0,0.5,2,inf.",
        _read_numbers,
    ),
    "review_interval": Flag(
        float,
        _AGENTS,
        "Ask again about a late vehicle after this many tolerance units. Default: 0.5.",
    ),
    "decisions": Flag(
        str,
        _AGENTS,
        "List the kinds of decision that the Dispatch id asks about. Default: delay,request.",
        lambda name, text: [kind.strip() for kind in text.split(",")],
    ),
    "candidates": Flag(int, _AGENTS, "Offer this many vehicles on the Dispatch id. Default: 3."),
    "observation": Flag(str, _AGENTS, "Observe features (the default), graph or raw."),
    "pad_to": Flag(
        str,
        _AGENTS,
        "Pad a graph or raw observation to this many customers and vehicles, such as 100,10.",
        _reader(lambda text: tuple(map(int, text.split(","))), "two whole numbers, as in 100,10"),
    ),
    "preview": Flag(bool, _AGENTS, "Add features that show what a reassignment would cost."),
    "vecnormalize": Flag(
        str,
        _AGENTS,
        "Load a .zip model's VecNormalize statistics from this file.\n\nWrite none if the "
        "model needs no statistics.",
    ),
}
