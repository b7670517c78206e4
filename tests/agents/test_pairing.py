"""All policies meet the same traffic, or the delay model is refused."""

import copy
import random

import numpy as np
import pytest

from dvrp_agents import compare, train
from dvrp_gym import DelayModel, InputError

DAYS = {"policies": ["fixed:inf", "fixed:1000unit"], "customers": 10, "seeds": 2, "jobs": 1}


class Exponential(DelayModel):
    def sample(self, rng, leg):
        return rng.exponential(5)


class Global(Exponential):
    def sample(self, rng, leg):
        return np.random.exponential(5)


class HardlyEverGlobal(Exponential):
    def sample(self, rng, leg):
        return super().sample(rng, leg) + 500 * (random.random() < 1e-9)


class OwnGenerator(Exponential):
    generator = np.random.default_rng(0)

    def sample(self, rng, leg):
        return self.generator.exponential(5)


class RemembersWithinADay(Exponential):
    last = 0.0

    def for_day(self, instance, known):
        return copy.copy(self)

    def sample(self, rng, leg):
        self.last = self.last / 2 + rng.exponential(5)
        return self.last


class UnseededWeather(Exponential):
    def for_day(self, instance, known):
        (day := copy.copy(self)).weather = np.random.default_rng().random()
        return day

    def sample(self, rng, leg):
        return self.weather * rng.exponential(5)


@pytest.mark.parametrize(
    "kind", [Global, HardlyEverGlobal, OwnGenerator, RemembersWithinADay, UnseededWeather]
)
def test_a_model_that_breaks_the_pairing_is_refused(kind):
    with pytest.raises(InputError, match=f"{kind.__name__} keeps state"):
        compare(delay_model=kind(), **DAYS)


def test_train_refuses_it_too(tmp_path):
    with pytest.raises(InputError, match="keeps state"):
        train(tmp_path, delay_model=Global(), customers=10, envs=1, steps=1, jobs=1)


def test_a_cache_is_no_state_and_does_not_stop_a_resume(tmp_path):
    class Caching(Exponential):
        def __init__(self):
            self.scales = {}

        def sample(self, rng, leg):
            return rng.exponential(self.scales.setdefault(leg.destination, 1 + leg.destination))

    result = compare(delay_model=Caching(), out=tmp_path, **DAYS)
    assert result.costs("fixed:inf").tolist() == result.costs("fixed:1000unit").tolist()
    assert compare(delay_model=Caching(), out=tmp_path, **DAYS).rows == result.rows
