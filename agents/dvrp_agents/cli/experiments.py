"""The ``compare``, ``benchmark`` and ``reproduce`` commands."""

from dataclasses import asdict
from functools import partial
from typing import Annotated, Any

import typer

from dvrp_agents import experiments
from dvrp_agents.analysis.sweeps import SWEEPABLE
from dvrp_agents.cli import options
from dvrp_agents.cli.flags import FOR_AGENTS
from dvrp_agents.experiments.benchmarking import remake_baselines
from dvrp_agents.plumbing.files import json_text
from dvrp_agents.plumbing.progress import say
from dvrp_agents.policies.lineup import split_label
from dvrp_agents.suite.tasks import SUITES
from dvrp_gym import InputError

_LABEL_HELP = "LABEL=POLICY gives it a label, and a repeated label is one more training run."
_TASKS = "; ".join(f"{name}: {', '.join(suite.tasks)}" for name, suite in SUITES.items())


@partial(options.with_env_flags, repeatable=SWEEPABLE)
def compare(
    instance: options.Instances = None,
    policy: Annotated[
        list[str] | None,
        typer.Option(
            help=f"{options.POLICY_HELP} Repeatable. Default: fixed:all, the paper's eight; "
            f"without --instance, what-if and the shipped networks too. {_LABEL_HELP}"
        ),
    ] = None,
    sigma: options.Sigmas = None,
    seeds: options.Seeds = 20,
    first_seed: options.FirstSeed = 0,
    by_instance: Annotated[
        bool, typer.Option("--by-instance", help="A table for each instance.")
    ] = False,
    metric: options.Metric = None,
    rank_by: Annotated[str, typer.Option(help=options.CRITERIA)] = "cost",
    baseline: Annotated[
        str | None,
        typer.Option(help="The policy to set the others against. Default: the best fixed one."),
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
    """Rank policies on the same days. Repeat any flag that takes a number to sweep over it."""
    keywords |= {"metrics": options.metrics_of(metric), "rank_by": rank_by, "baseline": baseline}
    keywords |= {"trace": trace, "sigma": sigma, "out": out}
    keywords |= {"seeds": seeds, "first_seed": first_seed, "jobs": jobs, "cluster": cluster}
    with options.resumable(out):
        result = experiments.compare(instance, _labelled(policy) or None, progress=True, **keywords)
        if as_json:
            say([*result.grid.remarks(), result.advice()])
            print(
                json_text([asdict(standing) for standing in result.standings(by_instance)]), end=""
            )
        else:
            for table in result.tables(by_instance):
                table.print()
            print(result.advice())


@options.with_env_flags
def reproduce(
    instance: Annotated[
        list[str] | None, typer.Option(help="Only this class: R2, C2 or RC2. Repeatable.")
    ] = None,
    sigma: Annotated[
        list[float] | None, typer.Option(help="Only this sigma: 1, 4, 16 or 32. Repeatable.")
    ] = None,
    seeds: options.Seeds = 10,
    first_seed: options.FirstSeed = 0,
    out: options.Out = None,
    jobs: options.Jobs = None,
    cluster: options.Cluster = None,
    as_json: options.Json = False,
    **keywords: Any,
) -> None:
    """Run the paper's Tables 1 to 3, and set ours beside them."""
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


@partial(options.with_env_flags, only=FOR_AGENTS)
def benchmark(
    policy: Annotated[
        list[str] | None,
        typer.Option(
            help=f"As for compare. {{scenario}} stands for each task's. Repeatable. {_LABEL_HELP}"
        ),
    ] = None,
    suite: Annotated[
        str, typer.Option(help="standard is benchmark 1, transfer is 2, and field is 3.")
    ] = "standard",
    task: Annotated[
        list[str] | None, typer.Option(help=f"Only this one. Repeatable. {_TASKS}.")
    ] = None,
    days: Annotated[int | None, typer.Option(help="Fewer, for a quick look with no score.")] = None,
    remake: Annotated[
        bool, typer.Option("--remake", help="Play the baselines again, into --out.")
    ] = False,
    out: options.Out = None,
    jobs: options.Jobs = None,
    cluster: options.Cluster = None,
    as_json: options.Json = False,
    **keywords: Any,
) -> None:
    """Score policies on a frozen suite, beside the baselines that ship with it."""
    if remake and (out is None or policy or task or keywords or days is not None):
        raise InputError("--remake needs --out, and takes no policy, task or days.")
    with options.resumable(out):
        if remake and out:
            print(remake_baselines(out, jobs, cluster, progress=True, suite=suite))
            return
        keywords |= options.given(tasks=task, out=out, jobs=jobs, cluster=cluster)
        result = experiments.benchmark(
            _labelled(policy), suite=suite, days=days, progress=True, **keywords
        )
        if as_json:
            say(list({r: 0 for one in result.comparisons.values() for r in one.grid.remarks()}))
            print(json_text(result.summary()), end="")
        else:
            overview, *tables = result.tables()
            for table in (*tables, overview):
                table.print()


def _labelled(texts: list[str] | None) -> list[Any]:
    """The ``--policy`` flags as ``compare`` takes them, in the order in which they first stand."""
    policies: list[Any] = []
    runs: dict[str, list[str]] = {}
    for text in texts or ():
        label, spec = split_label(text)
        if label is None:
            policies.append(spec)
        elif label in runs:
            runs[label].append(spec)
        else:
            runs[label] = [spec]
            policies.append({label: runs[label]})
    return policies
