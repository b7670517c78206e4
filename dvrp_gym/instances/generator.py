"""Random instances in the style of Solomon's six classes, of a city, and of field service."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from dvrp_gym.errors import check_choice, check_count, check_list, check_number
from dvrp_gym.instances.distances import euclidean
from dvrp_gym.instances.instance import LARGEST_VALUE, MAX_CUSTOMERS, Instance
from dvrp_gym.instances.reading import Reading


class _Shift(NamedTuple):
    """The parameters that set the length of a day and the size of its fleet."""

    least_sides: float
    """The shortest horizon, as a multiple of the map's side."""
    detour: float
    """The length of the routes without windows, as a multiple of the shortest tour."""
    crossing: float
    """The window width at which the routes grow by the length of one more tour."""
    busy: tuple[float, float]
    """The range of a vehicle's work, as a share of the horizon, among scattered customers."""
    busy_in_clusters: float
    customers_a_vehicle: int
    """The least mean number of customers for each vehicle."""


class _Style(NamedTuple):
    side: float
    horizon: float
    service: float
    clustered: float
    widths: tuple[float, ...]
    shift: _Shift


_LONG = _Shift(4, 1.4, 160, (0.7, 1.2), 1.05, 30)
_SHORT = _Shift(2.5, 1.6, 20, (0.7, 1.0), 0.95, 5)
_STYLES = {
    "random-r": _Style(70, 1000, 10, 0.0, (120, 240, 360, 480), _LONG),
    "random-c": _Style(90, 3400, 90, 1.0, (160, 320, 480, 640), _LONG),
    "random-rc": _Style(90, 1000, 10, 0.5, (120, 240, 360, 480), _LONG),
    "random-r1": _Style(70, 230, 10, 0.0, (10, 30, 60, 90), _SHORT),
    "random-c1": _Style(90, 1240, 90, 1.0, (60, 120, 240, 360), _SHORT),
    "random-rc1": _Style(90, 240, 10, 0.5, (30, 60, 90), _SHORT),
}
_CITY = "random-city"
_CITY_MINUTES = 720
_FIELD = "random-field"
_FIELD_CUSTOMERS_A_VEHICLE = 10
_LARGEST_DEMAND = 30
GENERATORS = (*_STYLES, _CITY, _FIELD)

Places: TypeAlias = dict[str, np.ndarray]
"""Arrays with a row for each place."""
Traits: TypeAlias = dict[str, Any]
"""What is drawn once for all the customers, such as the clusters' centres and the windows' width.
A trait that is already there is kept, so other customers can be drawn for the same region."""


@dataclass(frozen=True, eq=False)
class Recipe:
    """What a generator drew for one instance."""

    kind: str
    priorities: tuple[float, ...] | None
    traits: Traits
    places: Places

    @property
    def customers(self) -> int:
        return len(self.places["ready"]) - 1

    def arguments(self) -> dict[str, Any]:
        """Return the arguments of ``Instance`` that have a row for each place."""
        return {name: rows for name, rows in self.places.items() if not name.startswith("ways_")}

    def travel_times(self) -> np.ndarray:
        if self.kind == _CITY:
            return _street_times(self.places["ways_in"], self.places["ways_out"], self.traits)
        return euclidean(self.places["coords"])

    def other_customers(self, rng: np.random.Generator) -> Places:
        """Draw as many new customers with the same traits. There is no row for the depot."""
        places, _ = _draw(self.kind, self.customers, self.priorities, rng, dict(self.traits))
        places["demand"] = _demands(rng, self.customers)
        return {name: rows[1:] for name, rows in places.items()}


def generate_instance(
    kind: str = "random-rc",
    customers: int = 100,
    seed: int | np.random.Generator | None = None,
    priorities: Sequence[float] | None = None,
) -> Instance:
    """Generate a random instance, with a fleet that is sized to its work.

    ``random-r`` scatters the customers, ``random-c`` clusters them and ``random-rc`` does both.
    Their days are long, and 100 customers get 2 to 5 vehicles, as in the paper. ``random-r1``,
    ``random-c1`` and ``random-rc1`` have short days, and 9 to 19 vehicles for 100 customers.
    ``random-city`` is a day of 720 minutes, with legs of a few minutes that differ by direction,
    loose windows and a fleet with time to spare. ``random-field`` is a day of 600 minutes, with
    two-hour windows, 10 to 30 minutes of service, and a vehicle for every ten customers.

    Demands are 1 to 30. The capacity is 1.1 to 1.5 times an equal share of them, and at least one
    demand more than that share. Both count only with ``capacity="file"``.

    Args:
        kind: One of ``GENERATORS``.
        customers: Beyond 100 the map grows, so that their density stays the same.
        seed: The same seed gives the same instance. None gives a new one each time.
        priorities: Each customer draws one, so (1, 1, 1, 5) makes a quarter urgent. They change
            nothing else.

    Returns:
        The instance, named ``kind``.

    Examples:
        >>> generate_instance("random-c1", seed=0)
        Instance('random-c1', customers=100, vehicles=10)
    """
    check_choice("kind", kind, GENERATORS)
    customers = check_count("customers", customers, most=MAX_CUSTOMERS)
    classes = None if priorities is None else check_priorities(priorities)
    traits: Traits = {}
    places, vehicles = _draw(kind, customers, classes, np.random.default_rng(seed), traits)
    vehicles = min(max(vehicles, 2), most_vehicles(customers, kind))
    places["demand"], capacity = _loads(places["coords"], vehicles)
    recipe, unit = Recipe(kind, classes, traits, places), "minutes" if kind == _FIELD else None
    return Instance(
        name=kind,
        reading=Reading("generator", unit=unit, checked=True, recipe=recipe),
        vehicles=vehicles,
        capacity=capacity,
        travel_times=recipe.travel_times() if kind == _CITY else None,
        **recipe.arguments(),
    )


def _draw(
    kind: str,
    customers: int,
    priorities: tuple[float, ...] | None,
    rng: np.random.Generator,
    traits: Traits,
) -> tuple[Places, int]:
    """Draw the places, without their demands, and the size of the fleet."""
    if kind == _CITY:
        places, vehicles = _city(rng, customers, traits)
    elif kind == _FIELD:
        places, vehicles = _field(rng, customers)
    else:
        places, vehicles = _plane(rng, customers, _STYLES[kind], traits)
    places["priority"] = np.ones(customers + 1)
    if priorities is not None:
        places["priority"] = rng.choice(priorities, customers + 1)
    places["priority"][0], places["service"][0] = 1, 0
    return places, vehicles


def check_priorities(priorities: Any) -> tuple[float, ...]:
    priorities = check_list("priorities", priorities, most=10_000)
    return tuple(check_number("each of the priorities", p, most=LARGEST_VALUE) for p in priorities)


def most_vehicles(customers: int, kind: str = "random-rc") -> int:
    """Return the largest fleet that a generator makes. An unknown kind counts as a long day."""
    if kind == _FIELD:
        return max(math.ceil(customers / _FIELD_CUSTOMERS_A_VEHICLE), 2)
    shift = _STYLES[kind].shift if kind in _STYLES else _LONG
    return 1 + math.ceil(customers / shift.customers_a_vehicle)


def _plane(
    rng: np.random.Generator, customers: int, style: _Style, traits: Traits
) -> tuple[Places, int]:
    """Draw the places and the fleet size of a day in the style of one of Solomon's classes."""
    shift = style.shift
    side = style.side * math.sqrt(max(customers / 100, 1))
    horizon = max(style.horizon, shift.least_sides * side)
    points = _scatter(rng, customers, round(style.clustered * customers), side, traits)
    from_depot = np.hypot(*points.T)
    opens, closes = from_depot, horizon - style.service - from_depot

    width = traits.setdefault("width", float(rng.choice(style.widths)))
    chances = rng.random(customers)
    share = float(rng.choice((0.25, 0.5, 0.75, 1.0, 1.0, 1.0)))
    has_window = chances < traits.setdefault("share_with_windows", share)
    if style.clustered == 1:
        work = shift.busy_in_clusters * horizon
        vehicles, centres = _centres_along_tours(points, style.service, work)
    else:
        centres = rng.uniform(opens, closes)
        # A tour is about 0.75 sqrt(n * area) long, and narrow windows make it cross itself.
        tours = shift.detour + shift.crossing * has_window.mean() / width
        driving = 0.75 * side * math.sqrt(customers) * tours
        vehicles = math.ceil(
            (driving + customers * style.service) / (rng.uniform(*shift.busy) * horizon)
        )
    ready = np.clip(centres - width / 2, opens, closes - width)
    arrays = {
        "coords": np.vstack([[0, 0], points]) + side / 2,
        "ready": np.append(0, np.where(has_window, ready, 0).round()),
        "due": np.append(horizon, np.where(has_window, ready + width, closes).round()),
        "service": np.full(customers + 1, float(style.service)),
    }
    return arrays, vehicles


def _city(rng: np.random.Generator, customers: int, traits: Traits) -> tuple[Places, int]:
    """Draw the places and the fleet size of a day on a grid of streets, in minutes.

    Streets are one-way, so each stop is reached from one corner and left by another.
    """
    town = traits.setdefault("town", rng.uniform(5, 20))
    side = town * math.sqrt(max(customers / 100, 1))
    points = rng.uniform(0, side, (customers + 1, 2))
    points[0] = traits.setdefault("depot", points[0].copy())
    ways_in, ways_out = points + rng.normal(0, town / 16, (2, customers + 1, 2))
    longest_service = traits.setdefault("longest_service", rng.uniform(3, 10))
    service = rng.uniform(0.5, longest_service, customers + 1).round(1)

    horizon = max(_CITY_MINUTES, math.ceil(8 * side))
    opens = _street_times(ways_in, ways_out[:1], traits)[0]
    closes = horizon - service - _street_times(ways_in[:1], ways_out, traits)[:, 0]
    widest = traits.setdefault("widest", rng.uniform(0.5, 1.2))
    widths = rng.uniform(0.1, widest, customers + 1) * horizon
    centres = rng.uniform(opens, closes)
    ready = np.maximum(centres - widths / 2, 0).round()
    due = np.minimum(centres + widths / 2, closes).round()
    ready[0], due[0] = 0, horizon
    most = most_vehicles(customers, _CITY)
    arrays = {"coords": points.round(2), "ready": ready, "due": due, "service": service}
    arrays |= {"ways_in": ways_in, "ways_out": ways_out}
    return arrays, int(rng.integers((most + 1) // 2, most + 1))


def _street_times(ways_in: np.ndarray, ways_out: np.ndarray, traits: Traits) -> np.ndarray:
    """Return the travel times from each way out to each way in, with 0 on the diagonal."""
    times = np.full((len(ways_out), len(ways_in)), traits["town"] / 40)
    for axis in (0, 1):
        times += np.abs(ways_out[:, axis, None] - ways_in[:, axis])
    np.fill_diagonal(times, 0.0)
    return times.round(2)


def _field(rng: np.random.Generator, customers: int) -> tuple[Places, int]:
    """Draw the places and the fleet size of a day of service calls, in minutes (rule 28)."""
    side = 80 * math.sqrt(max(customers / 100, 1))
    coords = rng.uniform(0, side, (customers + 1, 2))
    ready = 60.0 * rng.integers(0, 8, customers + 1)
    due, service = ready + 120, rng.uniform(10, 30, customers + 1)
    coords[0], ready[0], due[0], service[0] = side / 2, 0, 600, 0
    arrays = {"coords": coords, "ready": ready, "due": due, "service": service}
    return arrays, most_vehicles(customers, _FIELD)


def _loads(coords: np.ndarray, vehicles: int) -> tuple[np.ndarray, float]:
    """Draw the demands, and a capacity with which the fleet can carry them all.

    They are seeded by the map, so they take no draw from the rest of the instance.
    """
    rng = np.random.default_rng(np.abs(100 * coords).round().astype(np.uint32).ravel())
    demand = _demands(rng, len(coords) - 1)
    share = demand.sum() / vehicles
    # With room for one demand beyond an equal share, the emptiest vehicle can take any customer.
    return demand, float(math.ceil(max(share * rng.uniform(1.1, 1.5), share + demand.max())))


def _demands(rng: np.random.Generator, customers: int) -> np.ndarray:
    return np.append(0.0, rng.integers(1, _LARGEST_DEMAND + 1, customers))


def _scatter(
    rng: np.random.Generator, count: int, clustered: int, side: float, traits: Traits
) -> np.ndarray:
    """Draw points around the origin. The first ``clustered`` lie in clusters of ten, by angle."""
    points = rng.uniform(-side / 2, side / 2, (count, 2))
    centres = rng.uniform(-0.45 * side, 0.45 * side, (math.ceil(clustered / 10), 2))
    centres = traits.setdefault("centres", centres[np.argsort(np.arctan2(*centres.T))])
    points[:clustered] = centres.repeat(10, axis=0)[:clustered] + rng.normal(0, 4, (clustered, 2))
    return points.round(1)


def _centres_along_tours(points: np.ndarray, service: float, work: float) -> tuple[int, np.ndarray]:
    """Split the points, in order, into tours of ``work``. Return their number and the arrivals."""
    steps = np.hypot(*np.diff(points, axis=0, prepend=[[0, 0]]).T) + service
    elapsed, reach = np.cumsum(steps), np.hypot(*points.T).max()
    vehicles = math.ceil(elapsed[-1] / (work - 2 * reach))
    return vehicles, reach + (elapsed - service) % (elapsed[-1] / vehicles)
