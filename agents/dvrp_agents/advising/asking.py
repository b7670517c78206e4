"""Putting a state's late vehicles and callers to a policy, with the clock stopped."""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from dvrp_agents.agents import PolicyError
from dvrp_agents.playing.grid import cause_of
from dvrp_agents.policies import AgentPolicy, FixedPolicy, Policy, World
from dvrp_agents.policies.task import check_start
from dvrp_gym import Instance, Settings, Simulation
from dvrp_gym.envs import DispatchEnv
from dvrp_gym.envs.reassign import Reviewing
from dvrp_gym.instances import instance_for
from dvrp_gym.simulation.decision import REQUEST
from dvrp_gym.simulation.present import Present
from dvrp_gym.simulation.state import State, VehicleState


class Role(NamedTuple):
    """What a policy decides."""

    takes_looks: bool
    """It decides on each reassignment itself. Any other policy sets tolerances."""
    answers_calls: bool


def role_of(policy: Policy, world: World) -> Role:
    if not isinstance(policy, AgentPolicy):
        return Role(takes_looks=False, answers_calls=False)
    with policy.opened(world) as pipeline:
        env = pipeline.routing
        answers_calls = isinstance(env, DispatchEnv) and REQUEST in env.decisions
        return Role(isinstance(env, Reviewing), answers_calls)


def reopened(state: State, policy: Policy, world: World, by_looks: bool) -> State:
    """The state with a decision due now for each late vehicle, unless its tolerance stands.

    A policy sets a tolerance once for a leg, so asking it again would make it another policy. A
    tolerance is dropped only if it cannot be this policy's.
    """
    for k in state.late_vehicles():
        one = state.vehicles[k]
        stands = one.review == math.inf and k != state.decision and not by_looks
        if stands and isinstance(policy, FixedPolicy):
            own = policy.time(instance_for(world.source, 0), world.settings)
            stands = one.vehicle.tolerance == own
        if not stands:
            state = _with_vehicle(state, k, _undecided(one, review=state.now))
    return state


def left_to_arrive(state: State, k: int) -> State:
    """The state in which this late vehicle is waited for, however long it takes."""
    state = _with_vehicle(state, k, _undecided(state.vehicles[k], review=math.inf))
    return replace(state, decision=None) if state.decision == k else state


def answered(state: State, caller: int, fee: float | None) -> State:
    """The state in which this caller is subcontracted for the fee, or with None is accepted."""
    state = replace(state, calling=[other for other in state.calling if other != caller])
    if fee is None:
        return replace(state, unplanned=[*state.unplanned, caller])
    totals = state.totals | {"fees": state.totals["fees"] + fee}
    return replace(state, subcontracted=[*state.subcontracted, caller], totals=totals)


def ask(policy: Policy, world: World, state: State, seed: int) -> Present:
    """The day at the state's moment, with all that the policy decides then carried out."""
    world = replace(world, make_day=partial(_present, state, seed))
    if not state.late_vehicles() and not state.calling:
        day = world.begin(seed)
        day.advance()
    else:
        try:
            day = policy.play(world, seed)
            check_start(day, world, seed)
        except Exception as error:
            cause = cause_of(error)
            raise PolicyError(f"The policy {policy.name} gave no advice: {cause}") from error
    if not isinstance(day, Present) or day.record().decision is not None or day.calling:
        raise PolicyError(
            f"The policy {policy.name} did not decide on every late vehicle and caller of the "
            "state. A wrapper such as TimeLimit probably cut it short, or it began a day of "
            "its own."
        )
    return day


def _present(
    state: State, own_seed: int, instance: Instance, settings: Settings, seed: int
) -> Simulation:
    """A wrapper may begin other days too, as a vector environment does when one is over."""
    customers = len(state.known_at_start) + len(state.called) + len(state.to_call)
    fits = customers == instance.customers and len(state.vehicles) == settings.fleet(instance)
    if seed == own_seed and fits:
        return Present.from_record(instance, state, settings, seed)
    return Simulation(instance, settings, seed)


def _undecided(one: VehicleState, review: float) -> VehicleState:
    vehicle = replace(one.vehicle, tolerance=math.inf)
    return replace(one, vehicle=vehicle, pinned=False, limit=math.inf, review=review)


def _with_vehicle(state: State, k: int, one: VehicleState) -> State:
    return replace(state, vehicles=[*state.vehicles[:k], one, *state.vehicles[k + 1 :]])
