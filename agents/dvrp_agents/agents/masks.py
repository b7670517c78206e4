"""Keeping a network's answers within the action mask.

An agent may be handed a batch from other environments than its own, so the mask is worked out
from the observations. A masked action gives the same day as waiting, so waiting takes its place.
"""

import numpy as np

from dvrp_gym.envs import DispatchEnv, ReassignEnv, RoutingEnv, ToleranceEnv


def within_mask(env: RoutingEnv, observations: np.ndarray, actions: np.ndarray) -> np.ndarray:
    """Return the actions, with waiting in place of each that ``env.action_masks()`` rules out."""
    if isinstance(env, ReassignEnv):
        return np.where(_is_set(env, observations, "can_reassign"), actions, 0)
    if isinstance(env, DispatchEnv):
        flags = ["can_subcontract", *(f"candidate_{n + 1}_exists" for n in range(env.candidates))]
        columns = np.array([env.feature_names.index(flag) for flag in flags])
        allowed = observations[np.arange(len(actions)), columns[actions - 1]] > 0.5
        return np.where(allowed, actions, 0)
    if isinstance(env, ToleranceEnv):
        tolerances = np.array(env.tolerances)
        allowed = _may_lose_someone(env, observations)
        allowed &= ~(_finds_no_room(env, observations) & (tolerances[actions] == 0))
        return np.where(allowed, actions, tolerances.argmax())
    return actions  # continuous actions have no mask


def _may_lose_someone(env: ToleranceEnv, observations: np.ndarray) -> np.ndarray:
    """Work out the dispatcher's ``may_lose_someone`` from the observations."""
    settings = env.settings
    may_recall = settings.uses_capacity or settings.crew or settings.breakdown_share
    if not may_recall:
        has_taker = _is_set(env, observations, "others_available")
    else:  # a vehicle at home may go out again while others are at work
        _, vehicles = env.largest_day
        has_taker = np.full(len(observations), vehicles > 1)

    if settings.diversion or settings.cascade == "off":
        may_lose_a_later_one = np.zeros(len(observations), bool)
    elif settings.cascade == "pinned":
        may_lose_a_later_one = _is_set(env, observations, "route_customers")
    elif not may_recall:
        has_customers = _is_set(env, observations, "route_customers")
        at_work = has_customers | ~_is_set(env, observations, "heading_home")
        may_lose_a_later_one = has_taker & at_work
    else:
        may_lose_a_later_one = has_taker & observations.any(axis=1)  # all zeros: the day is over
    is_first_limit = _is_set(env, observations, "serving_destination")
    if settings.service_spread:
        is_first_limit |= _is_set(env, observations, "at_work")
    return np.where(is_first_limit, has_taker, may_lose_a_later_one)


def _finds_no_room(env: ToleranceEnv, observations: np.ndarray) -> np.ndarray:
    """Return where a tolerance of 0 equals never reassigning, since the other vehicles are full."""
    settings = env.settings
    if not settings.uses_capacity or settings.cascade == "unpinned" or np.inf not in env.tolerances:
        return np.zeros(len(observations), bool)
    serving = _is_set(env, observations, "serving_destination")
    return serving & ~_is_set(env, observations, "can_reassign")


def _is_set(env: RoutingEnv, observations: np.ndarray, feature: str) -> np.ndarray:
    """Return where a flag is on, or a count is at least one."""
    return observations[:, env.feature_names.index(feature)] > 0.5
