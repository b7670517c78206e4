"""The ``compare``, ``benchmark`` and ``reproduce`` commands."""

from dataclasses import asdict
from functools import partial
from typing import Annotated, Any

import typer

from dvrp_agents import experiments
from dvrp_agents.analysis.sweeps import SWEEPABLE
from dvrp_agents.analysis.tables import filled
from dvrp_agents.cli import options
from dvrp_agents.cli.flags import FLAGS
from dvrp_agents.experiments.benchmarking import remake_baselines
from dvrp_agents.plumbing.files import json_text
from dvrp_agents.plumbing.progress import say
from dvrp_agents.policies.entry import AGENT_KEYWORDS
from dvrp_agents.suite.tasks import SUITES
from dvrp_gym import InputError

_LABEL_HELP = (
    "Write LABEL=POLICY to name a policy's row. Policies with the same label count as training "
    "runs of one method, and share the row."
)
_TASKS = " ".join(f"The suite {name} has {', '.join(one.tasks)}." for name, one in SUITES.items())


@partial(options.with_env_flags, repeatable=SWEEPABLE)
def compare(
    instance: options.Instances = None,
    policy: Annotated[
        list[str] | None,
        typer.Option(
            help="Play this policy. Repeatable. Default: the paper's eight tolerances (fixed:all), "
            "the strongest simple rule, and two shipped networks if they know the rules in use."
            f"\n\n{options.POLICY_HELP}\n\n{_LABEL_HELP}"
        ),
    ] = None,
    sigma: options.Sigmas = None,
    seeds: options.Seeds = 20,
    first_seed: options.FirstSeed = 0,
    by_instance: Annotated[
        bool, typer.Option("--by-instance", help="Print a table for each instance.")
    ] = False,
    metric: options.Metric = None,
    rank_by: Annotated[str, typer.Option(help=f"Rank by {options.CRITERIA}")] = "cost",
    baseline: Annotated[
        str | None,
        typer.Option(
            help="Measure savings against this policy. Default: the best fixed tolerance."
        ),
    ] = None,
    trace: Annotated[
        bool, typer.Option("--trace", help="Write each decision to decisions.csv in --out.")
    ] = False,
    out: options.Out = None,
    jobs: options.Jobs = None,
    cluster: options.Cluster = None,
    as_json: options.Json = False,
    **keywords: Any,
) -> None:
    """Play several policies on the same days, and rank them.

    To sweep over a numeric setting, repeat its flag: --vehicles 8 --vehicles 10.

    The table has the best policy first, and each figure is a mean over the days. "% saved" is the
    saving against the baseline, with its 95% confidence interval. The verdict is better or worse
    only if that interval excludes 0. "On time" is the share of customers reached by their due time.
    "Reassigned" counts the customers whom the policy took from a late vehicle, and "moves" those
    whom the dispatcher's own search gave to another vehicle.

    Where there is room, and in the table.md of --out, "travel" is the time driven, "late" and
    "depot" are the lateness at customers and at the depot, and "wins" is the share of days that
    beat the baseline's.
    """
    keywords |= {"metrics": options.metrics_of(metric), "rank_by": rank_by, "baseline": baseline}
    keywords |= {"trace": trace, "out": out}
    if sigma:
        keywords["sigma"] = sigma if len(sigma) > 1 else sigma[0]
    keywords |= {"seeds": seeds, "first_seed": first_seed, "jobs": jobs, "cluster": cluster}
    with options.resumable(out):
        result = experiments.compare(instance, _labelled(policy) or None, progress=True, **keywords)
        if as_json:
            say([result.advice()])
            standings = [asdict(standing) for standing in result.standings(by_instance)]
            print(json_text(standings), end="")
        else:
            for table in result.tables(by_instance):
                table.print()
            print(filled(result.advice()))


@partial(options.with_env_flags, without=AGENT_KEYWORDS)
def reproduce(
    instance: Annotated[
        list[str] | None, typer.Option(help="Play only this class: R2, C2 or RC2. Repeatable.")
    ] = None,
    sigma: Annotated[
        list[float] | None, typer.Option(help="Play only this sigma: 1, 4, 16 or 32. Repeatable.")
    ] = None,
    seeds: options.Seeds = 10,
    first_seed: options.FirstSeed = 0,
    out: options.Out = None,
    jobs: options.Jobs = None,
    cluster: options.Cluster = None,
    as_json: options.Json = False,
    **keywords: Any,
) -> None:
    """Rerun the paper's Tables 1 to 3, and print our figures beside the paper's."""
    keywords |= options.given(instance=instance, sigma=sigma, jobs=jobs, cluster=cluster)
    with options.resumable(out):
        result = experiments.reproduce(
            seeds=seeds, first_seed=first_seed, out=out, progress=True, **keywords
        )
        if as_json:
            print(json_text(result.summary()), end="")
        else:
            for table in result.tables():
                table.print()


@partial(options.with_env_flags, without=FLAGS.keys() - AGENT_KEYWORDS)
def benchmark(
    policy: Annotated[
        list[str] | None,
        typer.Option(
            help="Score this policy. In a path, {scenario} stands for each task's scenario. "
            f"Repeatable.\n\n{options.POLICY_NAMES}\n\n{_LABEL_HELP}"
        ),
    ] = None,
    suite: Annotated[
        str,
        typer.Option(help="Play this suite: standard (benchmark 1), transfer (2) or field (3)."),
    ] = "standard",
    task: Annotated[
        list[str] | None, typer.Option(help=f"Play only this task. Repeatable.\n\n{_TASKS}")
    ] = None,
    days: Annotated[
        int | None, typer.Option(help="Play only this many days per task, which gives no score.")
    ] = None,
    remake: Annotated[
        bool, typer.Option("--remake", help="Play the baselines again, and save them in --out.")
    ] = False,
    out: options.Out = None,
    jobs: options.Jobs = None,
    cluster: options.Cluster = None,
    as_json: options.Json = False,
    **keywords: Any,
) -> None:
    """Score policies on a frozen suite of tasks, beside the shipped baselines."""
    if remake and (out is None or policy or task or keywords or as_json or days is not None):
        raise InputError(
            "--remake needs --out, and takes no --policy, --task, --days, --json or agent's flag, "
            "because it plays the baselines of the whole suite."
        )
    with options.resumable(out):
        if remake and out:
            print(remake_baselines(out, jobs, cluster, progress=True, suite=suite))
            return
        keywords |= options.given(tasks=task, out=out, jobs=jobs, cluster=cluster)
        result = experiments.benchmark(
            _labelled(policy), suite=suite, days=days, progress=True, **keywords
        )
        if as_json:
            print(json_text(result.summary()), end="")
        else:
            overview, *tables = result.tables()
            for table in (*tables, overview):
                table.print()


def _labelled(texts: list[str] | None) -> list[Any]:
    """Turn the ``--policy`` flags into policies for ``compare``, grouping the runs of a label."""
    policies: list[Any] = []
    runs: dict[str, list[str]] = {}
    for text in texts or ():
        label, spec = options.split_label(text)
        if label is None:
            policies.append(spec)
        elif label in runs:
            runs[label].append(spec)
        else:
            runs[label] = [spec]
            policies.append({label: runs[label]})
    return policies
