"""A saved state holds its rules."""

import json
from pathlib import Path

import gymnasium
import pytest
from hypothesis import given

from dvrp_gym import InputError, NormalDelays, Settings, Simulation, generate_instance
from dvrp_gym.simulation import SCENARIOS
from tests.helpers import Shuffler, instances, model_keywords

INSTANCE = generate_instance("random-field", 20, seed=0)
TRIPS = Path(__file__).parents[2] / "docs/fleet/trips.csv"


def saved(settings, instance=INSTANCE):
    day = Simulation(instance, settings, seed=1)
    day.advance()
    return json.loads(json.dumps(day.state()))


@given(instances(), model_keywords)
def test_a_state_alone_gives_the_day_that_its_settings_give(instance, rules):
    settings = Settings(**rules)
    state = saved(settings, instance)
    alone, given = (Simulation.from_state(instance, state, one) for one in (None, settings))
    assert alone.run(5) == given.run(5)


@pytest.mark.parametrize("scenario", sorted(SCENARIOS.keys() - {"fleet"}))
def test_a_scenario_is_saved_by_its_name(scenario):
    assert saved(Settings.of(scenario))["settings"] == {"scenario": scenario}


def test_an_environment_with_other_rules_refuses_the_state():
    env, state = gymnasium.make("DVRPTW-Reassign-v1", instance=INSTANCE), saved(Settings.of("live"))
    with pytest.raises(InputError, match="saved with `delay_model` as 'heavy-tailed'"):
        env.reset(options={"state": state})


@pytest.mark.parametrize(
    ("rules", "other"),
    [
        ({"trips": TRIPS, "scale_to_trips": True}, {"trips": TRIPS}),
        ({"delay_model": NormalDelays(3)}, {"delay_model": NormalDelays(4)}),
        ({"optimiser": Shuffler()}, {}),
    ],
)
def test_an_object_must_be_given_again(rules, other):
    state = saved(Settings.of("field", **rules))
    assert Simulation.from_state(INSTANCE, state, Settings.of("field", **rules)).state() == state
    with pytest.raises(InputError, match="Give it again"):
        Simulation.from_state(INSTANCE, state)
    with pytest.raises(InputError, match="it was saved with"):
        Simulation.from_state(INSTANCE, state, Settings.of("field", **other))


@pytest.mark.parametrize("rules", [[], {"scenario": "town"}, {"trackin": 1}, {"tracking": -1}])
def test_a_fault_in_the_rules_is_named(rules):
    with pytest.raises(InputError, match="'settings'"):
        Simulation.from_state(INSTANCE, saved(Settings()) | {"settings": rules})
