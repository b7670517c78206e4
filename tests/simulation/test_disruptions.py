"""Rules 31 to 34: expected arrivals, overruns, withdrawals and breakdowns."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from dvrp_agents.agents.planning import what_if
from dvrp_gym import (
    ENV_IDS,
    InputError,
    Instance,
    Settings,
    Simulation,
    generate_instance,
    read_events,
    simulate,
    write_events,
)
from dvrp_gym.envs.registration import ENV_CLASSES
from dvrp_gym.simulation.future import Future
from dvrp_gym.traffic.overruns import Overruns
from tests.audit import audit
from tests.helpers import STEADY, Scripted, instances, model_settings, play

EVERYTHING = {"service_spread": 0.7, "withdrawn_share": 0.2, "breakdown_share": 0.5}


def line(*xs, vehicles=2, **more):
    stops = {"coords": [(x, 0) for x in (0, *xs)], "ready": [0] * (len(xs) + 1)}
    return Instance(**stops | {"due": [1000] * (len(xs) + 1)} | more, vehicles=vehicles)


def log(day, *kinds):
    return [(e.time, e.kind, e.vehicle, e.customer) for e in day.events if e.kind in kinds]


class LateByTwenty(Scripted):
    """The office thinks that a delay is uniform up to 40. The first leg's is 20."""

    def sample(self, rng, leg):
        return 20.0 * (leg.departure == 0)

    def tail(self, leg, waited):
        return Settings(sigma=0).delays().tail(leg, (40 + waited) / 2)._replace(chance=0.5)

    def tolerance_unit(self, horizon):
        return 16


@pytest.mark.parametrize("own_unit", [None, 3])
def test_the_expectation_is_renewed_every_half_unit_of_the_delay_model(own_unit):
    rules = {"expect_delays": True, "tolerance_unit": own_unit, "plan_on_estimate": True}
    day = Simulation(line(10), Settings(delay_model=LateByTwenty(), **rules, **STEADY))
    assert day.dispatcher.expected_arrival(day.advance()) == 30
    day.run()
    estimates = [(e.time, e.kind, e.estimated_arrival) for e in day.events if e.estimated_arrival]
    assert estimates == [(10, "delay", 30), (18, "expect", 34), (26, "expect", 38)]


def test_a_tracked_estimate_stands_until_it_has_passed(monkeypatch):
    monkeypatch.setattr(Future, "estimate", lambda *_: 25.0)
    rules = Settings(delay_model=LateByTwenty(), expect_delays=True, tracking=1, **STEADY)
    day = Simulation(line(10), rules)
    assert day.median_arrival(day.advance()) == 25
    day.run()
    estimates = [(e.time, e.estimated_arrival) for e in day.events if e.estimated_arrival]
    assert estimates == [(10, 25), (25, 37.5)]


def test_a_tiny_unit_gives_few_renewals():
    day = simulate(
        line(10, 20, service=50, confirm="all"),
        sigma=1e-9,
        service_spread=2,
        expect_delays=True,
        seed=3,
    )
    assert 0 < len(log(day, "expect")) < 3000  # and not 10**10


@pytest.fixture
def overrun(monkeypatch):
    """One vehicle has three jobs in a row, and the first, planned from 10 to 30, ends as given."""

    def begin(by, **rules):
        monkeypatch.setattr(Overruns, "sample", lambda _, rng, leg: by * (leg.destination == 1))
        instance = line(10, 20, 30, service=20, due=[1000, 10, 40, 70])
        return Simulation(instance, Settings(sigma=0, service_spread=0.5, **STEADY, **rules))

    return begin


@pytest.mark.parametrize("diversion", [False, True])
def test_an_overrun_loses_the_first_customer_and_then_cascades(overrun, diversion):
    day = overrun(100, diversion=diversion, max_segment=1, min_saving=1e6)
    summary = day.run(5)
    assert log(day, "overrun", "reassign", "divert", "finish")[:3] == [
        (30, "overrun", 0, 1),
        (35, "reassign", 0, 2),
        (55, "reassign", 0, 3),  # planned for 70, plus the tolerance, less the 20 from stop 1
    ]
    assert (130, "finish", 0, 1) in log(day, "finish")
    assert summary["travel_time"] == 20 + 60  # the overrun is not time driven


def test_the_ban_lasts_as_long_as_the_overrun(overrun):
    day = overrun(3, replan_on_arrival=True, cascade="off")
    day.reassign(day.advance())
    assert day.dispatcher.plan.banned[0].tolist() == [False, False, True, False]
    day.advance(until=34)
    assert not day.dispatcher.plan.banned.any()


def test_an_early_end_frees_the_vehicle_and_asks_nobody(overrun):
    day = overrun(-15)
    assert day.advance() is None
    assert log(day, "finish", "depart")[1:3] == [(15, "finish", 0, 1), (15, "depart", 0, 2)]


def test_service_times_have_the_planned_mean_and_are_the_same_for_all_policies():
    def durations(tolerance, seed):
        day = simulate(instance, tolerance, seed, scenario="city")
        ends = {customer: time for time, _, _, customer in log(day, "finish")}
        return [ends[c] - max(day.served[c], instance.ready[c]) for c in range(1, 101)]

    instance = generate_instance("random-field", seed=0)
    ratios = np.array([durations(math.inf, seed) for seed in range(6)]) / instance.service[1:]
    assert stats.kstest(np.log(ratios).flat, "norm", (-(0.7**2) / 2, 0.7)).pvalue > 0.001
    assert durations(0, 0) == pytest.approx(durations(math.inf, 0))


@pytest.mark.parametrize("service_spread", [0, 0.5])
@pytest.mark.parametrize(("time", "leaves"), [(5, 10), (50, 50)])
def test_a_vehicle_drives_on_or_stops_waiting_when_its_customer_withdraws(
    time, leaves, service_spread
):
    instance = line(10, 20, vehicles=1, ready=[0, 100, 0], due=[1000, 100, 1000], service=5)
    instance = instance.replace(demand=1, capacity=2, call_times=[0, 0, 1])
    rules = Settings(sigma=0, withdrawn_share=1e-9, service_spread=service_spread, **STEADY)
    day = Simulation(instance, rules)
    day._future.withdrawals = [(time, 1)]
    day._schedule_the_next_withdrawal()
    day.advance(until=55)
    assert log(day, "depart")[:2] == [(0, "depart", 0, 1), (leaves, "depart", 0, 2)]
    assert day.dispatcher.free_room().tolist() == [1]
    assert (day.run()["withdrawn"], list(day.served), day.finished) == (1, [2], True)


def test_withdrawals_are_uniform_and_do_not_depend_on_the_dispatcher():
    instance, shares = generate_instance(seed=0), []
    for seed in range(8):
        days = [
            simulate(instance, 0, seed, withdrawn_share=0.3, dispatcher=d)
            for d in ("paper", "careful")
        ]
        first, second = ([(e[0], e[3]) for e in log(day, "withdraw")] for day in days)
        assert first == second
        calls = {customer: time for time, _, _, customer in log(days[0], "request")}
        for time, customer in first:
            called = calls.get(customer, 0)
            shares.append((time - called) / ((instance.ready[customer] - called) or math.nan))
    assert stats.binomtest(len(shares), 800, 0.3).pvalue > 0.001
    assert stats.kstest(shares, "uniform", nan_policy="omit").pvalue > 0.001


def breaking(instance, **rules):
    day = Simulation(instance, Settings(sigma=0, breakdown_share=1e-9, **STEADY, **rules))
    day._future.breaks_after[0] = -1
    return day


@pytest.mark.parametrize(("rules", "noticed"), [({}, 110), ({"tracking": 0.5}, 10)])
def test_a_breakdown_is_noticed_and_the_customers_go_elsewhere(rules, noticed):
    day = breaking(line(10, 20, due=[1000, 10, 1000]), **rules)
    summary = day.run()
    assert log(day, "breakdown", "reinsert") == [
        (noticed, "breakdown", 0, 1),
        (noticed, "reinsert", 1, 1),
        (noticed, "reinsert", 1, 2),
    ]
    assert len(log(day, "delay")) == (not rules)
    assert (summary["travel_time"], summary["breakdowns"]) == (noticed + 40, 1)


def test_a_broken_vehicle_that_is_told_to_turn_back_says_so():
    day = breaking(line(10), diversion=True)
    day.run(7)
    assert [entry[:2] for entry in log(day, "divert", "breakdown")] == [
        (17, "divert"),
        (17, "breakdown"),
    ]


def test_a_ban_is_lifted_when_no_other_vehicle_is_left():
    delays = Scripted({(0, 1, 0): 500})
    rules = Settings(delay_model=delays, breakdown_share=1e-9, **STEADY)
    day = Simulation(line(10), rules)
    day._future.breaks_after[1] = -1
    day.run(0)
    assert log(day, "reinsert") == [(120, "reinsert", 0, 1)] and day.served == {1: 510}


def test_all_vehicles_but_one_may_break_down():
    instance = generate_instance("random-field", 60, seed=0)
    days = [simulate(instance, 20, seed, scenario="city", breakdown_share=1) for seed in range(5)]
    assert max(day.summary()["breakdowns"] for day in days) == instance.vehicles - 1
    assert all(day.finished and len(day.served) == 60 for day in days)


@settings(max_examples=150)
@given(instances(), model_settings, st.integers(0, 99), st.floats(0, 1))
def test_a_fork_knows_no_future_and_plays_a_possible_day(instance, model, seed, share):
    day = Simulation(instance, model, seed)
    while (k := day.advance(instance.ready[0] + share * instance.horizon)) is not None:
        day.tolerate(k, 15)
    one, other = day.fork(1), day.fork(2)  # the same past with two futures
    assert one.state() == other.state() == day.state()
    for k, vehicle in enumerate(day.dispatcher.vehicles):
        if vehicle.status.name == "OVERDUE":
            arrival = day.median_arrival(k)
            assert one.median_arrival(k) == other.median_arrival(k) == arrival >= day.now - 1e-9
            assert what_if(one, k, arrival) == what_if(other, k, arrival)
    one, other = one.fork(3), other.fork(3)
    assert one.run(15) == other.run(15) and one.events == other.events
    assert audit(instance, model, one.events) == pytest.approx(one.summary()["cost"])


@pytest.mark.slow
@pytest.mark.parametrize("tracking", [None, 0.5])
def test_forks_and_states_go_on_as_real_days_do(tracking):
    """Over many days, what is still to come is the same on average."""

    def outcome(day):
        ends = [
            day.true_arrival(k) - day.now for k in range(4) if day.dispatcher.vehicles[k].working
        ]
        broken = sum(map(day._is_broken, range(4)))
        summary = day.run()
        return sum(ends), broken, summary["withdrawn"], summary["breakdowns"], summary["cost"]

    instance = generate_instance("random-field", 16, seed=0).replace(vehicles=4)
    rules, outcomes = Settings.of("city", tracking=tracking, **EVERYTHING), []
    for seed in range(700):
        day = Simulation(instance, rules, seed)
        while day.advance(until=200) is not None:
            pass
        begun = Simulation.from_state(instance, day.state(), rules, seed)
        outcomes.append([outcome(day.fork(seed)), outcome(begun), outcome(day)])
    forked, begun, real = np.array(outcomes).transpose(1, 0, 2)
    for other in (forked, begun):
        assert stats.ttest_rel(other, real).pvalue.min() > 0.001


def test_a_long_silence_makes_a_fork_suspect_a_breakdown():
    instance = line(10, ready=[0, 800], due=[1000, 810])
    rules = Settings(sigma=20, breakdown_share=0.1, departure="just-in-time", **STEADY)
    late = {"id": "A", "from": 0, "left": 790, "to": 1, "planned": 800}
    state = {"format": 2, "now": 840, "served": [], "vehicles": [late, {"id": "B", "at": 0}]}
    day = Simulation.from_state(instance, state, rules)
    broken = sum(day.fork(seed)._is_broken(0) for seed in range(600))
    chance = 0.079 / (0.079 + 0.921 * stats.norm.sf(2))
    assert stats.binomtest(broken, 600, chance).pvalue > 0.001


@pytest.mark.parametrize("env_id", ENV_IDS)
@pytest.mark.parametrize("observation", ["features", "raw", "graph"])
def test_every_id_plays_every_rule_within_its_space(env_id, observation, tmp_path):
    instance = generate_instance("random-field", 20, seed=0)
    instance = instance.replace(vehicles=3, skill=[None, "gas"] * 10 + ["Cy"])
    rules = {"tracking": None, "expect_delays": True, "min_saving": 3, **EVERYTHING}
    rules["crew"] = {"Ann": ["gas"], "Bob": "gas", "Cy": []}
    env = ENV_CLASSES[env_id](instance, scenario="city", observation=observation, **rules)
    env.action_space.seed(0)
    observations, _, info = play(env, lambda _: env.action_space.sample(), seed=0)
    assert all(one in env.observation_space for one in observations)
    day = env.simulation
    assert audit(instance, day.settings, day.events) == pytest.approx(info["cost"])
    assert info["withdrawn"] and info["breakdowns"]
    write_events(day.events, tmp_path / "day.jsonl")
    assert read_events(tmp_path / "day.jsonl") == day.events


@pytest.mark.parametrize(
    ("rule", "added"),
    [
        ({"expect_delays": True}, {"estimated_time_left", "preview_gain_at_estimate"}),
        ({"service_spread": 1}, {"at_work"}),
        ({"breakdown_share": 1}, {"others_broken_down"}),
        ({"crew": {"Ann": []}, "vehicles": 1}, {"others_able"}),
        ({"withdrawn_share": 1, "min_saving": 1}, set()),
    ],
)
def test_a_rule_adds_its_own_features(rule, added):
    plain, env = (ENV_CLASSES[ENV_IDS[0]](**keywords) for keywords in ({}, rule))
    assert set(env.feature_names) == set(plain.feature_names) | added


@pytest.mark.parametrize("value", [-0.1, 11, math.nan, "half"])
@pytest.mark.parametrize("name", EVERYTHING)
def test_a_wrong_share_or_spread_is_named(name, value):
    with pytest.raises(InputError, match=name):
        Settings(**{name: value})
