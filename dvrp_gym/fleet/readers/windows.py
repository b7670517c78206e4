"""A stop list's windows: in two columns or one, and the working day."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dvrp_gym.fleet.cells.clock_times import is_clock, is_dated, split_window
from dvrp_gym.fleet.cells.sheet import Sheet
from dvrp_gym.fleet.cells.timescale import Timescale
from dvrp_gym.fleet.layout import StopsLayout

MOMENTS = ("ready", "due", "call")
_NOON, _DAY, _LONGEST_NIGHT = 12 * 60, 24 * 60, 16 * 60


def lay_out_windows(sheet: Sheet, depot: int, day: str | Sequence[Any] | None) -> str:
    """Give the sheet a ready and a due cell in each row. Returns the time that starts the day."""
    file, columns = sheet.file, sheet.columns
    if "window" in columns and "due" not in columns:
        ends: list[tuple[str, str]] = []
        sheet.read("window", lambda cell: ends.append(split_window(cell)) or 0)  # type: ignore[func-returns-value]
        sheet.derived["ready"], sheet.derived["due"] = map(list, zip(*ends, strict=True))
        columns["ready"] = columns["due"] = columns["window"]
    columns.pop("window", None)
    if "due" not in columns and (day is None or "ready" in columns):
        raise file.error(
            sheet.header.line,
            "there is no due column, so there are no time windows and no horizon. Name your "
            'columns with `columns="ready=TITLE,due=TITLE"` or `columns="window=TITLE"`. If the '
            "stops have no windows, give the working day with `day`.",
        )
    ready, due = (sheet.derived.setdefault(role, sheet.cells(role)) for role in ("ready", "due"))
    if day is not None:
        try:
            ready[depot], due[depot] = split_window(day) if isinstance(day, str) else map(str, day)
        except (ValueError, TypeError):
            ready[depot] = ""
        if not ready[depot] or not due[depot]:
            raise file.error(None, f"`day` is {day!r}, not a window such as 8:00-18:00.")
    elif "ready" not in columns and due[depot] and not is_clock(due[depot]):
        ready[depot] = "0"
    if not ready[depot] or not due[depot]:
        line = sheet.rows[depot].line
        cause = "the depot has no window" if line else "the `depot` has no row, and so no window"
        column = columns.get("ready" if due[depot] else "due")
        if line and column and not any(sheet.at(column.position)):
            cause += f", because the column {column.title!r} is empty in every row"
        raise file.error(line, f'{cause}. Give the working day, as in `day="8:00-18:00"`.')
    if day is not None and is_clock(ready[depot]):  # the file may write its times otherwise
        return min(filter(None, due[:depot] + due[depot + 1 :]), default=ready[depot])
    return ready[depot]


def timescale_of(sheet: Sheet, layout: StopsLayout, opening: str) -> Timescale:
    in_degrees = "latitude" in sheet.columns
    return Timescale(
        sheet, MOMENTS, "time_unit", opening, in_degrees=in_degrees, played_in=layout.played_in
    )


def read_windows(
    sheet: Sheet, depot: int, scale: Timescale, day: Any
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each row's ready, due and call time. A blank call is NaN.

    A blank start is the depot's opening. A customer with neither end may be served all day.
    """
    starts, ends = sheet.cells("ready"), sheet.cells("due")
    if any(starts[:depot] + starts[depot + 1 :]) and not any(ends[:depot] + ends[depot + 1 :]):
        raise sheet.file.error(
            sheet.header.line,
            f"the column {sheet.columns['due'].title!r} has no due time for any customer. Fill it "
            'in, or name another column with `columns="due=TITLE"`.',
        )
    own = [row == depot and day is not None for row in range(len(starts))]
    no_start = [not cell or skip for cell, skip in zip(starts, own, strict=True)]
    no_end = [not (a or b) or skip for a, b, skip in zip(starts, ends, own, strict=True)]
    ready = sheet.read("ready", lambda cell: scale.moment(cell, "ready"), no_start)
    due = sheet.read("due", lambda cell: scale.moment(cell, "due"), no_end)
    if day is not None:
        try:
            ready[depot], due[depot] = scale.moment(starts[depot]), scale.moment(ends[depot])
        except ValueError as error:
            raise sheet.file.error(None, f"a time in `day` {error}.") from None
    no_call = [not cell for cell in sheet.cells("call")]
    calls = sheet.read("call", lambda cell: scale.moment(cell, "call"), no_call)
    has_dates = scale.form in ("dates", "days")
    if has_dates and day is not None and is_clock(starts[depot]) and not is_dated(starts[depot]):
        _to_the_busiest_date(depot, ready, due, calls)
    ready[no_start], due[no_end] = ready[depot], due[depot]
    if scale.form in ("clock", "hhmm", "h.mm", "days") and ready[depot] >= _NOON:
        _through_the_night(sheet, depot, ready, due, calls)
    # A window of an earlier date is an order that is overdue, and the checks of the day name it.
    overdue = has_dates & (due < 0)
    ready[overdue & no_start] = due[overdue & no_start]
    impossible = (due < ready) | ((due < ready[depot]) & ~overdue)
    if impossible.any():
        row = int(impossible.argmax())
        cause = f"ready ({starts[row]}). Check `columns` and `time_unit`."
        if scale.form == "clock":
            cause += " Write afternoons as 14:15 or 2:15 PM, and the next night as 25:30."
        if no_start[row] or due[row] >= ready[row]:
            cause = f"the depot opens ({starts[depot]}). Check `depot` and `day`."
        raise sheet.file.error(sheet.rows[row].line, f"due ({ends[row]}) is before {cause}")
    return ready, due, calls


def _to_the_busiest_date(depot: int, ready: np.ndarray, due: np.ndarray, calls: np.ndarray) -> None:
    """Shift the times so that an undated working day falls on the date with the most windows."""
    opening, closing = ready[depot], due[depot]
    starts, ends = np.delete(np.fmin(ready, due), depot), np.delete(due, depot)
    midnights = np.unique([0, *(ends[ends > 0] // _DAY * _DAY)])
    met = [((starts <= one + closing) & (ends >= one + opening)).sum() for one in midnights]
    for times in (ready, due, calls):
        times -= midnights[np.argmax(met)]
    ready[depot], due[depot] = opening, closing


def _through_the_night(
    sheet: Sheet, depot: int, ready: np.ndarray, due: np.ndarray, calls: np.ndarray
) -> None:
    """In a day that starts after noon, move the times that lie past midnight to 24:00 and on."""
    opening, written = ready[depot], due.copy()
    if due[depot] < _NOON and due[depot] + _DAY - opening <= _LONGEST_NIGHT:
        due[depot] += _DAY
    due[(due < _NOON) & (due + _DAY <= due[depot])] += _DAY
    for role, times in (("ready", ready), ("call", calls)):
        small_hours = (times < _NOON) & (times + _DAY <= due)
        if (due != written).any():
            times[small_hours] += _DAY
        elif (rows := np.flatnonzero(small_hours & (times > 0))).size:
            sheet.file.doubt(
                "small-hours",
                f"the {role} time on line {sheet.rows[rows[0]].line} is read as before the day "
                "starts. If it is after midnight, write it as 24:00 or later, like the other "
                "times.",
            )
