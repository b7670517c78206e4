"""A user's own search in the dispatcher's place (rule 25)."""

import copy
import traceback
from pathlib import Path
from typing import Protocol, runtime_checkable

from dvrp_gym.errors import InputError, SettingsError
from dvrp_gym.simulation.office import Office
from dvrp_gym.simulation.plan_view import PlanView, RouteError, Routes


@runtime_checkable
class Optimiser(Protocol):
    """A search of your own: any object with ``improve``. Pass it as ``optimiser=``.

    It replaces the built-in descent wherever that runs. Each day, fork and preview works on its
    own ``copy.deepcopy`` of the object, so what it keeps in attributes lasts for one day. Draw
    random numbers from ``plan.rng``, and keep nothing in globals, or a seed no longer fixes a day.

    Examples:
        >>> import dvrp_gym
        >>> class Harder:
        ...     def improve(self, plan):
        ...         return plan.ruin_and_recreate(50, plan.descent())
        >>> instance = dvrp_gym.generate_instance(customers=20, seed=0)
        >>> len(dvrp_gym.simulate(instance, optimiser=Harder()).served)
        20
    """

    def improve(self, plan: PlanView, /) -> Routes:
        """Re-plan the uncommitted customers.

        Args:
            plan: The routes as they are, and all that is known now.

        Returns:
            A list of customers for each vehicle, which ``plan.allows``.
        """


def own_copy(optimiser: Optimiser) -> Optimiser:
    """One whose state no other day, fork or preview touches."""
    try:
        return copy.deepcopy(optimiser)
    except Exception as error:
        raise SettingsError(
            f"Each day needs its own copy of the `optimiser`, and {type(optimiser).__name__} "
            f"cannot be copied ({type(error).__name__}: {error}). If it keeps nothing from one "
            "call to the next, give it a __deepcopy__(self, memo) that returns self."
        ) from error


def consult(optimiser: Optimiser, view: PlanView, office: Office, day: str) -> list[list[int]]:
    """The optimiser's routes, checked, as rows of the instance. ``day`` is named in errors."""
    name = f"{type(optimiser).__name__}.improve"
    when = f"on {day}, at time {office.now:g} (search {view.number})"
    try:
        answer = optimiser.improve(view)
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        frame = frames[min(1, len(frames) - 1)]  # the first is this function's
        raise InputError(
            f"{name} failed {when}, in {Path(frame.filename).name} line {frame.lineno}: "
            f"{type(error).__name__}: {error}"
        ) from error

    rows = (0, *office.known)
    try:
        routes = view.check(answer)
    except RouteError as error:
        message = f"The routes from {name} were refused {when}: {error}"
        if error.customer:
            message += f" That customer's id is {office.instance.ids[rows[error.customer]]!r}."
        raise InputError(message) from None
    return [[rows[customer] for customer in route] for route in routes]
