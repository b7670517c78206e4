"""Playing a day with an agent, in the environment that the user named."""

import functools
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

import gymnasium
import numpy as np

from dvrp_agents.agents import Agent, Network, PolicyError
from dvrp_agents.agents.baselines import own_generator
from dvrp_agents.plumbing import global_state
from dvrp_agents.plumbing.digests import digest_of
from dvrp_agents.plumbing.user_code import Neighbours, UserCode
from dvrp_agents.policies.acting import Actor
from dvrp_agents.policies.models import HAND_OVER, check_model, label_of
from dvrp_agents.policies.pipeline import Pipeline, Statistics
from dvrp_agents.policies.player import Player
from dvrp_agents.policies.proof import KnownDay
from dvrp_agents.policies.task import Task
from dvrp_gym import Simulation
from dvrp_gym.envs import RoutingEnv
from dvrp_gym.envs.registration import ENV_CLASSES
from dvrp_gym.simulation.copy_detector import CopyDetector


@dataclass(frozen=True, kw_only=True)
class AgentPlayer(Player):
    """An agent in an environment. Both are made anew for each day."""

    build: Callable[[Pipeline, int], Any]
    """A function that takes the environment and the day's seed, and returns the agent."""
    is_factory: bool = False
    """Whether ``build`` runs the user's code, which may need a day that has begun."""
    neighbours: Neighbours = field(default_factory=Neighbours)
    digest: str = ""
    acts: str = ""
    """The built-in policy's name, the path, or the name of the function or class that acts."""
    env_id: str = ""
    """The id to play on. With ``make_env``, the id that it must return, or empty for any id."""
    recorded_id: str = ""
    """The id that a model records. The user must still name it, to rule out wrappers."""
    make_env: UserCode | None = None
    needs_make_env: bool = False
    keywords: dict[str, Any] = field(default_factory=dict)
    declared: dict[str, Any] = field(default_factory=dict)
    """The ``env_id`` and ``env_keywords`` that the user wrote on the agent or its class."""
    overridden: frozenset[str] = frozenset()
    """The keywords that the policy's entry sets, and that need not be the recorded ones."""
    given: frozenset[str] = frozenset()
    """All keywords that the user gave, in the entry or for the whole comparison."""
    statistics: Statistics | None = None
    deterministic: bool = True
    proof: KnownDay | None = None
    network: Network | None = None
    unfinished: str = ""
    """A warning, if the policy is from a training run that stopped early."""

    def play(self, task: Task, seed: int) -> Simulation:
        had_torch = "torch" in sys.modules
        day = self._play(task, seed)
        if not had_torch and "torch" in sys.modules:  # torch was imported too late to be seeded
            return self._play(task, seed)
        return day

    def check(self, task: Task) -> None:
        with self.opened(task) as pipeline:
            if not self.is_factory:
                self._actor(self.build(pipeline, 0), pipeline)

    def check_proof(self) -> None:
        """Refuse a trained policy that no longer sees what it saw on a known day."""
        if self.proof is None:
            return
        with suppress(Exception):  # an environment that cannot play the day differs too
            seen = self.first_observations(self.proof.task(), self.proof.actions)
            if np.allclose(seen, self.proof.observations, atol=1e-3):
                return
        raise PolicyError(
            "on a known day, it now sees other observations than it did in training, so its "
            f"wrappers, keywords or statistics are not those of the training run. {HAND_OVER}"
        )

    def first_observations(self, task: Task, actions: list[Any]) -> list[float]:
        """Return a sample of what the agent sees on the day of seed 0, after these actions."""
        with global_state.shared_generators():
            _seed_generators(0)
            with self.opened(task) as pipeline:
                seen = _sample_of(pipeline.reset(0))
                for action in actions:
                    observation, over = pipeline.step(np.array(action, pipeline.spaces[1].dtype))
                    if over:
                        break
                    seen += _sample_of(observation)
        return seen

    def feature_names(self, task: Task) -> tuple[str, ...]:
        with self.opened(task) as pipeline:
            return pipeline.routing.feature_observer().names

    def describe(self) -> dict[str, Any]:
        described = {"env_id": self.env_id, **self.keywords, "digest": self.digest}
        if self.make_env:
            described["make_env"] = digest_of(self.make_env.value, self.make_env.digest)
        if self.statistics:
            described["vecnormalize"] = digest_of(self.statistics.content)
        return described | {"deterministic": self.deterministic}

    def record(self, task: Task) -> dict[str, dict[str, Any]]:
        """Return how the policy is played: the ``value`` and ``origin`` of each field."""
        with self.opened(task) as pipeline:
            values = {
                "acts": self.acts,
                "env_id": self.env_id or None,
                "make_env": pipeline.describe() if self.make_env else None,
                "vecnormalize": " and ".join(pipeline.statistics_in_use) or None,
                **self.keywords,
                **pipeline.routing.agent_keywords(),
            }
        if not self.deterministic:
            values["deterministic"] = False
        given = self.given | {"acts", "deterministic"}
        return {
            name: {"value": value, "origin": "given" if name in given else "recorded"}
            for name, value in values.items()
        }

    @contextmanager
    def opened(self, task: Task) -> Iterator[Pipeline]:
        """Make the environment, with the task's hooks and the statistics from training."""
        if self.make_env is None:
            keywords = vars(task.settings) | {"scenario": task.scenario} | self.keywords
            pipeline = Pipeline(ENV_CLASSES[self.env_id](task.source, **keywords))
        else:
            with self.make_env.neighbours.entered():
                env = self.make_env.value(**task.keywords() | self.keywords)
            pipeline = Pipeline(env, self.make_env.neighbours)
        with closing(pipeline.env), pipeline.using(self.statistics), ExitStack() as undo:
            if self.env_id and not isinstance(pipeline.routing, ENV_CLASSES[self.env_id]):
                raise PolicyError(
                    f"the policy's env_id is {self.env_id}, but make_env returned "
                    f"{pipeline.describe()}. Make the two agree."
                )
            _set_hooks(pipeline.routing, task)
            undo.callback(_set_hooks, pipeline.routing, Task(task.source, task.settings))
            yield pipeline

    def _play(self, task: Task, seed: int) -> Simulation:
        with global_state.torch_on_one_thread(), global_state.shared_generators():
            for_spaces = _seed_generators(seed)
            with self.opened(task) as pipeline:
                pipeline.spaces[1].seed(for_spaces)
                pipeline.routing.action_space.seed(for_spaces)
                detector = CopyDetector(task.findings.add)
                agent, pipeline, observation = self._begin(pipeline, detector, seed)
                actor, day = self._actor(agent, pipeline), pipeline.routing.simulation
                task.check_start(day, seed)  # a wrong day is not first played to its end
                _set_hooks(pipeline.routing, task)  # the reset may have made a new environment
                _seed_generators(seed)  # a cached loader draws on its first day alone
                is_asked, over = pipeline.routing.vehicle is not None, False
                with global_state.evaluation_mode(agent):
                    while not over and pipeline.routing.simulation is day:
                        with self.neighbours.entered():
                            action = actor.act(observation)
                        observation, over = pipeline.step(action)
        if task.trace and is_asked and not task.trace.choices:
            raise PolicyError(
                "its environment answers decisions without calling the step() of the dvrp-gym "
                "environment, so they cannot be traced."
            )
        return day

    def _begin(
        self, pipeline: Pipeline, detector: CopyDetector, seed: int
    ) -> tuple[Any, Pipeline, Any]:
        """Return the agent, the environment that it acts in, and its first observation."""
        observation = pipeline.reset(seed)
        detector.watch(day := pipeline.routing.simulation)
        untouched = day.now, len(day.events)
        with pipeline.neighbours.entered(), self.neighbours.entered():
            agent = self.build(pipeline, seed)
        if isinstance(agent, Agent) and self.make_env:
            pipeline = Pipeline(_OwnSteps(pipeline.routing))
        elif pipeline.routing.simulation is day and (day.now, len(day.events)) == untouched:
            return agent, pipeline, observation
        observation = pipeline.reset(seed)  # a wrapper or a factory may have taken steps
        detector.watch(pipeline.routing.simulation)
        return agent, pipeline, observation

    def _actor(self, agent: Any, pipeline: Pipeline) -> Actor:
        """Check the environment against all that the agent records or declares."""
        env, label = pipeline.routing, label_of(agent)
        check_model(agent, pipeline, self.statistics, is_bare=self.make_env is None)
        declared = declared_by(agent)
        wanted = ENV_CLASSES.get(declared.get("env_id", ""))
        kind = wanted.__name__ if wanted else label.get("env")
        is_ours = any(kind == one.__name__ for one in ENV_CLASSES.values())
        fits = kind is None or any(kind == one.__name__ for one in type(env).__mro__)
        if not fits and (is_ours or self.make_env is None):
            raise PolicyError(
                f"the agent is for a {kind}, but it is played on {pipeline.describe()}. Give the "
                "`env_id` or the `make_env` of its training."
            )
        if unshared := set(label.get("features", env.feature_names)) ^ set(env.feature_names):
            raise PolicyError(
                "the model was trained on other features than the environment has. The two differ "
                f"in {', '.join(sorted(unshared))}. {HAND_OVER}"
            )
        recorded = label.get("keywords", {}) | declared
        played: dict[str, Any] = {"tolerance_unit": None} | env.agent_keywords()
        for name in sorted(recorded.keys() & played.keys() - self.overridden):
            if not np.array_equal(recorded[name], played[name]):
                raise PolicyError(
                    f"the agent records {name}={recorded[name]!r}, but it is played with "
                    f"{name}={played[name]!r}. Give its environment the recorded value, or choose "
                    f"one on purpose with Entry(policy, {name}=...)."
                )
        return Actor(agent, pipeline, self.deterministic)


class _OwnSteps(gymnasium.Wrapper):
    """Our own observations and actions, whatever a user's subclass has made of them."""

    env: RoutingEnv

    def reset(self, *, seed: int | None = None, options: Any = None) -> Any:
        return RoutingEnv.reset(self.env, seed=seed)

    def step(self, action: Any) -> Any:
        return RoutingEnv.step(self.env, action)


def declared_by(agent: Any) -> dict[str, Any]:
    """Return the ``env_id`` and ``env_keywords`` of an agent, a factory or a partial of one."""
    declared = dict(getattr(agent, "env_keywords", None) or {})
    if env_id := getattr(agent, "env_id", None):
        declared["env_id"] = str(env_id).removeprefix("dvrp_gym:")
    return declared_by(agent.func) | declared if isinstance(agent, functools.partial) else declared


def _set_hooks(env: RoutingEnv, task: Task) -> None:
    env.day_factory = task.make_day
    env.around_action = task.trace.of_a_step if task.trace else None


def _seed_generators(seed: int) -> int:
    """Seed the shared generators for a day, and return a seed for the action spaces."""
    for_python, for_numpy, for_spaces = own_generator(seed).integers(2**32, size=3).tolist()
    global_state.seed_shared_generators(for_python, for_numpy)
    return int(for_spaces)


def _sample_of(observation: Any) -> list[float]:
    """Return up to 200 evenly spaced numbers from each array of an observation."""
    if isinstance(observation, dict):
        return [value for key in sorted(observation) for value in _sample_of(observation[key])]
    values = np.ravel(observation).astype(float)
    return list(values[:: len(values) // 200 + 1].round(4).tolist())
