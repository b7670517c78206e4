"""The figures in docs/performance.md. Run it from a checkout, on an idle machine.

python scripts/benchmark.py [--large R2_10_1.vrp] [--only days capacity plain workers ...]
python scripts/benchmark.py --against REVISION [--train SEEDS]
"""

import argparse
import itertools
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np

import dvrp_agents
import dvrp_gym
from dvrp_agents.analysis.rows import MEASURES
from dvrp_agents.analysis.section import Section
from dvrp_agents.experiments.comparison import Comparison
from dvrp_agents.playing.grid import Grid
from dvrp_gym.instances import instance_for, resolve

ENV, WAIT, CLASSES = "dvrp_gym:DVRPTW-Tolerance-v1", 7, ("R2", "C2", "RC2")
NO_PREVIEW = {"preview": False}
ONE_DAY = f"""
import ast, resource, sys, time, gymnasium
env = gymnasium.make({ENV!r}, preview=False, **ast.literal_eval(sys.argv[1]))
began = time.perf_counter()
env.reset(seed=0)
while not env.step({WAIT})[2] and sys.argv[2] == "day":
    pass
if sys.platform == "linux":  # ru_maxrss would start at the parent's size
    peak = int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) / 2**10
else:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
print(f"{{time.perf_counter() - began:.2f}} s, {{peak:.0f}} MB")
"""


def seconds(job: Callable[[], Any]) -> float:
    began = time.perf_counter()
    job()
    return time.perf_counter() - began


def in_new_process(keywords: dict[str, Any], until: str, **variables: str) -> str:
    command = [sys.executable, "-c", ONE_DAY, repr(keywords), until]
    return subprocess.check_output(command, text=True, env=os.environ | variables).strip()


def days() -> None:
    cases: list[tuple[str, str, int, dict[str, Any]]] = [
        *((ENV, name, WAIT, NO_PREVIEW) for name in CLASSES),
        (ENV, "RC2", WAIT, NO_PREVIEW | {"max_segment": None}),
        (ENV, "RC2", 0, NO_PREVIEW),
        ("DVRPTW-Reassign-v1", "RC2", 0, {}),
    ]
    for env_id, name, action, keywords in cases:
        env, instances, steps = gymnasium.make(env_id, instance=name, **keywords), resolve(name), 0
        env.reset(seed=0)
        began = time.perf_counter()
        for instance in instances:
            for seed in range(10):
                env.reset(seed=seed, options={"instance": instance.name})
                steps += 1
                while not env.step(action)[2]:
                    steps += 1
        took = time.perf_counter() - began
        print(
            f"{env_id} {name} action {action} {keywords}: {100 * took / len(instances):.1f} ms a "
            f"day, {steps / took:,.0f} decisions a second"
        )


def capacity() -> None:
    """CPU time with a capacity over that without. The two take turns, day by day."""
    for name in ("RC2", "R1"):
        envs = [
            gymnasium.make(ENV, instance=name, capacity=limit, **NO_PREVIEW)
            for limit in (None, "file")
        ]
        off, on = in_turns(envs, WAIT, 40)
        print(f"{name}: a day with a capacity takes {on / off:.2f} times as long")


def periods() -> None:
    """CPU time with a factor for each hour over that with the paper's three."""
    hourly = 1 + 0.4 * np.cos(np.arange(24) * np.pi / 6)
    rules: list[dict[str, Any]] = [{}, {"factors": hourly.tolist()}]
    three, many = in_turns([gymnasium.make(ENV, instance="RC2", **one) for one in rules], WAIT, 80)
    print(f"24 periods take {many / three:.2f} times as long as 3")


def field() -> None:
    """CPU time of a day on field and on live, each on its own generator. The two take turns."""
    cases = [(ENV, WAIT, False), (ENV, 4, True), ("DVRPTW-Reassign-v1", 0, True)]
    for customers, count in ((30, 200), (100, 100), (400, 8)):
        for env_id, action, preview in cases:
            envs = [
                gymnasium.make(env_id, scenario=scenario, customers=customers, preview=preview)
                for scenario in ("field", "live")
            ]
            ours, live = 1000 * in_turns(envs, action, count)
            case = f"{customers} customers, {env_id}, action {action}"
            print(f"{case}: field {ours:.1f} ms, live {live:.1f} ms")


def city() -> None:
    """CPU time of a day on city over that on field, with a tolerance of two units."""
    for preview in (False, True):
        envs = [gymnasium.make(ENV, scenario=name, preview=preview) for name in ("city", "field")]
        ours, field = 1000 * in_turns(envs, 4, 300)
        print(f"preview={preview}: city {ours:.1f} ms, field {field:.1f} ms, x{ours / field:.2f}")


def dispatch() -> None:
    """Steps a second of the Dispatch id beside the Reassign id, on the same days, taking turns."""
    cases: dict[str, Any] = {"field": {}, "a busy day": {"vehicles": 8, "subcontract_fee": 60}}
    for name, rules in cases.items():
        ids = ("DVRPTW-Reassign-v1", "DVRPTW-Dispatch-v1")
        envs = [gymnasium.make(env_id, scenario="field", **rules) for env_id in ids]
        envs = [gymnasium.wrappers.RecordEpisodeStatistics(env, 200) for env in envs]
        took = in_turns(envs, 0, 200)
        steps = np.array([np.mean(env.get_wrapper_attr("length_queue")) for env in envs])
        old, new = steps / took
        print(f"{name}: Reassign {old:,.0f} steps a second, Dispatch {new:,.0f}, x{new / old:.2f}")


def in_turns(envs: list[gymnasium.Env], action: int, count: int) -> np.ndarray:
    """Each environment's mean CPU seconds a day, with a constant action."""
    took = np.zeros((1 + count, len(envs)))
    for seed, side in np.ndindex(took.shape):
        began = time.process_time()
        envs[side].reset(seed=seed)
        while not envs[side].step(action)[2]:
            pass
        took[seed, side] = time.process_time() - began
    return took[1:].mean(axis=0)  # the first day loads the kernels


def advice() -> None:
    """At decisions on field days, each with 100 customers and 10 vehicles."""
    for name, shortest_delay in (("any delay", 0), ("a delay of over an hour", 60)):
        quick, sampled, savings = [], [], []
        for seed in range(60):
            instance = dvrp_gym.generate_instance("random-field", seed=seed)
            day, states = dvrp_gym.Simulation(instance, dvrp_gym.Settings.of("field"), seed), []
            while (k := day.advance()) is not None:
                delay = (day.dispatcher.vehicles[k].estimate or 0) - day.now
                if delay > shortest_delay and day.dispatcher.alternative(k) is not None:
                    states.append(day.state())
            if not states:
                continue
            state = states[len(states) * seed // 60]  # from the first of a day to the last
            ask = partial(dvrp_agents.advise, instance, state, scenario="field")
            quick.append(1000 * seconds(ask))
            began = time.perf_counter()
            orders = ask(samples=50).decisions
            sampled.append(time.perf_counter() - began)
            savings += [o["saving"] for o in orders if o["vehicle"] == state["decision"]][:1]
        print(f"{len(quick)} states with {name}, less the first, which loads the kernels")
        for what, took in (("advice, ms", quick[1:]), ("with 50 samples, s", sampled[1:])):
            print(f"  {what}: median, 9 in 10, longest {np.quantile(took, [0.5, 0.9, 1]).round(2)}")
        ends = np.array([[saving["low"], saving["high"]] for saving in savings if saving])
        clear = np.mean(ends.prod(axis=1) > 0)
        print(f"  median half-width {np.median(np.diff(ends)) / 2:.0f}; {clear:.0%} exclude 0")


def plain() -> None:
    sys.path.insert(0, str(Path(__file__).parents[1]))
    plain_search = import_module("tests.plain_search").plain_search
    for name in CLASSES:
        instance, settings = instance_for(resolve(name)[0], 0), dvrp_gym.Settings()
        dvrp_gym.simulate(instance)
        began = time.perf_counter()
        slow = dvrp_gym.Simulation(instance, settings, search=plain_search(instance, settings))
        slow.run()
        took, fast = time.perf_counter() - began, seconds(partial(dvrp_gym.simulate, instance))
        same = slow.events == dvrp_gym.simulate(instance).events
        print(
            f"{instance.name}: pure Python {took:.1f} s, compiled {1000 * fast:.1f} ms, "
            f"same events: {same}"
        )


def workers() -> None:
    def rate(envs: gymnasium.vector.VectorEnv) -> float:
        with closing(envs):
            envs.reset(seed=0)
            actions, rounds = np.full(envs.num_envs, WAIT), 20_000 // envs.num_envs
            return (
                rounds
                * envs.num_envs
                / seconds(lambda: [envs.step(actions) for _ in range(rounds)])
            )

    def finish(jobs: int) -> float:
        flags = f"compare --instance RC2 --sigma 16 --seeds 20 --jobs {jobs}".split()
        command = [sys.executable, "-m", "dvrp_agents", *flags]
        return 1280 / seconds(lambda: subprocess.run(command, check=True, capture_output=True))

    day: dict[str, Any] = {"instance": "RC2", **NO_PREVIEW}
    make = partial(gymnasium.make, ENV, **day)
    kinds: dict[str, Callable[[int], float]] = {
        "async, steps": lambda n: rate(gymnasium.make_vec(ENV, n, "async", **day)),
        "async bundles of 64, steps": lambda n: rate(dvrp_gym.BundledVectorEnv([make] * 64 * n, n)),
        "compare, days": finish,
    }
    for name, measure in kinds.items():
        one, two = measure(1), measure(2)
        print(f"{name} a second: {one:,.0f} with one worker, {two:,.0f} with two: x{two / one:.2f}")


def sizes(large: str | None) -> None:
    cases: list[dict[str, Any]] = [
        {"instance": "random-r", "customers": n} for n in (100, 400, 1000, 2000, 5000)
    ]
    for keywords in cases + ([{"instance": large, "vehicles": 20}] if large else []):
        fleet = dvrp_gym.load_instance(
            keywords["instance"], **dict(list(keywords.items())[1:])
        ).vehicles
        print(f"{keywords}, {fleet} vehicles: {in_new_process(keywords, 'day')}")


def report() -> None:
    """The tables, advice and figure of compare's ten default policies, on made-up skewed costs."""
    for instances, seeds in itertools.product((1, 8), (100, 1000, 1001, 3000, 10_000)):
        sources = [dvrp_gym.generate_instance(customers=9, seed=n) for n in range(instances)]
        grid = Grid.of(sources, ["fixed:all", "slack:1", "what-if"], seeds)
        costs = np.random.default_rng(0).lognormal(7, 1, grid.size).tolist()
        rows = [
            key._asdict() | dict.fromkeys(MEASURES, cost)
            for key, cost in zip(grid.keys(), costs, strict=True)
        ]
        with tempfile.TemporaryDirectory() as folder:
            began = time.perf_counter()
            Comparison([Section(grid.outline(), rows)]).save(Path(folder))
            took = time.perf_counter() - began
        print(f"report on {instances} instances and {seeds:,} seeds: {took:.1f} s")


def start() -> None:
    with tempfile.TemporaryDirectory() as cache:
        for state in ("empty", "filled"):
            took = seconds(partial(in_new_process, {}, "step", NUMBA_CACHE_DIR=cache))
            print(f"new process to its first step, cache {state}: {took:.1f} s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--large", help="a large instance file, run with 20 vehicles")
    names = ["days", "capacity", "field", "city", "dispatch", "advice", "plain", "workers", "sizes"]
    names += ["periods", "report", "start"]
    parser.add_argument("--only", nargs="+", choices=names)
    parser.add_argument("--against", metavar="REVISION", help="only the ratios to a git revision")
    parser.add_argument("--train", type=int, default=0, metavar="SEEDS", help="with --against")
    arguments = parser.parse_args()
    if arguments.against:
        sys.exit(import_module("speedup").against(arguments.against, arguments.train))
    parts: dict[str, Callable[[], None]] = {
        "days": days,
        "capacity": capacity,
        "periods": periods,
        "plain": plain,
        "field": field,
        "city": city,
        "dispatch": dispatch,
        "advice": advice,
        "workers": workers,
        "sizes": partial(sizes, arguments.large),
        "report": report,
        "start": start,
    }
    for part in arguments.only or parts:
        parts[part]()
