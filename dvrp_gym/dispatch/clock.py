"""The forecast as a map between time and *progress*.

Progress is the distance that a vehicle driving without a stop would have covered by a time. A leg
adds its distance to the progress, whichever boundaries it crosses. Both directions are a line plus
a hinge at each boundary, which needs no branch. Up to two hinges are summed outright. More are
looked up on a grid, so that any number of periods costs the same, and is the same compiled code.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dvrp_gym.dispatch.compilation import inline
from dvrp_gym.dispatch.lanes import (
    Lanes,
    Number,
    below,
    gather_four,
    larger,
    seldom,
    smaller,
    spread,
)

_MOST_CELLS = 4096
STEADY = -1
"""The ``depth`` of a clock with one factor all day, whose hinges are 0 and may be skipped."""


class Curve(NamedTuple):
    """``slope * x``, plus ``step * max(x - knot, 0)`` for each knot."""

    slope: float
    knots: tuple[float, float]
    steps: tuple[float, float]
    """The first two knots and steps, which are used directly if the curve has no more."""
    density: float
    """Cells for each unit of x, from the first knot on."""
    first_cell: float
    last_cell: float


class Clock(NamedTuple):
    progress: Curve
    """The progress as a function of time."""
    time: Curve
    """The time as a function of progress."""
    saving: Curve
    """The part of the curve ``time`` that comes from the boundaries that speed traffic up."""
    most_saving: float
    """The largest saving for each unit of distance."""
    last_saving: float
    """The progress beyond which every leg gets ``most_saving``."""
    depth: int
    """The most knots in one cell; 0 where the hinges are summed, and ``STEADY`` with none."""
    cells: np.ndarray
    """(depth, cells, 4): an intercept and a slope, and a knot and its step. The layers add up."""


@inline
def progress_at(clock: Clock, time: Number) -> Number:
    if seldom(clock.depth):
        if clock.depth == STEADY:
            return time * clock.progress.slope
        return _look_up(clock, clock.progress, time)
    return _sum_hinges(clock.progress, time)


@inline
def leg_times(clock: Clock, end: Number, distance: Number) -> tuple[Number, Number]:
    """Return the end time and the duration of a leg that ends at progress ``end``."""
    if seldom(clock.depth):
        if clock.depth == STEADY:  # 0 * end gives the duration as many lanes as the time has
            return end * clock.time.slope, distance * clock.time.slope + 0.0 * end
        time = _look_up(clock, clock.time, end)
        return time, time - _look_up(clock, clock.time, end - distance)
    return _sum_hinges(clock.time, end), _rise(clock.time, end, distance)


@inline
def time_saved(clock: Clock, end: Lanes, distance: float) -> Lanes:
    """The time that a leg ending at ``end`` saves by the boundaries that speed traffic up."""
    if seldom(clock.depth):
        if clock.depth == STEADY or not below(end - distance, clock.last_saving):
            return spread(distance * clock.most_saving)
        return _look_up(clock, clock.saving, end) - _look_up(clock, clock.saving, end - distance)
    return _rise(clock.saving, end, distance)


@inline
def _sum_hinges(curve: Curve, x: Number) -> Number:
    value = x * curve.slope + curve.steps[0] * larger(x - curve.knots[0], 0.0)
    return value + curve.steps[1] * larger(x - curve.knots[1], 0.0)


@inline
def _rise(curve: Curve, end: Number, length: Number) -> Number:
    rise = curve.slope * length + curve.steps[0] * smaller(
        larger(end - curve.knots[0], 0.0), length
    )
    return rise + curve.steps[1] * smaller(larger(end - curve.knots[1], 0.0), length)


@inline
def _look_up(clock: Clock, curve: Curve, x: Number) -> Number:
    cell = larger((x - curve.knots[0]) * curve.density, 0.0) + curve.first_cell
    cell = smaller(cell, curve.last_cell)
    intercept, slope, knot, step = gather_four(clock.cells, cell)
    value = intercept + slope * x + step * larger(x - knot, 0.0)
    for layer in range(1, clock.depth):
        _, _, knot, step = gather_four(clock.cells, cell + float(layer * clock.cells.shape[1]))
        value += step * larger(x - knot, 0.0)
    return value


@lru_cache(maxsize=64)
def make_clock(factors: tuple[float, ...], boundaries: tuple[float, ...]) -> Clock:
    """Make the clock for a ``Forecast``'s factors and boundaries."""
    spare = max(0, 3 - len(factors))
    slowness = np.array(factors[:1] * spare + factors)
    times = np.array((boundaries or (0.0,))[:1] * spare + boundaries)
    marks = np.cumsum(np.diff(times, prepend=0) / slowness[:-1])
    changes = np.diff(slowness)
    hinges = (
        (1 / slowness[0], times, np.diff(1 / slowness)),
        (slowness[0], marks, changes),
        (0.0, marks, np.maximum(-changes, 0)),
    )
    curves, grids, used = [], [], 0
    for slope, knots, steps in hinges:
        density, grid = _make_grid(slope, knots, steps)
        pairs = tuple(knots[:2].tolist()), tuple(steps[:2].tolist())
        curves.append(Curve(float(slope), *pairs, density, float(used), used + grid.shape[1] - 1.0))
        grids.append(grid)
        used += grid.shape[1]
    depth = max(map(len, grids))
    cells = np.hstack([np.pad(grid, [(0, depth - len(grid)), (0, 0), (0, 0)]) for grid in grids])
    progress, time, saving = curves
    if len(times) <= 2:
        depth = STEADY if len(factors) == 1 else 0
    return Clock(
        progress,
        time,
        saving,
        float(hinges[2][2].sum()),
        float(marks[changes < 0].max(initial=marks[0])),
        depth,
        cells,
    )


def progress_of(
    factors: tuple[float, ...], boundaries: tuple[float, ...], times: np.ndarray
) -> np.ndarray:
    """Compute ``progress_at`` for an array of times, without compiled code."""
    progress = times * (1 / factors[0])
    for boundary, before, after in zip(boundaries, factors, factors[1:], strict=False):
        progress += (1 / after - 1 / before) * np.maximum(times - boundary, 0.0)
    return progress


def _make_grid(slope: float, knots: np.ndarray, steps: np.ndarray) -> tuple[float, np.ndarray]:
    """Return a grid's density and cells. A cell holds one knot, unless that takes too many."""
    span = (knots[-1] - knots[0]) or 1.0
    density = float(1.01 / max(np.diff(knots).min(), span / _MOST_CELLS))
    cell_of = ((knots - knots[0]) * density).astype(int)
    before = np.searchsorted(cell_of, np.arange(math.floor(span * density) + 1))
    layer_of = np.arange(len(knots)) - before[cell_of]
    grid = np.zeros((layer_of.max() + 1, len(before), 4))
    grid[0, :, 0] = np.append(0, -np.cumsum(steps * knots))[before]
    grid[0, :, 1] = slope + np.append(0, np.cumsum(steps))[before]
    grid[layer_of, cell_of, 2], grid[layer_of, cell_of, 3] = knots, steps
    return density, grid
