"""Every numeric setting either ends a small day, or is refused with its name."""

import dataclasses
import math
import re

import gymnasium
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dvrp_gym import ENV_IDS, InputError, Settings, generate_instance
from tests.helpers import play

EXTREMES = [0, 5e-324, 1e-300, 1e-20, 1e-13, 1e-4, 0.3, 1, 3, 1000, 1e4, 1e12, 1e308, 10**400]
EXTREMES += [math.inf, math.nan, -1]
NUMERIC = [
    field.name
    for field in dataclasses.fields(Settings)
    if any(word in str(field.type) for word in ("float", "int"))
]
NUMERIC += ["priorities"]
LISTS = {
    "priorities": lambda v: (1, v),
    "factors": lambda v: (1, v, 1),
    "tolerances": lambda v: (v,),
}
CONTEXTS = [
    {},
    {"scenario": "incidents", "incident_probability": 0.5},
    {"dispatcher": "careful"},
    {"scenario": "live", "later_iterations": 2},
]


LENGTHS = {"sigma", "incident_scale", "factors"}
"""They can make a delay so long that the error names the cure, and not them."""
ORDINARY = {"short_term_spread": 0.3, "capacity": None}
"""A value that must be accepted, where 1 is not. The generated days have no demands."""


def ends_or_is_refused(env_id, context, values):
    """Returns whether the day ended."""
    keywords = {name: LISTS.get(name, lambda v: v)(value) for name, value in values.items()}
    keywords = {"customers": 5, "preview": True, "short_term_spread": 0} | context | keywords
    steps = 0

    def act(_):
        nonlocal steps
        steps += 1
        if steps > 300:  # long but finite: skip to the end
            assert (
                env.unwrapped.simulation.dispatcher.vehicles[env.unwrapped.vehicle].status.name
                == "OVERDUE"
            )
            env.unwrapped.simulation.run()
            env.unwrapped._episode.decision = None
        return env.action_space.sample()

    try:
        env = gymnasium.make(env_id, **keywords)
        env.action_space.seed(0)
        observations, rewards, info = play(env, act, 1)
    except InputError as error:
        named = set(re.findall(r"\w+", str(error).replace("a tolerance", "tolerances")))
        too_many_looks = "Raise `review_interval`" in str(error) and LENGTHS & set(values)
        assert named & set(values) or too_many_looks
        return False
    assert np.isfinite(observations).all() and np.isfinite(rewards).all()
    assert env.unwrapped.simulation.finished and math.isfinite(info["cost"])
    return True


@pytest.mark.parametrize("name", [*NUMERIC, "tolerances", "review_interval"])
def test_each_setting_alone(name):
    env_id = ENV_IDS[0 if name == "tolerances" else 2]
    for context in CONTEXTS:
        for value in EXTREMES:
            ended = ends_or_is_refused(env_id, context, {name: value})
            assert not ended or value >= 0, f"{value} was accepted"
        has_an_effect = (name, context.get("scenario")) != ("sigma", "live")
        assert ends_or_is_refused(env_id, context, {name: ORDINARY.get(name, 1)}) == has_an_effect


@settings(max_examples=300)
@given(
    st.sampled_from(ENV_IDS[:3]),
    st.sampled_from(CONTEXTS),
    st.dictionaries(st.sampled_from(NUMERIC), st.sampled_from(EXTREMES[:12]), max_size=4),
)
def test_settings_together(env_id, context, values):
    ends_or_is_refused(env_id, context, values)


def test_the_limit_on_the_fleet_counts_the_spares():
    with pytest.raises(InputError, match=r"grows to 10,000 .* limit is 5,000"):
        Settings(vehicles=5000, spare_vehicles=5000)
    large = generate_instance(customers=5, seed=0).replace(vehicles=4999)
    assert Settings(spare_vehicles=1).fleet(large) == 5000
    with pytest.raises(InputError, match="grows to 5,001"):
        gymnasium.make(ENV_IDS[0], instance=large, spare_vehicles=2).reset()


@pytest.mark.parametrize("keywords", [{"review_interval": 1e-20}, {"tolerance_unit": 1e-20}])
def test_a_delay_never_takes_endless_looks(keywords):
    with pytest.raises(InputError, match="Raise `review_interval`"):
        play(gymnasium.make(ENV_IDS[2], customers=5, **keywords), lambda _: 0, 0)


@pytest.mark.parametrize("sigma", [1e-14, 3e-14, 1e-13])
def test_a_wait_below_the_clocks_precision_still_moves_it(sigma):
    env = gymnasium.make(ENV_IDS[2], customers=30, sigma=sigma, review_interval=0.01)
    assert len(play(env, lambda _: 0, 0)[1]) < 3000
