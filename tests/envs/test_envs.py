import copy
import math
import pickle
import subprocess
import sys
import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from hypothesis import given
from hypothesis import strategies as st

from dvrp_gym import ENV_IDS, DelayModel, InputError, Instance, generate_instance, simulate
from dvrp_gym.envs.tolerance import PAPER_TOLERANCES
from tests.helpers import STEADY, Scripted, instances, model_keywords, play

TOLERANCE, CONTINUOUS, REASSIGN, _ = ENV_IDS
every_id = pytest.mark.parametrize("env_id", ENV_IDS)


def at_random(env, seed=0):
    space = copy.deepcopy(env.action_space)
    space.seed(seed)
    return lambda _: space.sample()


@every_id
def test_the_checkers_pass_without_a_warning(env_id):
    from stable_baselines3.common.env_checker import check_env as check_for_sb3

    with warnings.catch_warnings(action="error"):
        check_env(gymnasium.make(f"dvrp_gym:{env_id}").unwrapped)
        check_for_sb3(gymnasium.make(env_id))
        raw = gymnasium.make(env_id, observation="raw", customers=20)
        check_env(raw.unwrapped, skip_render_check=True)


@every_id
@given(instances(), model_keywords, st.integers(0, 99))
def test_rewards_sum_to_minus_the_cost(env_id, instance, keywords, seed):
    env = gymnasium.make(env_id, instance=instance, reward="cost", **keywords)
    observations, rewards, info = play(env, at_random(env, seed), seed)
    assert sum(rewards) == pytest.approx(-info["cost"], abs=1e-8)
    assert all(observation in env.observation_space for observation in observations)


@pytest.mark.parametrize("action", range(8))
def test_a_constant_action_is_the_fixed_tolerance(action):
    instance = generate_instance(customers=50, seed=3)
    env = gymnasium.make(TOLERANCE, instance=instance, sigma=20)
    _, rewards, _ = play(env, lambda _: action, 9)
    day = simulate(instance, 20 * PAPER_TOLERANCES[action], seed=9, sigma=20)
    assert env.unwrapped.simulation.events == day.events
    assert len(rewards) == sum(event.kind == "delay" for event in day.events)


@pytest.mark.parametrize(("action", "tolerance"), [(-1, 0), (0, 16), (0.5, 48), (1, math.inf)])
def test_the_continuous_mapping(action, tolerance):
    instance = generate_instance(customers=50, seed=3)
    _, _, info = play(gymnasium.make(CONTINUOUS, instance=instance), lambda _: [action], 9)
    assert simulate(instance, tolerance, seed=9).summary().items() <= info.items()


def two_stops(env_id, **keywords):
    """One vehicle is planned at (30, 0) for 30 and at (60, 0) for 70, and arrives 25 late."""
    instance = Instance(
        coords=[(0, 0), (30, 0), (60, 0)], ready=[0] * 3, due=[300, 35, 80], service=10, vehicles=2
    )
    delays = Scripted({(0, 1, 0): 25})
    return gymnasium.make(env_id, instance=instance, delay_model=delays, **STEADY, **keywords)


def test_features_and_rewards_worked_out_by_hand():
    env = two_stops(REASSIGN, review_interval=1, reward="cost")  # a tick and a unit are 10
    observation, info = env.reset(seed=0)
    features = dict(zip(env.unwrapped.feature_names, observation, strict=True))
    expected = {
        "customer_slack": 0.5,
        "route_slack": 0.5,
        "route_customers": 2,
        "lateness_at_stake": 0.5,
        "removal_saving": 0,
        "insertion_cost": (60 + 25) / 10,
        "others_idle": 1,
        "preview_gain": -8.5,
        "preview_gain_4_later": -8.5 + 3.5 + 1,
        "preview_customer_reached_in": 3,
    }
    assert {name: math.sinh(features[name]) for name in expected} == pytest.approx(
        expected, abs=1e-5
    )
    assert features["time_of_day"] == pytest.approx(0.1)
    assert info["projected_cost"] == 120
    # Waiting until 40 and 50, and the arrival at 55: driving, then lateness at one stop and both.
    assert play(env, lambda _: 0)[1] == [-120 - 15, -30, -15]


def test_reassign_asks_again_after_a_reassignment_and_after_each_interval():
    env, times = two_stops(REASSIGN), []

    def act(_):
        times.append(env.unwrapped.simulation.now)
        return len(times) == 2

    assert play(env, act, 0)[2]["reassignments"] == 1
    assert times == [30, 35, 35, 40, 45, 50]


@every_id
@pytest.mark.parametrize("keywords", [{"sigma": 0}, {"vehicles": 1}, {"customers": 1}])
def test_degenerate_days_end_properly(env_id, keywords):
    env = gymnasium.make(env_id, reward="cost", **({"customers": 20} | keywords))
    _, rewards, info = play(env, at_random(env), 0)
    assert sum(rewards) == pytest.approx(-info["cost"])
    assert "sigma" not in keywords or len(rewards) == 1 or env_id == ENV_IDS[3]
    with pytest.raises(gymnasium.error.ResetNeeded, match="day is over"):
        env.step(env.action_space.sample())


@every_id
@pytest.mark.parametrize("action", [math.nan, [math.nan], 8, -2, 1.5, "1", None, [0, 1], []])
def test_a_bad_action_is_refused_and_changes_nothing(env_id, action):
    if env_id == CONTINUOUS and action in (8, -2, 1.5):  # it clips any number
        action = str(action)
    env = gymnasium.make(env_id, customers=20)
    env.reset(seed=0)
    twin = copy.deepcopy(env)
    with pytest.raises(InputError, match="The action must be"):
        env.step(action)
    assert play(env, at_random(env))[1] == play(twin, at_random(env))[1]


@every_id
@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_copies_continue_identically(env_id, duplicate):
    env = gymnasium.make(env_id, customers=50, render_mode="rgb_array")
    env.reset(seed=1)
    act = at_random(env)
    for _ in range(8):
        env.step(act(None))
    env.render()
    twin = duplicate(env)
    np.testing.assert_equal(play(env, at_random(env)), play(twin, at_random(env)))
    np.testing.assert_equal(env.reset(), twin.reset())


def test_forks_of_an_env_share_a_future_by_seed():
    env = gymnasium.make(TOLERANCE, customers=40).unwrapped
    env.reset(seed=1)
    twin = copy.deepcopy(env)
    first, again, other = (play(env.fork(seed), lambda _: 3)[1] for seed in (5, 5, 6))
    assert first == again != other
    assert play(env, lambda _: 3)[1] == play(twin, lambda _: 3)[1]


class Stretched(DelayModel):
    """Arrivals after ``cut`` come ``extra`` later."""

    def __init__(self, cut, extra):
        self.cut, self.extra = cut, extra

    def sample(self, rng, leg):
        delay = max(0.0, rng.normal(0, 25))
        return delay + self.extra * (leg.planned_arrival + delay > self.cut and delay > 0)

    def mean(self, horizon):
        """The same for both futures: an estimate would tell the two models apart."""
        return 10.0


@pytest.mark.parametrize("env_id", ENV_IDS)
@pytest.mark.parametrize("observation", ["features", "raw"])
@pytest.mark.parametrize(
    ("seed", "rules"), [(0, {}), (1, {}), (2, {}), (3, {"diversion": True, "later_iterations": 5})]
)
def test_the_hidden_future_changes_no_earlier_observation_or_plan(env_id, observation, seed, rules):
    base, cut = generate_instance("random-r", 40, seed), 350
    calls = np.random.default_rng(seed).uniform(-300, 700, 41)
    calls[0], hidden = math.nan, (calls > cut) & (np.arange(41) > 0)
    base = base.replace(call_times=calls)
    changed = base.replace(
        call_times=calls + 50 * hidden,
        coords=base.coords + 300 * hidden[:, None],
        due=base.due + 500 * hidden,
        service=base.service + 30 * hidden,
    )
    histories, costs = [], []
    for instance, extra in ((base, 0), (changed, 70)):
        delays = Stretched(cut, extra)
        env = gymnasium.make(
            env_id,
            instance=instance,
            delay_model=delays,
            observation=observation,
            preview=True,
            **rules,
        )
        act, seen, history = at_random(env), env.reset(seed=seed), []
        while env.unwrapped.simulation.now < cut:
            history.append((seen, env.unwrapped.raw_state()))
            seen = env.step(act(None))
        histories.append(history)
        costs.append(play(env, act)[2]["projected_cost"])
    assert histories[0] and costs[0] != costs[1]
    np.testing.assert_equal(*histories)


@every_id
@pytest.mark.parametrize("scenario", ["paper", "incidents", "live"])
def test_observations_do_not_depend_on_the_time_unit(env_id, scenario):
    days, base = [], generate_instance(customers=40, seed=0)
    for scale in (1, 60):
        names = ("ready", "due", "service", "travel_times")
        instance = base.replace(**{name: scale * getattr(base, name) for name in names})
        sigma = {} if scenario == "live" else {"sigma": 8 * scale}
        env = gymnasium.make(env_id, instance=instance, scenario=scenario, **sigma)
        days.append(play(env, at_random(env), 2)[0])
    np.testing.assert_allclose(*days, atol=1e-4)


def test_one_space_fits_every_instance_and_fleet():
    small, large = (gymnasium.make(TOLERANCE, customers=n, vehicles=n // 5) for n in (10, 300))
    assert small.observation_space == large.observation_space
    assert small.observation_space.is_bounded()
    assert len(set(small.unwrapped.feature_names)) == small.observation_space.shape[0]


def test_the_raw_state_places_each_known_customer_once():
    env = gymnasium.make(TOLERANCE, observation="raw", customers=40)
    for state in play(env, lambda _: 1, 0)[0]:
        assert state in env.observation_space
        known, served = state["customers"][:, :2].T
        heading = [int(place) for _, _, _, place, serving, *_ in state["vehicles"] if serving]
        placed = [*state["routes"][state["routes"] > 0], *heading, *np.flatnonzero(served)]
        assert sorted(placed) == list(np.flatnonzero(known)[1:])
        assert not state["customers"][known == 0].any()


def test_scenarios_and_their_overrides():
    instance = generate_instance(seed=0).replace(vehicles=3)

    def day(**keywords):
        env = gymnasium.make(TOLERANCE, instance=instance, **keywords)
        env.reset(seed=0)
        simulation = env.unwrapped.simulation
        return len(simulation.dispatcher.vehicles), simulation.tolerance_unit

    assert day() == (3, 16)
    assert day(scenario="spare-fleet") == (5, 32)
    assert day(scenario="spare-fleet", sigma=4, vehicles=2) == (2, 4)
    assert day(scenario="incidents") == (3, pytest.approx(1000 / 30))


def test_instances_are_drawn_from_a_list_or_picked(data):
    env = gymnasium.make(TOLERANCE, instance=["C201", "random-r"])
    assert {env.reset(seed=seed)[1]["instance_index"] for seed in range(12)} == {0, 1}
    for name in ("C201", "RC208"):
        env.reset(options={"instance": name})
        assert env.unwrapped.simulation.instance.name == name
    with pytest.raises(InputError, match="Did you mean 'instance'"):
        env.reset(options={"instnace": "C201"})


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"sigma": -1}, "sigma must"),
        ({"sigma": math.nan}, "sigma must be"),
        ({"sigma": "16"}, "sigma must be"),
        ({"vehicles": 0}, "vehicles must"),
        ({"vehicles": 2.5}, "vehicles must"),
        ({"sigam": 4}, "Did you mean 'sigma'"),
        ({"instance": "RC2O1"}, "Did you mean 'RC2"),
        ({"instance": []}, "instance must be"),
        ({"scenario": "incident"}, "Did you mean 'incidents'"),
        ({"departure": "just_in_time"}, "Did you mean 'just-in-time'"),
        ({"plan_for_delay": "false"}, "must be True or False"),
        ({"factors": (1, 0.05)}, "short_term_spread"),
        ({"max_segment": 0}, "max_segment"),
        ({"tolerances": [1, -1]}, "each of the `tolerances` must be"),
        ({"customers": 10**6}, "from 1 to 5,000"),
        ({"speed": 30}, "`speed` cannot apply to generated"),
        ({"instance": Instance(coords=[(0, 0), (1, 1)], ready=[0, 0], due=[9, 9])}, "`vehicles=N`"),
    ],
)
def test_bad_settings_are_refused_at_once(keywords, message):
    with pytest.raises(ValueError, match=message):
        gymnasium.make(TOLERANCE, **keywords)


@pytest.mark.parametrize(
    ("package", "banned"),
    [
        ("dvrp_gym", {"torch", "matplotlib", "pydantic", "dvrp_agents", "dvrp_gym.fleet"}),
        ("dvrp_agents.cli", {"torch", "matplotlib", "pydantic"}),
    ],
)
def test_imports_stay_light(package, banned):
    code = f"import sys, {package}; print(*sys.modules)"
    assert not banned & set(
        subprocess.check_output([sys.executable, "-c", code], text=True).split()
    )


@given(instances(), model_keywords, st.integers(0, 99))
def test_kept_figures_and_reused_searches_change_no_day(instance, keywords, seed):
    days = []
    for preview in (True, False):
        env = gymnasium.make(REASSIGN, instance=instance, preview=preview, **keywords).unwrapped
        choose = at_random(env, seed)

        def checked(_, env=env, choose=choose):
            office = env.simulation.dispatcher
            assert office.survey().cost == office._search.survey(office.plan, office.now).cost
            return choose(None)

        play(env, checked, seed)
        days.append(env.simulation.events)
    assert days[0] == days[1]
