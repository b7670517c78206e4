"""The ``train`` command."""

import json
import shlex
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from dvrp_agents import training
from dvrp_agents.cli import options
from dvrp_agents.plumbing.files import json_text
from dvrp_agents.training.validation import VALIDATION_FILE, merit, selected_figures
from dvrp_gym.errors import SettingsError
from dvrp_gym.plain_numbers import plain_number


@partial(options.with_env_flags, without=["vecnormalize"])
def train(
    out: Annotated[
        Path, typer.Option(help="Save the run in this folder. Rerun the command to resume.")
    ] = Path("runs/train"),
    algo: Annotated[str, typer.Option(help="Train with ppo, dqn or sac.")] = "ppo",
    instance: options.Instances = None,
    sigma: options.Sigmas = None,
    mix: Annotated[
        list[str] | None,
        typer.Option(
            metavar="'NAME=VALUE ...'",
            help="Add a kind of training day, which overrides the other flags, as in "
            "'scenario=incidents customers=50'. Repeatable.",
        ),
    ] = None,
    steps: Annotated[
        int | None, typer.Option(help="Train for this many steps. The default depends on --algo.")
    ] = None,
    seed: Annotated[int, typer.Option(help="Train with this seed.")] = 0,
    envs: Annotated[
        int | None, typer.Option(help="Train in this many environments. Default: 32.")
    ] = None,
    credit_horizon: Annotated[
        float | None,
        typer.Option(
            help="Let rewards fade by a factor of e over this share of a day. Default: 0.15."
        ),
    ] = None,
    reassignment_cost: Annotated[
        float | None,
        typer.Option(help="Charge this many ticks per reassignment in training. Default: 0."),
    ] = None,
    delay_share: Annotated[
        float,
        typer.Option(
            help="Add this share of the mean delay to each leg when rewards price a plan."
        ),
    ] = 1.0,
    relative: Annotated[
        bool, typer.Option("--relative", help="Divide each instance's rewards by its typical cost.")
    ] = False,
    paired: Annotated[
        float | None,
        typer.Option(
            metavar="SHARE",
            help="Reward what each action saves against waiting, until this share of a day after "
            "the vehicle arrives.\n\nThis flag needs the Tolerance or Reassign id.",
        ),
    ] = None,
    validations: Annotated[
        int | None, typer.Option(help="Validate and save this many times. Default: 5.")
    ] = None,
    validation_days: Annotated[
        int | None, typer.Option(help="Validate on this many days. Default: 300.")
    ] = None,
    select_by: Annotated[
        str, typer.Option(help=f"Keep the policy that is best by {options.CRITERIA}")
    ] = "cost",
    metric: options.Metric = None,
    hyperparameter: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=JSON", help="Pass an argument to the algorithm: n_epochs=10. Repeatable."
        ),
    ] = None,
    jobs: options.Jobs = None,
    as_json: options.Json = False,
    **keywords: Any,
) -> None:
    """Train a policy with Stable-Baselines3.

    To evaluate the trained policy, give the --out folder to compare as --policy.
    """
    keywords |= options.given(
        instance=instance,
        sigma=sigma,
        steps=steps,
        envs=envs,
        reassignment_cost=reassignment_cost,
        credit_horizon=credit_horizon,
        delay_share=delay_share,
        relative=relative,
        paired=paired,
        validations=validations,
        validation_days=validation_days,
        select_by=select_by,
        metrics=options.metrics_of(metric),
    )
    keywords["hyperparameters"] = dict(map(_assignment, hyperparameter or []))
    if mix:
        keywords["mix"] = [_part(text) for text in mix]
    with options.resumable(out):
        training.train(out, algo=algo, seed=seed, jobs=jobs, progress=True, **keywords)
        report = json.loads((out / VALIDATION_FILE).read_text())
        if as_json:
            print(json_text(report), end="")
        else:
            print(_outcome(report))


def _outcome(report: dict[str, Any]) -> str:
    best = max(report["history"], key=merit)
    value, gain, width = (plain_number(figure, 4) for figure in selected_figures(best))
    measure = report.get("select_by", "cost").removeprefix("highest:")
    fixed = plain_number(report.get("best_fixed_value", report["best_fixed_cost"]), 4)
    baseline = "the best fixed tolerance"
    if "parts" in best:
        baseline += " of each part of the mix"
    return (
        f"Kept the policy of step {best['step']:,}. On the validation days its {measure} is "
        f"{value}, against {fixed} for {baseline} ({report['best_fixed']}). The policy's gain "
        f"is {gain} +/- {width}, where positive is better.\n"
        "The policy was chosen on these days, so test it on other days with dvrp-gym compare."
    )


def _assignment(text: str) -> tuple[str, Any]:
    name, _, value = text.partition("=")
    try:
        return name, json.loads(value)
    except ValueError:
        raise SettingsError(
            f"--hyperparameter takes NAME=JSON, such as n_epochs=10, not {text!r}."
        ) from None


def _part(text: str) -> dict[str, Any]:
    """Return the keywords of one ``--mix``. Each NAME=VALUE is read as the flag of that name."""
    found: dict[str, Any] = {}

    @options.with_env_flags
    def collect(
        instance: options.Instances = None,
        sigma: options.Sigmas = None,
        reassignment_cost: float | None = None,
        delay_share: float | None = None,
        **keywords: Any,
    ) -> None:
        found.update(keywords, **options.given(instance=instance, sigma=sigma))
        found.update(options.given(reassignment_cost=reassignment_cost, delay_share=delay_share))

    parser = typer.Typer(add_completion=False)
    parser.command(add_help_option=False)(collect)
    try:  # a backslash is part of a path
        flags = [_flag(word) for word in shlex.split(text.replace("\\", "\\\\"))]
    except ValueError:
        raise SettingsError(f"--mix {text!r} opens a quotation that it does not close.") from None
    typer.main.get_command(parser).main(flags, "--mix", standalone_mode=False)
    return found


def _flag(word: str) -> str:
    name, equals, value = word.removeprefix("--").partition("=")
    return f"--{name.replace('_', '-')}{equals}{value}"
