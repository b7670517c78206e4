"""Asking a policy about a state's late vehicles and callers, with the clock stopped."""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from dvrp_agents.agents import PolicyError
from dvrp_agents.playing.grid import as_policy_error
from dvrp_agents.policies.agent_player import AgentPlayer
from dvrp_agents.policies.player import Player
from dvrp_agents.policies.rules import Rule
from dvrp_agents.policies.task import Task
from dvrp_gym import Instance, Settings, Simulation
from dvrp_gym.envs import DispatchEnv
from dvrp_gym.envs.reassign import ReviewingEnv
from dvrp_gym.instances import instance_for
from dvrp_gym.instances.instance import LARGEST_VALUE
from dvrp_gym.simulation.decision import REQUEST
from dvrp_gym.simulation.state import State, VehicleState
from dvrp_gym.simulation.stopped_day import StoppedDay
from dvrp_gym.simulation.vehicle import STOPPED


class Role(NamedTuple):
    """The kinds of decision that a policy makes."""

    reassigns: bool
    """Whether the policy decides on each reassignment itself. If not, it sets tolerances."""
    answers_calls: bool


def role_of(policy: Player, task: Task) -> Role:
    if not isinstance(policy, AgentPlayer):
        return Role(reassigns=False, answers_calls=False)
    with policy.opened(task) as pipeline:
        env = pipeline.routing
        answers_calls = isinstance(env, DispatchEnv) and REQUEST in env.decisions
        return Role(isinstance(env, ReviewingEnv), answers_calls)


def with_the_news(state: State, instance: Instance, settings: Settings, is_saved: bool) -> State:
    """Return the state without the estimates that have passed, and with a search due if needed.

    A day's own state has had its searches. One that a person wrote or changed may tell of
    something to which the dispatcher has yet to react.
    """
    for k in state.late_vehicles():
        entry = state.vehicles[k]
        estimate = entry.vehicle.tracked
        if entry.timetable is None and estimate is not None and estimate < state.now:
            vehicle = replace(entry.vehicle, estimate=None, tracked=None)
            state = _with_vehicle(state, k, replace(entry, vehicle=vehicle))
    has_news = (
        not is_saved
        or any(map(math.isnan, state.served.values()))
        or (state.withdrawn and not settings.withdrawn_share)
        or any(entry.listed or _overruns(entry, state, instance) for entry in state.vehicles)
    )
    if not has_news:
        return state
    at_work = tuple(k for k, entry in enumerate(state.vehicles) if entry.available)
    return replace(state, to_replan=at_work)


def _overruns(entry: VehicleState, state: State, instance: Instance) -> bool:
    """Whether a standing vehicle is free later than its service would have it."""
    place, free = entry.vehicle.place, state.now
    if entry.vehicle.status is not STOPPED or entry.vehicle.working:
        return False
    if place in state.served:
        began = max(state.served[place], instance.ready.item(place))
        free = max(free, began + instance.service.item(place))
    return entry.free_at > free


def without_moves(state: State, advised: Simulation) -> Simulation:
    """Return the day in which every customer who can stay with their vehicle does so."""
    for k in state.late_vehicles():
        state = left_to_arrive(state, k)
    fee = advised.settings.subcontract_fee
    for caller in state.calling:
        state = answered(state, caller, fee if caller in advised.subcontracted else None)
    settings = replace(advised.settings, min_saving=LARGEST_VALUE)
    day = StoppedDay.from_record(advised.instance, state, settings, advised.seed)
    day.advance()
    return day


def reopened(state: State, policy: Player, task: Task, role: Role) -> State:
    """Return the state with a decision due now for each late vehicle that needs one.

    A policy sets a tolerance only once per leg, and asking twice would change its behaviour. So a
    tolerance in the state is kept, unless this policy cannot have set it.
    """
    for k in state.late_vehicles():
        entry = state.vehicles[k]
        is_kept = entry.review == math.inf and k != state.decision and not role.reassigns
        if is_kept and isinstance(policy, Rule) and policy.kind == "fixed":
            tolerance = policy.time(instance_for(task.source, 0), task.settings)
            is_kept = entry.vehicle.tolerance == tolerance
        if not is_kept:
            state = _with_vehicle(state, k, _undecided(entry, review=state.now))
    return state


def left_to_arrive(state: State, k: int) -> State:
    """Return the state in which late vehicle ``k`` keeps its customers, however late it is."""
    state = _with_vehicle(state, k, _undecided(state.vehicles[k], review=math.inf))
    return replace(state, decision=None) if state.decision == k else state


def answered(state: State, caller: int, fee: float | None) -> State:
    """Return the state in which the caller is subcontracted, or accepted if ``fee`` is None."""
    state = replace(state, calling=[other for other in state.calling if other != caller])
    if fee is None:
        return replace(state, unplanned=[*state.unplanned, caller])
    totals = state.totals | {"fees": state.totals["fees"] + fee}
    return replace(state, subcontracted=[*state.subcontracted, caller], totals=totals)


def ask(policy: Player, task: Task, state: State, seed: int) -> StoppedDay:
    """Return the day at the state's moment, with the policy's decisions carried out."""
    task = replace(task, make_day=partial(_begin_day, state, seed))
    if not state.late_vehicles() and not state.calling:
        day = task.begin(seed)
        day.advance()
    else:
        with as_policy_error(f"The policy {policy.name} gave no advice"):
            day = policy.play(task, seed)
            task.check_start(day, seed)
    if not isinstance(day, StoppedDay) or day.record().decision is not None or day.calling:
        raise PolicyError(
            f"The policy {policy.name} did not decide on every late vehicle and caller of the "
            "state. Check that no wrapper, such as TimeLimit, ends the episode early, and that "
            "the policy does not begin a day of its own."
        )
    return day


def _begin_day(
    state: State, state_seed: int, instance: Instance, settings: Settings, seed: int
) -> Simulation:
    """Begin the day from the state. A wrapper's other days, as after an autoreset, begin afresh."""
    customers = len(state.known_at_start) + len(state.called) + len(state.to_call)
    fits = customers == instance.customers and len(state.vehicles) == settings.fleet(instance)
    if seed == state_seed and fits:
        return StoppedDay.from_record(instance, state, settings, seed)
    return Simulation(instance, settings, seed)


def _undecided(entry: VehicleState, review: float) -> VehicleState:
    vehicle = replace(entry.vehicle, tolerance=math.inf)
    return replace(entry, vehicle=vehicle, pinned=False, limit=math.inf, review=review)


def _with_vehicle(state: State, k: int, entry: VehicleState) -> State:
    return replace(state, vehicles=[*state.vehicles[:k], entry, *state.vehicles[k + 1 :]])
