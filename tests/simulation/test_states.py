"""A day is saved and begun again with nothing lost, and with nothing of its future."""

import copy
import json
import math
from pathlib import Path
from unittest.mock import ANY

import gymnasium
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from dvrp_gym import (
    ENV_IDS,
    InputError,
    Instance,
    Settings,
    Simulation,
    generate_instance,
    load_instance,
)
from dvrp_gym.envs.registration import ENV_CLASSES
from dvrp_gym.instances import GENERATORS
from dvrp_gym.rendering import animate_day, plot_day
from dvrp_gym.rendering.scene import Scene
from tests.audit import audit
from tests.helpers import STEADY, Shuffler, give_the_future, instances, model_keywords, play

IDS = ENV_IDS[:3]
RELEASED = Path(__file__).with_name("state-1.json")


def text_of(day):
    return json.dumps(day.state(), allow_nan=False)


def at_a_decision(env, seed, steps):
    """The latest observation and info, after some random actions."""
    env.action_space.seed(seed)
    observation, info = env.reset(seed=seed)
    for _ in range(steps):
        if env.vehicle is not None:
            observation, *_, info = env.step(env.action_space.sample())
    return observation, info


@settings(max_examples=400)
@given(
    instances(20),
    model_keywords,
    st.sampled_from(IDS),
    st.sampled_from([{}, {}, {"observation": "raw"}, {"optimiser": Shuffler()}]),
    st.integers(0, 99),
    st.integers(0, 12),
)
def test_a_state_gives_the_same_decision_and_loses_nothing(
    instance, rules, env_id, more, seed, steps
):
    first, second = (ENV_CLASSES[env_id](instance, **rules, **more) for _ in range(2))
    observation, info = at_a_decision(first, seed, steps)
    text = text_of(first.simulation)
    again, info_again = second.reset(seed=seed + 1, options={"state": json.loads(text)})

    np.testing.assert_equal(again, observation)
    assert second.vehicle == first.vehicle
    assert info_again["projected_cost"] == info["projected_cost"]
    if hasattr(first, "action_masks"):
        np.testing.assert_equal(second.action_masks(), first.action_masks())
    assert text_of(second.simulation) == text
    if first.vehicle is None:
        return

    past, redrawn = list(first.simulation.events), copy.deepcopy(second)
    give_the_future(second.simulation, first.simulation)
    for env in (first, second, redrawn):
        env.action_space.seed(0)
        play(env, lambda _, env=env: env.action_space.sample())
    assert past + second.simulation.events == first.simulation.events
    assert second.simulation.summary() == first.simulation.summary()
    day = redrawn.simulation
    assert audit(instance, day.settings, past + day.events) == pytest.approx(day.summary()["cost"])


@settings(max_examples=100)
@given(instances(20), model_keywords, st.integers(0, 99), st.floats(0, 1.2))
def test_a_state_may_be_saved_between_decisions(instance, rules, seed, share):
    day = Simulation(instance, Settings(**rules), seed)
    while (k := day.advance(instance.ready[0] + share * instance.horizon)) is not None:
        day.tolerate(k, [0, 15, 1e200, math.inf][len(day.events) % 4])
    past, text = list(day.events), text_of(day)
    again = Simulation.from_state(instance, json.loads(text), day.settings)
    assert text_of(again) == text
    assert Scene(again).cost == pytest.approx(Scene(day).cost)
    give_the_future(again, day)
    assert again.run(5) == day.run(5)
    assert past + again.events == day.events
    assert Scene(again).cost == pytest.approx(Scene(day).cost)


def midday(kind="random-field", seed=0, scenario="field", decisions=8, **keywords):
    instance = generate_instance(kind, 40, seed, keywords.pop("priorities", None))
    day = Simulation(instance, Settings.of(scenario, **keywords), seed)
    for _ in range(decisions):
        day.tolerate(day.advance(), 20)
    day.advance()
    return day


def with_other_uncalled(day):
    """The same past, on an instance in which all who have not called are moved."""
    instance, uncalled = day.instance, [int(name) for name in day.state()["to_call"]]
    coords, due = instance.coords.copy(), instance.due.copy()
    coords[uncalled] += 3
    due[uncalled] += 5
    return Simulation.from_state(
        instance.replace(coords=coords, due=due), day.state(), day.settings
    )


def test_a_state_holds_nothing_of_the_future():
    day = midday(dispatcher="thorough")
    assert len(day.state()["to_call"]) > 3
    assert text_of(day) == text_of(day.fork(1)) == text_of(day.fork(2, callers="new"))
    assert text_of(day) == text_of(with_other_uncalled(day))


def test_the_seed_fixes_the_rest_of_the_day_and_the_days_own_seed_does_not_reveal_it():
    day = midday()
    days = [Simulation.from_state(day.instance, day.state(), day.settings, s) for s in (0, 0, 1)]
    past = len(day.events)
    for one in (day, *days):
        one.run()
    assert days[0].events == days[1].events != days[2].events
    requests = [e for e in days[0].events if e.kind == "request"]
    assert requests and not set(requests) & set(day.events[past:])


def test_one_seed_gives_states_of_different_moments_unrelated_futures():
    """Otherwise a loop that always takes the default seed would meet the same luck each time."""
    chances = []
    for now in np.linspace(20, 40, 100):
        day = one_late_van(0, now)
        day.run()
        chances.append(stats.norm.sf(day.served[1], 10, 16) / stats.norm.sf(now, 10, 16))
    assert stats.kstest(chances, "uniform").pvalue > 0.001


def one_late_van(seed, now, estimate=None, **rules):
    instance = Instance(coords=[(0, 0), (10, 0)], ready=[0, 0], due=[500, 500], vehicles=1)
    van = {"id": "van", "from": 0, "left": 0, "to": 1, "planned": 10, "estimate": estimate}
    state = {"format": 1, "now": now, "served": [], "vehicles": [van]}
    return Simulation.from_state(instance, state, Settings(**STEADY, **rules), seed)


def test_a_late_vehicle_does_not_arrive_in_the_past():
    delays = []
    for seed in range(300):
        day = one_late_van(seed, now=50)
        day.run()
        delays.append(day.served[1] - 10)
    assert stats.kstest(delays, stats.truncnorm(40 / 16, np.inf, scale=16).cdf).pvalue > 0.001


def test_a_late_vehicle_is_decided_on_even_if_the_model_has_no_such_delay():
    day = one_late_van(0, now=50, sigma=0)
    assert (day.advance(), day.now) == (0, 50)
    assert day.run()["travel_time"] == pytest.approx(60)


def test_an_estimate_ahead_of_the_planned_arrival_opens_the_decision_at_once():
    day = one_late_van(0, now=4, estimate=130, tracking=0)
    assert (day.advance(), day.now, day.events[0].estimated_arrival) == (0, 4, 130)
    assert text_of(Simulation.from_state(day.instance, day.state(), day.settings)) == text_of(day)
    day.run()
    assert day.served == {1: 130}
    on_time = one_late_van(0, now=4, estimate=9, tracking=0, sigma=0)
    assert on_time.advance() is None and on_time.served == {1: 10}


def test_an_environment_finds_the_instance_of_a_state_or_refuses():
    env = gymnasium.make("DVRPTW-Reassign-v1", scenario="field", customers=30)
    observation, _ = env.reset(seed=3)
    day = env.unwrapped.simulation
    state = day.state()
    np.testing.assert_equal(env.reset(seed=4, options={"state": state})[0], observation)
    assert env.unwrapped.simulation.instance is day.instance

    env.reset(seed=5)
    with pytest.raises(InputError, match=r"'fingerprint'"):
        env.reset(seed=4, options={"state": state})
    for seed, options in ((3, {}), (4, {"instance": day.instance})):
        np.testing.assert_equal(
            env.reset(seed=seed, options=options | {"state": state})[0], observation
        )

    others = [generate_instance("random-field", 30, seed) for seed in range(20, 26)]
    several = ENV_CLASSES["DVRPTW-Reassign-v1"]([*others, day.instance], scenario="field")
    for seed in range(3):
        assert several.reset(seed=seed, options={"state": state})[1]["instance_index"] == 6


def test_the_rewards_from_a_state_sum_to_the_whole_days_cost():
    day = midday()
    env = ENV_CLASSES["DVRPTW-Tolerance-v1"](day.instance, scenario="field", reward="cost")
    env.reset(seed=1, options={"state": day.state()})
    _, rewards, info = play(env, lambda _: 3)
    assert -sum(rewards) == pytest.approx(info["cost"])


def test_a_vector_environment_begins_each_of_its_days_from_the_state():
    day = midday()
    envs = gymnasium.make_vec(
        "DVRPTW-Tolerance-v1", 2, "sync", instance=day.instance, scenario="field"
    )
    observations, infos = envs.reset(seed=7, options={"state": day.state()})
    np.testing.assert_equal(observations[0], observations[1])
    assert list(infos["projected_cost"]) == [day.dispatcher.projected_cost()] * 2


def test_a_day_from_a_state_is_drawn(tmp_path):
    day = midday(scenario="live")
    state = day.state()
    state["vehicles"][0]["id"] = "$x^{"
    state["decision"] = state["vehicles"][day._open]["id"]
    env = ENV_CLASSES["DVRPTW-Reassign-v1"](day.instance, scenario="live", render_mode="ansi")
    env.reset(seed=0, options={"state": state})
    assert "vehicle $x^{: " in env.render()
    before, after = Scene(day), Scene(env.simulation)
    assert (before.headline(), before.plans) == (after.headline(), after.plans)
    for k in range(len(before.trips)):
        np.testing.assert_allclose(before.position(k), after.position(k))
    env.simulation.run(0)
    plot_day(env.simulation, tmp_path / "day.png")
    animate_day(env.simulation, tmp_path / "day.gif", frames=2)


def test_format_1_opens():
    """The file stays as it is. A later format has to read it too."""
    instance = generate_instance("random-field", 12, seed=1)
    rules = Settings.of("field", "thorough", capacity="file", reassignment_fee=3)
    day = Simulation.from_state(instance, RELEASED, rules)
    stored = json.loads(RELEASED.read_text())
    added = {"format": 2, "totals": stored["totals"] | {"moves": 0}, "settings": ANY}
    assert day.state() == stored | added


# Forks with other callers


@pytest.mark.parametrize("kind", GENERATORS)
def test_a_fork_with_new_callers_keeps_the_past_and_is_a_possible_day(kind):
    day = midday(kind, scenario="live", decisions=2, capacity="file", priorities=(1, 4))
    untouched, past = day.copy(), list(day.events)
    kept, uncalled = [0, *day.known], [int(name) for name in day.state()["to_call"]]
    forks = [day.fork(seed, callers="new") for seed in (1, 1, 2)]
    for fork in forks:
        assert fork.dispatcher.projected_cost() == day.dispatcher.projected_cost()
        assert text_of(fork.fork(3, callers="new")) == text_of(day)
        between = np.ix_(kept, kept)
        assert (fork.instance.travel_times[between] == day.instance.travel_times[between]).all()
        assert (fork.instance.coords[uncalled] != day.instance.coords[uncalled]).any(axis=1).all()
        assert (fork.instance.ready[uncalled] > day.now).all()
        cost = fork.run(10)["cost"]
        assert fork.events[: len(past)] == past
        assert audit(fork.instance, fork.settings, fork.events) == pytest.approx(cost)
    assert uncalled and forks[0].events == forks[1].events != forks[2].events
    assert day.run(10) == untouched.run(10)


def test_a_fork_with_new_callers_knows_nothing_of_the_real_ones():
    day = midday()
    day = Simulation.from_state(day.instance, day.state(), day.settings)
    other = with_other_uncalled(day)
    assert day.fork(1).run() != other.fork(1).run()
    assert day.fork(1, callers="new").run() == other.fork(1, callers="new").run()


def test_new_callers_are_like_those_who_really_have_not_called_yet():
    real, drawn = [], []
    for seed in range(60):
        day = Simulation(
            generate_instance("random-field", 30, seed), Settings(dynamic_share=1), seed
        )
        while day.advance(150) is not None:
            pass
        rows = [int(name) for name in day.state()["to_call"]]
        real += day.instance.ready[rows].tolist()
        drawn += day.fork(seed, callers="new").instance.ready[rows].tolist()
    openings = np.arange(180, 421, 60)
    chances = (1 - 150 / openings) / (1 - 150 / openings).sum()
    for sample in (real, drawn):
        counts = [sample.count(opening) for opening in openings]
        assert stats.chisquare(counts, len(sample) * chances).pvalue > 0.001


def test_an_environment_forks_with_new_callers():
    env = ENV_CLASSES["DVRPTW-Reassign-v1"](None, scenario="field", customers=20)
    env.reset(seed=0)
    fork = env.fork(1, callers="new")
    assert fork.simulation.instance is not env.simulation.instance
    play(fork, lambda _: 0)
    assert fork.simulation.finished and not env.simulation.finished


def test_an_instance_that_cannot_draw_callers_says_so():
    made = generate_instance(customers=20, seed=0)
    stops = load_instance(Path(__file__).parents[2] / "docs/fleet/stops.csv", speed=30)
    for instance, cause in (
        (stops, "generator"),
        (made.replace(due=made.due + 1), "was changed"),
        (made.replace(rounding="ceil"), "was changed"),
    ):
        with pytest.raises(InputError, match=f"other customers.*{cause}"):
            Simulation(instance, Settings()).fork(0, callers="new")
    assert Simulation(made.replace(vehicles=5)).fork(0, callers="new").run()["cost"] > 0
    with pytest.raises(InputError, match=r"callers.*same, new"):
        Simulation(made).fork(0, callers="fresh")
