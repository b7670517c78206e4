"""Guess how a table writes its times, and the unit of its durations."""

import itertools
import re
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from dvrp_gym.errors import InstanceError
from dvrp_gym.fleet.cells import clock_times
from dvrp_gym.fleet.cells.sheet import Sheet
from dvrp_gym.fleet.cells.timescale import DOTTED, Timescale
from dvrp_gym.fleet.layout import UNITS, Layout
from dvrp_gym.instances.formats.numbers import Numbers, tidy
from dvrp_gym.instances.units import convert

_EPOCH = 9e8  # as seconds, 1998; no day is that long in any unit but milliseconds
_DAY_NUMBERS = (30_000, 80_000)  # the years 1982 to 2119
_OF_NUMBERS = (None, *UNITS, "hhmm", "h.mm")
"""The forms that apply to plain numbers. Cells with clock times or dates overrule them."""


class TimeCells:
    """Guesses the form of the times in the columns of ``roles``, for the layout's ``line``.

    ``opening`` is the cell that starts the day.
    """

    def __init__(self, sheet: Sheet, roles: Sequence[str], line: str, opening: str) -> None:
        self.sheet, self.roles, self.line, self.opening = sheet, roles, line, opening
        self.start = self.number(opening)
        self._titled = {unit for role in roles if (unit := sheet.unit(role))}

    @cached_property
    def cells(self) -> list[str]:
        """The cells that are not blank. A long log of clock times never needs them."""
        return [tidy(cell) for role in self.roles for cell in self.sheet.cells(role) if cell]

    def guess(self, in_degrees: bool = False, has_unit: bool = False) -> None:
        """Guess the form. ``has_unit`` means that another line gives the unit of plain numbers."""
        layout = self.sheet.layout
        given = layout.value(self.line)
        form = self._evident(given, in_degrees) if given in _OF_NUMBERS else None
        if form and form != given:
            layout.guess(self.line, form)
        elif given is None:
            layout.guess(self.line, self._of_plain_numbers(in_degrees, has_unit))
        if layout.value(self.line) == "dates" and layout.date_order is None:
            self._guess_date_order()

    def number(self, cell: str) -> float:
        try:
            return Numbers(self.sheet.layout.decimal).read(cell, most=1e15)
        except ValueError:  # it is reported where the column is read
            return 0.0

    def _evident(self, given: str | None, in_degrees: bool) -> str | None:
        """Return the form that the cells or the titles make evident, or None."""
        if clock_times.is_dated(self.opening):
            return "dates"
        if clock_times.is_clock(self.opening):
            return "clock"
        stated = {given} if given else self._titled
        if self.start > _EPOCH and given != "days":
            in_seconds = "seconds" in stated or self.start <= 500 * _EPOCH
            return "epoch-seconds" if in_seconds else "epoch-milliseconds"
        if stated:
            return "titles" if len(stated) > 1 else min(stated)
        return "days" if self._in_days(in_degrees) else None

    def _in_days(self, in_degrees: bool) -> bool:
        """Whether the times are dates, or times of day, that a spreadsheet saved as numbers."""
        rows = itertools.islice(zip(*map(self.sheet.cells, self.roles), strict=True), 1000)
        times = [list(filter(None, map(self.number, row))) for row in rows]
        values = np.array([time for row in times for time in row])
        if not (values % 1).any():
            return False
        if _DAY_NUMBERS[0] < values.min() and values.max() < _DAY_NUMBERS[1]:
            return bool(np.median([max(row) - min(row) for row in times if row]) < 2)
        whole_minutes = np.allclose(values * 1440, (values * 1440).round(), rtol=0, atol=0.1)
        return in_degrees and whole_minutes and 0 < self.start < 1 and values.max() < 2

    def _of_plain_numbers(self, in_degrees: bool, has_unit: bool) -> str:
        """Take numbers without a unit as they are, or beside degrees as minutes, or refuse them."""
        values = np.array([0, *map(self.number, self.cells)])
        start, last = self.start, values.max()
        fit_hhmm = last <= 2959 and not (values % 1).any() and (values % 100 < 60).all()
        if fit_hhmm and any(re.fullmatch(r"0[1-9]\d\d", cell) for cell in self.cells):
            return "hhmm"
        # So many plain numbers would hardly all lack the endings from 60 to 99.
        many_endings = last >= 200 and len(set(values % 100)) > 20
        like_a_log_in_hhmm = self.line != "time_unit" and fit_hhmm and many_endings
        quarter_hours = not (values % 100 % 15).any() and (values % 15).any()
        like_hhmm = fit_hhmm and start >= 400 and (last > 1440 or (in_degrees and quarter_hours))
        like_hours_or_seconds = in_degrees and (0 < last <= 30 or last - start >= 14_400)
        like_dotted = last <= 30 and (start >= 1 or last == 24) and self._have_dotted_minutes()
        unit_is_unclear = not has_unit and (like_hhmm or like_hours_or_seconds or like_dotted)
        if like_a_log_in_hhmm or unit_is_unclear:
            raise self.sheet.file.error(
                None,
                f"the times run from {start:g} to {last:g}, which does not show their unit. Name "
                f"it with {self.sheet.layout.setting(self.line, 'UNIT')}, such as seconds, "
                "minutes or hours. For 0930 write hhmm, and for 9.30 write h.mm.",
            )
        return "minutes" if in_degrees else "numbers"

    def _have_dotted_minutes(self) -> bool:
        found = [DOTTED.fullmatch(cell) for cell in self.cells]
        minutes = {match[2] for match in found if match and match[2]}
        two_digits = all(found) and all(len(digits) == 2 for digits in minutes)
        return two_digits and bool(minutes - {"00", "25", "50"})

    def _guess_date_order(self) -> None:
        """Guess the order of day and month. Refuse to guess if the order changes the times."""
        layout, cells = self.sheet.layout, [c for c in set(self.cells) if clock_times.is_dated(c)]
        orders = clock_times.date_orders([*cells, self.opening])
        if len(orders) == 1:
            layout.guess("date_order", orders[0])
        if len(orders) < 2:
            return
        try:
            calendars = [clock_times.Calendar(self.opening, order, cells) for order in orders]
            one, other = ([calendar.minutes(cell) for cell in cells] for calendar in calendars)
        except ValueError:  # it is reported where the column is read
            return
        if one != other:
            raise self.sheet.file.error(
                None,
                f"in dates such as {self.opening!r}, the day or the month may come first. Say "
                f"{layout.setting('date_order', 'dmy')} or {layout.setting('date_order', 'mdy')}.",
            )


def guess_unit(
    layout: Layout,
    line: str,
    source: object,
    values: np.ndarray,
    stated: str | None,
    scale: Timescale,
    horizon: float,
) -> None:
    """Guess the unit of durations: the one that a title has ``stated``, or else the windows'."""
    what = "the service time" if line == "service_unit" else "the matrix"
    given, values = layout.value(line), values[values > 0]
    unit = given or stated
    if unit and scale.unit is None and not 0.5 <= convert(horizon, unit, "hours") <= 72:
        raise InstanceError(
            f"{source}: {what} is in {unit}, but the day can hardly last {horizon:g} {unit}. Name "
            "the windows' unit with `time_unit`."
        )
    if given or scale.unit is None or not (stated or len(values)):
        return
    unit = stated or scale.given or scale.unit
    if not stated and scale.form == "days" and values.max() < 1:
        unit = "days"
    layout.guess(line, unit)
    if stated:
        return
    typical = float(np.median(values))
    in_one_unit = scale.given in (None, "minutes") or (scale.form == "numbers" and not scale.clock)
    shortest = 0 if in_one_unit else horizon / 1500
    if not shortest < convert(typical, unit, scale.unit) < horizon / 3:
        raise InstanceError(
            f"{source}: {what} names no unit, and its typical value of {typical:,.6g} is "
            f"implausible in {unit}. Name its unit, as in {layout.setting(line, 'seconds')}."
        )
