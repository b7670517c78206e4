"""The mean delay of a leg, for a model that does not state it."""

import math
from collections.abc import Sequence

import numpy as np

from dvrp_gym.errors import SettingsError
from dvrp_gym.instances import Instance
from dvrp_gym.traffic.delay_model import DelayModel, Leg

_KEY = 0
_LEGS, _DRAWS_A_LEG = 200, 20
_NEAREST = 8


def estimate_mean(model: DelayModel, instance: Instance, known: Sequence[int], fleet: int) -> float:
    """Estimate the mean delay from 4,000 draws on short legs between known places.

    The draws have a fixed key, so they tell nothing of the day's own.
    """
    rng = np.random.default_rng(_KEY)
    legs = [
        leg._replace(vehicle=n % fleet) for n, leg in enumerate(_short_legs(instance, known, rng))
    ]
    try:
        total = sum(
            float(model.draw_day(rng, ()).sample(rng, leg))
            for leg in legs
            for _ in range(_DRAWS_A_LEG)
        )
        if not 0 <= total < math.inf:
            raise ValueError(f"its delays sum to {total}")
    except Exception as error:
        raise SettingsError(
            f"The mean delay of {type(model).__name__} could not be estimated from draws "
            f"({type(error).__name__}: {error}), and plans and rewards need it. "
            "Define mean(horizon)."
        ) from error
    return total / (_LEGS * _DRAWS_A_LEG)


def _short_legs(instance: Instance, known: Sequence[int], rng: np.random.Generator) -> list[Leg]:
    """Draw legs from known places to their nearest neighbours, spread over the day."""
    horizon, places = instance.horizon, np.array([0, *known])
    departures = instance.ready[0] + horizon * (np.arange(_LEGS) + 0.5) / _LEGS
    if not len(known):  # there is no leg to go by yet, so take a thirtieth of the day
        return [Leg(0, 0, time, time + horizon / 30, horizon) for time in departures.tolist()]
    origins = rng.choice(places, _LEGS)
    times = instance.travel_times[np.ix_(origins, places)]
    times[origins[:, None] == places] = np.inf
    ranks = rng.integers(min(_NEAREST, len(known)), size=_LEGS)
    destinations = places[times.argsort(axis=1, kind="stable")[np.arange(_LEGS), ranks]]
    arrivals = departures + instance.travel_times[origins, destinations]
    columns = (origins.tolist(), destinations.tolist(), departures.tolist(), arrivals.tolist())
    return [Leg._make((*row, horizon, 0)) for row in zip(*columns, strict=True)]
