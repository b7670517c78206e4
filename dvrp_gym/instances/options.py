"""The keywords that say how to read a file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from os import PathLike
from typing import Any, Self

from dvrp_gym.errors import SettingsError, check_choice, suggest
from dvrp_gym.instances.distances import ROUNDINGS

Path = str | PathLike[str]


@dataclass(frozen=True)
class ReadOptions:
    """How to read a file. What is left open is guessed, and ``inspect --save`` shows the guesses.

    Args:
        rounding: Of travel times: none, nearest, floor, ceil or one-decimal. By default distances
            are exact, unless the file says otherwise.
        encoding: The code page of a file that is not Unicode or Windows-1252.
        decimal: ``"."`` or ``","``, for a file whose numbers could be read both ways.
        speed: km/h for latitude and longitude. For x and y, distance an hour where the windows are
            put into minutes, and otherwise distance a time unit.
        matrix: A second file with the travel times, or a list of one for each period.
        time_unit: How the windows and call times are written: a unit, or a form such as ``hhmm``.
        service_unit, matrix_unit: The units of those durations. Default: the windows'.
        columns, matrix_columns: From our fields to the file's titles. An empty title leaves the
            field unread.
        depot: A cell of the depot's row; or its coordinates or label in the matrix, if it has none.
        day: The working day, written as the file's times are: ``"8:00-18:00"``.
        date_order: ``"dmy"`` or ``"mdy"``, where the dates leave that open.
        sheet: The workbook's sheet. Default: the first with content.
        periods: When each matrix's period starts; or ``"day"`` or ``"24h"``, to share that out
            equally.
        stops_options, matrix_options: The other lines of each file's record, such as ``header``.
        confirm: The doubts to overrule, by the words that their errors name.
    """

    rounding: str | None = None
    speed: float | None = None
    matrix: Path | Sequence[Path] | None = None
    encoding: str | None = None
    decimal: str | None = None
    time_unit: str | None = None
    service_unit: str | None = None
    matrix_unit: str | None = None
    columns: Mapping[str, str] | None = None
    depot: str | None = None
    day: str | Sequence[Any] | None = None
    date_order: str | None = None
    sheet: str | None = None
    periods: str | Sequence[Any] | None = None
    stops_options: str | Mapping[str, Any] | None = None
    matrix_options: str | Mapping[str, Any] | None = None
    matrix_columns: str | Mapping[str, str] | None = None
    confirm: str | Sequence[str] | None = None

    @classmethod
    def of(cls, **options: Any) -> Self:
        for name in options:
            if name not in READ_KEYWORDS:
                known = [*READ_KEYWORDS, "vehicles", "customers", "seed"]
                raise SettingsError(f"Unknown keyword {name!r}.{suggest(name, known)}")
        return cls(**options)

    def __post_init__(self) -> None:
        if self.rounding is not None:
            check_choice("rounding", self.rounding, ROUNDINGS)
        if not all(isinstance(path, str | PathLike) for path in self.matrices()):
            raise SettingsError(
                "matrix must be a path. To use an array, pass it to Instance(travel_times=...)."
            )
        check_text_options(self.encoding, self.decimal)

    def matrices(self) -> Sequence[Path]:
        if self.matrix is None:
            return []
        return self.matrix if isinstance(self.matrix, list | tuple) else [self.matrix]  # type: ignore[list-item]

    def given(self) -> list[str]:
        return [name for name, value in vars(self).items() if value is not None]


READ_KEYWORDS = tuple(field.name for field in fields(ReadOptions))
TRIP_KEYWORDS = ("trips", "trips_unit", "trips_columns", "trips_options")


def check_text_options(encoding: Any, decimal: Any) -> None:
    if decimal not in (None, ".", ","):
        raise SettingsError(f"decimal must be '.' or ',', not {decimal!r}.")
    try:
        "".encode("utf-8" if encoding is None else encoding)
    except (LookupError, TypeError, ValueError):
        raise SettingsError(f"encoding must be a known code page, not {encoding!r}.") from None
