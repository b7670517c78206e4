"""Random instances in the style of Solomon's long-horizon classes R2, C2 and RC2."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from dvrp_gym.errors import SettingsError, check_choice, check_count, check_number
from dvrp_gym.instances.instance import LARGEST_VALUE, MAX_CUSTOMERS, Instance
from dvrp_gym.instances.reading import Reading


class _Style(NamedTuple):
    side: float
    horizon: float
    service: float
    clustered: float
    widths: tuple[float, ...]


_STYLES = {
    "random-r": _Style(70, 1000, 10, 0.0, (120, 240, 360, 480)),
    "random-c": _Style(90, 3400, 90, 1.0, (160, 320, 480, 640)),
    "random-rc": _Style(90, 1000, 10, 0.5, (120, 240, 360, 480)),
}
GENERATORS = tuple(_STYLES)


def generate_instance(
    kind: str = "random-rc",
    customers: int = 100,
    seed: int | np.random.Generator | None = None,
    priorities: Sequence[float] | None = None,
) -> Instance:
    """Uniform (``random-r``), clustered (``random-c``) or mixed (``random-rc``) customers.

    Beyond 100 customers the map grows so that their density stays the same. The fleet is sized
    to the work, which gives 100 customers 2 to 4 vehicles, as in the paper. Each customer draws one
    of the ``priorities``, so (1, 1, 1, 5) makes a quarter urgent. They change nothing else.
    """
    style = _STYLES[check_choice("kind", kind, _STYLES)]
    customers = check_count("customers", customers, most=MAX_CUSTOMERS)
    rng = np.random.default_rng(seed)
    side = style.side * math.sqrt(max(customers / 100, 1))
    horizon = max(style.horizon, 4 * side)
    points = _scatter(rng, customers, round(style.clustered * customers), side)
    from_depot = np.hypot(*points.T)
    opens, closes = from_depot, horizon - style.service - from_depot

    width = rng.choice(style.widths)
    has_window = rng.random(customers) < rng.choice((0.25, 0.5, 0.75, 1.0, 1.0, 1.0))
    if style.clustered == 1:
        vehicles, centres = _centres_along_tours(points, style.service, horizon)
    else:
        centres = rng.uniform(opens, closes)
        # A tour is about 0.75 sqrt(n * area) long, and narrow windows make it cross itself.
        driving = 0.75 * side * math.sqrt(customers) * (1.4 + 160 * has_window.mean() / width)
        vehicles = math.ceil(
            (driving + customers * style.service) / (rng.uniform(0.7, 1.2) * horizon)
        )
    ready = np.clip(centres - width / 2, opens, closes - width)
    return Instance(
        name=kind,
        reading=Reading("generator", checked=True),
        coords=np.vstack([[0, 0], points]) + side / 2,
        ready=np.append(0, np.where(has_window, ready, 0).round()),
        due=np.append(horizon, np.where(has_window, ready + width, closes).round()),
        service=style.service,
        vehicles=min(max(vehicles, 2), most_vehicles(customers)),
        priority=1
        if priorities is None
        else rng.choice(check_priorities(priorities), customers + 1),
    )


def check_priorities(priorities: Any) -> tuple[float, ...]:
    if isinstance(priorities, str) or not hasattr(priorities, "__len__") or not len(priorities):
        raise SettingsError(f"priorities must be a list of numbers, not {priorities!r}.")
    return tuple(check_number("each of the priorities", p, most=LARGEST_VALUE) for p in priorities)


def most_vehicles(customers: int) -> int:
    """The largest fleet that a generated instance of this size gets."""
    return 1 + math.ceil(customers / 30)


def _scatter(rng: np.random.Generator, count: int, clustered: int, side: float) -> np.ndarray:
    """Points around the origin. The first ``clustered`` lie in clusters of ten, in sweep order."""
    points = rng.uniform(-side / 2, side / 2, (count, 2))
    centres = rng.uniform(-0.45 * side, 0.45 * side, (math.ceil(clustered / 10), 2))
    centres = centres[np.argsort(np.arctan2(*centres.T))]
    points[:clustered] = centres.repeat(10, axis=0)[:clustered] + rng.normal(0, 4, (clustered, 2))
    return points.round(1)


def _centres_along_tours(
    points: np.ndarray, service: float, horizon: float
) -> tuple[int, np.ndarray]:
    """The fleet, and its arrival times when it shares out the points in order."""
    steps = np.hypot(*np.diff(points, axis=0, prepend=[[0, 0]]).T) + service
    elapsed, reach = np.cumsum(steps), np.hypot(*points.T).max()
    vehicles = math.ceil(elapsed[-1] / (1.05 * horizon - 2 * reach))
    return vehicles, reach + (elapsed - service) % (elapsed[-1] / vehicles)
