"""The cost and timing of one planned leg. Every other kernel is built from these."""

from typing import NamedTuple

from dvrp_gym.dispatch.clock import leg_times, progress_at
from dvrp_gym.dispatch.compilation import inline
from dvrp_gym.dispatch.lanes import Number, larger, smaller
from dvrp_gym.dispatch.problem import DUE, GATE, LATENESS_WEIGHT, READY, RELEASE, SERVICE, Problem


class Hop(NamedTuple):
    """The numbers of a leg, or of one leg in each lane."""

    distance: Number
    gate: Number
    ready: Number
    due: Number
    service: Number
    lateness_weight: Number


@inline
def load_hop(problem: Problem, origin: int, site: int) -> Hop:
    distance = problem.distance[origin, site]
    gate = smaller(problem.sites[site, GATE], problem.sites[site, RELEASE] + distance)
    return hop_to(problem, site, distance, gate)


@inline
def hop_to(problem: Problem, site: int, distance: Number, gate: float) -> Hop:
    sites = problem.sites
    return Hop(
        distance,
        gate,
        sites[site, READY],
        sites[site, DUE],
        sites[site, SERVICE],
        sites[site, LATENESS_WEIGHT],
    )


@inline
def leg_end(hop: Hop, progress: Number) -> Number:
    """The progress at which a leg ends, for a vehicle that is free to leave at ``progress``."""
    return larger(progress + hop.distance, hop.gate)


@inline
def arrival_time(problem: Problem, end: Number) -> Number:
    return leg_times(problem.clock, end, 0.0)[0] + problem.pad


@inline
def visit(problem: Problem, hop: Hop, end: Number) -> tuple[Number, Number]:
    """For a leg that ends at ``end``: the progress when service is over, and the leg's cost."""
    arrival, driving = leg_times(problem.clock, end, hop.distance)
    arrival, cost = arrival + problem.pad, problem.travel_weight * (driving + problem.pad)
    cost += hop.lateness_weight * larger(arrival - hop.due, 0.0)
    return progress_at(problem.clock, larger(arrival, hop.ready) + hop.service), cost


@inline
def advance(problem: Problem, origin: int, site: int, progress: Number) -> tuple[Number, Number]:
    """``visit`` for a vehicle that is free to leave ``origin`` at ``progress``."""
    hop = load_hop(problem, origin, site)
    return visit(problem, hop, leg_end(hop, progress))


@inline
def drive(problem: Problem, hop: Hop, progress: Number, spent: Number) -> tuple[Number, Number]:
    """The progress and the cost so far, one hop further."""
    progress, cost = visit(problem, hop, leg_end(hop, progress))
    return progress, spent + cost
