"""``benchmark``: policies on a frozen suite, beside the baselines that ship with it."""

import math
import os
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from dvrp_agents.agents import PolicyError
from dvrp_agents.experiments.comparison import Comparison
from dvrp_agents.experiments.earlier_networks import with_earlier_networks
from dvrp_agents.experiments.scoreboard import Benchmark
from dvrp_agents.playing.batches import Row
from dvrp_agents.playing.grid import Grid, Key
from dvrp_agents.playing.runner import run_days
from dvrp_agents.playing.store import claim, run_grid
from dvrp_agents.plumbing.files import claim_folder, stored_in, write_atomically
from dvrp_agents.plumbing.progress import say
from dvrp_agents.plumbing.workers import Workers
from dvrp_agents.policies import PAPER_POLICIES, parse_policy
from dvrp_agents.policies.entry import AGENT_KEYWORDS
from dvrp_agents.policies.lineup import Policies
from dvrp_agents.policies.rules import our_policy
from dvrp_agents.suite import baselines
from dvrp_agents.suite.tasks import SUITES, Task
from dvrp_gym.errors import SettingsError, check_choice, check_count

_REPLAYED = ("fixed:0.5sigma", "fixed:inf", "what-if")
_RESERVED_LABELS = (*PAPER_POLICIES, "what-if", "informed", "hindsight")
"""Other policies are measured against these baselines, so a user's label may not take one."""


def benchmark(
    policies: Policies = (),
    *,
    suite: str = "standard",
    tasks: str | Sequence[str] | None = None,
    days: int | None = None,
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    cluster: str | None = None,
    progress: bool = False,
    **keywords: Any,
) -> Benchmark:
    """Play policies on a frozen suite of tasks, and set them beside our baselines.

    The baselines' days ship with the package. A few are played again first, to show that the
    simulator is the one that played them. An entry may not choose its dispatcher here.

    Args:
        policies: As for ``compare``. ``{scenario}`` in a path stands for each task's scenario.
        suite: ``"standard"`` is benchmark 1, ``"transfer"`` is 2, and ``"field"`` is 3.
        tasks: The tasks to play, such as ``"live-RC2"``. Default: all, which a score needs.
        days: How many of each task's days to play. Default: all, which a score needs.
        out: A folder for the results. Days that it already holds are not played again.
        jobs: The number of local processes. Default: all cores.
        cluster: The address of a Dask scheduler, to run there instead.
        progress: Whether to show a progress bar.
        **keywords: ``make_env``, ``env_id`` and the other keywords of the agents' environments,
            for the policies that do not set their own.

    Returns:
        The result. ``scores()`` has the percent saved, and ``overview().print()`` shows it.

    Raises:
        InputError: A policy failed or changed the task, or the simulator has been changed.
    """
    for name in keywords:
        check_choice("a keyword of the frozen benchmark", name, AGENT_KEYWORDS)
    whole = SUITES[check_choice("suite", suite, SUITES)]
    if tasks is None:
        tasks = list(whole.tasks)
    names = [tasks] if isinstance(tasks, str) else tasks
    chosen = [whole.tasks[check_choice("task", name, whole.tasks)] for name in names]
    if not chosen:
        raise SettingsError("Give at least one task.")
    days = check_count("days", whole.days if days is None else days, most=whole.days)
    folder = None if out is None else Path(out)

    given = not (isinstance(policies, Sequence | Mapping) and len(policies) == 0)
    grids = {
        task: task.grid(policies if given else "fixed:inf", days, **keywords) for task in chosen
    }
    stored = {task: baselines.baseline_rows(task, grid) for task, grid in grids.items()}
    if given and folder:
        grids = {
            task: with_earlier_networks(grid, folder / task.name) for task, grid in grids.items()
        }
    own = list(grids[chosen[0]].policies.values()) if given else []
    about = {
        "version": whole.version,
        "days": days,
        "tasks": [task.name for task in chosen],
        "policies": [policy.name for policy in own],
    }
    with Workers(jobs, cluster) as workers, ExitStack() as claimed:
        if given:
            for task, grid in grids.items():  # whatever would fail on the last task fails now
                _check_entries(grid)
                _check_simulator(task, grid, stored[task], workers)
        if folder:
            claimed.enter_context(claim_folder(folder, "benchmark", about))
            if stored_in(folder)["format"] == 1:
                stored = {task: _as_in_0_2(rows) for task, rows in stored.items()}
        played = _play(grids, folder, workers, progress) if given else {}
        comparisons, hindsight = {}, {}
        for task, grid in grids.items():
            hindsight[task.name] = [row["cost"] for row in stored[task].pop("hindsight", [])]
            comparisons[task.name] = _with_baselines(stored[task], grid, played.get(task, []))
        result = Benchmark(comparisons, [policy.label for policy in own], whole, hindsight)
        if folder:
            result.save(folder)
    return result


def remake_baselines(
    out: Path,
    jobs: int | None = None,
    cluster: str | None = None,
    progress: bool = False,
    suite: str = "standard",
) -> Path:
    """Play the baselines again, and write the file that ships. An interrupted run resumes."""
    whole = SUITES[check_choice("suite", suite, SUITES)]
    grids = {task: task.grid(task.baselines()) for task in whole.tasks.values()}
    hindsight = {
        task: task.grid("hindsight", task.hindsight_days) for task in grids if task.hindsight_days
    }
    path = out / baselines.file_name(whole.version)
    about = {"version": whole.version}
    with Workers(jobs, cluster) as workers, claim_folder(out, "baselines", about):
        rows = _play(grids, out, workers, progress)
        for task, more in _play(hindsight, out / "hindsight", workers, progress).items():
            rows[task] += more
        write_atomically(path, baselines.pack({task: (grids[task], rows[task]) for task in grids}))
    return path


def _check_entries(grid: Grid) -> None:
    for policy in grid.policies.values():
        if grid.dispatcher(policy) != grid.dispatcher():
            raise PolicyError(
                f"{policy.name} chooses the dispatcher {grid.dispatcher(policy)}, and the frozen "
                f"benchmark's dispatcher for this task is {grid.dispatcher()}. Use compare to set "
                "dispatchers side by side."
            )
        if policy.label in _RESERVED_LABELS:
            ours = parse_policy(policy.label, grid.scenario)
            if policy.run_of or policy.choices or policy.describe() != ours.describe():
                raise PolicyError(
                    f"{policy.label} is the name of one of the frozen benchmark's baselines, and "
                    "this policy differs from it. Give it another label."
                )


def _check_simulator(
    task: Task, grid: Grid, stored: dict[str, list[Row]], workers: Workers
) -> None:
    """Replay some stored days, after a day of the user's policies, which may patch our code."""
    first_days = [key for key in grid.keys() if key.seed == grid.seeds[0]]  # noqa: SIM118
    has_workers = workers.are_other_processes
    if has_workers and grid.runs_users_code():  # a policy that ends its process must not end ours
        list(run_days(grid, first_days, workers))
    list(run_days(grid, first_days, Workers(1)))
    ours = replace(grid, policies={name: parse_policy(name, task.scenario) for name in _REPLAYED})
    expected = {}
    for place, name in enumerate(_REPLAYED):
        row = stored[name][place % len(grid.seeds)]
        expected[Key.of(row)] = row["cost"]
    for players in [Workers(1), workers] if has_workers else [workers]:
        batches = list(run_days(ours, list(expected), players))
        for row in (row for batch in batches for row in batch):
            if not math.isclose(row["cost"], cost := expected[Key.of(row)], rel_tol=1e-6):
                raise PolicyError(
                    f"On {task.name}, seed {row['seed']}, the baseline {row['policy']} cost "
                    f"{cost:.8g} when it was stored, and played again it costs {row['cost']:.8g}. "
                    "So this simulator is not the one that played the baselines: dvrp-gym has "
                    "probably been edited or patched. Use compare, which plays all policies alike."
                )


def _as_in_0_2(stored: dict[str, list[Row]]) -> dict[str, list[Row]]:
    """Store the networks of 0.2 under the plain names, which a folder of 0.2 uses for them."""
    rows = dict(stored)
    for name in ("pretrained", "pretrained-tolerance"):
        if earlier := rows.pop(f"{name}:0.2", None):
            rows[name] = [row | {"policy": name} for row in earlier]
    return rows


def _with_baselines(stored: dict[str, list[Row]], grid: Grid, played: list[Row]) -> Comparison:
    """Compare the user's days with the stored ones. A user's label replaces ours of that name."""
    own = grid.policies if played else {}
    taken = {policy.label for policy in own.values()}
    kept = [name for name in stored if name not in taken]
    everyone = {name: parse_policy(our_policy(name), grid.scenario) for name in kept} | own
    rows = [row for name in kept for row in stored[name]] + played
    return Comparison(replace(grid, policies=everyone), rows, PAPER_POLICIES)


def _play(
    grids: Mapping[Task, Grid], folder: Path | None, workers: Workers, progress: bool
) -> dict[Task, list[Row]]:
    rows: dict[Task, list[Row]] = {}
    for task, grid in grids.items():
        if progress:
            say([f"Task {len(rows) + 1} of {len(grids)}: {task.name}"])
        own = folder and folder / task.name
        with claim(own, "benchmark task", grid):
            rows[task] = run_grid(grid, own, workers, progress)
    return rows
