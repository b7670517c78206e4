"""What the savings rest on: one ingredient is changed at a time. See docs/results.md.

The table "deciding" sets the simple rules and the shipped networks side by side on each scenario.
The table "changes" does the same on the scenario field, with one setting changed in each row.
The table "steady" shows what min_saving costs, and how many moves it saves.
The table "turning-back" plays the benchmarks' live tasks without diversion, which is rule 17.
The table "logs" plays field with the delays of each --trips file, whose times are in minutes.
"""

import argparse
from functools import partial
from typing import Any

import numpy as np

from dvrp_agents import Entry, compare
from dvrp_agents.analysis.statistics import saving_interval
from dvrp_agents.experiments import Comparison
from dvrp_agents.policies.rules import PAPER_POLICIES
from dvrp_agents.suite.tasks import SUITES
from dvrp_gym import Leg, ProportionalDelays, Settings
from dvrp_gym.traffic.trips import TripDelays

NEVER = "fixed:inf"
LONG_WAITS = ["fixed:1unit", "fixed:2unit", "fixed:3unit", "fixed:4unit", NEVER]
NETWORKS = ["pretrained-tolerance", "pretrained"]
FIELD: dict[str, Any] = {"scenario": "field"}
CITY: dict[str, Any] = {"scenario": "city"}
DAYS: dict[str, dict[str, Any]] = {
    "`field`": FIELD,
    "`field` without tracking": FIELD | {"tracking": None},
    "the same, with `expect_delays`": FIELD | {"tracking": None, "expect_delays": True},
    "`city`": CITY,
    "`city` with a `breakdown_share` of 0.05": CITY | {"breakdown_share": 0.05},
    "the same, without tracking": CITY | {"breakdown_share": 0.05, "tracking": None},
    "`paper`": {},
    "`paper` with the careful dispatcher": {"dispatcher": "careful"},
}
CHANGES: dict[str, dict[str, Any]] = {
    "a minute late costs 1": FIELD | {"customer_lateness_weight": 1},
    "no delay is over an hour": FIELD | {"delay_model": ProportionalDelays(longest=0.1)},
    "8 vehicles": FIELD | {"vehicles": 8},
    "estimates twice as noisy": FIELD | {"tracking": 1},
    "a reassignment costs 30": FIELD | {"reassignment_fee": 30},
    "the careful dispatcher": FIELD | {"dispatcher": "careful"},
    "the paper's dispatcher": FIELD | {"dispatcher": "paper"},
}


def deciding(days: dict[str, dict[str, Any]], run: dict[str, Any]) -> None:
    """The rules are chosen on the first days, and their figures come from as many other days."""
    waits = [*PAPER_POLICIES, "fixed:6unit", "fixed:8unit"]
    for name, day in days.items():
        rules = ["what-if", "slack:1", "what-if:expected"]
        if Settings.of(**day).has_estimates:
            rules += [f"estimate:{units}unit" for units in (2, 4, 6)]
        ranked = [one.policy for one in compare(policies=waits + rules, **day, **run).standings()]
        wait, rule = (next(one for one in ranked if one in group) for group in (waits, rules))
        policies = list(dict.fromkeys([NEVER, wait, rule, *NETWORKS]))
        result = compare(policies=policies, first_seed=run["seeds"], **day, **run)
        cells = [f"{result.costs_by_run(NEVER).mean():.0f}", wait, saving(result, wait, NEVER)]
        cells += [rule, *(saving(result, one, NEVER) for one in (rule, *NETWORKS))]
        cells += [saving(result, network, rule) for network in NETWORKS]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


def steady(run: dict[str, Any]) -> None:
    entries = {str(least): Entry("what-if", min_saving=least) for least in (0, 3, 6, 12, 24, 48)}
    result = compare(policies=entries, scenario="field", **run)
    for one in sorted(result.standings(), key=lambda standing: int(standing.policy)):
        counts = f"{one.moves:.0f} | {one.reassignments:.1f}"
        print(f"| {one.policy} | {counts} | {saving(result, one.policy, '0')} |")


def turning_back(run: dict[str, Any]) -> None:
    for suite in SUITES.values():
        for task in suite.tasks.values():
            if task.scenario != "live":
                continue
            grid = task.grid(NEVER)
            (source,) = grid.sources.values()
            days = {"first_seed": grid.seeds.start, "seeds": min(run["seeds"], task.days)}
            if task.instances == "400":  # such a day takes twenty times as long
                days["seeds"] = min(days["seeds"], 24)
            vehicles = grid.settings.vehicles
            others = ["what-if", *NETWORKS]
            rules: dict[str, Any] = {"scenario": "live", "diversion": False, "vehicles": vehicles}
            result = compare(source, [*LONG_WAITS, *others], **rules, **(run | days))
            best = result.standings()[0].baseline
            cells = [saving(result, best, NEVER), *(saving(result, one, best) for one in others)]
            print(f"| {task.name} | {days['seeds']} | {best} | {' | '.join(cells)} |", flush=True)


def logs(paths: list[str], run: dict[str, Any]) -> None:
    for path in paths:
        log = Settings.of(trips=path, trips_unit="minutes").delays()
        assert isinstance(log, TripDelays)
        usual = (log.planned >= 5) & (log.planned <= 40)
        rng, legs = np.random.default_rng(0), [Leg(0, 1, 0, t, 600) for t in log.planned[usual]]
        drawn = np.array([ProportionalDelays().sample(rng, leg) for leg in legs * 20])
        shares = [f"{(delays > 60).mean():.2%}" for delays in (log.delays[usual], drawn)]
        result = compare(
            policies=["fixed:all", "what-if"], scenario="field", delay_model=log, **run
        )
        cells = [saving(result, policy, NEVER) for policy in ("fixed:3unit", "what-if")]
        print(f"| {path} | {' | '.join([*shares, result.recommended(), *cells])} |", flush=True)


def saving(result: Comparison, policy: str, against: str) -> str:
    if policy == against:
        return "0"
    percent, low, high = saving_interval(
        [result.costs_by_run(policy)], [result.costs_by_run(against)]
    )
    return f"{percent:z.1f} ({low:z.1f}, {high:z.1f})"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=["deciding", "changes", "steady", "turning-back", "logs"])
    parser.add_argument("--trips", action="append", default=[])
    parser.add_argument("--seeds", type=int, default=400)
    parser.add_argument("--jobs", type=int)
    arguments = parser.parse_args()
    tables: dict[str, Any] = {
        "deciding": partial(deciding, DAYS),
        "changes": partial(deciding, CHANGES),
        "steady": steady,
        "turning-back": turning_back,
        "logs": partial(logs, arguments.trips),
    }
    tables[arguments.table]({"seeds": arguments.seeds, "jobs": arguments.jobs})
