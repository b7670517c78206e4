"""A disruption of your own: each day, a jam hits one district for a quarter of the day.

Run this file, or name it on the command line:

dvrp-gym compare --scenario field --delay-model scripts/district_jam.py:DistrictJam
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

import dvrp_agents
from dvrp_gym import DelayModel, Instance, Leg, SeenLeg

JAMS = [(district, quarter) for district in range(4) for quarter in range(4)]


@dataclass(frozen=True)
class DistrictJam(DelayModel):
    """Exponential delays, whose mean is a tenth of the leg, or in the jam three times the leg."""

    districts: tuple[int, ...] = ()
    jam: tuple[int, int] | None = None

    def for_day(self, instance: Instance, known: Sequence[int]) -> Self:
        assert instance.coords is not None
        east, north = (instance.coords > instance.coords[0]).T
        return replace(self, districts=tuple((east + 2 * north).tolist()))

    def draw_day(self, rng: np.random.Generator, seen: Sequence[SeenLeg]) -> Self:
        """Draw a jam, each in proportion to how well it explains the delays so far."""
        fits = [sum(self.log_likelihood(one, jam) for one in seen) for jam in JAMS] if seen else 0
        return replace(self, jam=JAMS[np.argmax(fits + rng.gumbel(size=len(JAMS)))])

    def sample(self, rng: np.random.Generator, leg: Leg) -> float:
        return rng.exponential(self.mean_delay(leg, self.jam))

    def sample_beyond(self, rng: np.random.Generator, leg: Leg, waited: float) -> float:
        return waited + self.sample(rng, leg)  # an exponential forgets how long it has run

    def mean_delay(self, leg: Leg, jam: tuple[int, int] | None) -> float:
        is_hit = jam == (self.districts[leg.destination], int(4 * leg.departure / leg.horizon))
        return (3.0 if is_hit else 0.1) * max(leg.planned_arrival - leg.departure, 1.0)

    def log_likelihood(self, seen: SeenLeg, jam: tuple[int, int]) -> float:
        mean = self.mean_delay(seen.leg, jam)
        return -seen.delay / mean - (math.log(mean) if seen.has_arrived else 0.0)


if __name__ == "__main__":
    policies = ["fixed:inf", "fixed:2unit", "what-if"]
    result = dvrp_agents.compare(policies=policies, scenario="field", delay_model=DistrictJam())
    result.tables()[0].print()
