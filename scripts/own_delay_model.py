"""A delay model of your own. Run this file, or name it on the command line:

dvrp-gym compare --delay-model scripts/own_delay_model.py:LongLegsSuffer
"""

from dataclasses import dataclass

import numpy as np

import dvrp_agents
from dvrp_gym import DelayModel, Leg


@dataclass(frozen=True)
class LongLegsSuffer(DelayModel):
    """A lognormal delay in proportion to the leg's planned duration."""

    median_share: float = 0.2

    def sample(self, rng: np.random.Generator, leg: Leg) -> float:
        return (leg.planned_arrival - leg.departure) * self.median_share * rng.lognormal()


if __name__ == "__main__":
    result = dvrp_agents.compare(
        policies=["fixed:inf", "fixed:1unit"], delay_model=LongLegsSuffer(), seeds=10
    )
    result.tables()[0].print()
