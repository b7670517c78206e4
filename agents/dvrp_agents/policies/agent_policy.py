"""The record of a policy that acts through an environment, and how such a policy plays a day."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, nullcontext
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, Literal

import gymnasium
import numpy as np

from dvrp_agents.agents import PolicyError
from dvrp_agents.agents.baselines import own_generator
from dvrp_agents.plumbing import borrowing
from dvrp_agents.plumbing.local_modules import LocalModules
from dvrp_agents.policies.acting import UNTRACED, Actor
from dvrp_agents.policies.pipeline import Pipeline, Statistics
from dvrp_agents.policies.policy import Policy
from dvrp_agents.policies.snapshots import UserFunction
from dvrp_agents.policies.task import World, check_start
from dvrp_agents.policies.trace import Trace, flat_observer
from dvrp_agents.policies.training_record import TrainingRecord, sample_of
from dvrp_gym import Simulation
from dvrp_gym.envs.registration import ENV_CLASSES, make_bare
from dvrp_gym.instances import Source
from dvrp_gym.simulation.lookout import Lookout

Origin = Literal["given", "recorded", "assumed"]
_UNSTATED = {
    "env_id": "{name} does not say which id it acts in, and an action means something else on "
    "each id. Give `env_id`, or `make_env`.",
    "make_env": "{name} does not say whether it was trained under wrappers. If it was, give its "
    'environment with `make_env`. If not, say `env_id="{env_id}"`.',
    "vecnormalize": "{name} is only the network of a model, so it does not say whether it needs "
    "the statistics of a VecNormalize. Pass the whole model, or set `vecnormalize` to the file of "
    "the statistics or to none.",
}


@dataclass(frozen=True)
class AgentPolicy(Policy):
    """A policy that is an agent in an environment. Both are made anew for each day."""

    build: Callable[[gymnasium.Env, int], Any]
    """A function that takes the environment and the day's seed, and returns the agent."""
    env_id: str = ""
    """The id to play on. With a ``maker``, the id that it must return, or empty for any id."""
    env_keywords: dict[str, Any] = field(default_factory=dict)
    digest: str = ""
    _: KW_ONLY
    acts: str = ""
    """The built-in policy's name, the path, or the name of the function or class that acts."""
    from_user: bool = False
    """Whether the user's code acts. Our code with weights from a user's file does not count."""
    code: LocalModules = field(default_factory=LocalModules)
    """The agent's file and the modules beside it, which are importable while the agent acts."""
    maker: UserFunction | None = None
    """The user's ``make_env``."""
    padded_for: tuple[Source, ...] = ()
    """The other instances that the raw observation must have room for."""
    statistics: Statistics = field(default_factory=Statistics)
    training: TrainingRecord = field(default_factory=TrainingRecord)
    origins: dict[str, Origin] = field(default_factory=dict)
    """The origin of each field, by its keyword. A field that is not listed has the id's origin."""
    unfinished: str = ""
    """A warning, if the policy is from a training run that stopped early."""

    def make_env(self, world: World) -> Any:
        instance = [world.source, *self.padded_for] if self.padded_for else world.source
        if self.maker is None:
            keywords = vars(world.settings) | self.env_keywords
            return make_bare(self.env_id, instance, scenario=world.scenario, **keywords)
        return self.maker.load()(**world.task() | {"instance": instance} | self.env_keywords)

    def check(self, world: World) -> None:
        with self.opened(world):
            pass

    def play(self, world: World, seed: int) -> Simulation:
        had_torch = "torch" in sys.modules
        day = self._play(world, seed)
        if not had_torch and "torch" in sys.modules:  # torch was imported too late to be seeded
            return self._play(world, seed)
        return day

    def feature_names(self, world: World) -> tuple[str, ...]:
        with self.opened(world) as pipeline:
            return flat_observer(pipeline.routing).names

    def describe(self) -> dict[str, Any]:
        described = {"env_id": self.env_id, **self.env_keywords, "digest": self.digest}
        if self.maker:
            described["make_env"] = self.maker.digest
        return described

    def record(self, world: World) -> dict[str, dict[str, Any]]:
        with self.opened(world) as pipeline:
            values = {
                "acts": self.acts,
                "env_id": self.env_id or None,
                "make_env": pipeline.describe() if self.maker else None,
                "vecnormalize": " and ".join(pipeline.statistics_in_use) or None,
                **self.env_keywords,
                **pipeline.routing.agent_keywords(),
            }
        usual = self.origins.get("env_id", "given")
        return {k: {"value": v, "origin": self.origins.get(k, usual)} for k, v in values.items()}

    def played_with(self, world: World) -> str:
        if self.training.is_built_in and not self.maker:
            return super().played_with(world)
        values = {name: one["value"] for name, one in self.record(world).items()}
        del values["acts"]
        env_id, layers = values.pop("env_id"), values.pop("make_env")
        statistics = values.pop("vecnormalize")
        place = f"make_env's {layers}" if layers else env_id
        keywords = ", ".join(f"{name}={value}" for name, value in values.items())
        sentence = f"{self.name} was played on {place} with {keywords}"
        if statistics:
            sentence += f", and {statistics}"
        for name, value in self._overridden(values).items():
            sentence += f", though its file says {name}={value}"
        return f"{sentence}."

    def _overridden(self, values: dict[str, Any]) -> dict[str, Any]:
        """Return the keywords from training that have other ``values`` now."""
        trained = self.training.keywords.items()
        return {k: v for k, v in trained if not np.array_equal(v, np.asarray(values.get(k)))}

    def cautions(self, world: World) -> list[str]:
        cautions = [self.unfinished]
        if self.training.network:
            cautions.append(self.training.network.caution(world.settings, self.name))
        return [caution for caution in cautions if caution]

    def check_training(self, world: World) -> None:
        values = {name: one["value"] for name, one in self.record(world).items()}
        for name, text in _UNSTATED.items():
            if self.origins.get(name) == "assumed" and not (self.maker and values[name]):
                raise PolicyError(text.format(name=self.name, env_id=self.env_id))
        if "tolerance_unit" in self.training.keywords and "tolerance_unit" not in values:
            raise PolicyError(
                f"{self.name} was trained with a `tolerance_unit`, but has none here. Give the "
                "policy the unit from its training."
            )
        if proof := self.training.proof:
            is_on_purpose = self._overridden(values) and not proof.had_make_env and not self.maker
            if not is_on_purpose:
                proof.check(self.name, self.first_observations)

    def first_observations(self, world: World, actions: list[Any]) -> list[float]:
        """Return a sample of what the agent sees on the day of seed 0, after these actions."""
        with borrowing.shared_generators():
            _seed_generators(0)
            with replace(self, padded_for=()).opened(world) as pipeline:
                seen = sample_of(pipeline.reset(0))
                for action in actions:
                    observation, over = pipeline.step(np.array(action, pipeline.spaces[1].dtype))
                    if over:
                        break
                    seen += sample_of(observation)
        return seen

    @contextmanager
    def opened(self, world: World) -> Iterator[Pipeline]:
        """Make the environment, check that it fits the agent, and apply the training statistics."""
        code = self.maker.code if self.maker else LocalModules()
        with ExitStack() as stack:
            with code.entered():
                pipeline = Pipeline(self.make_env(world), code)
            stack.enter_context(closing(pipeline.env))
            if world.make_day is not Simulation:
                pipeline.routing.day_factory = world.make_day
                stack.callback(delattr, pipeline.routing, "day_factory")
            if self.padded_for:
                pipeline.routing.sources = [world.source]
            if self.env_id and not isinstance(pipeline.routing, ENV_CLASSES[self.env_id]):
                raise PolicyError(
                    f"the policy's env_id is {self.env_id}, but make_env returned "
                    f"{pipeline.describe()}. Make the two agree."
                )
            self.training.check_fit(self.name, pipeline)
            stack.enter_context(pipeline.using(self.statistics))
            yield pipeline

    def _play(self, world: World, seed: int) -> Simulation:
        threads = borrowing.torch_on_one_thread() if self.training.spaces else nullcontext()
        with threads, borrowing.shared_generators():
            for_spaces = _seed_generators(seed)
            with self.opened(world) as pipeline, ExitStack() as tracing:
                _attach(world.trace, pipeline, tracing)  # a wrapper may take steps as it resets
                pipeline.spaces[1].seed(for_spaces)
                pipeline.routing.action_space.seed(for_spaces)
                lookout = Lookout(world.report)
                observation, actor = self._begin(pipeline, lookout, seed)
                _seed_generators(seed)  # a cached loader draws on its first day alone
                day, over = pipeline.routing.simulation, False
                check_start(day, world, seed)  # a wrong day is not first played to its end
                world.watch(day)
                _attach(world.trace, pipeline, tracing)  # the reset may have made a new environment
                is_asked = pipeline.routing._decision is not None
                while not over and pipeline.routing.simulation is day:
                    with self.code.entered():
                        action = actor.act(observation)
                    observation, over = pipeline.step(action)
        if world.trace is not None:
            world.trace.keep_to(day)
            if is_asked and not world.trace.choices:
                world.report(UNTRACED)
        return day

    def _begin(self, pipeline: Pipeline, lookout: Lookout, seed: int) -> tuple[Any, Actor]:
        """Reset the environment and build the agent. Return the first observation and the actor."""
        observation = pipeline.reset(seed)
        lookout.watch(day := pipeline.routing.simulation)
        untouched = day.now, len(day.events)
        with pipeline.code.entered(), self.code.entered():
            agent = self.build(pipeline.env, seed)
        if pipeline.routing.simulation is not day or (day.now, len(day.events)) != untouched:
            observation = pipeline.reset(seed)  # the factory has tried the environment out
            lookout.watch(pipeline.routing.simulation)
        return observation, Actor(agent, pipeline, "" if self.maker else self.env_id)


def _attach(trace: Trace | None, pipeline: Pipeline, stack: ExitStack) -> None:
    """Attach the trace to our environment, where it sees each decision under any wrappers."""
    if trace is not None:
        pipeline.routing.around_action = trace.of_a_step
        stack.callback(setattr, pipeline.routing, "around_action", None)


def _seed_generators(seed: int) -> int:
    """Seed the shared generators for a day, and return a seed for the action spaces."""
    for_python, for_numpy, for_spaces = own_generator(seed).integers(2**32, size=3).tolist()
    borrowing.seed_shared_generators(for_python, for_numpy)
    return int(for_spaces)
