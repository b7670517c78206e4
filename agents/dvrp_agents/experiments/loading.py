"""``load_results``: a folder's results, from its rows and its record alone."""

import itertools
from os import PathLike
from pathlib import Path
from typing import Any

from dvrp_agents.analysis import sweeps
from dvrp_agents.analysis.criterion import Criterion
from dvrp_agents.analysis.earlier_formats import upgraded
from dvrp_agents.analysis.outline import Outline, seeds_of
from dvrp_agents.analysis.rows import EPISODES_FILE, Row, read_episodes
from dvrp_agents.analysis.section import Section
from dvrp_agents.experiments.benchmarking import with_baselines
from dvrp_agents.experiments.comparison import Comparison
from dvrp_agents.experiments.scoreboard import Benchmark
from dvrp_agents.paper.reproduction import Reproduction
from dvrp_agents.plumbing.files import SETTINGS_FILE, FolderError, read_record
from dvrp_agents.suite.tasks import SUITES
from dvrp_gym.errors import InputError, SettingsError

_Part = tuple[dict[str, Any], list[Row], dict[str, Any]]
"""A record of the present format, its rows in order, and its swept values."""
_TASKS = {task.first_seed: task for suite in SUITES.values() for task in suite.tasks.values()}


def load_results(
    folder: str | PathLike[str], *, rank_by: str | None = None, baseline: str | None = None
) -> Any:
    """Open the folder of a finished run of any version. No day is played, and no policy is loaded.

    Args:
        folder: The ``out`` folder of ``compare``, ``benchmark`` or ``reproduce``, or a subfolder.
        rank_by: As for ``compare``. Default: the run's, or the cost if it is from 0.4.0 or before.
        baseline: As for ``compare``. Default: the run's, or else the best fixed tolerance.

    Returns:
        What the run returned: a ``Comparison``, a ``Benchmark`` or a ``Reproduction``. Its
        ``save(folder)`` writes the tables, the advice and the figures.

    Raises:
        InputError: The folder is damaged or holds no such run, or the run did not finish.

    Examples:
        >>> import dvrp_agents
        >>> result = dvrp_agents.compare(customers=10, seeds=2, jobs=1, out="run")
        >>> load_results("run").advice() == result.advice()
        True
    """
    folder = Path(folder).expanduser()
    record = read_record(folder)
    kind = record["kind"]
    if kind not in ("compare", "sweep", "benchmark", "benchmark task", "reproduce"):
        raise FolderError(f"{folder} holds a {kind} run, which has no table of results.")
    if kind not in ("compare", "sweep") and (rank_by or baseline):
        raise SettingsError(f"A {kind} run takes neither `rank_by` nor `baseline`.")
    try:
        if kind == "benchmark":
            return _benchmark(folder, record)
        if kind == "benchmark task":
            comparison, _ = _task(folder)
            return comparison
        parts = _parts(folder)
        if kind == "reproduce":
            rows = [row for _, own, _ in parts for row in own]
            return Reproduction.of(rows, Outline.of(parts[0][0]))
        return Comparison([_section(*part, rank_by, baseline) for part in parts])
    except InputError:
        raise
    except (LookupError, TypeError, ValueError) as error:
        raise FolderError(f"A {SETTINGS_FILE} in {folder} is damaged ({error!r}).") from error


def _parts(folder: Path) -> list[_Part]:
    record = read_record(folder)
    if "policies" not in record["settings"]:  # a sweep, whose settings are the swept values
        return [
            (part, rows, point | swept)
            for point in sweeps.points_of(record["settings"])
            for part, rows, swept in _parts(_begun(sweeps.folder_of(folder, point)))
        ]
    rows = read_episodes(_begun(folder) / EPISODES_FILE)
    if record["format"] <= 3:
        parts = upgraded(record, rows)
    elif record.get("checked"):
        parts = [(record, rows)]
    else:
        raise FolderError(
            f"The run in {folder} did not finish, or was refused. Run the same command again."
        )
    return [
        (one, _in_order(folder, one, own), {"sigma": own[0]["sigma"]} if len(parts) > 1 else {})
        for one, own in parts
    ]


def _begun(folder: Path) -> Path:
    if not (folder / EPISODES_FILE).exists():
        raise FolderError(f"The run did not finish: {folder} has no {EPISODES_FILE}.")
    return folder


def _in_order(folder: Path, record: dict[str, Any], rows: list[Row]) -> list[Row]:
    """Return the rows by instance, policy and seed, if each day is there exactly once."""
    stored, path = record["settings"], folder / EPISODES_FILE
    keys = list(itertools.product(stored["instances"], stored["policies"], seeds_of(stored)))
    by_key = {(row["instance"], row["policy"], row["seed"]): row for row in rows}
    if missing := sum(key not in by_key for key in keys):
        raise FolderError(
            f"{path} lacks {missing:,} of its {len(keys):,} days, so the run did not finish or the "
            "file was edited. read_episodes() gives the days that are there."
        )
    if len(rows) > len(keys):
        raise FolderError(f"{path} holds a day twice, or a day from another run.")
    if damaged := [name for name in stored.get("metrics", ()) if name not in rows[0]]:
        raise FolderError(f"{path} lacks a number in the column {damaged[0]!r}.")
    return [by_key[key] for key in keys]


def _section(
    record: dict[str, Any],
    rows: list[Row],
    swept: dict[str, Any],
    rank_by: str | None,
    baseline: str | None,
) -> Section:
    outline, shown = Outline.of(record), record["shown"]
    criterion = Criterion.of("rank_by", rank_by or shown.get("rank_by", "cost"), outline.measures())
    criterion.check_days(len(outline.seeds))
    return Section(outline, rows, criterion, baseline or shown.get("baseline"), swept)


def _task(folder: Path) -> tuple[Comparison, list[str]]:
    """Return a benchmark task's comparison, and the labels of the policies that were played."""
    ((record, rows, _),) = _parts(folder)
    task = _TASKS[record["settings"]["first_seed"]]
    own = [policy["label"] for policy in record["settings"]["policies"].values()]
    return with_baselines(task, record, rows, read_record(folder)["format"]), own


def _benchmark(folder: Path, record: dict[str, Any]) -> Benchmark:
    about = record["settings"]
    (suite,) = (one for one in SUITES.values() if one.version == about["version"])
    comparisons: dict[str, Comparison] = {}
    own: list[str] = []
    for name in about["tasks"]:
        if about["policies"]:
            comparisons[name], own = _task(_begun(folder / name))
        else:  # the folder holds no days, so the task says what the baselines played
            grid = suite.tasks[name].grid("fixed:inf", about["days"])
            comparisons[name] = with_baselines(
                suite.tasks[name], grid.record(), [], record["format"]
            )
    return Benchmark(comparisons, own, suite)
