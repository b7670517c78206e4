"""Ruin and recreate: take out a few related customers, and insert them again.

Each iteration removes strings of consecutive customers near a random stop, as in Christiaens and
Vanden Berghe's string removals. A slightly dearer result is accepted too, by a margin that shrinks
to nothing, and the best plan is kept. A descent in every iteration would cost ten times as much, so
the only descent comes at the end. Insertion respects pins, bans and capacities, and an iteration in
which a customer fits nowhere is given up.
"""

from typing import NamedTuple

import numpy as np

from dvrp_gym.dispatch.best import tie
from dvrp_gym.dispatch.clock import progress_at
from dvrp_gym.dispatch.compilation import inline, kernel
from dvrp_gym.dispatch.cross import exchange, splice
from dvrp_gym.dispatch.insertion import cheapest_insertion
from dvrp_gym.dispatch.legs import advance
from dvrp_gym.dispatch.loads import exchange_fits
from dvrp_gym.dispatch.packing import Pack, unpacked
from dvrp_gym.dispatch.plan import Plan
from dvrp_gym.dispatch.problem import Problem
from dvrp_gym.dispatch.schedule import first_movable, plan_cost, start_time

_STRINGS, _LONGEST = 3, 6
_TAIL_SWAPS = 8
"""One iteration in this many begins by swapping the tails of two routes."""
_MARGIN = 6.0
"""The acceptance margin of the first iteration, in mean travel costs of a leg."""
_SETTLED = 300
"""A search with fewer iterations has no time to recover, so it gets a smaller margin. It also
looks mostly at the routes' first stops, since later searches will see the other stops."""
MOST_REMOVED = 2 * _STRINGS * _LONGEST

_insertion, _plan_cost = kernel(cheapest_insertion), kernel(plan_cost)


class Rebuilding(NamedTuple):
    """The state of the search. The plans differ only in their routes."""

    current: Plan
    trial: Plan
    removed: np.ndarray
    spare: np.ndarray
    """Scratch space for one route."""
    random: np.ndarray
    """(1,) the state of the random numbers."""


def rebuild(
    given: Pack,
    best: Plan,
    state: Rebuilding,
    trials: np.ndarray,
    now: float,
    first: int,
    last: int,
    total: int,
) -> None:
    """Make the iterations from ``first`` up to ``last``, of ``total``, and update ``best``."""
    problem = unpacked(given)
    current, trial, removed, _, random = state
    lowest = _plan_cost(given, best, now, problem.pad)
    cost = _plan_cost(given, current, now, problem.pad)
    widest = _MARGIN * _mean_leg(problem, best) / max(total, _SETTLED)
    for iteration in range(first, last):
        centre, count = _random_customer(trial, random, total < _SETTLED), 0
        if not _draw(random, _TAIL_SWAPS):
            other = _swap_tails(
                problem, trial, state.spare, now, centre, _draw(random, len(trial.length))
            )
            count = _ruin(problem, trial, other, removed, count, random)
        count = _ruin(problem, trial, centre, removed, count, random)
        vehicle = 0
        while count and vehicle >= 0:
            pick, count = _draw(random, count), count - 1
            removed[pick], removed[count] = removed[count], removed[pick]
            customer = removed[count]
            vehicle, position, _ = _insertion(given, trial, trials, now, customer, -1)
            if vehicle >= 0:
                splice(trial, vehicle, position, 0, removed, count, 1)
        found = _plan_cost(given, trial, now, problem.pad) if vehicle >= 0 else np.inf
        margin = widest * (total - iteration)
        if found < cost + margin * _draw(random, 1024) / 1024 - tie(problem, cost):
            cost = found
            _copy_routes(trial, current)
        else:
            _copy_routes(current, trial)
        if cost < lowest - tie(problem, cost):
            lowest = cost
            _copy_routes(current, best)


@kernel
def _ruin(
    problem: Problem, plan: Plan, centre: int, removed: np.ndarray, count: int, random: np.ndarray
) -> int:
    """Move strings near ``centre`` to ``removed``, after its first ``count``. Return the count."""
    for _ in range(1 + _draw(random, _STRINGS)):
        vehicle, position = _nearest(problem, plan, centre)
        if vehicle < 0:
            break
        start = first_movable(plan, vehicle)
        size = min(1 + _draw(random, _LONGEST), plan.length[vehicle] + 1 - start)
        start = min(max(position - _draw(random, size), start), plan.length[vehicle] + 1 - size)
        for offset in range(size):
            removed[count + offset] = plan.routes[vehicle, start + offset]
        splice(plan, vehicle, start, size, removed, 0, 0)
        count += size
    return count


@kernel
def _swap_tails(
    problem: Problem, plan: Plan, spare: np.ndarray, now: float, centre: int, b: int
) -> int:
    """Swap the tail of the route at ``centre`` with the tail of route ``b`` from that time on.

    A few insertions cannot make such a change. Returns the place where ``b`` was cut.
    """
    a, i = _nearest(problem, plan, centre)
    if a < 0 or a == b or not plan.available[b]:
        return centre
    cut_at = progress_at(problem.clock, start_time(plan, a, now))
    for position in range(1, i):
        cut_at, _ = advance(problem, plan.routes[a, position - 1], plan.routes[a, position], cut_at)
    j, progress = 1, progress_at(problem.clock, start_time(plan, b, now))
    while j <= plan.length[b] and (progress < cut_at * (1 - 1e-9) or j < first_movable(plan, b)):
        progress, _ = advance(problem, plan.routes[b, j - 1], plan.routes[b, j], progress)
        j += 1
    size_a, size_b = plan.length[a] + 1 - i, plan.length[b] + 1 - j
    for offset in range(max(size_a, size_b)):
        from_a, from_b = (
            plan.routes[a, i + min(offset, size_a)],
            plan.routes[b, j + min(offset, size_b)],
        )
        if plan.banned[b, from_a] or plan.banned[a, from_b]:
            return centre
    if problem.capacity < np.inf and not exchange_fits(problem, plan, a, i, size_a, b, j, size_b):
        return centre
    exchange(plan, spare, a, i, size_a, b, j, size_b)
    return plan.routes[b, j - 1]


@inline
def _random_customer(plan: Plan, random: np.ndarray, early: bool) -> int:
    """Draw a planned customer, or return the depot if all the routes are empty."""
    position = _draw(random, max(_customers(plan), 1))
    for vehicle in range(len(plan.length)):
        if position < plan.length[vehicle]:
            for _ in range(2 if early else 0):
                position = min(position, _draw(random, plan.length[vehicle]))
            return plan.routes[vehicle, position + 1]
        position -= plan.length[vehicle]
    return 0


@inline
def _nearest(problem: Problem, plan: Plan, centre: int) -> tuple[int, int]:
    """The vehicle and position of the movable customer nearest to a place; -1 if there is none."""
    found, least = (-1, 0), np.inf
    for vehicle in range(len(plan.length)):
        for position in range(first_movable(plan, vehicle), plan.length[vehicle] + 1):
            distance = problem.distance[centre, plan.routes[vehicle, position]]
            if plan.available[vehicle] and distance < least * (1 - 1e-9):
                found, least = (vehicle, position), distance
    return found


@inline
def _mean_leg(problem: Problem, plan: Plan) -> float:
    distance = 0.0
    for vehicle in range(len(plan.length)):
        route = plan.routes[vehicle]
        for position in range(plan.length[vehicle]):
            distance += problem.distance[route[position], route[position + 1]]
    return problem.travel_weight * distance / max(_customers(plan), 1)


@inline
def _customers(plan: Plan) -> int:
    count = 0
    for length in plan.length:
        count += length
    return count


@inline
def _copy_routes(source: Plan, target: Plan) -> None:
    for vehicle in range(len(source.length)):
        target.length[vehicle] = source.length[vehicle]
        for position in range(1, source.length[vehicle] + 2):
            target.routes[vehicle, position] = source.routes[vehicle, position]


@inline
def _draw(random: np.ndarray, count: int) -> int:
    """Draw a whole number below ``count``, with SplitMix64."""
    random[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = (random[0] ^ random[0] >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ bits >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return int(np.int64(bits >> np.uint64(33)) % count)
