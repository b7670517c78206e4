"""The checks on a ``Search``'s arguments, which compiled code would use without checking."""

import math
from typing import Any

import numpy as np

from dvrp_gym.dispatch.clock import Clock
from dvrp_gym.dispatch.plan import Plan
from dvrp_gym.dispatch.problem import DEMAND, GATE, RELEASE, Problem
from dvrp_gym.errors import InputError, check_count, check_number
from dvrp_gym.instances.instance import MAX_CUSTOMERS


def checked_problem(problem: Problem) -> Problem:
    """Check a problem, and convert its numbers to the types that the kernels are compiled for."""
    if not isinstance(problem, Problem) or not isinstance(problem.clock, Clock):
        raise InputError(f"The problem must come from make_problem(), but is {problem!r:.80}.")
    distance, sites = problem.distance, problem.sites
    places = check_count("The number of places", len(sites), most=MAX_CUSTOMERS + 1)
    check_array("The problem's distance", distance, np.float64, (places, places))
    check_array("The problem's sites", sites, np.float64, (places, DEMAND + 1))
    if not (distance.min() >= 0 and distance.max() < math.inf):
        raise InputError("The problem's distances must be finite numbers, 0 or more.")
    if problem.symmetric and not np.array_equal(distance, distance.T):
        raise InputError("The problem is marked as symmetric, but its distances are not.")
    usable = np.isfinite(sites)
    usable[:, GATE] |= sites[:, GATE] == -math.inf
    usable[:, RELEASE] |= sites[:, RELEASE] == math.inf
    if not usable.all():
        raise InputError("The problem's times, weights and demands must be finite numbers.")
    return problem._replace(
        travel_weight=check_number("travel_weight", problem.travel_weight),
        pad=check_number("pad", problem.pad),
        max_segment=min(check_count("max_segment", problem.max_segment), places),
        day_span=check_number("day_span", problem.day_span),
        least_rate=check_number("least_rate", problem.least_rate),
        symmetric=bool(problem.symmetric),
        capacity=check_number("capacity", problem.capacity, most=math.inf),
    )


def check_plan(plan: Plan, vehicles: int, places: int, with_loads: bool) -> None:
    _check_layout(plan, vehicles, places, with_loads)
    planned: set[int] = set()
    for vehicle, length in enumerate(plan.length.tolist()):
        if not 0 <= length < places or plan.routes[vehicle, length + 1] != 0:
            raise InputError(
                f"Vehicle {vehicle}'s route does not end with the depot, 0, after the {length} "
                "customers that plan.length counts for that vehicle."
            )
        if plan.routes[vehicle, 0] >= places:
            raise InputError(
                f"Vehicle {vehicle}'s route begins at row {plan.routes[vehicle, 0]}, but the "
                f"problem's last row is {places - 1}."
            )
        for customer in plan.customers(vehicle):
            if not 0 < customer < places:
                raise InputError(
                    f"Vehicle {vehicle}'s route holds row {customer}, but the problem's customers "
                    f"are the rows from 1 to {places - 1}."
                )
            if customer in planned:
                raise InputError(f"The plan holds the customer in row {customer} twice.")
            planned.add(customer)
    if not np.isfinite(plan.earliest + plan.handling).all():
        raise InputError("The plan's earliest and handling times must be finite numbers.")
    if np.isnan(plan.load).any():
        raise InputError("The plan's loads must be numbers, but one load is NaN.")


def _check_layout(plan: Plan, vehicles: int, places: int, with_loads: bool) -> None:
    """Check that the plan's arrays have the types and shapes that ``Plan.empty`` gives them."""
    if not isinstance(plan, Plan):
        raise InputError(f"The plan must be a Plan, not {plan!r:.80}.")
    fleet = (vehicles,)
    no_loads = not with_loads and np.size(plan.load) == 0
    for name, kind, shape in (
        ("routes", np.uint16, (vehicles, places + 1)),
        ("length", np.int64, fleet),
        ("earliest", np.float64, fleet),
        ("handling", np.float64, fleet),
        ("available", np.bool_, fleet),
        ("pinned", np.bool_, fleet),
        ("banned", np.bool_, (vehicles, places)),
        ("load", np.float64, (0,) if no_loads else fleet),
    ):
        check_array(f"The plan's {name}", getattr(plan, name), kind, shape)


def check_array(name: str, array: Any, kind: type, shape: tuple[int, ...]) -> None:
    if not isinstance(array, np.ndarray):
        found = f"a {type(array).__name__}"
    elif array.dtype != kind or array.shape != shape:
        found = f"an array of {array.dtype} with shape {array.shape}"
    elif not array.flags.c_contiguous:
        found = "a strided view. Pass a copy"
    else:
        return
    raise InputError(
        f"{name} must be an array of {np.dtype(kind)} with shape {shape}, not {found}."
    )


def check_writable(name: str, *arrays: np.ndarray) -> None:
    if not all(array.flags.writeable for array in arrays):
        raise InputError(f"The search writes to {name}, which is read-only. Pass a copy.")


def check_time(name: str, time: Any) -> None:
    try:
        if math.isfinite(time):
            return
    except (TypeError, OverflowError):
        pass
    raise InputError(f"{name} must be a finite number, not {time!r}.")
