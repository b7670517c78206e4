"""The cost and timing of one planned leg. Every other kernel is built from these."""

from typing import NamedTuple

from dvrp_gym.dispatch.compilation import inline
from dvrp_gym.dispatch.problem import DUE, GATE, LATENESS_WEIGHT, READY, SERVICE, Clock, Problem


class Hop(NamedTuple):
    """A leg's numbers, loaded once so that a loop over start times can vectorise."""

    distance: float
    gate: float
    ready: float
    due: float
    service: float
    lateness_weight: float


@inline
def larger(a: float, b: float) -> float:
    """One instruction, unlike ``max``, which looks out for NaN."""
    return a if a > b else b


@inline
def smaller(a: float, b: float) -> float:
    return a if a < b else b


@inline
def progress_at(clock: Clock, time: float) -> float:
    progress = time * clock.speed
    for k in range(len(clock.marks)):
        progress += clock.speed_steps[k] * larger(time - clock.boundaries[k], 0.0)
    return progress


@inline
def time_at(clock: Clock, progress: float) -> float:
    time = progress * clock.factor
    for k in range(len(clock.marks)):
        time += clock.factor_steps[k] * larger(progress - clock.marks[k], 0.0)
    return time


@inline
def driven_past(mark: float, end: float, distance: float) -> float:
    """How much of a leg that ends at progress ``end`` lies beyond a boundary."""
    return smaller(larger(end - mark, 0.0), distance)


@inline
def driving_time(clock: Clock, end: float, distance: float) -> float:
    time = clock.factor * distance
    for k in range(len(clock.marks)):
        time += clock.factor_steps[k] * driven_past(clock.marks[k], end, distance)
    return time


@inline
def load_hop(problem: Problem, origin: int, site: int) -> Hop:
    sites = problem.sites
    return Hop(
        problem.distance[origin, site],
        sites[site, GATE],
        sites[site, READY],
        sites[site, DUE],
        sites[site, SERVICE],
        sites[site, LATENESS_WEIGHT],
    )


@inline
def leg_end(hop: Hop, progress: float) -> float:
    """The progress at which a leg ends, for a vehicle that is free to leave at ``progress``."""
    return larger(progress + hop.distance, hop.gate)


@inline
def arrival_time(problem: Problem, end: float) -> float:
    return time_at(problem.clock, end) + problem.pad


@inline
def visit(problem: Problem, hop: Hop, end: float) -> tuple[float, float]:
    """For a leg that ends at ``end``: the progress when service is over, and the leg's cost."""
    arrival = arrival_time(problem, end)
    cost = problem.travel_weight * (driving_time(problem.clock, end, hop.distance) + problem.pad)
    cost += hop.lateness_weight * larger(arrival - hop.due, 0.0)
    return progress_at(problem.clock, larger(arrival, hop.ready) + hop.service), cost


@inline
def advance(problem: Problem, origin: int, site: int, progress: float) -> tuple[float, float]:
    """``visit`` for a vehicle that is free to leave ``origin`` at ``progress``."""
    hop = load_hop(problem, origin, site)
    return visit(problem, hop, leg_end(hop, progress))
