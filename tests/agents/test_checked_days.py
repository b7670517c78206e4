"""No policy is scored on a day that is not the task's."""

import copy

import gymnasium
import pytest

from dvrp_agents import Entry, PolicyError, benchmark, compare
from dvrp_gym import DelayModel, InputError, generate_instance
from dvrp_gym.simulation.future import Future

REASSIGN = "DVRPTW-Reassign-v1"
SMALL = {"customers": 20, "seeds": 3, "jobs": 1}


class Idle:
    env_id = REASSIGN

    def __init__(self, env):
        self.env = env

    def predict(self, observation, **_):
        return 0, None


def with_keywords(**changes):
    return lambda **task: gymnasium.make(REASSIGN, **task | changes)


def wrapped(wrapper, *arguments):
    return lambda **task: wrapper(gymnasium.make(REASSIGN, **task), *arguments)


class DropsTheSeed(gymnasium.Wrapper):
    def reset(self, *, seed=None, options=None):
        return self.env.reset()


class Curriculum(gymnasium.Wrapper):
    def reset(self, **how):
        self.set_wrapper_attr("sigma", 1)
        return self.env.reset(**how)


class PicksAnInstance(gymnasium.Wrapper):
    def reset(self, *, seed=None, options=None):
        return self.env.reset(seed=seed, options={"instance": "random-c"})


@pytest.mark.parametrize(
    ("make_env", "cause"),
    [
        (with_keywords(sigma=4), r"sigma=4\.0 where the task has 16\.0"),
        (with_keywords(spare_vehicles=1), "spare_vehicles=1"),
        (with_keywords(customer_lateness_weight=0), "customer_lateness_weight"),
        (with_keywords(delay_model="incidents"), "delay_model"),
        (with_keywords(dispatcher="careful"), r"Entry\(dispatcher="),
        (with_keywords(instance="random-r", customers=20), "another instance"),
        (with_keywords(instance=generate_instance(customers=20, seed=0)), "seed 1.*another inst"),
        (lambda **task: gymnasium.make(REASSIGN), "differs in customers.*pass on all of"),
        (wrapped(DropsTheSeed), "seed .* drops"),
        (wrapped(Curriculum), "sigma=1"),
        (wrapped(PicksAnInstance), "another instance"),
        (wrapped(gymnasium.wrappers.TimeLimit, 3), "stopped early.*TimeLimit"),
        (lambda **task: gymnasium.make_vec(REASSIGN, 2, **task), "one environment, not 2"),
        (lambda **task: gymnasium.make("CartPole-v1"), "no dvrp-gym environment"),
        (lambda **task: None, "no dvrp-gym environment"),
        (lambda: gymnasium.make(REASSIGN), "unexpected keyword argument 'instance'"),
    ],
)
def test_an_environment_that_changes_the_task_is_refused(make_env, cause):
    with pytest.raises(PolicyError, match=cause):
        compare(policies=Entry(Idle, make_env), **SMALL)


def test_every_kind_of_policy_is_checked():
    class Easier(Idle):
        env_keywords = {"sigma": 4}  # noqa: RUF012

    class Restarts(Idle):
        def predict(self, observation, **_):
            self.env.reset(seed=self.env.simulation.seed)
            return 0, None

    for policy, cause in [
        (Easier, "sigma=4.*env_keywords"),
        (Restarts, "stopped early"),
    ]:
        with pytest.raises(PolicyError, match=cause):
            compare(policies=policy, **SMALL)


class OwnDelays(DelayModel):
    def __init__(self, scale):
        self.scale, self.names = scale, ["a", "b"]

    def sample(self, rng, leg):
        return rng.exponential(self.scale)


def test_a_copy_of_the_task_is_the_task():
    days = SMALL | {"delay_model": OwnDelays(9), "scenario": "spare-fleet", "vehicles": 3}
    days["spare_vehicles"] = 2
    copying = Entry(Idle, lambda **task: gymnasium.make(REASSIGN, **copy.deepcopy(task)))
    result = compare(policies=[copying, "fixed:inf"], **days)
    assert result.costs("Idle").tolist() == result.costs("fixed:inf").tolist()
    with pytest.raises(PolicyError, match="delay_model"):
        compare(policies=Entry(Idle, with_keywords(delay_model=OwnDelays(1))), **days)


@pytest.mark.parametrize("keyword", [{"sigma": 4}, {"vehicles": 9}, {"travel_weight": 0}])
def test_an_entry_cannot_ask_for_another_task(keyword):
    with pytest.raises(InputError, match="An Entry cannot set"):
        Entry("fixed:inf", **keyword)


def test_an_entry_may_openly_choose_its_dispatcher(tmp_path):
    class Careful(Idle):
        env_keywords = {"dispatcher": "careful"}  # noqa: RUF012

    policies = {
        "usual": "fixed:inf",
        "rule": Entry("fixed:inf", dispatcher="careful"),
        "agent": Entry(Idle, with_keywords(), dispatcher="careful"),
        "declared": Careful,
    }
    result = compare(policies=policies, out=tmp_path, **SMALL)
    careful = compare(policies="fixed:inf", dispatcher="careful", **SMALL).costs("fixed:inf")
    for label in ("rule", "agent", "declared"):
        assert result.costs(label).tolist() == careful.tolist()
    (table,) = result.tables()
    shown = {row[0]: row[table.header.index("dispatcher")] for row in table.rows}
    assert shown == {"usual": "paper", "rule": "careful", "agent": "careful", "declared": "careful"}
    assert {standing.baseline for standing in result.standings()} == {"usual"}
    policies["rule"] = Entry("fixed:inf", dispatcher="thorough")
    with pytest.raises(InputError, match=r"other settings.*first_iterations"):
        compare(policies=policies, out=tmp_path, **SMALL)


@pytest.mark.usefixtures("data")
class TestTheBenchmark:
    def play(self, policy):
        return benchmark(policy, tasks="paper-RC2", days=2, jobs=1)

    def test_neither_the_task_nor_the_dispatcher_may_change(self):
        class Easier(Idle):
            env_keywords = {"sigma": 4}  # noqa: RUF012

        for policy, cause in [
            (Easier, "sigma=4"),
            (Entry(Idle, with_keywords(departure="just-in-time")), "departure='just-in-time'"),
            (Entry("what-if", dispatcher="careful"), "chooses the dispatcher careful"),
            (Entry(Idle, max_segment=None), "chooses the dispatcher"),
            ({"fixed:2unit": "fixed:0"}, "Give it another label"),
        ]:
            with pytest.raises(PolicyError, match=cause):
                self.play(policy)

    @pytest.mark.parametrize("by_the_policy", [False, True])
    def test_a_patched_simulator_is_not_set_beside_our_figures(self, by_the_policy, monkeypatch):
        original = Future.arrival

        def halved(self, leg, delay):
            return original(self, leg, delay / 2)

        def patching(**task):
            monkeypatch.setattr(Future, "arrival", halved)
            return gymnasium.make(REASSIGN, **task)

        def on_the_first_day(**task):
            made.append(task)
            return patching(**task) if len(made) > 2 else gymnasium.make(REASSIGN, **task)

        made = []
        if not by_the_policy:
            patching()
        with pytest.raises(PolicyError, match=r"simulator.*baselines"):
            self.play(Entry(Idle, on_the_first_day) if by_the_policy else Idle)

    def test_it_takes_all_that_compare_takes(self):
        runs = [Entry(Idle, wrapped(gymnasium.wrappers.FrameStackObservation, 2)), "fixed:0"]
        result = self.play(["fixed:all", {"mine": runs}])
        standings, score = result.standings["paper-RC2"], result.scores()["mine"]
        assert standings["mine"].best_run == standings["fixed:inf"].cost
        assert score["worst_run"] == pytest.approx(standings["fixed:0"].saving()[0])
        assert result.overview().rows[-1][0] == "worst to best run"
