"""Work out the period of the day in which each travel-time matrix applies."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from dvrp_gym.errors import InstanceError
from dvrp_gym.fleet.cells.clock_times import is_clock
from dvrp_gym.fleet.cells.timescale import Timescale
from dvrp_gym.fleet.readers.matrix_forms import Block
from dvrp_gym.instances.timed import check_cells
from dvrp_gym.instances.units import convert


class Period(NamedTuple):
    start: float
    end: float | None
    block: int


def lay_out_periods(
    blocks: list[Block], option: Any, scale: Timescale, day: tuple[float, float]
) -> list[Period]:
    """Return the periods in order of time. They must cover the day without gaps or overlaps."""
    count, whole_day = len(blocks), convert(24, "hours", scale.unit)
    in_hours = option is None and scale.clock
    in_hours = in_hours and all(b.start.isdigit() and int(b.start) <= 24 for b in blocks)

    def moment(cell: Any) -> float:
        try:
            return scale.moment(f"{cell}:00" if in_hours and not is_clock(cell) else str(cell))
        except ValueError as cause:
            raise InstanceError(f"a period's time {cause}.") from None

    titled = option is None and all(block.start for block in blocks)
    ends = [moment(block.end) if titled and block.end else None for block in blocks]
    if titled:
        starts = [moment(block.start) for block in blocks]
    elif option in (None, "day", "24h"):
        starts = _equal_parts(count, option, scale, day)
    else:
        starts = [
            moment(cell) for cell in (option.split(",") if isinstance(option, str) else option)
        ]
        if len(set(starts)) != count or len(starts) != count:
            raise InstanceError(
                f"there are {count} matrices, and `periods` gives {len(set(starts))} "
                "different starts. Give one start for each matrix."
            )
    periods = list(map(Period, starts, ends, range(count)))
    by_the_clock = option == "24h" or (scale.clock and (titled or option not in (None, "day")))
    if by_the_clock and count > 1 and max(starts) < whole_day:
        check_cells(count * max(int(day[1] // whole_day), 1), len(blocks[0].times))
        periods = _every_day(periods, whole_day, day[1])
    periods.sort(key=lambda period: period.start)
    if titled:
        _check_cover([(start, end, blocks[block]) for start, end, block in periods], day)
    elif periods[0].start > day[0]:
        raise InstanceError("a period is missing: the first starts after the depot opens.")
    return periods


def _equal_parts(
    count: int, option: str | None, scale: Timescale, day: tuple[float, float]
) -> list[float]:
    whole_day = convert(24, "hours", scale.unit)
    if option is None and count in (24, 48, 96) and scale.unit and day[1] - day[0] != whole_day:
        raise InstanceError(
            f"{count} matrices may cover 24 hours or the working day. Say "
            '`periods="24h"` or `periods="day"`.'
        )
    if option == "24h" and (scale.form == "epoch" or not scale.unit):
        raise InstanceError(
            '`periods="24h"` needs windows that count from midnight in a known unit. '
            "Check `time_unit`."
        )
    first, last = (0, whole_day) if option == "24h" else day
    return [first + (last - first) * period / count for period in range(count)]


def _every_day(periods: list[Period], whole_day: float, closing: float) -> list[Period]:
    """Repeat the periods every 24 hours, for as long as the depot is open."""
    repeated = []
    for start, end, block in periods:
        if end is not None and end <= start:  # as in 22:00-2:00
            end += whole_day
        repeated.append(Period(start, end, block))
        while (start := start + whole_day) < closing:
            end = None if end is None else end + whole_day
            repeated.append(Period(start, end, block))
    return repeated


def _check_cover(
    periods: list[tuple[float, float | None, Block]], day: tuple[float, float]
) -> None:
    """Refuse gaps and overlaps. Without end times, a break in even spacing counts as a gap."""
    gaps = np.diff([start for start, _, _ in periods])
    even = (
        len(gaps) > 2
        and gaps.min() > 0
        and np.isclose(gaps, gaps.min()).sum() >= max(2, 0.7 * len(gaps))
    )
    spans = [
        (start, start + gaps.min() if end is None and even else end, b) for start, end, b in periods
    ]
    slack = (day[1] - day[0]) / 500
    remedy = "Add its matrix, or give the periods' starts with `periods`."
    for (start, end, one), (following, _, other) in pairwise(spans):
        if following == start or (end is not None and following < end - 1e-9):
            raise InstanceError(f"the periods from {one.start} and from {other.start} overlap.")
        if end is not None and following > end + slack and following > day[0] and end < day[1]:
            raise InstanceError(
                f"a period is missing between those from {one.start} and {other.start}. {remedy}"
            )
    if len(spans) > 1 and spans[0][0] > day[0] + slack:
        raise InstanceError(
            f"a period is missing: the first starts at {spans[0][2].start}, after the "
            f"depot opens. {remedy}"
        )
    if len(spans) > 1 and spans[-1][1] is not None and spans[-1][1] < day[1] - slack:
        raise InstanceError(
            f"a period is missing: the last, from {spans[-1][2].start}, ends before the "
            f"depot closes. {remedy}"
        )
