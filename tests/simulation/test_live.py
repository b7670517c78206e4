"""Rules 17 to 20, and the dispatchers."""

import math

import gymnasium
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from dvrp_agents import compare
from dvrp_gym import (
    ENV_IDS,
    DelayModel,
    HeavyTailedDelays,
    IncidentDelays,
    InputError,
    Instance,
    Leg,
    NormalDelays,
    Settings,
    Simulation,
    generate_instance,
    load_instance,
    read_events,
    simulate,
    write_events,
)
from dvrp_gym.dispatch import Search
from dvrp_gym.rendering.scene import Scene
from dvrp_gym.simulation.dispatcher import Dispatcher
from dvrp_gym.simulation.loop import ARRIVAL
from tests.audit import audit
from tests.dispatch.test_search import scramble
from tests.helpers import STEADY, Scripted, instances, model_settings, play, run

LINE = Instance(
    coords=[(0, 0), (30, 0), (60, 0)], ready=[0] * 3, due=[300, 35, 80], service=10, vehicles=2
)
LEG = Leg(0, 1, 0.0, 10.0, 1000.0)


def log(day, vehicle):
    return [(e.time, e.kind, e.customer) for e in day.events if e.vehicle == vehicle]


def test_a_diversion_worked_out_by_hand():
    """Vehicle 0 serves 1, and stalls on its way to 2. It is back at 1 after half of 30."""
    day = simulate(LINE, 5, delay_model=Scripted({(1, 2, 40): 200}), diversion=True, **STEADY)
    assert log(day, 0)[2:] == [
        (40, "depart", 2),
        (70, "delay", 2),
        (75, "reassign", 2),
        (75, "divert", 2),
        (75, "depart", 1),
        (90, "arrive", 1),
        (270, "depart", 0),
        (300, "arrive", 0),
    ]
    assert day.served == {1: 30, 2: 135}
    assert day.summary() == {
        "cost": 30 + 35 + 15 + 30 + 120 + 55,
        "travel_time": 230,
        "customer_lateness": 55,
        "depot_lateness": 0,
        "reassignments": 1,
        "cancellations": 0,
        "diversions": 1,
    }


class AlwaysLate(DelayModel):
    def sample(self, rng, leg):
        return 400.0


@pytest.mark.parametrize("hand_back", [False, True])
def test_the_last_vehicle_drives_on_and_a_drive_back_to_the_depot_can_be_late(hand_back):
    instance = Instance(
        coords=[(0, 0), (30, 0)], ready=[0, 0], due=[40, 500], vehicles=2, confirm="long-legs"
    )
    day = simulate(
        instance, 0, delay_model=AlwaysLate(), diversion=True, hand_back=hand_back, **STEADY
    )
    assert (day.reassignments, day.served) == (1, {1: 460})
    assert day.summary()["depot_lateness"] == (45 - 40) + (890 - 40)


@given(instances(), st.booleans(), st.sampled_from([0, 0.5]))
def test_a_day_with_every_leg_late_ends(instance, hand_back, turn_back):
    day = simulate(
        instance,
        0,
        delay_model=AlwaysLate(),
        diversion=True,
        hand_back=hand_back,
        turn_back=turn_back,
    )
    assert audit(instance, day.settings, day.events) == pytest.approx(day.summary()["cost"])
    assert Scene(day).cost == pytest.approx(day.summary()["cost"]) and not day.cancellations


def test_the_live_features_worked_out_by_hand():
    keywords = {"delay_model": Scripted({(1, 2, 40): 200}), "diversion": True, "tracking": 0}
    env = gymnasium.make(
        ENV_IDS[2], instance=LINE.replace(priority=[1, 1, 3]), **keywords, **STEADY
    )
    features = dict(zip(env.unwrapped.feature_names, np.sinh(env.reset(seed=0)[0]), strict=True))
    expected = {  # in ticks of 10, at time 70; the other vehicle would be 50 late
        "estimated_time_left": 20,
        "turn_back_cost": 1.5,
        "customer_priority": 3,
        "removal_saving": (60 - 15 - 30) / 10,
        "preview_gain": (15 - 120 - 3 * 50) / 10,
        "preview_gain_at_estimate": (-255 + 200 + 3 * 190 + 40) / 10,  # 40: late home
    }
    assert {name: features[name] for name in expected} == pytest.approx(expected, rel=1e-5)
    state = env.unwrapped.raw_state()
    assert state["vehicles"][0, 7:].tolist() == [270, 15] and state["customers"][2, 8] == 3


def test_a_priority_multiplies_lateness_and_changes_the_order():
    instance = Instance(
        coords=[(0, 0), (10, 0), (-20, 0)], ready=[0] * 3, due=[300, 10, 20], vehicles=1
    )
    plain, urgent = (
        simulate(instance.replace(priority=[1, 1, p]), sigma=0, **STEADY) for p in (1, 3)
    )
    assert (list(plain.served), plain.summary()["cost"]) == ([1, 2], 60 + 20)
    assert (list(urgent.served), urgent.summary()["cost"]) == ([2, 1], 60 + 40)


def test_priorities_from_the_generator_and_from_a_file(tmp_path):
    plain, mixed = (load_instance("random-rc", seed=1, priorities=p) for p in (None, (1, 5)))
    assert set(mixed.priority) == {1, 5} and (plain.due == mixed.due).all()
    path = tmp_path / "stops.csv"
    path.write_text("x;y;ready;due;Priority\n0;0;0;99;\n1;1;0;90;2,5\n2;2;0;90;\n")
    assert load_instance(path, columns="priority=Priority").priority.tolist() == [1, 2.5, 1]
    path.write_text("x,y,ready,due,priority\n0,0,0,99,\n1,1,0,90,high\n")
    with pytest.raises(InputError, match="holds words"):
        load_instance(path)
    assert not load_instance(path, columns="priority=").has_priorities


def test_estimates_are_lognormal_around_the_delay_and_change_no_day():
    errors = []
    for seed in range(12):
        instance = generate_instance(customers=60, seed=seed)
        day, missed = simulate(instance, seed=seed, tracking=0.5), {}
        blind = [e._replace(estimated_arrival=None) for e in day.events]
        assert blind == simulate(instance, seed=seed).events
        for e in day.events:
            if e.kind == "delay":
                missed[e.vehicle] = e
            elif e.kind == "arrive" and (miss := missed.pop(e.vehicle, None)):
                errors.append(math.log((miss.estimated_arrival - miss.time) / (e.time - miss.time)))
    assert stats.kstest(errors, "norm", (0, 0.5)).pvalue > 0.001


@pytest.mark.parametrize("observation", ["features", "raw"])
def test_nothing_but_the_estimate_reveals_a_delay(observation):
    env = gymnasium.make(
        ENV_IDS[2], scenario="live", customers=40, observation=observation
    ).unwrapped
    env.reset(seed=2)

    def act(_):
        twins = [env.fork(seed) for seed in (1, 2)]
        if not any(v.turning_back for v in env.simulation.dispatcher.vehicles):
            assert any(twins[0].simulation._agenda[ARRIVAL] != twins[1].simulation._agenda[ARRIVAL])
        observation, info = env._look()
        for seed, twin in enumerate(twins, start=1):
            np.testing.assert_equal(twin._look(), (observation, info | {"seed": seed}))
        return len(env.simulation.events) % 2

    assert play(env, act)[2]["diversions"] > 0


class Lumpy(DelayModel):
    def sample(self, rng, leg):
        return rng.gamma(0.7, 30) if rng.random() < 0.4 else 0.0


@pytest.mark.parametrize(
    "model", [NormalDelays(16), IncidentDelays(), HeavyTailedDelays(), Lumpy()]
)
def test_forks_are_calibrated_given_the_estimate_and_the_wait(model):
    """The real delay is as likely to have any rank among the forks', which do use the estimate."""
    instance = Instance(coords=[(0, 0), (10, 0)], ready=[0, 0], due=[1000, 1000], vehicles=1)
    settings, ranks, errors = Settings(delay_model=model, tracking=0.5, **STEADY), [], []
    for seed in range(700):
        day = Simulation(instance, settings, seed)
        if day.advance() is None or day.served:
            continue
        day.review_after(0, 0.5)
        if day.advance() == 0 and not day.served:
            real, *forked = (
                d._future.delay_of[0] for d in (day, *map(day.fork, range(4 * seed, 4 * seed + 4)))
            )
            ranks.append(sum(delay < real for delay in forked))
            errors.append(math.log(forked[0] / real))
    assert stats.chisquare(np.bincount(ranks, minlength=5)).pvalue > 0.001
    assert abs(np.mean(errors)) < 0.15 and np.std(errors) < 0.75


def test_heavy_tailed_delays_have_their_shape():
    model, rng = HeavyTailedDelays(), np.random.default_rng(0)
    delays = np.array([model.sample(rng, LEG) for _ in range(100_000)])
    late = delays[delays > 0]
    assert (len(late) / len(delays), np.median(late)) == pytest.approx((0.5, 3), rel=0.03)
    assert (delays.max(), model.tolerance_unit(600)) == (500, 10)
    assert np.percentile(late, 99) / 3 == pytest.approx(33, rel=0.1)
    assert delays.mean() == pytest.approx(model.mean(1000), rel=0.03)
    beyond = [model.sample_beyond(rng, LEG, 20) for _ in range(2000)]
    assert stats.ks_2samp(beyond, late[late > 20]).pvalue > 0.001


@given(instances(22), model_settings, st.integers(0, 10**6))
def test_ruin_and_recreate_keeps_every_constraint_and_never_loses(instance, model, seed):
    dispatcher = Dispatcher(instance, model, Search)
    scramble(dispatcher, np.random.default_rng(seed))
    search, before, now = dispatcher._search, dispatcher.plan, dispatcher.now
    plans, fleet = [before.copy(), before.copy()], range(search.vehicles)
    for plan in plans:
        search.rebuild(plan, now, marks := np.zeros(len(fleet), bool), 60, seed, 0.0)
    old, new, again = ([p.customers(k) for k in fleet] for p in (before, *plans))
    assert new == again and sorted(np.concatenate(new)) == sorted(np.concatenate(old))
    assert sum(search.survey(plan, now).cost) <= sum(search.survey(before, now).cost) + 1e-7
    for k in fleet:
        assert not before.banned[k, new[k]].any()
        assert not before.pinned[k] or new[k][0] == old[k][0]
        assert new[k] == old[k] or (marks[k] and before.available[k])
    assert (search.free_room(plan) >= np.minimum(search.free_room(before), 0) - 1e-6).all()


@pytest.mark.parametrize(("name", "best_known"), [("C205", 588.88), ("RC204", 798.46)])
def test_a_large_budget_nears_the_best_known_cost(data, name, best_known):
    day = simulate(load_instance(name), sigma=0, first_iterations=20_000, **STEADY)
    assert day.summary()["cost"] < 1.05 * best_known


def test_presets_and_their_overrides():
    live = Settings.of("live")
    assert (live.dispatcher_name(), live.delay_padding, live.tracking) == ("careful", 1.5, 0.5)
    assert Settings.of("live", "paper").departure == "immediate"
    own = Settings.of(dispatcher="thorough", later_iterations=1)
    assert own.dispatcher_name() == "thorough (later_iterations=1)"
    with pytest.raises(InputError, match="Did you mean 'careful'"):
        Settings.of(dispatcher="carefull")
    with pytest.raises(InputError, match="`sigma` has no effect"):
        Settings.of("live", sigma=4)


@pytest.mark.parametrize(
    ("policy", "diverted_at"),
    [
        ("estimate:19sigma", 70),
        ("estimate:201", None),
        ("slack:0.5", 75),
        ("what-if", 70),
        ("rollout", None),
    ],
)
def test_the_rivals_on_a_day_by_hand(policy, diverted_at):
    """A unit is 10, the estimate 200 away, and the slack 10. Rollout looks only 30 ahead."""
    keywords = {"delay_model": Scripted({(1, 2, 40): 200}), "diversion": True, "tracking": 0}
    (row,) = compare(LINE, policy, seeds=1, **keywords, **STEADY).rows
    assert row["customer_lateness"] == (270 if diverted_at is None else diverted_at + 60) - 80


@pytest.mark.slow
def test_the_live_commands(tmp_path):
    printed = run(
        "compare",
        "--scenario=live",
        "--instance=random-r",
        "--customers=20",
        "--seeds=2",
        "--jobs=1",
    ).stdout
    assert all(name in printed for name in ("careful", "pretrained", "what-if"))
    assert "needs an estimate" in run("compare", "--policy=estimate:2sigma", ok=False).stderr
    flags = "--scenario live --policy fixed:0 --customers 20 --plot day.png --events day.jsonl"
    assert "diversions" in run("simulate", *flags.split(), cwd=tmp_path).stdout
    events = read_events(tmp_path / "day.jsonl")
    assert events == simulate(generate_instance(customers=20, seed=0), 0, scenario="live").events
    write_events([e for e in events if e.kind == "divert"][:1], tmp_path / "one.jsonl")
    assert '"format": 2' in (tmp_path / "one.jsonl").read_text()
