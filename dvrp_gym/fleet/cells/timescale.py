"""A table's times, read in the form that its layout states, and put into one unit."""

import re
from collections.abc import Sequence

from dvrp_gym.fleet.cells import clock_times
from dvrp_gym.fleet.cells.sheet import Sheet
from dvrp_gym.fleet.layout import CLOCKS, EPOCHS, UNITS
from dvrp_gym.instances.formats.numbers import tidy
from dvrp_gym.instances.units import convert

DOTTED = re.compile(r"(\d{1,2})(?:[.,]([0-5]\d?))?")
_HHMM = re.compile(r"([0-2]?\d)([0-5]\d)")


class Timescale:
    """A parser that puts a table's times into one unit.

    ``form`` is one of ``CLOCKS``, ``epoch`` or ``numbers``. The form ``days`` is a spreadsheet's,
    in which 46146.375 is 9:00 on a date. ``given`` is the unit that numbers are written in, and
    ``unit`` is the unit that they are converted into. Either is None if it is unknown.
    """

    def __init__(
        self,
        sheet: Sheet,
        roles: Sequence[str],
        line: str,
        opening: str,
        *,
        in_degrees: bool = False,
        played_in: str | None = None,
    ) -> None:
        """Set up the scale for the columns of ``roles``, whose form is in the layout's ``line``.

        ``opening`` is the cell that starts the day.
        """
        self._sheet, self._numbers = sheet, sheet.layout.numbers()
        self.written = sheet.layout.written_as(line)
        self._mend = f"See {sheet.layout.setting(line, 'FORM')}"
        titled = [unit for role in roles if (unit := sheet.unit(role))]
        self.form, self.given = "numbers", next(iter(titled), None)
        if self.written in CLOCKS:
            self.form, self.given = self.written, "minutes"
        elif self.written in EPOCHS:
            self.form, self.given = "epoch", EPOCHS[self.written]
        elif self.written != "titles":
            self.given = self.written if self.written in UNITS else None
        mixed = len({self.given, *titled, sheet.unit("service")} - {None}) > 1
        self.in_minutes = self.form != "numbers" or in_degrees or mixed
        self.unit: str | None = "seconds" if self.form == "epoch" else "minutes"
        if self.form == "numbers":
            self.unit = played_in or ("minutes" if self.in_minutes else self.given)
        self._zone = clock_times.split_zone(opening)[1]
        try:
            if self.form == "dates":
                self._calendar = clock_times.Calendar(
                    opening, sheet.layout.date_order, [c for r in roles for c in sheet.cells(r)]
                )
            elif self.form == "days":
                self._first_day = self._numbers.read(opening) // 1
        except ValueError as cause:
            raise sheet.file.error(None, f"the start of the day {cause}. {self._mend}.") from None

    @property
    def clock(self) -> bool:
        return self.form in CLOCKS or (self.form == "numbers" and self.given != self.unit)

    def moment(self, cell: str, role: str = "") -> float:
        """Parse a time, or raise ``ValueError``. Without a ``role``, 8:00 is accepted too."""
        try:
            return self._moment(cell, role)
        except ValueError as cause:
            if cell and type(cause) is ValueError:
                raise ValueError(f"{cause}. {self._mend}") from None
            raise

    def _moment(self, cell: str, role: str) -> float:
        if self.form == "dates" and (role or clock_times.is_dated(cell)):
            return self._calendar.minutes(cell)
        an_options_clock = not role and clock_times.is_clock(cell) and self.form != "epoch"
        if self.form in ("clock", "dates") or (an_options_clock and self.unit):
            return convert(clock_times.read_zoned_clock(cell, self._zone), "minutes", self.unit)
        if clock_times.is_clock(cell):
            raise ValueError(f"is {cell!r}, but the times are read in numbers, not clock times")
        if self.form in ("hhmm", "h.mm"):
            digits = f"{self._numbers.read(cell):03g}" if self.form == "hhmm" else tidy(cell)
            if not (match := (_HHMM if self.form == "hhmm" else DOTTED).fullmatch(digits)):
                raise ValueError(f"is {cell!r}, not a time of the form {self.form}")
            return 60 * int(match[1]) + int((match[2] or "").ljust(2, "0"))
        if self.form == "days":  # to the second, as their digits are cut short
            return round((self._numbers.read(cell) - self._first_day) * 86_400) / 60
        titled = self._sheet.unit(role) if self.written == "titles" else None
        return convert(self._numbers.read(cell, most=1e15), titled or self.given, self.unit)
