"""The settings of a training run, and each algorithm's defaults."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import cycle, islice
from typing import Any, Self

import gymnasium

from dvrp_agents.playing.grid import split_keywords
from dvrp_agents.training.mix import Part, parts_of
from dvrp_agents.training.rewards import relative_weights, training_env
from dvrp_gym.envs import RoutingEnv
from dvrp_gym.envs.registration import CONTINUOUS, ENV_CLASSES, REASSIGN, v1
from dvrp_gym.errors import SettingsError, check_choice, check_count, check_flag, check_number
from dvrp_gym.instances import Spec

DEFAULT_INSTANCES = ("random-rc", "random-r")
DEFAULT_STEPS = {"ppo": 400_000, "dqn": 200_000, "sac": 120_000}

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
    algo: str
    env_id: str
    parts: tuple[Part, ...]
    """The training environments take these in turn, and within a part its sigmas."""
    steps: int
    seed: int
    envs: int
    credit_horizon: float | None
    """None discounts by steps, with ``gamma``."""
    relative: bool
    validations: int
    validation_days: int
    hyperparameters: dict[str, Any]

    @classmethod
    def of(
        cls,
        *,
        algo: str = "ppo",
        env_id: str | None = None,
        instance: Spec = DEFAULT_INSTANCES,
        scenario: str = "paper",
        sigma: float | Sequence[float] | None = None,
        steps: int | None = None,
        seed: int = 0,
        envs: int = 32,
        credit_horizon: float | None = 0.15,
        reassignment_cost: float = 0.0,
        delay_share: float = 1.0,
        relative: bool = False,
        validations: int = 5,
        validation_days: int = 300,
        hyperparameters: dict[str, Any] | None = None,
        mix: Sequence[Mapping[str, Any]] | None = None,
        **keywords: Any,
    ) -> Self:
        """The id defaults to Reassign, or for SAC to the continuous one, with ``preview`` on."""
        check_choice("algo", algo, HYPERPARAMETERS)
        env_id = env_id or v1(CONTINUOUS if algo == "sac" else REASSIGN)
        env_id = check_choice("env_id", env_id.removeprefix("dvrp_gym:"), ENV_CLASSES)
        if algo != "ppo" and (algo == "sac") != (v1(env_id) == v1(CONTINUOUS)):
            kind = "continuous" if algo == "sac" else "discrete"
            raise SettingsError(f"{algo} needs {kind} actions, which {env_id} does not have.")
        split_keywords(keywords)
        if algo != "ppo" and credit_horizon and (hyperparameters or {}).get("n_steps", 1) != 1:
            raise SettingsError(f"{algo} discounts by time here, which allows only n_steps=1.")
        if keywords.get("observation") == "raw":
            raise SettingsError(
                "train uses the flat observation; the raw one needs your own network."
            )
        keywords = {
            "preview": True,
            "instance": instance,
            "scenario": scenario,
            "sigma": sigma,
            "reassignment_cost": reassignment_cost,
            "delay_share": delay_share,
            **keywords,
            "reward": "cost",  # the quicker; TrainingReward replaces it
            "uniform_info": False,
        }
        return cls(
            algo,
            env_id,
            parts_of(env_id, keywords, mix),
            check_count("steps", DEFAULT_STEPS[algo] if steps is None else steps),
            check_count("seed", seed, least=0, most=2**32 - 1),
            check_count("envs", envs, most=4096),
            None
            if credit_horizon is None
            else check_number("credit_horizon", credit_horizon, positive=True),
            check_flag("relative", relative),
            check_count("validations", validations),
            check_count("validation_days", validation_days, most=100_000),
            HYPERPARAMETERS[algo] | (hyperparameters or {}),
        )

    @property
    def patterns(self) -> list[RoutingEnv]:
        return [pattern for part in self.parts for pattern in part.patterns]

    @property
    def env(self) -> RoutingEnv:
        return self.patterns[0]

    def makers(self) -> list[Callable[[], gymnasium.Env]]:
        turns = [cycle(self._makers_of(part)) for part in self.parts]
        return [next(turn) for turn in islice(cycle(turns), self.envs)]

    def _makers_of(self, part: Part) -> list[Callable[[], gymnasium.Env]]:
        shaping = self.credit_horizon, part.reassignment_cost, part.delay_share
        return [
            partial(training_env, env, *shaping, relative_weights(env) if self.relative else ())
            for env in part.patterns
        ]

    def describe(self) -> dict[str, Any]:
        described = {name: value for name, value in vars(self).items() if name != "parts"}
        if len(self.parts) == 1:
            described |= self.parts[0].describe()
        else:
            described["mix"] = {f"part {n}": p.describe() for n, p in enumerate(self.parts, 1)}
        for name, default in (("delay_share", 1.0), ("relative", False)):
            if described.get(name) == default:  # as in a folder that predates the setting
                del described[name]
        return described | self.env.agent_keywords()
