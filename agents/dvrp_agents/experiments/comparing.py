"""``compare``: several policies on the same days."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import fields, replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from dvrp_agents.analysis import sweeps
from dvrp_agents.analysis.criterion import Criterion
from dvrp_agents.analysis.standings import Standing
from dvrp_agents.experiments.comparison import Comparison
from dvrp_agents.experiments.earlier_networks import with_earlier_networks
from dvrp_agents.playing.batches import Row
from dvrp_agents.playing.grid import Grid, check_days
from dvrp_agents.playing.metrics import MetricSpecs, parse_metrics
from dvrp_agents.playing.store import MEASURED, TAKEN_NAMES, claim, run_grid
from dvrp_agents.plumbing.files import claim_folder
from dvrp_agents.plumbing.progress import say
from dvrp_agents.plumbing.workers import Workers
from dvrp_agents.policies.lineup import Policies, listed
from dvrp_agents.policies.parsing import default_policies
from dvrp_agents.policies.rules import our_policy
from dvrp_gym import Settings
from dvrp_gym.errors import SettingsError, check_flag, suggest
from dvrp_gym.instances import Spec
from dvrp_gym.simulation.settings import default_instance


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
    """Play every policy on the same days: each instance, sigma and seed.

    Args:
        instance: As for the environments, but every instance is played. Default: ``random-rc``,
            or on the scenario ``field``, ``random-field``.
        policies: One or a list of: a name, a path, a function that takes the environment and
            returns an agent, an object with ``predict``, or an ``Entry``. A dict gives them
            labels, and a list under one label is several training runs, which share a row.
            Default: the paper's eight tolerances, for which ``"fixed:all"`` also stands. With
            no ``instance`` either, ``what-if`` and ``pretrained`` join them. With diversion
            or tracking, the ``estimate`` and ``slack`` rules and ``what-if`` do. On the
            scenario ``field``, ``pretrained-tolerance`` plays wherever ``pretrained`` does.
        seeds: How many days to play on each instance.
        first_seed: The seed of the first day.
        sigma: The spread of the delays in the instance's time unit, or several to try in turn.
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
            tolerance. A label that a table shows as ``fixed:4unit`` and the rows store as
            ``fixed:4sigma`` may be given in either spelling.
        trace: Whether to write each decision, with its features, to ``decisions.csv`` in ``out``.
        **keywords: ``scenario`` and the environment's other keywords. ``make_env``, ``env_id``
            and the like serve those of your policies that do not set their own. A list in the
            place of a number is a sweep: each value is played in turn, as for ``sigma``.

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
    swept = sweeps.swept_values(keywords)
    points = sweeps.points_of(swept)
    parsed = parse_metrics(metrics, [*TAKEN_NAMES, *(f.name for f in fields(Standing)), *swept])
    policies, grids = listed(policies), []
    for point in points:  # so whatever would fail on the last one fails now
        grid = _grid(instance, policies, seeds, first_seed, sigma, keywords | point)
        measures = [*MEASURED, *grid.first_settings.fee_measures, *parsed]
        criterion = Criterion.of("rank_by", rank_by, measures)
        _check_baseline(baseline, grid)
        grids.append(replace(grid, metrics=parsed))
        check_days(sum(one.size for one in grids) + grid.size * (len(points) - len(grids)))
    criterion.check_days(seeds)

    top = None if out is None else Path(out)
    parts: list[Comparison] = []
    held = claim_folder(top, "sweep", swept) if top and swept else nullcontext()
    with Workers(jobs, cluster) as workers, held:
        for point, grid in zip(points, grids, strict=True):
            if progress and point:
                say([f"Part {len(parts) + 1} of {len(points)} has {sweeps.text_of(point)}."])
            if progress and not parts:
                say(grid.file_summary())
            folder = top / sweeps.text_of(point, ",") if top and point else top
            if folder is None:  # the advice may be asked for when the cluster has gone
                again = partial(_play_again, None, Workers(jobs), progress)
            else:
                grid = with_earlier_networks(grid, folder)
                again = partial(_play_again, folder / "without-diversion", workers, progress)
            with claim(folder, "compare", grid):
                rows = run_grid(grid, folder, workers, progress, trace)
                parts.append(Comparison(grid, rows, (), again, criterion, baseline, point))
                if folder is not None:
                    parts[-1].save(folder)
        if not swept:
            return parts[0]
        sweeps.warn_if_alike(swept, [part.rows for part in parts])
        whole = Comparison.joined(parts)
        if top is not None:
            whole.save(top)
        return whole


def _grid(
    instance: Spec | None,
    policies: Policies | None,
    seeds: int,
    first_seed: int,
    sigma: float | Sequence[float] | None,
    keywords: dict[str, Any],
) -> Grid:
    scenario = keywords.get("scenario")
    if policies is None:  # which are the same in either default scenario
        rules = ("tracking", "diversion", "subcontract_fee")
        model = {name: keywords[name] for name in rules if name in keywords}
        settings = replace(Settings.usual(scenario or "paper"), **model)
        names = default_policies(settings, scenario or "paper", instance is not None)
        policies = list(map(our_policy, names))
    if instance is None:
        instance = default_instance(scenario)
    return Grid.of(instance, policies, seeds, first_seed, sigma, **keywords)


def _check_baseline(baseline: str | None, grid: Grid) -> None:
    labels = list(dict.fromkeys(policy.label for policy in grid.policies.values()))
    if baseline is not None and grid.stored_label(baseline) not in labels:
        shown = list(map(grid.shown, labels))
        raise SettingsError(
            f"baseline must be one of the policies that play, which are {', '.join(shown)}, and "
            f"not {baseline!r}.{suggest(str(baseline), shown)}"
        )


def _play_again(folder: Path | None, workers: Workers, progress: bool, grid: Grid) -> list[Row]:
    if progress:
        say(["The advice needs the same days without turning back, so they are played too."])
    with workers, claim(folder, "compare", grid):
        return run_grid(grid, folder, workers, progress)
