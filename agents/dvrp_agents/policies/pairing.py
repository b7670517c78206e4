"""Checking that a user's delay model gives all policies the same traffic."""

import itertools
import random
from dataclasses import replace
from typing import Any

import numpy as np

from dvrp_agents.plumbing.global_state import shared_generators
from dvrp_gym import Settings, Simulation
from dvrp_gym.errors import SettingsError
from dvrp_gym.instances import Source, instance_for

_DRAWS = 2_000


def check_pairing(source: Source, settings: Settings, seed: int) -> None:
    """Refuse a delay model whose delay depends on more than the leg and the generator it is handed.

    Policies drive other legs in another order. So a day's legs are drawn forwards and backwards.
    """
    if settings.delays().built_in:
        return
    with shared_generators():
        before = _shared_state()
        day = Simulation(instance_for(source, seed), replace(settings, optimiser=None), seed)
        known = day.known.copy()
        day.run()
        legs = itertools.cycle(seen.leg for seen in day.seen_legs())
        draws, delays = list(zip(range(_DRAWS), legs, strict=False)), []
        for order in (draws, draws[::-1]):
            model = settings.delays().for_day(day.instance, known)
            model = model.draw_day(np.random.default_rng(seed), [])
            delays.append({n: model.sample(np.random.default_rng(n), leg) for n, leg in order})
        is_paired = delays[0] == delays[1] and _shared_state() == before
    if not is_paired:
        raise SettingsError(
            f"The delay model {type(settings.delays()).__name__} keeps state between calls, or "
            "draws from another generator than the rng that it is handed. Two policies would "
            "then meet different traffic on the same day. Draw only from rng, and keep no state."
        )


def _shared_state() -> tuple[Any, str]:
    return random.getstate(), repr(np.random.get_state(legacy=False))
