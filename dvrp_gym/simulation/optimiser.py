"""Running a user's optimiser in place of the dispatcher's built-in search (rule 25)."""

import copy
import traceback
from pathlib import Path
from typing import Protocol, runtime_checkable

import numpy as np

from dvrp_gym.errors import InputError, SettingsError
from dvrp_gym.simulation.office import Office
from dvrp_gym.simulation.plan_view import PlanView, RouteError, Routes


@runtime_checkable
class Optimiser(Protocol):
    """A search of your own: any object with ``improve``. Pass it as ``optimiser=``.

    The optimiser replaces the built-in descent. Each day, fork and preview works on its
    own ``copy.deepcopy`` of the object, so its attributes last for one day. Draw random
    numbers from ``plan.rng``, and keep nothing in globals, or a seed no longer fixes a day.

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
            A list of customers for each vehicle. ``plan.allows`` must accept these routes.
        """


class OptimiserRunner:
    """Holds one day's copy of a user's optimiser, calls it, and checks its routes."""

    def __init__(self, optimiser: Optimiser, day_name: str) -> None:
        self.optimiser, self.day_name = _own_copy(optimiser), day_name
        self.rows = [0]
        """The instance's row for each number of the view: the depot, then the known customers."""
        self.searches = 0

    def copy(self) -> "OptimiserRunner":
        other = OptimiserRunner(self.optimiser, self.day_name)
        other.rows, other.searches = self.rows.copy(), self.searches
        return other

    def routes(self, office: Office, modified: np.ndarray, key: int) -> list[list[int]]:
        """Call the optimiser, and return its checked routes as rows of the instance."""
        view = PlanView(office, self.rows, modified, self.searches, key)
        self.searches += 1
        name = f"{type(self.optimiser).__name__}.improve"
        when = f"on {self.day_name}, at time {office.now:g} (search {view.number})"
        try:
            answer = self.optimiser.improve(view)
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            frame = frames[min(1, len(frames) - 1)]  # the first frame is this method's own
            raise InputError(
                f"{name} failed {when}, in {Path(frame.filename).name} line {frame.lineno}: "
                f"{type(error).__name__}: {error}"
            ) from error

        try:
            routes = view.check(answer)
        except RouteError as error:
            message = f"The routes from {name} were refused {when}: {error}"
            if error.customer:
                label = office.instance.ids[self.rows[error.customer]]
                message += f" That customer's id is {label!r}."
            raise InputError(message) from None
        return [[self.rows[customer] for customer in route] for route in routes]


def _own_copy(optimiser: Optimiser) -> Optimiser:
    """Copy the optimiser, so that no other day, fork or preview shares its state."""
    try:
        return copy.deepcopy(optimiser)
    except Exception as error:
        raise SettingsError(
            f"Each day needs its own copy of the `optimiser`, and {type(optimiser).__name__} "
            f"cannot be copied ({type(error).__name__}: {error}). If the optimiser keeps nothing "
            "between calls, give it a method __deepcopy__(self, memo) that returns self."
        ) from error
