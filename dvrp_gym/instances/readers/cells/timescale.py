"""How a table writes its times, and the one unit that they are all put in."""

import itertools
import re
from collections.abc import Sequence

import numpy as np

from dvrp_gym.instances.readers.cells import clock_times
from dvrp_gym.instances.readers.cells.numbers import Numbers, tidy
from dvrp_gym.instances.readers.cells.sheet import Sheet
from dvrp_gym.instances.reading import doubt
from dvrp_gym.instances.units import convert

_EPOCH = 9e8  # as seconds, 1998; no day is that long in any unit but milliseconds
_DAY_NUMBERS = (30_000, 80_000)  # the years 1982 to 2119
_HHMM = re.compile(r"([0-2]?\d)([0-5]\d)")
_DOTTED = re.compile(r"(\d{1,2})(?:[.,]([0-5]\d?))?")


class Timescale:
    """``form`` is ``clock``, ``dates``, ``hhmm``, ``h.mm``, ``days``, ``epoch`` or ``numbers``.

    ``given`` is the unit that numbers are written in, and ``unit`` the one they are read into.
    Either is None where nothing tells. ``days`` are a spreadsheet's: 46146.375 is 9:00 on a date.
    """

    def __init__(
        self,
        sheet: Sheet,
        roles: Sequence[str],
        opening: str,
        numbers: Numbers,
        *,
        option: str | None,
        date_order: str | None,
        on_the_ground: bool,
        with_matrix: bool = False,
    ) -> None:
        """``opening`` starts the day. ``on_the_ground``: the stops have degrees."""
        self._sheet, self._numbers, self._option = sheet, numbers, option
        self._with_matrix = with_matrix
        cells = [tidy(cell) for role in roles for cell in sheet.cells(role) if cell]
        titled = [unit for role in roles if (unit := sheet.unit(role))]
        self.form, self.given = "numbers", option or next(iter(titled), None)
        if clock_times.is_dated(opening):
            self.form, self.given = "dates", "minutes"
            self._settle_dates(cells, opening, date_order)
        elif clock_times.is_clock(opening):
            self.form, self.given = "clock", "minutes"
        elif option in ("hhmm", "h.mm"):
            self.form, self.given = option, "minutes"
        elif option == "days" or (not self.given and self._in_days(roles, opening, on_the_ground)):
            self.form, self.given = "days", "minutes"
            self._first_day = self._number(opening) // 1
        elif (start := self._number(opening)) > _EPOCH:
            self.form, self.given = (
                "epoch",
                self.given or ("milliseconds" if start > 500 * _EPOCH else "seconds"),
            )
        elif self.given is None:
            self._guess(cells, start, on_the_ground)
            on_the_ground = on_the_ground and not (with_matrix and self.given != "minutes")
        mixed = len({self.given, *titled, sheet.unit("service")} - {None}) > 1
        self.in_minutes = self.form != "numbers" or on_the_ground or mixed
        self.unit = (
            "seconds" if self.form == "epoch" else "minutes" if self.in_minutes else self.given
        )

    @property
    def clock(self) -> bool:
        return self.form not in ("numbers", "epoch") or self.given != self.unit

    def describe(self) -> str:
        spelled = {
            "clock": "clock times",
            "numbers": self.given or "numbers",
            "days": "a spreadsheet's day numbers",
            "epoch": f"epoch {self.given}",
        }
        return spelled.get(self.form, self.form)

    def moment(self, cell: str, role: str = "") -> float:
        """Raises ``ValueError`` with the cause."""
        if self.form == "dates":
            if not role and not clock_times.is_dated(cell):  # an option may give the time alone
                return clock_times.read_clock(cell)
            return clock_times.minutes_between(
                self._midnight, clock_times.read_date(cell, self._order)
            )
        if self.form == "clock" or (
            clock_times.is_clock(cell) and not role and self.form != "epoch" and self.unit
        ):
            return convert(clock_times.read_clock(cell), "minutes", self.unit)
        if clock_times.is_clock(cell):
            raise ValueError(f"is {cell!r}, but the depot's window is in numbers, not clock times")
        if self.form in ("hhmm", "h.mm"):
            digits = f"{self._numbers.read(cell):03g}" if self.form == "hhmm" else tidy(cell)
            if not (match := (_HHMM if self.form == "hhmm" else _DOTTED).fullmatch(digits)):
                raise ValueError(f"is {cell!r}, not a time of the form {self.form}")
            return 60 * int(match[1]) + int((match[2] or "").ljust(2, "0"))
        if self.form == "days":  # to the second, as their digits are cut short
            return round((self._numbers.read(cell) - self._first_day) * 86_400) / 60
        unit = self._option or self._sheet.unit(role) or self.given
        return convert(self._numbers.read(cell, most=1e15), unit, self.unit)

    def durations(
        self, values: np.ndarray, stated: str | None, what: str, option: str, horizon: float
    ) -> str | None:
        """The unit of some durations. Unless it is stated, that is the windows', if it can be."""
        if stated and self.unit is None and not 0.5 <= convert(horizon, stated, "hours") <= 72:
            doubt(
                self._sheet.file.path,
                f"{what} is in {stated}, and so the day of {horizon:g} is taken to be. Name the "
                "windows' unit with `time_unit`.",
            )
        if self.form == "days" and not stated and 0 < np.nan_to_num(values).max() < 1:
            return "days"
        if stated or self.given in (None, "minutes") or not np.any(values > 0):
            return stated or self.unit
        typical = convert(float(np.median(values[values > 0])), self.given, "minutes")
        horizon = convert(horizon, self.unit, "minutes")
        if horizon / 1500 < typical < horizon / 3:
            return self.given
        if self.unit == self.given and self.form != "epoch":
            return self.given  # a file in one unit throughout; the check for sense has its say
        guess = (
            "seconds"
            if self.given == "milliseconds" and np.median(values[values > 0]) >= 90
            else "minutes"
        )
        doubt(
            self._sheet.file.path,
            f"{what} would be absurd in {self.given}, the windows' unit, and is read as {guess}. "
            f"Settle that with `{option}`.",
        )
        return guess

    def _number(self, cell: str) -> float:
        try:
            return self._numbers.read(cell, most=1e15)
        except ValueError:  # it is reported where the column is read
            return 0.0

    def _in_days(self, roles: Sequence[str], opening: str, on_the_ground: bool) -> bool:
        """Whether the times are dates, or times of day, that a spreadsheet saved as numbers."""
        rows = itertools.islice(zip(*map(self._sheet.cells, roles), strict=True), 1000)
        times = [list(filter(None, map(self._number, row))) for row in rows]
        values = np.array([time for row in times for time in row])
        if not (values % 1).any():
            return False
        if _DAY_NUMBERS[0] < values.min() and values.max() < _DAY_NUMBERS[1]:
            return bool(np.median([max(row) - min(row) for row in times if row]) < 2)
        whole_minutes = np.allclose(values * 1440, (values * 1440).round(), rtol=0, atol=0.1)
        return (
            on_the_ground and whole_minutes and 0 < self._number(opening) < 1 and values.max() < 2
        )

    def _guess(self, cells: list[str], start: float, on_the_ground: bool) -> None:
        """Untitled numbers are taken as they are, unless they can hardly be meant so."""
        values, path = np.array([0, *map(self._number, cells)]), self._sheet.file.path
        last = values.max()
        hhmm = last <= 2959 and not (values % 1).any() and (values % 100 < 60).all()
        quarters_only_so = not (values % 100 % 15).any() and (values % 15).any()
        dotted = [_DOTTED.fullmatch(cell) for cell in cells]
        minutes = {match[2] for match in dotted if match and match[2]} if all(dotted) else set()
        hours = last <= 30 and (start >= 1 or last == 24)
        if hhmm and any(re.fullmatch(r"0[1-9]\d\d", cell) for cell in cells):
            self.form, self.given = "hhmm", "minutes"
        elif (
            hours and minutes and all(len(m) == 2 for m in minutes) and minutes - {"00", "25", "50"}
        ):
            if on_the_ground:
                self.form, self.given = "h.mm", "minutes"
            doubt(
                path,
                f"times such as 9.30 are read as {'9:30' if on_the_ground else '9.3'}. Settle that "
                'with `time_unit="h.mm"` or `time_unit="hours"`.',
            )
        elif on_the_ground and (hours or (start < 86_400 and 14_400 <= last - start <= 172_800)):
            self.given = "hours" if hours else "seconds"
            if self._with_matrix and self._sheet.unit("service") in (None, self.given):
                return  # all in one unit, whichever it is
            doubt(
                path,
                f"the day runs from {start:g} to {last:g}, which is read as {self.given}. Settle "
                "that with `time_unit`.",
            )
        elif hhmm and start >= 400 and (last > 1440 or (on_the_ground and quarters_only_so)):
            doubt(
                path,
                f"the day runs from {start:g} to {last:g}. If those are clock times, say "
                '`time_unit="hhmm"`; if not, `time_unit="minutes"`.',
            )
        elif on_the_ground:
            self.given = "minutes"

    def _settle_dates(self, cells: list[str], opening: str, date_order: str | None) -> None:
        """The order of day and month matters only where it changes the time between two cells."""
        readings = []
        for self._order in (
            [date_order] if date_order else clock_times.date_orders([*cells, opening])
        ):
            try:
                self._midnight = clock_times.read_date(opening, self._order).replace(
                    hour=0, minute=0, second=0, microsecond=0
                )
            except ValueError as cause:
                raise self._sheet.file.error(None, f"the start of the day {cause}.") from None
            with_dates = [cell for cell in set(cells) if clock_times.is_dated(cell)]
            try:
                readings.append([self.moment(cell) for cell in with_dates])
            except ValueError:  # it is reported where the column is read
                return
        if readings[0] != readings[-1]:
            raise self._sheet.file.error(
                None,
                f"in dates such as {opening!r}, the day or the month may come first. Say "
                '`date_order="dmy"` or `date_order="mdy"`.',
            )
