"""``compare``: several policies on the same days."""

from collections.abc import Sequence
from dataclasses import fields, replace
from os import PathLike
from pathlib import Path
from typing import Any

from dvrp_agents.analysis import sweeps
from dvrp_agents.analysis.criterion import Criterion
from dvrp_agents.analysis.outline import Outline
from dvrp_agents.analysis.rows import EPISODES_FILE, write_rows
from dvrp_agents.analysis.section import Section
from dvrp_agents.analysis.standings import Standing
from dvrp_agents.experiments.comparison import Comparison
from dvrp_agents.experiments.idling import idle_share
from dvrp_agents.file_summary import summarise_files
from dvrp_agents.playing.grid import Grid, check_days
from dvrp_agents.playing.metrics import MetricSpecs, parse_metrics
from dvrp_agents.playing.store import run_grid, update_record
from dvrp_agents.plumbing.files import claim_folder
from dvrp_agents.plumbing.progress import say
from dvrp_agents.plumbing.workers import Workers
from dvrp_agents.policies.lineup import Policies, listed
from dvrp_gym.errors import SettingsError, check_flag
from dvrp_gym.instances import Spec
from dvrp_gym.simulation.scenarios import default_instance


def compare(
    instance: Spec | None = None,
    policies: Policies | None = None,
    *,
    seeds: int = 20,
    first_seed: int = 0,
    sigma: float | Sequence[float] | None = None,
    out: str | PathLike[str] | None = None,
    jobs: int | None = None,
    cluster: str | None = None,
    progress: bool = False,
    metrics: MetricSpecs | None = None,
    rank_by: str = "cost",
    baseline: str | None = None,
    trace: bool = False,
    **keywords: Any,
) -> Comparison:
    """Play every policy on the same days: each instance and seed.

    Args:
        instance: As for the environments, but every instance is played. Default: ``random-rc``,
            or on the scenarios ``field`` and ``city``, ``random-field``.
        policies: One or a list of: a built-in name, a path or an ``Entry``. A dict gives them
            labels, and a list under one label is several training runs, which share a row.
            Default: the paper's eight tolerances, for which ``"fixed:all"`` also stands, the
            strongest simple rule, and two shipped networks if they were trained for these rules.
        seeds: How many days to play on each instance.
        first_seed: The seed of the first day.
        sigma: The spread of the delays in the instance's time unit, or a list to sweep.
        out: A folder for the results. Days that it already holds are not played again.
        jobs: The number of local processes. Default: all cores.
        cluster: The address of a Dask scheduler, to run there instead.
        progress: Whether to show a progress bar, and what was read of your files.
        metrics: Your own measures, by name. Each is a function, or ``"file.py:function"``, that
            takes a finished ``Simulation`` and returns a number. Each becomes a column.
        rank_by: What the ranks, gains and verdicts go by: ``"cost"``, ``"on_time"``,
            ``"cvar:0.9"`` for the mean cost of the dearest 10% of the days, or the name of a metric
            or another column. For those, lower is better, unless you write ``"highest:name"``.
        baseline: The label of the policy that the others are set against. Default: the best fixed
            tolerance.
        trace: Whether to write each decision, with its features, to ``decisions.csv`` in ``out``.
        **keywords: ``scenario`` and the environment's other keywords. ``make_env``, ``env_id``
            and the like serve those of your policies that do not set their own. A list in the
            place of a number is a sweep: each value is played in turn.

    Returns:
        The result, with its ``standings()``, ``tables()``, ``advice()``, ``recommended()`` and
        ``rows``.

    Raises:
        InputError: A keyword or file is wrong, a policy or a metric failed, or a day was not the
            task's.

    Examples:
        >>> result = compare("random-rc", ["fixed:inf", "what-if"], customers=30, seeds=5, jobs=1)
        >>> len(result.rows), result.standings()[0].baseline
        (10, 'fixed:inf')
    """
    if check_flag("trace", trace) and out is None:
        raise SettingsError("`trace` writes decisions.csv into the output folder, so give `out`.")
    keywords["sigma"] = sigma
    swept = sweeps.swept_values(keywords)
    points = sweeps.points_of(swept)
    parsed = parse_metrics(metrics, [*(field.name for field in fields(Standing)), *swept])
    policies, grids = listed(policies), []
    if instance is None:
        instance = default_instance(keywords.get("scenario"))
    for point in points:  # so whatever would fail on the last one fails now
        grid = replace(
            Grid.of(instance, policies, seeds, first_seed, **keywords | point), metrics=parsed
        )
        grids.append(grid)
        outline = grid.outline()
        criterion = Criterion.of("rank_by", rank_by, outline.measures())
        if baseline is not None:
            outline.label("baseline", baseline)
        check_days(sum(one.size for one in grids) + grid.size * (len(points) - len(grids)))
    criterion.check_days(seeds)

    top = None if out is None else Path(out)
    sections: list[Section] = []
    with Workers(jobs, cluster) as workers, claim_folder(top if swept else None, "sweep", swept):
        if progress:
            say(summarise_files(list(grids[0].sources.values()), grids[0].settings))
        for point, grid in zip(points, grids, strict=True):
            if progress and point:
                say([f"Part {len(sections) + 1} of {len(points)} has {sweeps.text_of(point)}."])
            folder = top and sweeps.folder_of(top, point)
            with claim_folder(folder, "compare", grid.describe()):
                rows, record = run_grid(grid, folder, workers, progress, trace), grid.record()
                record["shown"] |= {"rank_by": rank_by, "baseline": baseline}
                record["shown"]["idle_share"] = idle_share(grid, rows)
                section = Section(Outline.of(record), rows, criterion, baseline)
                if folder is not None:
                    update_record(folder, record)
                    Comparison([section]).save(folder)
            if swept:
                section = Section(section.outline, rows, criterion, baseline, point)
            sections.append(section)
        result = Comparison(sections)
        sweeps.warn_if_alike(swept, [section.rows for section in sections])
        if top is not None and swept:
            write_rows(top / EPISODES_FILE, result.rows, list(result.rows[0]), swept)
            result.save(top)
    return result
