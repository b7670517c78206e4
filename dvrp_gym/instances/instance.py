"""The customers of a day, their windows and the travel times between them."""

import dataclasses
import math
from collections.abc import Collection, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from dvrp_gym.errors import InstanceError, check_count, check_number
from dvrp_gym.instances.distances import euclidean, round_distances
from dvrp_gym.instances.doubts import Confirmed
from dvrp_gym.instances.plausibility import doubts
from dvrp_gym.instances.reading import Reading
from dvrp_gym.instances.timed import Fit, StepTravel, TimedTravel, check_cells
from dvrp_gym.instances.units import convert, time_of_day

MAX_CUSTOMERS = 5_000
MAX_VEHICLES = 5_000
LARGEST_VALUE = 1e12


class StopError(InstanceError):
    """An error in one stop. A reader turns ``row`` into a line of its file."""

    def __init__(self, row: int, cause: str) -> None:
        super().__init__(row, cause)
        self.row, self.cause = row, cause

    def __str__(self) -> str:
        return f"Row {self.row}: {self.cause}"


def check_size(places: int) -> None:
    if places - 1 > MAX_CUSTOMERS:
        raise InstanceError(
            f"There are {places - 1:,} customers, and the limit is {MAX_CUSTOMERS:,}."
        )


class Instance:
    """A depot (row 0) and its customers. Read-only; ``replace`` makes a changed copy.

    All times share one unit, and sigma is given in that unit too.

    Args:
        ready: (places,) when each window opens. The depot's window is the working day.
        due: (places,) when each window closes.
        coords: (places, 2). Optional if ``travel_times`` is given.
        travel_times: (places, places), from row to column, at factor 1. Default: the Euclidean
            distances between ``coords``. With (periods, places, places) they go by the time of
            departure, and the attribute is the matrix that is fitted to them.
        periods: When each of those periods starts. Default: equal parts of the day.
        service: (places,), or one time for all customers. The depot's is always 0.
        vehicles: The fleet, if the instance has one.
        call_times: (places,) when each request came in, in place of random times. NaN, or a time
            up to the depot's opening, marks a customer who is known at the start.
        priority: (places,), or one for all. It multiplies a customer's lateness. The depot's is 1.
        demand: (places,), or one for all: what a vehicle collects there. The depot's is 0.
        capacity: What one vehicle holds, in the unit of ``demand``. A day keeps to it, unless it
            has the setting ``capacity="ignore"``.
        skill: For each place, the skill that its vehicle must have, a list of them, or None. A day
            then needs a ``crew``.
        ids: A label for each place. Default: its row.
        geographic: ``coords`` are (longitude, latitude).
        rounding: How to round travel times; one of ``ROUNDINGS``.
        confirm: The doubts to overrule, by the words that their errors name, or ``"all"``.
        timed: From the readers: travel times by time of day.
        reading: From the readers: what they understood of the file.
        name: What tables and pictures call it.

    Attributes:
        customers: How many there are. They are rows 1 to ``customers`` of each array.
        horizon: The length of the working day.
        reading: What was understood of the file. ``reading.unit`` is the time unit, if it is known.

    Examples:
        >>> instance = Instance(
        ...     coords=[(0, 0), (30, 40), (60, 0)],
        ...     ready=[0, 50, 100],
        ...     due=[500, 120, 200],
        ...     demand=[0, 4, 7],
        ...     capacity=10,
        ...     vehicles=2,
        ... )
        >>> instance.customers, instance.horizon, instance.arrival(0, 1, departure=10)
        (2, 500.0, 60.0)
    """

    demand: np.ndarray | None = None
    capacity: float | None = None
    skill: tuple[tuple[str, ...], ...] | None = None

    def __init__(
        self,
        *,
        ready: ArrayLike,
        due: ArrayLike,
        coords: ArrayLike | None = None,
        travel_times: ArrayLike | None = None,
        service: ArrayLike = 0.0,
        vehicles: int | None = None,
        call_times: ArrayLike | None = None,
        ids: Sequence[str] | None = None,
        name: str = "instance",
        geographic: bool = False,
        rounding: str = "none",
        priority: ArrayLike = 1.0,
        demand: ArrayLike | None = None,
        capacity: float | None = None,
        skill: Sequence[str | Sequence[str] | None] | None = None,
        periods: Sequence[float] | None = None,
        confirm: str | Sequence[str] | None = None,
        timed: TimedTravel | None = None,
        reading: Reading | None = None,
    ) -> None:
        per_place = (ready, due, service, priority, demand, coords, call_times, travel_times, ids)
        for values in per_place:
            if isinstance(values, range):  # which fills the memory only once it is an array
                check_size(len(values))
        self.ready = _array("ready", ready, None)
        places = len(self.ready)
        if places < 2:
            raise InstanceError("An instance needs a depot and at least one customer.")
        check_size(places)
        self.name, self.geographic = str(name), geographic
        self.due = _array("due", due, (places,))
        self.service = _per_customer("service", service, places, depot=0.0)
        self.priority = _per_customer("priority", priority, places, depot=1.0)
        self.demand = self.capacity = None
        if demand is not None:
            self.demand = _per_customer("demand", demand, places, depot=0.0)
        if capacity is not None:
            self.capacity = check_number("capacity", capacity, positive=True, most=LARGEST_VALUE)
        self.skill = None if skill is None else _skills(skill, places)
        self.coords = None if coords is None else _array("coords", coords, (places, 2))
        self.call_times = None
        if call_times is not None:
            self.call_times = _array("call_times", call_times, (places,), blanks=True)
        self.vehicles = vehicles
        if vehicles is not None:
            self.vehicles = check_count("vehicles", vehicles, most=MAX_VEHICLES)
        self.ids = tuple(map(str, range(places) if ids is None else ids))
        self._check_stops()
        self.reading = reading or Reading("arrays", states_capacity=capacity is not None)
        if confirm:
            self.reading = dataclasses.replace(self.reading, confirmed=Confirmed.of(confirm))
        self.timed = timed if timed and periods is None else self._timed(travel_times, periods)
        if self.timed is not None:
            if rounding != "none":
                raise InstanceError("Travel times by time of day cannot be rounded.")
            travel_times = self.timed.fit(self.ready.item(0), self.due.item(0)).matrix
        self.travel_times = round_distances(self._travel_times(travel_times), rounding)
        self._freeze()
        if not self.reading.checked:
            vars(self)["reading"] = dataclasses.replace(self.reading, checked=True)
            for word, message in doubts(self):
                self.reading.confirmed.require(word, self.reading.path or self.name, message)

    @property
    def customers(self) -> int:
        return len(self.ready) - 1

    @property
    def horizon(self) -> float:
        """The length of the depot's window."""
        return self.due.item(0) - self.ready.item(0)

    @property
    def has_priorities(self) -> bool:
        return bool((self.priority != 1).any())

    @property
    def fit(self) -> Fit | None:
        """The daily profile and its error, or None unless travel times go by the time of day."""
        return self.timed.fit(self.ready.item(0), self.due.item(0)) if self.timed else None

    def arrival(self, origin: int, destination: int, departure: float) -> float:
        """Return when a leg ends by the instance's travel times, without rush hours or delays.

        Args:
            origin: A row of the instance. Row 0 is the depot.
            destination: Another.
            departure: When the leg starts.

        Returns:
            The time of arrival. Where travel times go by the time of day, it is not the fit's.
        """
        for place in (origin, destination):
            check_count("a place", place, least=0, most=self.customers)
        if self.timed is not None:
            return self.timed.arrival(origin, destination, departure)
        return departure + self.travel_times.item(origin, destination)

    def time_text(self, time: float, plain: str = ".12g") -> str:
        """Format a time for a reader: as a clock shows it, or as a number in the format ``plain``.

        From 24 hours after the depot opens, a clock time names its day.
        """
        unit = self.reading.unit
        if not self.reading.clock:
            return format(time, plain)
        minutes = round(convert(time, unit, "minutes"))
        if minutes - convert(self.ready.item(0), unit, "minutes") < 1440:
            return time_of_day(time, unit)
        return f"{time_of_day(time, unit)} on day {minutes // 1440 + 1}"

    def replace(self, **changes: Any) -> Self:
        """Return a copy with some arguments changed.

        Args:
            changes: Arguments of ``Instance``. New ``coords`` give new Euclidean travel times. A
                matrix for each period and its ``periods`` can be changed apart from each other.

        Returns:
            The new instance.
        """
        kept = dict(vars(self))
        if "capacity" in changes:
            is_stated = changes["capacity"] is not None
            kept["reading"] = dataclasses.replace(self.reading, states_capacity=is_stated)
        if isinstance(self.timed, StepTravel):
            if "periods" in changes:
                changes = {"travel_times": self.timed.matrices} | changes
            elif _count_periods(changes.get("travel_times")) == len(self.timed.starts):
                kept["periods"] = self.timed.starts
        if changes.get("coords") is not None:
            kept["travel_times"] = None
        if changes.get("coords") is not None or "travel_times" in changes:
            kept["timed"] = None
        return type(self)(**(kept | changes))

    def __setattr__(self, name: str, value: Any) -> None:
        if "travel_times" in vars(self):  # set last; the compiled search trusts what was checked
            raise AttributeError(f"An Instance is read-only. Use instance.replace({name}=...).")
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        return f"Instance({self.name!r}, customers={self.customers}, vehicles={self.vehicles})"

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._freeze()

    def _freeze(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    def _check_stops(self) -> None:
        if len(self.ids) != len(self.ready):
            raise InstanceError(f"There are {len(self.ids)} ids for {len(self.ready)} places.")
        if len(set(self.ids)) < len(self.ids):
            row = next(row for row, label in enumerate(self.ids) if label in self.ids[:row])
            raise StopError(row, f"the id {self.ids[row]!r} is repeated.")
        if (self.due < self.ready).any():
            row = int(np.argmax(self.due < self.ready))
            raise StopError(row, f"due ({self.due[row]:g}) is before ready ({self.ready[row]:g}).")
        amounts = {"service time": self.service, "priority": self.priority, "demand": self.demand}
        for name, values in amounts.items():
            if values is not None and values.min() < 0:
                row = int(np.argmax(values < 0))
                raise StopError(row, f"the {name} ({values[row]:g}) is negative.")
        if self.horizon <= 0:
            raise StopError(0, "the depot's time window has no length, so there is no horizon.")

    def _timed(self, given: Any, periods: Sequence[float] | None) -> TimedTravel | None:
        if not (count := _count_periods(given)):
            if periods is not None:
                raise InstanceError(
                    "periods needs travel_times of shape (periods, places, places)."
                )
            return None
        check_cells(count, len(self.ready))
        matrices = np.empty((count, len(self.ready), len(self.ready)))
        for period in range(count):
            matrices[period] = self._travel_times(given[period])
        starts = np.linspace(self.ready[0], self.due[0], count, endpoint=False)
        if periods is not None:
            starts = _array("periods", periods, None)
        if starts[:1] > self.ready[0]:
            raise InstanceError(
                f"A period is missing: the first starts at {starts[0]:g}, after the depot opens."
            )
        return StepTravel(starts.tolist(), matrices)

    def _travel_times(self, given: ArrayLike | None) -> np.ndarray:
        if given is None:
            if self.coords is None or self.geographic:
                raise InstanceError("An instance needs travel_times, or planar coords.")
            return euclidean(self.coords)
        times = _array("travel_times", given, (len(self.ready),) * 2)
        np.fill_diagonal(times, 0.0)
        if (times < 0).any():
            row, column = np.argwhere(times < 0)[0]
            raise StopError(row, f"the travel time to {self.ids[column]!r} is negative.")
        return times


def _count_periods(travel_times: Any) -> int:
    """Return the number of matrices in a stack of them, or 0 for anything else."""
    try:
        return len(travel_times) if np.ndim(travel_times[0]) == 2 else 0
    except (TypeError, ValueError, LookupError):
        return 0


def _skills(given: Any, places: int) -> tuple[tuple[str, ...], ...] | None:
    """Return the skills that each place needs, or None if no customer needs any."""
    if isinstance(given, str) or not isinstance(given, Collection) or len(given) != places:
        raise InstanceError(f"skill must list an item for each of the {places} places.")
    needs: list[tuple[str, ...]] = []
    for row, item in enumerate(given):
        if item is None or (isinstance(item, float) and math.isnan(item)):
            item = ()
        names = item if isinstance(item, list | tuple) else [item]
        if not all(isinstance(name, str) for name in names):
            raise StopError(row, f"the skill must be some text or a list of texts, not {item!r}.")
        needs.append(tuple(str(name).strip() for name in names if row and name.strip()))
    return tuple(needs) if any(needs) else None


def _per_customer(name: str, values: ArrayLike, places: int, depot: float) -> np.ndarray:
    array = _array(name, np.full(places, values) if np.ndim(values) == 0 else values, (places,))
    array[0] = depot
    return array


def _array(
    name: str, values: ArrayLike, shape: tuple[int, ...] | None, *, blanks: bool = False
) -> np.ndarray:
    try:
        array = np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InstanceError(f"{name} must be an array of numbers: {error}") from None
    if array.shape != (shape or (array.size,)):
        raise InstanceError(f"{name} has shape {array.shape}, but needs {shape or '(places,)'}.")
    usable = (array <= LARGEST_VALUE) & (array >= -LARGEST_VALUE)
    if blanks:
        usable |= np.isnan(array)
    if not usable.all():
        at = tuple(np.argwhere(~usable)[0])
        raise StopError(
            at[0],
            f"{name} is {array[at]:g}, but must be finite and at most {LARGEST_VALUE:g} in size.",
        )
    return array
