"""A user's delay model or optimiser: its mean, its caption and its record in a folder."""

import functools
import threading

import gymnasium
import numpy as np
import pytest

from dvrp_agents.plumbing.files import json_text
from dvrp_agents.policies.task import describe_settings, describe_source
from dvrp_gym import (
    DelayModel,
    InputError,
    Instance,
    Leg,
    NormalDelays,
    ProportionalDelays,
    Settings,
    generate_instance,
    simulate,
)
from dvrp_gym.simulation.setting_fields import DELAY_MODELS


class Exponential(DelayModel):
    def sample(self, rng, leg):
        return rng.exponential(20)


class WithMean(Exponential):
    def mean(self, horizon):
        return 20


class HalfTheLeg(DelayModel):
    def sample(self, rng, leg):
        return (leg.planned_arrival - leg.departure) / 2


@pytest.mark.parametrize("dispatcher", ["paper", "careful"])
def test_a_delay_model_without_a_mean_gets_the_same_rewards(dispatcher):
    days, returns = [], []
    for model in (Exponential(), WithMean()):
        keywords = {"delay_model": model, "customers": 40, "dispatcher": dispatcher}
        env = gymnasium.make("DVRPTW-Reassign-v1", **keywords)
        env.reset(seed=0)
        returns.append(sum(env.step(0)[1] for _ in range(10)))
        days.append(env.unwrapped.simulation)
    assert returns[0] == pytest.approx(returns[1], rel=0.1)
    assert days[0].mean_delay == pytest.approx(20, rel=0.05)
    assert days[0].dispatcher.pad == pytest.approx(days[1].dispatcher.pad, rel=0.05)


def test_the_estimate_uses_legs_between_known_places_alone():
    times = np.full((4, 4), 10.0) - 10 * np.eye(4)
    times[3, :3] = times[:3, 3] = 40
    instance = Instance(travel_times=times, ready=[0] * 4, due=[300] * 4, vehicles=1)
    settings = Settings(delay_model=HalfTheLeg())
    assert settings.mean_delay(instance, [1, 2]) == pytest.approx(5)
    assert settings.mean_delay(instance, []) == pytest.approx(300 / 30 / 2)
    assert settings.mean_delay(instance) == settings.mean_delay(instance, [1, 2, 3]) > 10


def test_a_model_that_fails_on_other_legs_needs_a_mean():
    class Recorded(DelayModel):
        def sample(self, rng, leg):
            return {(0, 1, True): 2, (1, 0, False): 3}[leg[0], leg[1], leg.departure == 0]

    instance = Instance(coords=[(0, 0), (9, 0)], ready=[0, 0], due=[99, 99], vehicles=1)
    with pytest.raises(InputError, match=r"Recorded.*Define mean"):
        simulate(instance, delay_model=Recorded(), dynamic_share=0)
    Recorded.mean = lambda self, horizon: 2.5
    assert simulate(instance, delay_model=Recorded(), dynamic_share=0).finished


class Tripling:
    def sample(self, rng, leg):
        return 3 * super().sample(rng, leg)


@pytest.mark.parametrize(
    ("kind", "arguments"), [(NormalDelays, [4]), (ProportionalDelays, []), (WithMean, [])]
)
def test_a_subclass_that_changes_sample_has_its_own_mean_and_tail(kind, arguments):
    parent, tripled = kind(*arguments), type("Tripled", (Tripling, kind), {})(*arguments)
    instance, leg = generate_instance(customers=30, seed=0), Leg(0, 1, 0, 10, 1000)
    means, medians = [], []
    for model in (parent, tripled):
        means.append(simulate(instance, delay_model=model).mean_delay)
        rng = np.random.default_rng(0)
        medians.append(np.median([model.sample_beyond(rng, leg, 0) for _ in range(2000)]))
    assert [means[1] / means[0], medians[1] / medians[0]] == pytest.approx([3, 3], rel=0.2)


def test_a_mean_is_inherited_where_sample_is_not_changed():
    class Base(DelayModel):
        def mean(self, horizon):
            return 7

    class Completed(Base):
        def sample(self, rng, leg):
            return 7.0

    class Renamed(WithMean):
        pass

    assert (Completed().mean(1), Renamed().mean(1)) == (7, 20)


def test_a_model_says_what_it_is():
    class Doubled(NormalDelays):
        pass

    named = [Settings(delay_model=name) for name in DELAY_MODELS]
    captions = [settings.delays().caption() for settings in named]
    assert captions[:3] == ["sigma 16", "sigma 16 with incidents", "heavy-tailed delays"]
    assert not any(settings.users_objects() for settings in named)
    own = Settings(delay_model=Doubled(4), optimiser=Search())
    assert own.delays().caption() == "Doubled delays"
    assert own.users_objects() == [own.delay_model, own.optimiser]


class Budget:
    __slots__ = ("rounds",)

    def __init__(self, rounds):
        self.rounds = rounds


class Search:
    def __init__(self, rounds=1):
        self.budget, self.lock, self.me = Budget(rounds), threading.Lock(), self
        self.moves, self.rule = {"swap", "shift"}, lambda: 0
        self.stop, self.step = functools.partial(max, object()), self.improve

    def improve(self, plan):
        return plan.routes


def test_a_users_object_is_recorded_by_its_state_and_never_by_an_address():
    searches = [Search(), Search(), Search(rounds=2)]
    one, same, other = (json_text(describe_settings(Settings(optimiser=s))) for s in searches)
    assert one == same != other and "0x" not in one


def test_an_object_may_choose_what_is_recorded():
    class Counting(Exponential):
        def describe(self):
            return {"version": 2}

    (model := Counting()).calls = 17
    described = describe_settings(Settings(delay_model=model))["delay_model"]
    assert set(described) == {"class", "digest", "version"}


def test_loads_count_in_an_instances_digest_only_where_they_are_in_use():
    base = generate_instance(customers=2, seed=0)
    loads = [([0, 1, 2], 5), ([0, 2, 1], 5), ([0, 1, 2], 6)]
    instances = [base.replace(demand=demand, capacity=most) for demand, most in loads]
    for capacity, kinds in ((None, 1), (9, 2), ("file", 3)):
        described = [describe_source(one, Settings(capacity=capacity)) for one in instances]
        assert len(set(map(str, described))) == kinds
    assert describe_source(instances[0], Settings()) == describe_source(base)
