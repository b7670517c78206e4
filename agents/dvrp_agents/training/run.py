"""A training run, which learns for a stretch, validates and saves a checkpoint, in a loop."""

import json
import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from gymnasium.spaces import Dict, Discrete
from stable_baselines3 import DQN, PPO, SAC
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import configure
from stable_baselines3.common.utils import ConstantSchedule
from stable_baselines3.common.vec_env import VecEnv, VecNormalize

from dvrp_agents.agents import Network
from dvrp_agents.file_summary import summarise_files
from dvrp_agents.plumbing.files import claim_folder, json_text, naming, write_atomically
from dvrp_agents.plumbing.global_state import shared_generators, torch_on_one_thread
from dvrp_agents.plumbing.interrupts import deferred_interrupt, stop_if_interrupted
from dvrp_agents.plumbing.progress import progress_bar, say
from dvrp_agents.plumbing.workers import Workers
from dvrp_agents.policies.entry import Entry
from dvrp_agents.policies.pairing import check_pairing
from dvrp_agents.training.checkpoint import CHECKPOINT_FILE, load_checkpoint, save_checkpoint
from dvrp_agents.training.curve import learning_curve
from dvrp_agents.training.discounting import RecordDiscounts, timed_options
from dvrp_agents.training.export import fits_in_arrays, policy_files
from dvrp_agents.training.proof import with_proof
from dvrp_agents.training.recipe import HIDDEN_LAYERS, Recipe
from dvrp_agents.training.rollouts import RolloutPPO
from dvrp_agents.training.validation import (
    VALIDATION_FILE,
    Baseline,
    merit,
    try_each_kind_of_day,
    validation_days,
)
from dvrp_agents.training.vec_env import BundledVecEnv
from dvrp_gym.errors import SettingsError

_ALGORITHMS: dict[str, Any] = {"ppo": PPO, "dqn": DQN, "sac": SAC}


class Run:
    """A training run. Each stretch has its own seeds, so a resumed run equals an unbroken run."""

    def __init__(self, folder: Path, recipe: Recipe, jobs: int | None) -> None:
        self.folder, self.recipe = folder, recipe
        self.workers = Workers(jobs)
        self.history: list[dict[str, Any]] = []
        self._as_arrays = True

    def train(self, progress: bool) -> Network | Entry:
        with self.workers, torch_on_one_thread(), shared_generators():
            return self._train(progress)

    def _train(self, progress: bool) -> Network | Entry:
        recipe = self.recipe
        for first in (part.patterns[0] for part in recipe.parts):
            if progress:
                say(summarise_files(first.sources, first.settings))
            first.reset(seed=0)  # compiles the search before the workers start
            check_pairing(first.sources[0], first.settings, seed=0)
        if recipe.maker:
            recipe.maker.check_spaces([env for part in recipe.parts for env in part.patterns])
        jobs = self.workers.jobs
        with deferred_interrupt(), closing(BundledVecEnv(recipe.makers(), jobs)) as envs:
            model = self._new_model(envs)
            if not self._as_arrays:  # refuse now what could not be validated later
                with self._candidate(model) as (entry, _):
                    try_each_kind_of_day(recipe, entry)
            with claim_folder(self.folder, "train", recipe.describe()):
                if (self.folder / CHECKPOINT_FILE).exists():
                    model, self.history = load_checkpoint(self.folder, type(model), envs)
                with progress_bar(
                    "Training", model.num_timesteps, recipe.steps, progress
                ) as advance:
                    self._learn(model, envs, advance)
        if not model._n_updates:
            warnings.warn(
                "The run was too short for any update, so the policy is untrained. Raise `steps`.",
                stacklevel=4,
            )
        return Network.load(self.folder) if self._as_arrays else self._entry(self.folder)

    def _learn(self, model: Any, envs: BundledVecEnv, advance: Callable[[int], None]) -> None:
        baseline = Baseline.stored_in(self.folder, self.recipe, self.workers)
        if self.history and not _holds_json(self.folder / VALIDATION_FILE):
            self._report(baseline)  # the checkpoint holds the whole history
        log = self.folder / "tensorboard"
        with naming(log), closing(configure(str(log), ["tensorboard"])) as logger:
            model.set_logger(logger)
            while model.num_timesteps < self.recipe.steps:
                self._learn_a_stretch(model, envs, advance)
                self._validate(model, baseline)
                save_checkpoint(self.folder, model, self.history)

    def _learn_a_stretch(
        self, model: Any, envs: BundledVecEnv, advance: Callable[[int], None]
    ) -> None:
        recipe, done = self.recipe, model.num_timesteps
        for_days, for_model = np.random.default_rng([recipe.seed, done]).integers(2**31, 2**62, 2)
        model.set_random_seed(int(for_model) % 2**32)
        VecEnv.seed(envs, int(for_days))  # the seed is random already, so seed + index will do
        model._last_obs = None  # the model then resets the environments
        stretch = math.ceil(recipe.steps / recipe.validations)
        steps = min(stretch - done % stretch, recipe.steps - done)
        callbacks = [_WholeRun(recipe, advance), RecordDiscounts()]
        model.learn(steps, callbacks, reset_num_timesteps=False)

    def _validate(self, model: Any, baseline: Baseline) -> None:
        """Score the policy as it is now, keep it if it is the best so far, and report."""
        with self._candidate(model) as (entry, files):
            days = validation_days(self.recipe, entry, self.workers)
            point = {"step": model.num_timesteps, **baseline.score(days)}
            if all(merit(point) > merit(earlier) for earlier in self.history):
                for name, content in with_proof(files, entry, self.recipe).items():
                    write_atomically(self.folder / name, content)
        self.history.append(point)
        model.logger.record("validation/cost", point["cost"])
        model.logger.record("validation/minus_best_fixed", point["difference"])
        if "value" in point:
            model.logger.record("validation/selected_by", point["value"])
        model.logger.dump(model.num_timesteps)
        self._report(baseline)

    def _report(self, baseline: Baseline) -> None:
        report = baseline.summary() | {"history": self.history}
        write_atomically(self.folder / VALIDATION_FILE, json_text(report))
        curve = learning_curve(report, self.recipe.select_by)
        write_atomically(self.folder / "learning_curve.png", curve)

    @contextmanager
    def _candidate(self, model: Any) -> Iterator[tuple[Entry, dict[str, bytes]]]:
        """Yield the policy and its files. Playing the files means that the kept one is scored."""
        files = policy_files(model, self.recipe, self._as_arrays)
        with TemporaryDirectory() as folder:
            for name, content in files.items():
                Path(folder, name).write_bytes(content)
            yield self._entry(Path(folder)), files

    def _entry(self, folder: Path) -> Entry:
        if maker := self.recipe.maker:
            return Entry(folder, maker.given, **maker.keywords)
        return Entry(folder, env_id=self.recipe.env_id)

    def _new_model(self, envs: BundledVecEnv) -> Any:
        model = self._model_of(_ALGORITHMS[self.recipe.algo], envs)
        self._as_arrays = fits_in_arrays(model, self.recipe)
        if self._as_arrays and isinstance(model, PPO) and isinstance(envs.action_space, Discrete):
            return self._model_of(RolloutPPO, envs)
        return model

    def _model_of(self, algorithm: Any, envs: BundledVecEnv) -> Any:
        recipe, observations = self.recipe, envs.observation_space
        options: dict[str, Any] = {"policy_kwargs": {"net_arch": list(HIDDEN_LAYERS)}}
        if recipe.timed:
            options |= timed_options(recipe.algo, observations)
        options |= recipe.hyperparameters
        scaling: dict[str, Any] = {"gamma": 0.9}  # this gamma only sets the rewards' scale
        if recipe.maker:
            scaling |= envs.get_attr("normalisation", 0)[0]
        policy = "MultiInputPolicy" if isinstance(observations, Dict) else "MlpPolicy"
        try:
            options["learning_rate"] = float(options["learning_rate"])
            return algorithm(
                policy, VecNormalize(envs, **scaling), seed=recipe.seed, device="cpu", **options
            )
        except (TypeError, ValueError, AssertionError, NotImplementedError) as error:
            blamed = "spaces or the hyperparameters" if recipe.maker else "hyperparameters"
            raise SettingsError(f"The {blamed} do not suit {recipe.algo}: {error}") from None


def _holds_json(path: Path) -> bool:
    try:
        json.loads(path.read_bytes())
    except (OSError, ValueError):
        return False
    return True


class _WholeRun(BaseCallback):
    """Makes the schedules span the run, though ``learn`` is given one stretch at a time."""

    def __init__(self, recipe: Recipe, advance: Callable[[int], None]) -> None:
        super().__init__()
        self._recipe, self._advance = recipe, advance

    def _on_training_start(self) -> None:
        self.model._total_timesteps = self._recipe.steps  # for DQN's exploration

    def _on_rollout_start(self) -> None:
        """Lower the learning rate toward 0. It is set before a rollout, so no update gets 0."""
        left = 1 - self.model.num_timesteps / self._recipe.steps
        self.model.lr_schedule = ConstantSchedule(
            left * float(self._recipe.hyperparameters["learning_rate"])
        )

    def _on_step(self) -> bool:
        stop_if_interrupted()
        self._advance(self.training_env.num_envs)
        return True
