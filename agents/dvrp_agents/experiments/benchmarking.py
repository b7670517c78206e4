"""``benchmark``: policies on a frozen suite, beside the baselines that ship with it."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from dvrp_agents.agents import PolicyError
from dvrp_agents.analysis.outline import Outline
from dvrp_agents.analysis.rows import Key, Row
from dvrp_agents.analysis.section import Section
from dvrp_agents.experiments.comparison import Comparison
from dvrp_agents.experiments.scoreboard import Benchmark
from dvrp_agents.playing.days import run_days
from dvrp_agents.playing.grid import Grid
from dvrp_agents.playing.store import run_grid
from dvrp_agents.plumbing.files import FORMAT_VERSION, claim_folder, write_atomically
from dvrp_agents.plumbing.progress import say
from dvrp_agents.plumbing.workers import Workers
from dvrp_agents.policies.entry import AGENT_KEYWORDS
from dvrp_agents.policies.lineup import Policies, listed
from dvrp_agents.policies.resolving import player
from dvrp_agents.policies.rules import PAPER_POLICIES, parse_rule
from dvrp_agents.suite import baselines
from dvrp_agents.suite.tasks import SUITES, Task
from dvrp_gym.errors import SettingsError, check_choice, check_count

_REPLAYED = ("fixed:0.5unit", "fixed:inf", "what-if")
_RESERVED_LABELS = (*PAPER_POLICIES, "what-if", "what-if:expected", "informed", "hindsight")
"""Other policies are measured against these baselines, so a user's label may not take one."""
_NETWORKS_OF_FORMAT = {
    1: {"pretrained": "pretrained:0.2", "pretrained-tolerance": "pretrained-tolerance:0.2"},
    3: {"pretrained": "pretrained:0.4", "pretrained-tolerance": "pretrained-tolerance:0.4"},
}
"""A folder holds no baseline's days. These stored days are what its version's names stood for."""
_RETIRED = tuple(name for names in _NETWORKS_OF_FORMAT.values() for name in names.values())
"""The stored days that no shipped network plays. Only an earlier version's folder shows them."""
_LAST_FORMAT_WITH_RETIRED = 3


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
        tasks: The tasks to play, such as ``"field-100"``. Default: all, which a score needs.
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

    given = (policies := listed(policies)) not in ([], {})
    grids = {
        task: task.grid(policies if given else "fixed:inf", days, **keywords) for task in chosen
    }
    own = list(grids[chosen[0]].players.values()) if given else []
    about = {
        "version": whole.version,
        "days": days,
        "tasks": [task.name for task in chosen],
        "policies": [one.name for one in own],
    }
    with Workers(jobs, cluster) as workers:
        for task, grid in grids.items():  # whatever would fail on the last task fails now
            baselines.check_instances(task, grid)
            if given:
                _check_entries(grid)
                _check_simulator(task, grid, workers)
        with claim_folder(folder, "benchmark", about):
            played = _play(grids, folder, workers, progress) if given else {}
            comparisons = {}
            for task, grid in grids.items():
                if any(one.runs_users_code for one in own):  # which may have patched ours
                    _check_simulator(task, grid, workers)
                comparisons[task.name] = with_baselines(task, grid.record(), played.get(task, []))
            result = Benchmark(comparisons, [one.label for one in own], whole)
            if folder:
                result.save(folder)
    return result


def with_baselines(
    task: Task, record: dict[str, Any], played: list[Row], folder_format: int = FORMAT_VERSION
) -> Comparison:
    """Compare the user's days with the stored ones. A user's label replaces ours of that name."""
    settings = record["settings"]
    stored = baselines.baseline_rows(task, settings["seeds"])
    for name, earlier in _NETWORKS_OF_FORMAT.get(folder_format, {}).items():
        if earlier in stored:
            stored[name] = stored.pop(earlier)
    own = settings["policies"] if played else {}
    taken = {"hindsight", *(policy["label"] for policy in own.values())}
    if folder_format > _LAST_FORMAT_WITH_RETIRED:
        taken.update(_RETIRED)
    else:  # its tables were made without that rule
        taken.add("what-if:expected")
    (instance,), policies, rows = settings["instances"], {}, []
    for name in (name for name in stored if name not in taken):
        policies[name] = parse_rule(name).describe() if name in PAPER_POLICIES else {}
        policies[name] |= {"label": name} | ({"reference": True} if name == "informed" else {})
        for row in stored[name]:
            rows.append(row | Key(instance, name, row["seed"], settings["sigma"])._asdict())
    outline = Outline.of(record | {"settings": settings | {"policies": policies | own}})
    return Comparison([Section(outline, rows + played, tolerances=PAPER_POLICIES)])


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
        for task in grids:
            stored = baselines.baseline_rows(task, task.days)
            rows[task] += [row for name in _RETIRED for row in stored.get(name, ())]
        write_atomically(path, baselines.pack({task: (grids[task], rows[task]) for task in grids}))
    return path


def _check_entries(grid: Grid) -> None:
    outline = grid.outline()
    for one, entrant in zip(grid.players.values(), outline.entrants, strict=True):
        if entrant.dispatcher != outline.dispatcher:
            raise PolicyError(
                f"{one.name} chooses the dispatcher {entrant.dispatcher}, and the frozen "
                f"benchmark's dispatcher for this task is {outline.dispatcher}. Use compare to set "
                "dispatchers side by side."
            )
        if one.label in _RESERVED_LABELS:
            ours = player(one.label, grid.scenario)
            if one.run_of or one.choices or one.describe() != ours.describe():
                raise PolicyError(
                    f"{one.label} is the name of one of the frozen benchmark's baselines, and "
                    "this policy differs from it. Give it another label."
                )


def _check_simulator(task: Task, grid: Grid, workers: Workers) -> None:
    """Play a few stored days again, in the processes that play the user's policies."""
    stored, (instance,) = baselines.baseline_rows(task, len(_REPLAYED)), grid.sources
    ours = replace(grid, players={name: player(name) for name in _REPLAYED}, findings=set())
    expected = [stored[name][place] for place, name in enumerate(_REPLAYED)]
    keys = [Key(instance, row["policy"], row["seed"], grid.settings.sigma) for row in expected]
    for was, row in zip(expected, list(run_days(ours, keys, workers)), strict=True):
        if not math.isclose(row["cost"], was["cost"], rel_tol=1e-6):
            raise PolicyError(
                f"On {task.name}, seed {row['seed']}, the baseline {row['policy']} cost "
                f"{was['cost']:.8g} when it was stored, and played again it costs "
                f"{row['cost']:.8g}. So this simulator is not the one that played the baselines: "
                "dvrp-gym has probably been edited or patched. Use compare, which plays all "
                "policies alike."
            )


def _play(
    grids: Mapping[Task, Grid], folder: Path | None, workers: Workers, progress: bool
) -> dict[Task, list[Row]]:
    rows: dict[Task, list[Row]] = {}
    for task, grid in grids.items():
        if progress:
            say([f"Task {len(rows) + 1} of {len(grids)}: {task.name}"])
        own = folder and folder / task.name
        with claim_folder(own, "benchmark task", grid.describe()):
            rows[task] = run_grid(grid, own, workers, progress)
    return rows
