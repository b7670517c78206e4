"""Random numbers that belong to the day, whatever order its events come in."""

from enum import IntEnum
from typing import Any

import numpy as np


class Stream(IntEnum):
    """What a draw is for. The values are part of what a seed means: never renumber them."""

    REQUESTS = 0
    INITIAL_ORDER = 1
    CUSTOMER_LEG = 2
    HOME_LEG = 3
    LEG_UNDER_WAY = 4
    INSTANCE = 5
    CUSTOMER_ESTIMATE = 6
    HOME_ESTIMATE = 7
    SEARCH = 8
    CALLERS = 9
    DAY = 10
    SERVICE = 11
    SERVICE_ESTIMATE = 12
    WITHDRAWALS = 13
    BREAKDOWN = 14


class Draws:
    """A counter-based generator (Philox), keyed by the seed and addressed by purpose.

    Args:
        seed: The day's seed.
        generation: Counts forks, so that a fork given the day's own seed does not get its future.
    """

    def __init__(self, seed: int, generation: int = 0) -> None:
        self.seed, self.generation = seed, generation
        self._bits = np.random.Philox(np.random.SeedSequence(seed, spawn_key=(generation,)))
        self._rng = np.random.Generator(self._bits)
        self._state: Any = {
            "bit_generator": "Philox",
            "state": {"key": self._bits.state["state"]["key"].tolist()},
            "buffer": (0, 0, 0, 0),
            "buffer_pos": 4,
            "has_uint32": 0,
            "uinteger": 0,
        }

    def at(self, stream: Stream | int, index: int = 0, attempt: int = 0) -> np.random.Generator:
        """Return the generator, set to this address. It is valid until the next call.

        Setting it costs a tenth of making a new generator, and a day needs one for each leg.
        """
        self._state["state"]["counter"] = 0, attempt, index, stream
        self._bits.state = self._state
        return self._rng

    def __reduce__(self) -> tuple[type, tuple[int, int]]:
        return Draws, (self.seed, self.generation)
