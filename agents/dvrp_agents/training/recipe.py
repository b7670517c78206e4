"""The settings of a training run, and each algorithm's defaults."""

import copy
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import cycle, islice
from typing import Any, Self

import gymnasium

from dvrp_agents.analysis.criterion import Criterion
from dvrp_agents.analysis.rows import MEASURED
from dvrp_agents.playing.grid import split_keywords
from dvrp_agents.playing.metrics import Metrics, MetricSpecs, describe_metrics, parse_metrics
from dvrp_agents.training.mix import Part, parts_of, widened
from dvrp_agents.training.own_env import Maker
from dvrp_agents.training.paired import PairedReward
from dvrp_agents.training.rewards import PricedReward, TrainingReward, relative_weights
from dvrp_gym.envs import ReassignEnv, RoutingEnv, ToleranceEnv
from dvrp_gym.envs.registration import CONTINUOUS, DISPATCH, ENV_CLASSES, REASSIGN, TOLERANCE
from dvrp_gym.errors import SettingsError, check_choice, check_count, check_flag, check_number
from dvrp_gym.instances import Spec

DEFAULT_STEPS = {"ppo": 300_000, "dqn": 200_000, "sac": 120_000}

HYPERPARAMETERS: dict[str, dict[str, Any]] = {
    "ppo": {
        "gae_lambda": 0.9,
        "n_steps": 64,
        "batch_size": 512,
        "n_epochs": 5,
        "learning_rate": 1e-3,
        "ent_coef": 0.003,
    },
    "dqn": {
        "learning_rate": 5e-4,
        "batch_size": 256,
        "buffer_size": 200_000,
        "learning_starts": 2_000,
        "train_freq": 2,
        "target_update_interval": 5_000,
        "exploration_fraction": 0.1,
    },
    "sac": {
        "learning_rate": 1e-3,
        "batch_size": 256,
        "buffer_size": 200_000,
        "learning_starts": 2_000,
        "gradient_steps": 2,
        "ent_coef": "auto_0.1",
    },
}
HIDDEN_LAYERS = (64, 64)


@dataclass(frozen=True)
class Recipe:
    """The checked arguments of ``train``."""

    algo: str
    env_id: str | None
    """The id to train on, or None with a ``maker``."""
    maker: Maker | None
    parts: tuple[Part, ...]
    """The kinds of day. The environments take the parts in turn, and within a part its sigmas."""
    steps: int
    seed: int
    envs: int
    credit_horizon: float | None
    """The share of a day over which rewards fade. None discounts by steps, with ``gamma``."""
    relative: bool
    paired: float | None
    validations: int
    validation_days: int
    hyperparameters: dict[str, Any]
    select_by: Criterion
    metrics: Metrics

    @classmethod
    def of(
        cls,
        *,
        algo: str = "ppo",
        env_id: str | None = None,
        make_env: Callable[..., Any] | str | None = None,
        instance: Spec | None = None,
        scenario: str | None = None,
        sigma: float | Sequence[float] | None = None,
        mix: Sequence[Mapping[str, Any]] | None = None,
        steps: int | None = None,
        seed: int = 0,
        envs: int = 32,
        credit_horizon: float | None = 0.15,
        reassignment_cost: float = 0.0,
        delay_share: float = 1.0,
        relative: bool = False,
        paired: float | None = None,
        validations: int = 5,
        validation_days: int = 300,
        hyperparameters: dict[str, Any] | None = None,
        select_by: str = "cost",
        metrics: MetricSpecs | None = None,
        **keywords: Any,
    ) -> Self:
        parsed = parse_metrics(metrics)
        check_choice("algo", algo, HYPERPARAMETERS)
        reading, model, acting = split_keywords(keywords)
        if "vecnormalize" in acting:
            raise SettingsError("train gathers its own statistics, so leave out `vecnormalize`.")
        maker = None
        if make_env is None:
            env_id = _checked_id(env_id, algo, paired is not None)
            if acting.get("observation") in ("raw", "graph"):
                raise SettingsError(
                    "train uses the flat observation. For a raw or a graph observation, give "
                    "`make_env`."
                )
        elif env_id is not None:
            raise SettingsError("`make_env` chooses the environment, so leave out `env_id`.")
        else:
            maker, acting = Maker.of(make_env, acting), {}  # the patterns then only define the days
        if credit_horizon is not None:
            credit_horizon = check_number("credit_horizon", credit_horizon, positive=True)
        shared = {
            "instance": instance,
            "scenario": scenario,
            "sigma": sigma,
            "reassignment_cost": reassignment_cost,
            "delay_share": delay_share,
            "preview": True,
            "reward": "cost",  # the quickest to compute, and a wrapper replaces it
        }
        recipe = cls(
            algo=algo,
            env_id=env_id,
            maker=maker,
            parts=parts_of(env_id or REASSIGN, shared | reading | model | acting, mix),
            steps=check_count("steps", DEFAULT_STEPS[algo] if steps is None else steps),
            seed=check_count("seed", seed, least=0, most=2**32 - 1),
            envs=check_count("envs", envs, most=4096),
            credit_horizon=credit_horizon,
            relative=check_flag("relative", relative),
            paired=None if paired is None else check_number("paired", paired, most=1),
            validations=check_count("validations", validations),
            validation_days=check_count("validation_days", validation_days, most=100_000),
            hyperparameters=HYPERPARAMETERS[algo] | (hyperparameters or {}),
            select_by=Criterion.of("select_by", select_by, [*MEASURED, *parsed]),
            metrics=parsed,
        )
        recipe._check()
        return recipe

    @property
    def env(self) -> RoutingEnv:
        """The pattern environment that has all the features."""
        return max((part.patterns[0] for part in self.parts), key=lambda e: len(e.feature_names))

    @property
    def timed(self) -> bool:
        """Whether each step brings its own discount, in place of ``gamma``."""
        return self.credit_horizon is not None or self.paired is not None

    def makers(self) -> list[Callable[[], gymnasium.Env]]:
        """Return the functions that make the training environments, one for each."""
        turns = []
        for part in self.parts:
            weights = [relative_weights(env) if self.relative else () for env in part.patterns]
            pairs = zip(part.patterns, weights, strict=True)
            turns.append(cycle([partial(self._training_env, part, *pair) for pair in pairs]))
        return [next(turn) for turn in islice(cycle(turns), self.envs)]

    def describe(self) -> dict[str, Any]:
        """Return the settings that the folder records, and that a resumed run must repeat."""
        nested = ("maker", "parts", "metrics")
        described = {name: value for name, value in vars(self).items() if name not in nested}
        described["select_by"] = self.select_by.name
        described |= describe_metrics(self.metrics)
        if len(self.parts) == 1:
            described |= self.parts[0].describe()
        else:
            described["mix"] = {f"part {n}": p.describe() for n, p in enumerate(self.parts, 1)}
        if self.maker:
            return described | self.maker.describe()
        return described | self.env.agent_keywords()

    def _training_env(
        self, part: Part, pattern: RoutingEnv, weights: Sequence[float]
    ) -> gymnasium.Env:
        horizon, charge = self.credit_horizon or math.inf, part.reassignment_cost
        if self.maker:
            own = self.maker.make(pattern)
            return TrainingReward(own, own.routing, horizon, charge, weights)
        routing = copy.deepcopy(pattern)
        env: gymnasium.Env
        if self.paired is None:
            env = PricedReward(routing, part.delay_share)
        else:
            assert isinstance(routing, ToleranceEnv | ReassignEnv)
            env = PairedReward(routing, self.paired, part.delay_share, charge)
            horizon, charge = 0.0, 0.0  # the paired reward holds the decision's whole effect
        return TrainingReward(widened(env, routing, self.env), routing, horizon, charge, weights)

    def _check(self) -> None:
        """Refuse settings that are each valid but do not go together."""
        if self.algo != "ppo" and self.timed and self.hyperparameters.get("n_steps", 1) != 1:
            raise SettingsError(
                f"{self.algo} discounts by time here, so its hyperparameter n_steps must be 1."
            )
        for name in ("envs", "validation_days"):
            if getattr(self, name) < len(self.parts):
                raise SettingsError(
                    f"`{name}` must be at least {len(self.parts)}, one for each part of the mix."
                )
        for number, part in enumerate(self.parts):
            if len(range(number, self.envs, len(self.parts))) < len(part.patterns):
                raise SettingsError(
                    "There are too few `envs` to train on every sigma. Raise `envs`."
                )
        self.select_by.check_days(self.validation_days, "validation_days")
        if unused := self.metrics.keys() - {self.select_by.column}:
            raise SettingsError(
                f"The metric {min(unused)!r} would have no effect. Name it in `select_by`, or "
                "leave it out."
            )
        if not self.maker:
            return
        if self.paired is not None or any(part.delay_share != 1 for part in self.parts):
            raise SettingsError(
                "`paired` and `delay_share` replace the reward, but with `make_env` your "
                "environment gives the reward. Leave them out."
            )
        sources = [source for part in self.parts for source in part.patterns[0].sources]
        if len({source.has_priorities for source in sources}) > 1:
            raise SettingsError(
                "Only some instances have priorities, so `make_env` would give observations of "
                "two sizes, which one model cannot play. Use only instances with priorities, or "
                "only instances without, or leave out `make_env`."
            )


def _checked_id(env_id: str | None, algo: str, paired: bool) -> str:
    usual = CONTINUOUS if algo == "sac" else REASSIGN
    env_id = env_id or (TOLERANCE if paired else usual)
    env_id = check_choice("env_id", env_id.removeprefix("dvrp_gym:"), ENV_CLASSES)
    if algo != "ppo" and (algo == "sac") != (env_id == CONTINUOUS):
        kind = "continuous" if algo == "sac" else "discrete"
        raise SettingsError(f"{algo} needs {kind} actions, which {env_id} does not have.")
    if paired and env_id == CONTINUOUS:
        raise SettingsError(f"`paired` needs discrete actions, which {env_id} does not have.")
    if paired and env_id == DISPATCH:
        raise SettingsError(
            "`paired` compares an action with waiting for a late vehicle, which does not suit the "
            f"requests of {env_id}. Leave out `paired`."
        )
    return env_id
