import copy
import math
import pickle
import subprocess
import sys
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from dvrp_gym import (
    InputError,
    Instance,
    Settings,
    Simulation,
    generate_instance,
    read_events,
    simulate,
    write_events,
)
from dvrp_gym.simulation import Event
from dvrp_gym.simulation.loop import ARRIVAL
from tests.audit import audit
from tests.helpers import STEADY, Scripted, instances, model_settings


@settings(max_examples=400)
@given(instances(25), model_settings, st.sampled_from([0, 2, 15, math.inf]), st.integers(0, 99))
def test_every_day_is_possible_and_its_log_gives_its_cost(instance, model, tolerance, seed):
    day = Simulation(instance, model, seed)
    summary, kinds = day.run(tolerance), Counter(event.kind for event in day.events)
    assert audit(instance, model, day.events) == pytest.approx(summary["cost"])
    assert day.finished
    assert (kinds["reassign"], kinds["cancel"]) == (day.reassignments, day.cancellations)
    assert kinds["request"] == math.floor(model.dynamic_share * instance.customers)


def test_two_policies_meet_the_same_requests_and_traffic():
    def draws(day):
        requests, legs, first_legs, delays = [], {}, {}, {}
        for e in day.events:
            if e.kind == "request":
                requests.append((e.time, e.customer))
            elif e.kind == "depart":
                legs[e.vehicle] = e
                first_legs.setdefault(e.customer, e)
            elif e.kind == "arrive" and legs[e.vehicle] is first_legs[e.customer]:
                delays[e.customer] = e.time - legs[e.vehicle].planned_arrival
        return requests, [delays[customer] for customer in range(1, 101)]

    instance = generate_instance(seed=2)
    eager, patient = (simulate(instance, tolerance, seed=4) for tolerance in (0, math.inf))
    assert eager.reassignments > 0
    assert draws(eager)[0] == draws(patient)[0]
    assert draws(eager)[1] == pytest.approx(draws(patient)[1], abs=1e-9)


def test_requests_and_forecasts_have_the_models_distributions():
    instance = generate_instance(customers=40, seed=0).replace(
        ready=[100] + [600] * 40, due=[1000] * 41
    )
    calls, biases = [], []
    for seed in range(25):
        day, at = simulate(instance, seed=seed, factors=(1,)), {}
        for e in day.events:
            if e.kind == "request":
                calls.append(e.time)
            elif e.kind == "depart":
                distance = instance.travel_times[at.get(e.vehicle, 0), e.customer]
                biases.append((e.planned_arrival - e.time) / distance - 1)
                at[e.vehicle] = e.customer
    assert stats.kstest(calls, "uniform", (100, 500)).pvalue > 0.001
    assert stats.kstest(biases, "uniform", (-0.1, 0.2)).pvalue > 0.001


def test_a_seed_gives_the_same_day_in_another_process():
    code = "import dvrp_gym as d; print(d.simulate(d.generate_instance(seed=1), 8, seed=7).events)"
    printed = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert printed.strip() == str(simulate(generate_instance(seed=1), 8, seed=7).events)


def midday(seed=0):
    day = Simulation(generate_instance(seed=seed), Settings(sigma=32, dynamic_share=0.8), seed)
    for _ in range(3):
        day.tolerate(day.advance(), 10)
    return day, day.advance()


def test_a_fork_keeps_the_past_and_leaves_the_day_alone():
    day, _ = midday()
    untouched, past = copy.deepcopy(day), list(day.events)
    forks = [day.fork(seed) for seed in (1, 1, 2, day.seed)]
    for fork in forks:
        cost = fork.run(10)["cost"]
        assert fork.events[: len(past)] == past
        assert audit(fork.instance, fork.settings, fork.events) == pytest.approx(cost)
    assert day.run(10) == untouched.run(10)
    assert forks[0].events == forks[1].events != forks[2].events


def test_a_copy_plays_the_real_future_and_leaves_the_day_alone():
    day, _ = midday()
    expected, copied = copy.deepcopy(day), day.copy()
    expected.run(10)
    day.copy().run(0)
    copied.run(10)
    assert copied.finished and not day.finished
    day.run(10)
    assert day.events == copied.events == expected.events


def test_a_fork_knows_nothing_of_the_real_future():
    day, late = midday()
    other = pickle.loads(pickle.dumps(day))
    future = other._future
    other._agenda[ARRIVAL][late] += 100
    future.requests = [(time + 1, customer) for time, customer in future.requests]
    future.draws = type(future.draws)(999)
    assert future.requests
    assert day.fork(day.seed).run(10) == other.fork(day.seed).run(10)
    real, forked = (d._future.draws.at(2, 1).random() for d in (day, day.fork(day.seed)))
    assert real != forked


def test_a_forks_delay_is_conditional_on_the_wait():
    instance = Instance(coords=[(0, 0), (10, 0)], ready=[0, 0], due=[500, 500], vehicles=1)
    days = (Simulation(instance, Settings(sigma=16, **STEADY), seed) for seed in range(100))
    day = next(day for day in days if _overdue_by(day, 12))
    delays = []
    for seed in range(500):
        fork = day.fork(seed)
        fork.run()
        delays.append(fork.served[1] - 10)
    assert stats.kstest(delays, stats.truncnorm(12 / 16, np.inf, scale=16).cdf).pvalue > 0.001


def _overdue_by(day, wait):
    if day.advance() is None or day.served:
        return False
    day.review_after(0, wait)
    return day.advance() == 0 and not day.served


@pytest.mark.parametrize("delay", [-1.0, math.nan, math.inf, None])
def test_a_bad_delay_is_refused(delay):
    instance = Instance(coords=[(0, 0), (10, 0)], ready=[0, 0], due=[500, 500], vehicles=1)
    with pytest.raises(InputError, match="delay from Scripted"):
        simulate(instance, delay_model=Scripted({(0, 1, 0): delay}), **STEADY)


def test_event_logs_round_trip_and_format_1_opens(tmp_path):
    path, day = tmp_path / "day.jsonl", simulate(generate_instance(customers=30, seed=0), 0)
    write_events(day.events, path)
    assert read_events(path) == day.events
    line = (
        '{"time": 2.5, "kind": "arrive", "vehicle": 1, "customer": 7, "served": true, "format": 1}'
    )
    path.write_text(line + "\r\n\r\n", encoding="utf-16")
    assert read_events(path) == [Event(2.5, "arrive", 1, 7, served=True)]
    path.write_text(f"{line}\n{line.replace(': 1}', ': 5}')}")
    with pytest.raises(InputError, match=r"line 2.*newer dvrp-gym"):
        read_events(path)
    path.write_text(line.replace("2.5", "NaN"))
    with pytest.raises(InputError, match=r"line 1.*'time'.*nan"):
        read_events(path)
