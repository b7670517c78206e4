"""A stop list's windows: in two columns or one, and the working day."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dvrp_gym.instances.readers.cells.clock_times import is_clock, split_window
from dvrp_gym.instances.readers.cells.sheet import Sheet
from dvrp_gym.instances.readers.cells.timescale import Timescale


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
            "there is no due column, so there are no time windows and no horizon. Name yours with "
            "--columns ready=TITLE,due=TITLE or window=TITLE. If there are none, give --day.",
        )
    ready, due = (sheet.derived.setdefault(role, sheet.cells(role)) for role in ("ready", "due"))
    if day is not None:
        try:
            ready[depot], due[depot] = split_window(day) if isinstance(day, str) else map(str, day)
        except (ValueError, TypeError):
            ready[depot] = ""
        if not ready[depot] or not due[depot]:
            raise file.error(None, f"--day is {day!r}, not a window such as 8:00-18:00.")
    elif "ready" not in columns and due[depot] and not is_clock(due[depot]):
        ready[depot] = "0"
    if not ready[depot] or not due[depot]:
        raise file.error(
            sheet.rows[depot].line,
            "the depot has no window. Give the working day, as in --day 8:00-18:00.",
        )
    return ready[depot]


def read_windows(
    sheet: Sheet, depot: int, scale: Timescale, day_given: bool
) -> tuple[np.ndarray, np.ndarray]:
    """A blank start is the depot's opening. A customer with neither end may be served all day."""
    starts, ends = sheet.cells("ready"), sheet.cells("due")
    own = [row == depot and day_given for row in range(len(starts))]
    no_start = [not cell or skip for cell, skip in zip(starts, own, strict=True)]
    no_end = [not (a or b) or skip for a, b, skip in zip(starts, ends, own, strict=True)]
    ready = sheet.read("ready", lambda cell: scale.moment(cell, "ready"), no_start)
    due = sheet.read("due", lambda cell: scale.moment(cell, "due"), no_end)
    if day_given:
        try:
            ready[depot], due[depot] = scale.moment(starts[depot]), scale.moment(ends[depot])
        except ValueError as error:
            raise sheet.file.error(
                None, f"a time in --day {error}. See also --time-unit."
            ) from None
    ready[no_start], due[no_end] = ready[depot], due[depot]
    for row in np.flatnonzero(due < np.maximum(ready, ready[depot]))[:1]:
        cause = f"ready ({starts[row]})."
        cause += " Write afternoons as 14:15 or 2:15 PM, and the next night as 25:30." * (
            scale.form == "clock"
        )
        if no_start[row] or due[row] >= ready[row]:
            cause = f"the depot opens ({starts[depot]}). Check --depot and --day."
        raise sheet.file.error(sheet.rows[row].line, f"due ({ends[row]}) is before {cause}")
    return ready, due
