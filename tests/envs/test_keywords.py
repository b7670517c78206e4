"""One declaration for a setting, one way to change it, and messages that name it."""

import copy
import dataclasses
import pickle

import gymnasium
import pytest

from dvrp_agents.cli.flags import FLAGS
from dvrp_agents.plumbing.wording import as_flags
from dvrp_gym import InputError, Instance, Settings, generate_instance, load_instance
from dvrp_gym.envs import ReassignEnv, ToleranceEnv
from dvrp_gym.envs.config import KEYWORDS
from dvrp_gym.simulation.setting_fields import DECLARED, DISPATCHER_KEYWORDS
from scripts import keywords as generated
from tests.helpers import run

TOLERANCE, REASSIGN = "DVRPTW-Tolerance-v1", "DVRPTW-Reassign-v1"
LOADS = {"coords": [(0, 0), (9, 0), (0, 9)], "ready": [0] * 3, "due": [99] * 3, "vehicles": 2}


class Mine(ReassignEnv):
    pass


class Idle:
    def improve(self, plan):
        return plan.routes


@pytest.fixture
def trips(tmp_path):
    rows = "".join(f"{600 + n},{1200 + 7 * n}\n" for n in range(120))
    (path := tmp_path / "trips.csv").write_text(f"planned,actual\n{rows}")
    return path


# Declarations


def test_what_follows_from_the_declarations_is_up_to_date():
    text = generated.PAGE.read_text("utf-8")
    assert generated.manual(text) == text, "Run python scripts/keywords.py."


def test_every_setting_is_declared_and_every_keyword_is_a_flag():
    assert list(DECLARED) == [field.name for field in dataclasses.fields(Settings)]
    assert set(KEYWORDS) - set(FLAGS) == {"instance", "sigma", "reward"}


@pytest.mark.parametrize(
    ("name", "typed", "value"),
    [
        ("capacity", "file", "file"),
        ("capacity", "12.5", 12.5),
        ("capacity", "ignore", "ignore"),
        ("vehicles", "3", 3),
        ("max_segment", "Unlimited", None),
        ("go_home_after", "0.8", 0.8),
        ("factors", "1,2", (1, 2)),
        ("make_env", "mine.py:make", "mine.py:make"),
    ],
)
def test_a_flag_reads_its_text(name, typed, value):
    assert FLAGS[name].read(name, typed) == value


@pytest.mark.parametrize("name", ["Mine", "mine", "make"])
def test_the_optimisers_flag_takes_a_class_an_object_or_a_function(name, tmp_path):
    (file := tmp_path / f"search_{name}.py").write_text(
        "class Mine:\n def improve(self, plan): ...\nmine = Mine()\nmake = lambda: mine"
    )
    optimiser = FLAGS["optimiser"].read("optimiser", f"{file}:{name}")
    assert Settings(optimiser=optimiser).dispatcher_name() == "paper (optimiser=Mine)"


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"capacity": 0}, "capacity must"),
        ({"capacity": "200"}, "'file' or 'ignore'"),
        ({"go_home_after": 17}, "at most 1"),
        ({"optimiser": Idle}, r"not a class: pass Idle\(\)"),
        ({"optimiser": "pyvrp"}, r"an object with improve\(plan\)"),
        ({"scale_to_trips": True}, "`scale_to_trips`.*`trips`"),
    ],
)
def test_a_wrong_setting_is_named(keywords, cause):
    with pytest.raises(InputError, match=cause):
        Settings.of(**keywords)


def test_the_dispatchers_name_shows_each_of_its_keywords():
    changed = {"departure": "just-in-time", "max_segment": None, "optimiser": Idle()}
    for name in set(DISPATCHER_KEYWORDS) - {"dispatcher"}:
        value = changed.get(name, 0.5 if name in ("go_home_after", "delay_padding") else 1)
        assert Settings.of(**{name: value}).dispatcher_name().startswith(f"paper ({name}=")
    assert len(DISPATCHER_KEYWORDS) == 13


def test_settings_are_values():
    settings = Settings.of("incidents")
    assert settings == Settings.of("incidents") == Settings.of(**vars(settings))
    assert settings.delay_model == "incidents"
    assert dataclasses.replace(settings, sigma=5).delays().sigma == 5


def test_a_capacity_is_the_files_or_the_users_and_holds_every_demand():
    instance = Instance(**LOADS, demand=[0, 4, 7], capacity=10, ids=["home", "Ash", "Elm"])
    found = [Settings(capacity=c).capacity_of(instance) for c in (None, "file", 7, "ignore")]
    assert found == [10, 10, 7, None]
    for capacity, other, cause in [
        (6, instance, "'Elm'.*demand of 7"),
        ("file", Instance(**LOADS, demand=[0, 4, 7]), "can carry"),
        (9, Instance(**LOADS), "has no demands"),
    ]:
        with pytest.raises(InputError, match=cause):
            Settings(capacity=capacity).check(other)


def test_only_a_capacity_that_the_user_states_is_on_by_default(data):
    published, stated = data / "solomon/R101.txt", Instance(**LOADS, demand=4, capacity=10)
    changed = load_instance(published).replace(capacity=150)
    for source, is_on in [(published, False), ("random-r", False), (stated, True), (changed, True)]:
        env = ToleranceEnv(source, sigma=2, vehicles=25)
        env.reset(seed=0)
        assert ("free_room" in env.feature_names) == ("overload" in env.simulation.summary())
        assert ("free_room" in env.feature_names) == is_on
    assert (
        "free_room"
        not in ToleranceEnv(stated, sigma=2, vehicles=2, capacity="ignore").feature_names
    )
    with pytest.raises(InputError, match="`capacity`"):
        ToleranceEnv([stated, "random-r"], sigma=2, vehicles=2)
    with pytest.raises(InputError, match="`capacity`"):
        ToleranceEnv(vehicles=2).reset(options={"instance": stated})


def test_a_log_in_another_unit_is_doubted_on_generated_instances(trips):
    with pytest.raises(InputError, match="a typical trip takes"):
        ToleranceEnv("random-rc", trips=trips)


def test_only_scale_to_trips_changes_the_instance(trips):
    instance = generate_instance(customers=5, seed=0)
    assert Settings.of(trips=trips).prepare(instance) is instance
    settings = Settings.of(trips=trips, scale_to_trips=True)
    expected = settings.delays().scale * instance.travel_times
    assert settings.prepare(instance).travel_times == pytest.approx(expected)


# Changing keywords


@pytest.mark.parametrize("kind", [ReassignEnv, Mine])
def test_a_subclass_sets_the_scenario_and_the_instance(kind):
    env = kind(customers=5)
    env.scenario = "spare-fleet"
    env.set_wrapper_attr("instance", "random-c")
    env.reset(seed=0)
    assert (env.simulation.settings.sigma, env.simulation.instance.name) == (32, "random-c")
    with pytest.raises(InputError, match="would change"):
        env.scenario = "live"


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("kind", [ReassignEnv, Mine])
@pytest.mark.parametrize("logged", [False, True])
def test_every_keyword_can_be_set_to_itself(kind, logged, trips):
    env = kind(departure="just-in-time", scenario="spare-fleet" if not logged else "live")
    if logged:
        env.configure(trips=trips, trips_options="confirm=other-legs")
    before = vars(env.settings) | {"delay_model": env.settings.delays().caption()}
    for name in (*KEYWORDS, "review_interval"):
        env.set_wrapper_attr(name, getattr(env, name))
        assert vars(env.settings) | {"delay_model": env.settings.delays().caption()} == before


def test_configure_changes_all_or_nothing():
    env = ToleranceEnv(customers=5)
    for wrong in ({"tolerances": (1,)}, {"tracking": 1}, {"sigam": 1}, {"vehicles": 0}):
        with pytest.raises(InputError):
            env.configure(**{"sigma": 4, "tolerances": range(8)} | wrong)
        assert (env.sigma, env.tolerances[1]) == (16, 0.25)
    env.configure(factors=(0.05,), short_term_spread=0, tolerances=range(8))  # only valid together
    assert (env.factors, env.tolerances[1]) == ((0.05,), 1)


@pytest.mark.parametrize(("name", "value"), [("customers", 7), ("instance", "R1"), ("reward", 0.5)])
def test_in_a_subclass_an_everyday_word_is_never_taken_for_the_keyword(name, value):
    env = Mine()
    with pytest.raises(InputError, match=rf"configure\({name}="):
        setattr(env, name, value)
    assert env.sources == Mine().sources


def test_an_attribute_that_configures_nothing_is_refused():
    class Declared(ReassignEnv):
        scenario = "spare-fleet"

    with pytest.raises(InputError, match=r"Declared\.scenario"):
        Declared()


def test_a_tolerance_unit_travels_with_the_agent_only_if_it_was_given():
    env = gymnasium.make(REASSIGN).unwrapped
    usual = {"preview": True, "review_interval": 0.5}
    assert env.agent_keywords() == env.action_space.dvrp_gym["keywords"] == usual
    env.configure(tolerance_unit=2, review_interval=1)
    for space in (env.action_space, pickle.loads(pickle.dumps(env.action_space))):
        assert space.dvrp_gym["keywords"] == usual | {"review_interval": 1, "tolerance_unit": 2}
    assert copy.deepcopy(env).agent_keywords()["tolerance_unit"] == 2
    env.tolerance_unit = None
    assert "tolerance_unit" not in env.action_space.dvrp_gym["keywords"]


# Messages


@pytest.mark.parametrize(
    ("in_python", "on_the_command_line"),
    [
        ("Name it with `time_unit`.", "Name it with --time-unit."),
        ('Say `columns="id=TITLE"`.', "Say --columns id=TITLE."),
        ("Say `columns='id=Stop name'`.", "Say --columns 'id=Stop name'."),
        ("`diversion=True`, `preview=False`", "--diversion, --no-preview"),
        ("`max_segment=None`", "--max-segment none"),
        ("max_segment must be 1 or more", "--max-segment must be 1 or more"),
        ("Try `weights_only=False`. The day must be", "Try `weights_only=False`. The day must be"),
    ],
)
def test_a_keyword_becomes_a_flag(in_python, on_the_command_line):
    assert as_flags(in_python, FLAGS) == on_the_command_line


def test_the_command_line_names_the_flag():
    assert "--trips" in run("simulate", "--scale-to-trips", ok=False).stderr


def test_the_spec_follows_every_change():
    env = gymnasium.make("DVRPTW-Tolerance-v1", sigma=4, spare_vehicles=2).unwrapped
    env.configure(sigma=64, customers=9)
    env.tolerances = (3, 2, 1, 0, 4, 5, 6, 7)
    env.spare_vehicles, env.cascade = 0, "off"
    again = gymnasium.make(env.spec).unwrapped
    assert (again.settings, again.tolerances, again.customers) == (env.settings, env.tolerances, 9)


def test_a_fork_of_a_subclass_shares_nothing_with_its_parent():
    class Noting(ToleranceEnv):
        def step(self, action):
            self.notes["actions"].append(action)
            return super().step(action)

    (env := Noting(customers=20)).reset(seed=0)
    env.notes = {"actions": [], "day": env.simulation}
    fork = env.fork(1)
    fork.step(0)
    fork.tolerances = range(8)
    assert env.notes["actions"] == [] and fork.notes == {"actions": [0], "day": fork.simulation}
    assert env.action_space.dvrp_gym["keywords"]["tolerances"] == env.tolerances
