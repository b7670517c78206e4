"""``observation="graph"`` and ``pad_to``."""

import math
import warnings

import gymnasium
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dvrp_gym import InputError, Instance, generate_instance
from dvrp_gym.envs.graph import CUSTOMER_COLUMNS, VEHICLE_COLUMNS
from dvrp_gym.envs.registration import DISPATCH, ENV_CLASSES
from tests.helpers import STEADY, Scripted, instances, model_keywords, play

V1 = [env_id for env_id in ENV_CLASSES if env_id.endswith("v1")]
ROADS = Instance(
    travel_times=[[0, 30, 60, 40], [31, 0, 32, 50], [61, 33, 0, 70], [41, 51, 71, 0]],
    ready=[0, 0, 0, 25],
    due=[600, 35, 90, 85],
    service=10,
    vehicles=2,
    call_times=[math.nan, 0, 0, 5],
)


def columns(array, names):
    return dict(zip(names, array.T.tolist(), strict=True))


def test_a_request_and_a_delay_worked_out_by_hand():
    rules = {"delay_model": Scripted({(0, 1, 0): 100}), "tracking": 0, **STEADY}
    env = ENV_CLASSES[DISPATCH](
        ROADS, observation="graph", pad_to=(4, 3), subcontract_fee=40, **rules
    )
    graph, _ = env.reset(seed=0)
    rows = [0, *env.simulation.known]
    one, two = rows.index(1), rows.index(2)
    assert rows[3] == 3 and graph["decision"].tolist() == [1, 1, 2, 0]
    assert graph["customer_mask"].tolist() == [1, 1, 1, 1, 0]
    assert graph["vehicle_mask"].tolist() == [1, 1, 0]
    assert 20 * graph["travel_times"][[one, two, 4], [two, one, 0]] == pytest.approx([32, 33, 0])
    assert graph["successors"][[0, one, two, 3, 4]].tolist() == [-1, two, 0, -1, -1]
    assert graph["owners"][[0, one, two, 3, 4]].tolist() == [-1, 0, 0, -1, -1]
    assert graph["vehicle_stops"].tolist() == [[one, two], [0, 0], [-1, -1]]
    assert graph["candidates"].tolist() == [1, 0, -1]
    customers = columns(graph["customers"][[one, two, 3]], CUSTOMER_COLUMNS)
    assert (customers["in_question"], customers["waiting"]) == ([0, 0, 1], [1, 1, 1])
    assert customers["arrival_in"] == pytest.approx([25 / 20, 67 / 20, 0])
    assert customers["due_in"] == pytest.approx([30 / 20, 85 / 20, 80 / 20])
    assert columns(graph["vehicles"], VEHICLE_COLUMNS)["insertion_cost"][1] == pytest.approx(
        81 / 20
    )

    graph, *_ = env.step(1)
    assert graph["time"] == pytest.approx(30 / 600) and graph["decision"][0] == 0
    assert columns(graph["customers"], CUSTOMER_COLUMNS)["waiting"] == [0, 1, 1, 0, 0]
    late = dict(zip(VEHICLE_COLUMNS, graph["vehicles"][0].tolist(), strict=True))
    assert [late[name] for name in ("in_question", "overdue", "estimate_in")] == [1, 1, 100 / 20]


@given(instances(), model_keywords, st.sampled_from(V1), st.integers(0, 99))
def test_it_holds_the_plan_and_changes_no_day(instance, rules, env_id, seed):
    rules = rules | {"subcontract_fee": 9}
    env = ENV_CLASSES[env_id](instance, observation="graph", pad_to=(15, 5), **rules)
    env.action_space.seed(seed)
    actions = []

    def act(seen):
        graph, day = seen[-1], env.simulation
        assert graph in env.observation_space
        rows = [0, *day.known]
        for k, (_, stop) in enumerate(graph["vehicle_stops"][: len(day.vehicle_ids)]):
            route = []
            while stop:
                assert graph["owners"][stop] == k
                route, stop = [*route, rows[stop]], graph["successors"][stop]
            assert route == day.dispatcher.plan.customers(k)
        assert not graph["customers"][len(rows) :].any()
        actions.append(env.action_space.sample())
        return actions[-1]

    play(env, act, seed)
    flat, replayed = ENV_CLASSES[env_id](instance, **rules), iter(actions)
    play(flat, lambda _: next(replayed), seed)
    assert flat.simulation.events == env.simulation.events


def test_it_does_not_tell_how_many_are_still_to_call_or_in_which_rows():
    def first_graph(order):
        arrays = {name: getattr(ROADS, name)[order] for name in ("ready", "due", "call_times")}
        times = ROADS.travel_times[np.ix_(order, order)]
        instance = Instance(travel_times=times, vehicles=2, service=10, **arrays)
        rules = {"delay_model": Scripted(), "pad_to": (5, 2), **STEADY}
        return ENV_CLASSES[DISPATCH](instance, observation="graph", **rules).reset(seed=0)[0]

    np.testing.assert_equal(first_graph([0, 1, 3]), first_graph([0, 3, 1, 3, 3]))


def test_one_space_serves_days_of_several_sizes():
    graph = {"observation": "graph", "pad_to": [60, 6], "scenario": "field"}
    small, large = (gymnasium.make(DISPATCH, customers=size, **graph) for size in (20, 60))
    assert small.observation_space == large.observation_space
    small.unwrapped.configure(customers=50)
    assert small.reset(seed=0)[0] in large.observation_space
    with pytest.raises(InputError, match=r"61 customers.*give a larger `pad_to`"):
        small.reset(options={"instance": generate_instance("random-field", 61, 0)})
    assert small.unwrapped.simulation.instance.customers == 50


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"pad_to": (99, 10)}, "99 customers.*100"),
        ({"pad_to": (100, 9)}, "a day may have 100 customers and 10 vehicles"),
        ({"pad_to": (100, 9), "observation": "raw"}, "a day may have"),
        ({"pad_to": 100}, r"pad_to must be a pair, \(customers, vehicles\)"),
        ({"pad_to": ([100], 10)}, "customers in `pad_to`"),
        ({"pad_to": (100, 10.5)}, "vehicles in `pad_to`"),
        ({"pad_to": (10**6, 10)}, "customers in `pad_to`"),
        ({"pad_to": (100, 10), "observation": "features"}, '`pad_to` needs `observation="graph"`'),
    ],
)
def test_a_wrong_pad_to_is_refused_at_make(keywords, message):
    with pytest.raises(InputError, match=message):
        gymnasium.make(DISPATCH, scenario="field", **{"observation": "graph"} | keywords)


def test_the_raw_observation_warns_without_coordinates_and_the_graph_does_not():
    with pytest.warns(UserWarning, match="has no coordinates"):
        gymnasium.make(V1[0], instance=ROADS, observation="raw")
    with warnings.catch_warnings(action="error"):
        gymnasium.make(V1[0], instance=ROADS, observation="graph").reset(seed=0)
        env = gymnasium.make(V1[0], customers=5, vehicles=2, observation="raw")
    with pytest.warns(UserWarning, match="has no coordinates"):
        env.reset(options={"instance": ROADS})
