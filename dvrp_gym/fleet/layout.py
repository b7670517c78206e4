"""A table's layout: the plain record of what we take a stop list, a matrix or a log to mean.

The user's keywords give some of its lines, and ``guesses`` fills in the others. The readers
then go by the record alone. ``record`` reads it as ``fleet.toml``.
"""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, Self

from dvrp_gym.errors import SettingsError, check_choice, check_count, check_number
from dvrp_gym.instances.doubts import Confirmed
from dvrp_gym.instances.formats.numbers import Numbers
from dvrp_gym.instances.options import ReadOptions, check_text_options
from dvrp_gym.instances.units import MINUTES_IN, UNIT_WORDS

MARK = " (?)"
"""The suffix of a doubted guess in a record of 0.4. The file is refused until it is removed."""
UNITS = tuple(MINUTES_IN)
CLOCKS = ("clock", "dates", "hhmm", "h.mm", "days")
EPOCHS = {"epoch-seconds": "seconds", "epoch-milliseconds": "milliseconds"}
TIME_FORMS = (*CLOCKS, *EPOCHS, *UNITS[:-1], "titles", "numbers")
ROUTERS = {
    "osrm": "OSRM",
    "openrouteservice": "openrouteservice",
    "valhalla": "Valhalla",
    "graphhopper": "GraphHopper",
    "google": "Google Routes",
}
_SHORT = {"lat": "latitude", "lon": "longitude", "lng": "longitude", "call_time": "call"}


def _line(meaning: str, choices: tuple[str, ...] = ()) -> Any:
    return field(default=None, metadata={"meaning": meaning, "choices": choices})


@dataclass
class Layout:
    """The lines that every table's layout has. A line is None until it is given or guessed."""

    OPTIONS: ClassVar[str]
    """The keyword that holds all the lines which have no keyword of their own."""
    KEYWORDS: ClassVar[dict[str, str]]
    """The keyword of each line that has its own."""
    ROLES: ClassVar[tuple[str, ...]]
    """The roles that a column can have."""

    sheet: str | None = _line("The sheet of the workbook that holds the table.")
    encoding: str | None = _line("The code page, if it is not Unicode or Windows-1252.")
    hidden_rows: str | None = _line("What to do with a workbook's hidden rows.", ("skip", "read"))
    separator: str | None = _line("The character between two cells.")
    header: int | None = _line("The line with the column titles, or 0 if there is none.")
    decimal: str | None = _line("The decimal mark in a cell such as 1.234.", (".", ","))
    columns: dict[str, str] = field(default_factory=dict)
    """Each role's column: a title, ``#3`` for the third column, or "" for none."""

    guessed: set[str] = field(default_factory=set)
    """The names of the lines that were guessed. A column's is ``columns.ROLE``."""
    doubted: set[str] = field(default_factory=set)
    remarks: dict[str, str] = field(default_factory=dict)
    """For each line, a comment on the other values that it could have."""

    @classmethod
    def lines(cls) -> dict[str, Mapping[str, Any]]:
        """Return the meaning and the choices of each line except the columns."""
        return {line.name: line.metadata for line in fields(cls) if line.metadata}

    @classmethod
    def of(cls, keywords: Mapping[str, Any]) -> Self:
        """Make a layout from the lines that these keywords give, and check them."""
        layout, given = cls(), as_table(cls.OPTIONS, keywords.get(cls.OPTIONS))
        for name in given:
            known = [line for line in cls.lines() if line not in cls.KEYWORDS]
            check_choice(f"an option in `{cls.OPTIONS}`", name, known)
        given |= {name: keywords.get(keyword) for name, keyword in cls.KEYWORDS.items()}
        keyword = cls.KEYWORDS["columns"]
        for role, title in as_table(keyword, given.pop("columns")).items():
            role = check_choice(f"a field in `{keyword}`", role, cls.ROLES)
            layout.columns[role] = layout._unmarked(f"columns.{role}", str(title or "").strip())
        for name, value in given.items():
            if value is not None:
                setattr(layout, name, layout._checked(name, layout._unmarked(name, value)))
        check_text_options(layout.encoding, layout.decimal)
        return layout

    def key(self, name: str) -> str:
        """Return the key of a line in ``fleet.toml``."""
        name, dot, role = name.partition(".")
        return self.KEYWORDS.get(name, f"{self.OPTIONS}.{name}") + dot + role

    def setting(self, name: str, value: str) -> str:
        """Return the keyword and value that set a line, as a message should quote them."""
        keyword, dot, part = self.key(name).partition(".")
        return f'`{keyword}="{part}={value}"`' if dot else f'`{keyword}="{value}"`'

    def value(self, name: str) -> Any:
        if name.startswith("columns."):
            return self.columns.get(name.removeprefix("columns."))
        return getattr(self, name)

    def written_as(self, name: str) -> Any:
        """Return the form of times, such as ``clock`` or ``minutes``, that a line stands for."""
        return self.value(name)

    def guess(self, name: str, value: Any) -> None:
        if name.startswith("columns."):
            self.columns[name.removeprefix("columns.")] = value
        else:
            setattr(self, name, value)
        self.guessed.add(name)

    def confirmed(self) -> Confirmed:
        return Confirmed()

    def numbers(self) -> Numbers:
        return Numbers(self.decimal, self.setting("decimal", "MARK"))

    def chosen(self) -> set[str]:
        """Return the roles whose columns the user gave."""
        return {role for role in self.columns if f"columns.{role}" not in self.guessed}

    def _unmarked(self, name: str, value: Any) -> Any:
        if isinstance(value, str) and value.endswith(MARK):
            self.doubted.add(name)
            return value.removesuffix(MARK)
        return value

    def _checked(self, name: str, value: Any) -> Any:
        key, choices = self.key(name), self.lines()[name]["choices"]
        if name == "confirm":
            return list(Confirmed.of(value).words)
        if name in ("ignore", "skip") or (name == "order" and _is_a_list(value)):
            return _texts(key, value)
        if choices:
            word = UNIT_WORDS.get(str(value)) if "hours" in choices else None
            return word or check_choice(key, value, choices)
        if name in ("header", "label_column"):
            return check_count(key, _as_number(value, int), least=0)
        if name in ("speed", "longest"):
            return check_number(key, _as_number(value, float), positive=True)
        if name == "separator":
            value = "\t" if value in ("tab", r"\t") else value
            if not isinstance(value, str) or len(value) != 1 or value in '"\r\n\0':
                raise SettingsError(f"{key} must be one character, or tab, not {value!r}.")
        if name in ("day", "periods") and isinstance(value, bool | int | float | Mapping):
            raise SettingsError(f"{key} must be text or a list of times, not {value!r}.")
        return str(value) if name in ("sheet", "depot") else value


@dataclass
class RowsLayout(Layout):
    """The layout of a table with a row for each stop or trip."""

    ignore: list[str] | None = _line("The columns to leave unread, whatever they seem to hold.")
    skip: list[str] | None = _line('The rows to leave out: ["TITLE=VALUE", "TITLE!=VALUE"].')
    date_order: str | None = _line("Whether the day or the month comes first.", ("dmy", "mdy"))
    confirm: list[str] | None = _line("The doubts to overrule, by the words that errors name.")

    def confirmed(self) -> Confirmed:
        return Confirmed.of(self.confirm, self.setting("confirm", "WORDS"))


@dataclass
class StopsLayout(RowsLayout):
    OPTIONS = "stops_options"
    KEYWORDS: ClassVar = {
        name: name
        for name in (
            *("sheet", "encoding", "decimal", "columns", "date_order"),
            *("time_unit", "service_unit", "depot", "day", "speed", "confirm"),
        )
    }
    ROLES = (
        *("id", "name", "x", "y", "latitude", "longitude", "ready", "due", "window", "service"),
        *("call", "priority", "demand", "capacity", "vehicles", "depot", "type"),
        *("skill", "assigned", "locked"),
        "travel_time",  # a matrix's column, which had no keyword of its own
    )

    time_unit: str | None = _line("How the windows and calls are written.", TIME_FORMS)
    service_unit: str | None = _line("The unit of service times that are plain numbers.", UNITS)
    due_is: str | None = _line(
        "Whether a due time is the latest arrival, or the latest end of the service.",
        ("arrival", "finish"),
    )
    played_in: str | None = _line("The unit that numeric windows are converted into.", UNITS)
    depot: str | None = _line(
        'The depot: its id, TITLE=VALUE, "" for the first row, or latitude,longitude.'
    )
    day: Any = _line('The working day, such as "8:00-18:00", in place of the depot\'s window.')
    speed: float | None = _line("The speed without a matrix: km/h for latitude and longitude.")


@dataclass
class MatrixLayout(Layout):
    OPTIONS = "matrix_options"
    KEYWORDS: ClassVar = {"columns": "matrix_columns", "unit": "matrix_unit", "periods": "periods"}
    ROLES = ("from", "to", "travel_time", "start", "end")

    form: str | None = _line("The form of the matrix file.", ("grid", "pairs", "array", *ROUTERS))
    label_column: int | None = _line("The column that labels a grid's rows, or 0 if none does.")
    order: str | list[str] | None = _line(
        "How the matrix is matched to the stops, or a list of its places' ids in its own order.",
        ("labels", "stops", "locations"),
    )
    rows: str | None = _line("Whether a row has times from a stop, or to it.", ("from", "to"))
    unit: str | None = _line("The unit of travel times that are plain numbers.", UNITS)
    periods: Any = _line('When each of several matrices starts: "8:00,12:00", "day" or "24h".')


@dataclass
class TripsLayout(RowsLayout):
    OPTIONS = "trips_options"
    KEYWORDS: ClassVar = {"columns": "trips_columns", "unit": "trips_unit"}
    ROLES = (
        *("planned", "actual", "delay", "departure", "arrival"),
        *("planned_departure", "planned_arrival", "route"),
    )

    rows: str | None = _line("Whether each row is a leg or a stop.", ("legs", "stops"))
    unit: str | None = _line("The unit of the times that are written as numbers.", UNITS)
    planned_unit: str | None = _line("How the planned times are written.", TIME_FORMS)
    actual_unit: str | None = _line("How the actual times or the delays are written.", TIME_FORMS)
    longest: float | None = _line("Longer trips are left out. It is in the log's unit.")

    def written_as(self, name: str) -> Any:
        return self.unit if self.unit and self.value(name) == "numbers" else self.value(name)


def layouts_of(options: ReadOptions) -> tuple[StopsLayout, MatrixLayout]:
    """Return new layouts for the stop list and the matrix, with the lines that are given."""
    stops, matrix = StopsLayout.of(vars(options)), MatrixLayout.of(vars(options))
    if title := stops.columns.pop("travel_time", None):
        matrix.columns["travel_time"] = title
    if options.matrix_options is None:
        matrix.encoding, matrix.decimal = stops.encoding, stops.decimal
    return stops, matrix


def as_table(keyword: str, value: Any) -> dict[str, Any]:
    """Return a dict from a mapping, or from text such as ``ready=From,due=Until``."""
    if isinstance(value, str) and "=" in value:
        pairs = re.split(r",(?=\s*\w+\s*=)", value)
        value = dict(pair.partition("=")[::2] for pair in pairs)
    if value is not None and not isinstance(value, Mapping):
        raise SettingsError(f"{keyword} must be a dict, or pairs of NAME=VALUE, not {value!r}.")
    named = ((str(name).strip(), one) for name, one in (value or {}).items())
    return {_SHORT.get(name, name): one for name, one in named}


def _is_a_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or ";" in str(value)


def _texts(key: str, value: Any) -> list[str]:
    """Return a list of strings from a list, or from text with semicolons."""
    listed = value.split(";") if isinstance(value, str) else value
    if not isinstance(listed, list | tuple):
        raise SettingsError(f"{key} must be a list of texts, not {value!r}.")
    return [text for item in listed if (text := str(item).strip())]


def _as_number(value: Any, kind: type) -> Any:
    """Convert text, as a flag gives it, to a number. Leave any other value as it is."""
    if isinstance(value, str):
        with suppress(ValueError):
            return kind(value)
    return value
