"""Rules 26 to 29: proportional delays, planning on the estimate, the scenario field, and fees."""

import math

import gymnasium
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from dvrp_gym import (
    ENV_IDS,
    InputError,
    Instance,
    Leg,
    ProportionalDelays,
    Settings,
    Simulation,
    generate_instance,
    simulate,
)
from dvrp_gym.rendering.scene import Scene
from dvrp_gym.simulation.loop import ARRIVAL
from tests.audit import audit
from tests.helpers import STEADY, Scripted, alike_until, instances, model_keywords, play

LINE = Instance(
    coords=[(0, 0), (30, 0), (60, 0)], ready=[0] * 3, due=[600, 35, 100], service=10, vehicles=2
)
STALL = {"delay_model": Scripted({(0, 1, 0): 200}), "tracking": 0, **STEADY}
"""Vehicle 0 has both customers, and reaches the first at 230 in place of 30."""
LEG = Leg(0, 1, 100.0, 120.0, 600.0)


def features(env):
    """By name, and back in the instance's time unit."""
    observation, _ = env.reset(seed=0)
    return dict(zip(env.unwrapped.feature_names, 20 * np.sinh(observation), strict=True))


def test_proportional_delays_have_the_rules_shape():
    model, rng = ProportionalDelays(), np.random.default_rng(0)
    delays = np.array([model.sample(rng, LEG) for _ in range(20_000)])
    late = delays[delays > 0]
    assert len(late) / len(delays) == pytest.approx(0.5, abs=0.01)
    assert late.max() == 300 and model.tolerance_unit(600) == 10
    assert stats.kstest(late, stats.lognorm(1.35, scale=0.34 * 20).cdf).pvalue > 0.001
    beyond = [model.sample_beyond(rng, LEG, 15) for _ in range(2000)]
    assert stats.ks_2samp(beyond, late[late > 15]).pvalue > 0.001
    standing = LEG._replace(planned_arrival=100.0)
    assert {model.sample(rng, standing) for _ in range(20)} == {0}
    assert model.sample_beyond(rng, standing, 0) == 0


def test_the_mean_delay_is_that_of_legs_between_the_known_customers():
    legs = np.full((4, 4), 200.0)
    legs[3, :] = legs[:, 3] = 5  # this customer has not called
    np.fill_diagonal(legs, 0)
    calls = [math.nan, -1, -1, 50]
    instance = Instance(travel_times=legs, ready=[0] * 4, due=[600] * 4, call_times=calls)
    day = Simulation(instance, Settings.of("field", vehicles=1))
    cut = stats.lognorm(1.35, scale=0.34 * 200).expect(lambda delay: min(delay, 300))
    assert day.mean_delay == pytest.approx(cut / 2, rel=1e-4)


def test_a_day_on_which_nobody_is_known_at_the_start_has_a_mean_delay():
    day = simulate(generate_instance("random-field", 10, 0), scenario="field", dynamic_share=1)
    assert day.mean_delay == pytest.approx(0.41 * 600 / 30, rel=0.15)


def test_plans_on_the_estimate_move_the_later_customer_at_the_missed_arrival():
    assert simulate(LINE, **STALL).served == {1: 230, 2: 270}
    day = simulate(LINE, plan_on_estimate=True, **STALL)
    assert day.served == {2: 90, 1: 230} and day.reassignments == 0
    assert day.summary()["cost"] == (230 + 30) + (60 + 60) + (230 - 35)


def test_the_plan_is_priced_at_the_estimate_and_then_at_the_present():
    day = Simulation(LINE, Settings(vehicles=1, plan_on_estimate=True, **STALL))
    assert day.advance() == 0
    assert day.dispatcher.projected_cost() == (230 + 30 + 60) + (230 - 35) + (270 - 100)
    day._agenda[ARRIVAL][0] = 400  # the estimate proves too early
    day.review_after(0, 220)
    assert day.advance() == 0 and day.now == 250
    assert day.dispatcher.projected_cost() == (250 + 30 + 60) + (250 - 35) + (290 - 100)


def test_features_and_the_preview_are_priced_at_the_estimate():
    env = gymnasium.make("DVRPTW-Reassign-v1", instance=LINE, plan_on_estimate=True, **STALL)
    seen = features(env)
    assert seen["customer_slack"] == seen["route_slack"] == pytest.approx(35 - 230, rel=1e-5)
    # Vehicle 1 serves both, 25 and 0 late, and vehicle 0 drives there and home all the same.
    assert seen["preview_gain"] == pytest.approx(195 - 25, rel=1e-5)
    assert seen["preview_gain_at_estimate"] == seen["preview_gain"]
    assert seen["preview_gain_1_later"] == pytest.approx(170 + 20, rel=1e-5)
    assert env.unwrapped.raw_state()["customers"][1, 7] == 230


def test_a_vehicle_that_loses_its_customer_is_still_expected_at_its_estimate():
    day = Simulation(LINE, Settings(plan_on_estimate=True, **STALL))
    assert day.reassign(day.advance())
    assert day.dispatcher.plan.start(0, day.now) == 230
    assert day.dispatcher.plan.customers(0) == []


def test_both_routes_are_reoptimised_after_a_reassignment(monkeypatch):
    day, searches = Simulation(LINE, Settings(plan_on_estimate=True, **STALL)), []
    monkeypatch.setattr(day.dispatcher, "reoptimise", lambda *routes: searches.append(routes) or [])
    day.reassign(day.advance())
    assert searches == [(0,), (1, 0)]


@given(instances(), model_keywords, st.integers(0, 99))
def test_without_tracking_planning_on_the_estimate_does_nothing(instance, keywords, seed):
    plain = keywords | {"tracking": None, "expect_delays": False, "plan_on_estimate": False}
    days = [Settings(**plain), Settings(**plain | {"plan_on_estimate": True})]
    days = [Simulation(instance, settings, seed) for settings in days]
    assert days[0].run(3) == days[1].run(3) and days[0].events == days[1].events


@given(instances(), model_keywords, st.integers(0, 99))
def test_the_preview_is_what_the_reassignment_then_does_to_the_plan(instance, keywords, seed):
    rules = {"tracking": 0.5, "plan_on_estimate": True, "reassignment_fee": 7, "cascade": "off"}
    day = Simulation(instance, Settings(**keywords | rules), seed)
    while (k := day.advance()) is not None:
        if after := day.dispatcher.copy().after_reassignment(k):
            day.reassign(k)
            assert day.dispatcher.projected_cost() == pytest.approx(after.projected_cost())


@pytest.mark.parametrize("env_id", ENV_IDS)
def test_a_customer_who_has_not_called_changes_nothing_on_field(env_id):
    cut, histories = 260, []
    for instance in alike_until(cut):
        env = gymnasium.make(env_id, instance=instance, scenario="field", reward="ticks")
        env.action_space.seed(0)
        seen, history = env.reset(seed=0), []
        while env.unwrapped.simulation.now < cut:
            history.append((seen, env.unwrapped.raw_state()))
            seen = env.step(env.action_space.sample())
        histories.append(history)
    assert len(histories[0]) > 5
    np.testing.assert_equal(*histories)


def test_plans_use_the_estimate_and_never_the_true_arrival():
    day = Simulation(generate_instance("random-field", 40, 1), Settings.of("field"), 1)
    k = day.advance()
    twin = day.copy()
    twin._agenda[ARRIVAL][k] += 100
    twin._future.delay_of[k] += 100
    for one in (day, twin):
        assert one.reassign(k)
    assert day.dispatcher.projected_cost() == twin.dispatcher.projected_cost()
    assert day.plans == twin.plans
    fork = day.fork(5)
    assert fork.run(20) == twin.fork(5).run(20)
    assert audit(fork.instance, fork.settings, fork.events) == pytest.approx(fork.summary()["cost"])


@pytest.mark.parametrize(("customers", "vehicles", "side"), [(100, 10, 80), (400, 40, 160)])
def test_the_field_generator(customers, vehicles, side):
    instance = generate_instance("random-field", customers, seed=0)
    assert (instance.vehicles, instance.horizon) == (vehicles, 600)
    assert instance.coords[0].tolist() == [side / 2] * 2
    assert 0.95 * side < instance.coords.max() <= side
    assert set(instance.ready[1:]) == set(range(0, 480, 60))
    assert set((instance.due - instance.ready)[1:]) == {120}
    assert 10 <= instance.service[1:].min() < 11 and 29 < instance.service.max() <= 30


def test_the_scenario_chooses_the_instance_only_where_none_is_given():
    env = gymnasium.make("DVRPTW-Reassign-v1", tracking=0.5).unwrapped
    assert env.instance == "random-rc"
    env.configure(scenario="field")
    env.reset(seed=0)
    assert env.instance == env.simulation.instance.name == "random-field"
    assert env.dispatcher == "responsive"
    named = gymnasium.make("DVRPTW-Reassign-v1", scenario="field", instance="random-rc").unwrapped
    assert [source.name for source in named.sources] == ["random-rc"]


@pytest.mark.slow
@pytest.mark.parametrize(("units", "reference"), [(math.inf, 2786), (0, 3249), (4, 2556)])
def test_mean_costs_on_field_agree_with_an_independent_prototypes(units, reference):
    days = (generate_instance("random-field", seed=seed) for seed in range(120))
    costs = [
        simulate(instance, 10 * units, seed, scenario="field").summary()["cost"]
        for seed, instance in enumerate(days)
    ]
    assert np.mean(costs) == pytest.approx(reference, abs=3 * stats.sem(costs))


def test_a_fee_is_in_the_cost_the_summary_the_preview_and_the_picture():
    free, charged = (simulate(LINE, 0, reassignment_fee=fee, **STALL) for fee in (None, 25))
    assert "fees" not in free.summary() and charged.events == free.events
    fees = 25 * charged.reassignments
    assert charged.summary()["fees"] == fees > 0
    assert Scene(charged).cost == charged.summary()["cost"] == free.summary()["cost"] + fees
    free, charged = (
        features(gymnasium.make("DVRPTW-Reassign-v1", instance=LINE, reassignment_fee=fee, **STALL))
        for fee in (None, 25)
    )
    for name in free:
        fee = 25 if "gain" in name else 0
        assert charged[name] == pytest.approx(free[name] - fee, abs=1e-3), name


@pytest.mark.parametrize("env_id", ENV_IDS)
def test_rewards_sum_to_the_cost_with_its_fees_on_field(env_id):
    env = gymnasium.make(env_id, scenario="field", customers=30, reassignment_fee=12, reward="cost")
    env.action_space.seed(0)
    _, rewards, info = play(env, lambda _: env.action_space.sample(), seed=2)
    assert info["fees"] > 0
    assert -sum(rewards) == pytest.approx(info["cost"])


def test_a_fee_cannot_add_a_key_to_the_info_of_a_running_env():
    env = gymnasium.make("DVRPTW-Reassign-v1", customers=10).unwrapped
    with pytest.raises(InputError, match="Make a new environment"):
        env.configure(reassignment_fee=5)
    env = gymnasium.make("DVRPTW-Reassign-v1", customers=10, reassignment_fee=0).unwrapped
    env.configure(reassignment_fee=5)
    assert env.reset(seed=0)[1]["fees"] == 0
