import gc
import io
import math
import os
import runpy
import signal
import subprocess
import sys
import threading
import time
import warnings
from contextlib import redirect_stdout, suppress
from types import SimpleNamespace

import gymnasium
import numpy as np
import pytest
from hypothesis import strategies as st

from dvrp_agents.cli import main
from dvrp_agents.plumbing import wording
from dvrp_gym import DelayModel, Instance, Settings, generate_instance
from dvrp_gym.simulation.loop import ARRIVAL, BREAKDOWN, CALL, FINISH, WITHDRAWAL

STEADY = {"factors": (1,), "short_term_spread": 0, "dynamic_share": 0}
COMMAND = [sys.executable, "-m", "dvrp_agents"]


class Scripted(DelayModel):
    """Delays by (origin, destination, departure); every other leg is on time."""

    def __init__(self, delays=()):
        self.delays = dict(delays)

    def sample(self, rng, leg):
        return self.delays.get((leg.origin, leg.destination, leg.departure), 0.0)


class Shuffler:
    """Its routes depend on the numbers of the customers, and on its generator."""

    def improve(self, plan):
        routes = plan.descent()
        tails = [route[:1] + sorted(route[1:]) for route in routes]
        return tails if plan.rng.random() < 0.5 and plan.allows(tails) else routes


def random_instance(seed, customers):
    """Small and awkward: asymmetric, without the triangle inequality, and not starting at 0."""
    rng = np.random.default_rng(seed)
    places, opening, horizon = customers + 1, rng.choice([0, 480, -50]), rng.choice([150, 400])
    ready = opening + rng.uniform(0, 0.9 * horizon, places) * (rng.random(places) < 0.8)
    due = ready + rng.choice([0, 20, 100, 400], places)
    ready[0], due[0] = opening, opening + horizon
    coords = rng.integers(0, 30, (places, 2))
    instance = Instance(
        coords=coords,
        ready=ready,
        due=due,
        service=rng.choice([0, 3, 10], places),
        vehicles=int(rng.integers(1, 5)),
        confirm="all",
    )
    noise = rng.uniform(0.3, 1.7, (places, places)) if seed % 2 else 1
    priority = rng.choice([0, 1, 7], places) if seed % 3 == 0 else 1
    demand = rng.choice([0, 0.1, 0.2, 0.3, 1], places)
    return instance.replace(
        travel_times=instance.travel_times * noise,
        priority=priority,
        demand=demand,
        capacity=max(1, round(demand.sum() / instance.vehicles * rng.choice([0.8, 1.1, 1.5]), 1)),
    )


def alike_until(cut):
    """Two instances for field that differ only in the customers who call after ``cut``."""
    calls = np.random.default_rng(0).uniform(-300, 400, 41)
    calls[0], hidden = math.nan, (calls > cut) & (np.arange(41) > 0)
    base = generate_instance("random-field", 40, 0).replace(call_times=calls)
    return base, base.replace(
        coords=base.coords + 300 * hidden[:, None], due=base.due + 50 * hidden
    )


def instances(most=14):
    return st.builds(random_instance, st.integers(0, 10**6), st.integers(1, most))


def _without_an_idle_sigma(keywords):
    if keywords.get("delay_model") in ("heavy-tailed", "proportional"):
        keywords.pop("sigma", None)
    return keywords


model_keywords = st.fixed_dictionaries(
    {},
    optional={
        "sigma": st.sampled_from([0, 4, 40]),
        "delay_model": st.sampled_from(["incidents", "heavy-tailed", "proportional"]),
        "diversion": st.just(True),
        "turn_back": st.sampled_from([0, 2]),
        "tracking": st.sampled_from([0, 0.5]),
        "plan_on_estimate": st.just(True),
        "reassignment_fee": st.sampled_from([0, 11]),
        "expect_delays": st.just(True),
        "service_spread": st.sampled_from([0.3, 2]),
        "withdrawn_share": st.sampled_from([0.3, 1]),
        "breakdown_share": st.sampled_from([0.4, 1]),
        "min_saving": st.sampled_from([3, "auto"]),
        "delay_padding": st.just(1.5),
        "first_iterations": st.just(20),
        "later_iterations": st.just(4),
        "factors": st.sampled_from(
            [(1,), (0.5, 2), (0.4, 1.6, 0.8), (2, 1, 0.3), (1, 0.5, 1.5, 1.4, 0.3, 0.8, 2) * 3]
        ),
        "max_segment": st.sampled_from([1, 2, None]),
        "departure": st.just("just-in-time"),
        "plan_for_delay": st.just(True),
        "replan_on_arrival": st.just(True),
        "cascade": st.sampled_from(["unpinned", "off"]),
        "hand_back": st.just(True),
        "capacity": st.just("ignore"),
        "go_home_after": st.sampled_from([0, 0.6, 1]),
        "dynamic_share": st.sampled_from([0, 1]),
        "travel_weight": st.sampled_from([0, 2.5]),
        "customer_lateness_weight": st.sampled_from([0, 3]),
        "depot_lateness_weight": st.sampled_from([0, 0.5]),
    },
).map(_without_an_idle_sigma)
model_settings = model_keywords.map(lambda keywords: Settings(**keywords))


def give_the_future(day, other):
    """Make ``day`` go on with the calls and the traffic that lie ahead of ``other``."""
    day._future = other._future.copy()
    for kind in (ARRIVAL, FINISH, BREAKDOWN, CALL, WITHDRAWAL):
        day._agenda[kind] = other._agenda[kind].copy()


def released_env(day, **keywords):
    """The environment of a line of days.jsonl. A v0 id gets the changelog's upgrade step."""
    if day["id"].endswith("-v0"):
        keywords = {"reward": "cost", "preview": "Reassign" in day["id"]} | keywords
    return gymnasium.make(day["id"].replace("-v0", "-v1"), **keywords | day["keywords"])


def play(env, act, seed=None):
    """Finish a day; start one if ``seed`` is given. Returns observations, rewards and the info."""
    observations = [] if seed is None else [env.reset(seed=seed)[0]]
    rewards, over = [], False
    while not over:
        observation, reward, over, truncated, info = env.step(act(observations))
        assert not truncated
        observations.append(observation)
        rewards.append(reward)
    return observations, rewards, info


def run(*arguments, ok=True, cwd="."):
    """The command line, in this process. What ``main`` sets up for its process is put back."""
    out, err, status = io.StringIO(), io.StringIO(), 0
    with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings(action="default"):
        patch.chdir(cwd)
        patch.setattr(sys, "argv", ["dvrp-gym", *map(str, arguments)])
        patch.setattr(sys, "path", list(sys.path))
        patch.setattr(sys, "stdout", out)
        patch.setattr(sys, "stderr", err)
        patch.setattr(gc, "freeze", lambda: None)
        patch.setattr(threading, "excepthook", threading.excepthook)
        patch.setattr(warnings, "formatwarning", warnings.formatwarning)
        patch.setattr(wording, "_flags", set())
        patch.setattr(wording, "_record", [])
        warnings.showwarning = lambda *given: err.write(warnings.formatwarning(*given[:4]))
        try:
            main()
        except SystemExit as end:
            status = end.code
    if isinstance(status, str):
        err.write(f"{status}\n")
    assert (not status) == ok, err.getvalue()
    return SimpleNamespace(stdout=out.getvalue(), stderr=err.getvalue())


def run_script(path, *arguments, cwd):
    """Run a script in this process, which has already imported its libraries. Return its output."""
    with pytest.MonkeyPatch.context() as patch, redirect_stdout(io.StringIO()) as out:
        patch.chdir(cwd)
        patch.setattr(sys, "argv", [str(path), *arguments])
        runpy.run_path(str(path), run_name="__main__")
    return out.getvalue()


def run_process(*arguments, ok=True, **options):
    """The command line in a new process, for what only a process shows."""
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, check=False, **options
    )
    assert (done.returncode == 0) == ok, done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)


def interrupt(arguments, condition, how, **options):
    """Start a command, and signal it and its workers once the condition holds."""
    process = subprocess.Popen(
        [*COMMAND, *map(str, arguments)],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        **options,
    )
    try:
        wait_for(lambda: condition() or process.poll() is not None)
        os.killpg(process.pid, how)
        return process.communicate(timeout=60)[1], process.returncode
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
