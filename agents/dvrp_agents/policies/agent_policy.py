"""A policy that acts through an environment: ours, or the one that a user's ``make_env`` gives."""

import inspect
import random
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, field
from typing import Any

import gymnasium
import numpy as np

from dvrp_agents.agents import Network, NetworkAgent, PolicyError
from dvrp_agents.agents.baselines import own_generator
from dvrp_agents.plumbing.borrowing import shared_generators
from dvrp_agents.plumbing.user_code import UserCode
from dvrp_agents.policies.own_code import Own, digest_of
from dvrp_agents.policies.pipeline import Pipeline
from dvrp_agents.policies.policy import Policy
from dvrp_agents.policies.running_statistics import Statistics, steady
from dvrp_agents.policies.world import World, check_start
from dvrp_gym import DoubtWarning, Instance, Simulation
from dvrp_gym.envs import RoutingEnv
from dvrp_gym.envs.registration import ENV_CLASSES, REASSIGN, make_bare, v1
from dvrp_gym.traffic.trips import TripDelays


@dataclass(frozen=True)
class AgentPolicy(Policy):
    """An agent in an environment. Both are made anew for each day."""

    build: Callable[[gymnasium.Env, int], Any]
    """Takes the environment and the day's seed."""
    env_id: str
    """With a ``maker``: the id that its environment must have, or empty for any."""
    env_keywords: dict[str, Any] = field(default_factory=dict)
    digest: str = ""
    loaded: str = ""
    """What is assumed of its observations, where no statistics are applied."""
    from_user: bool = False
    code: UserCode = field(default_factory=lambda: UserCode({}))
    """Its file and the neighbours, entered while the agent acts."""
    shared: tuple[str, ...] = ()
    """The user's other modules that it needs. This process has them, and a worker may not."""
    maker: Own | None = None
    """The user's ``make_env``."""
    statistics: Statistics = field(default_factory=Statistics)
    trained_with: dict[str, Any] = field(default_factory=dict)
    """The keywords that its file names. They are a hint: the user's word counts for more."""
    check_fit: Callable[[Pipeline], None] = lambda pipeline: None
    in_memory: bool = False
    """The user handed over the agent itself, and no factory."""
    shipped_as: str = ""
    """For one of our networks: the name that asked for it, whatever its label."""
    is_model: bool = False
    """It is from Stable-Baselines3, or has spaces as its models do."""
    network: Network | None = None
    """The one that acts, if it is held as plain arrays."""
    around_a_day: Callable[[], AbstractContextManager[None]] = nullcontext

    def make_env(self, world: World) -> Any:
        if self.maker is None:
            keywords = vars(world.settings) | self.env_keywords
            return make_bare(self.env_id, world.source, scenario=world.scenario, **keywords)
        return self.maker.load()(**world.task() | self.env_keywords)

    def check(self, world: World) -> None:
        with self._opened(world):
            pass

    def caution(self, world: World) -> str:
        return self.network.caution(world.settings, self.name) if self.network else ""

    def play(self, world: World, seed: int) -> Simulation:
        with (
            self.around_a_day(),
            _seeded(seed) as for_space,
            self._opened(world) as (pipeline, see, _),
        ):
            pipeline.spaces[1].seed(for_space)
            observation, agent = self._begin(pipeline, seed)
            day = pipeline.routing.simulation
            if self.maker:  # so that a wrong day is not first played to its end
                check_start(day, world, seed)
                self._check_unnormalised(pipeline, see, observation)
            world.watch(day)
            predict = _Predictor(self.name, agent, pipeline)
            over = False
            while not over:
                with self._in_agents_code():
                    action = predict(see(observation))
                with self._in_makers_code():
                    observation, over = pipeline.step(action)
                over = over or pipeline.routing.simulation is not day
        return day

    def describe(self) -> dict[str, Any]:
        described = {"env_id": self.env_id, **self.env_keywords, "digest": self.digest}
        if self.maker:
            described["make_env"] = self.maker.digest
        return described

    def played_with(self, world: World) -> str:
        """The id or the wrappers, and the keywords that give the actions their meaning."""
        if not self.loaded and not self.maker:
            return ""
        with self._opened(world) as (pipeline, _, statistics):
            keywords = pipeline.routing.agent_keywords()
            place = f"make_env's {pipeline.describe()}" if self.maker else self.env_id
        sentence = f"{self.name} was played on {place} with {_listed(keywords)}"
        if fed := statistics or ("" if self.maker else self.loaded):
            sentence += f", and {fed}"
        overruled = {
            name: value
            for name, value in self.trained_with.items()
            if not np.array_equal(value, np.asarray(keywords.get(name)))
        }
        if overruled:
            sentence += f", though its file says {_listed(overruled)}"
        return f"{sentence}."

    @contextmanager
    def _opened(self, world: World) -> Iterator[tuple[Pipeline, Callable[[Any], Any], str]]:
        """The environment, what to do to its observations, and whose statistics are in use."""
        with self._in_makers_code(), _without_doubts(world):
            pipeline = Pipeline(self.make_env(world))
        try:
            if self.env_id and not isinstance(pipeline.routing, ENV_CLASSES[self.env_id]):
                raise PolicyError(
                    f"its env_id is {self.env_id}, and make_env returned {pipeline.describe()}."
                )
            self.check_fit(pipeline)
            with steady(pipeline, self.statistics) as (see, statistics):
                yield pipeline, see, statistics
        finally:
            pipeline.env.close()

    def _begin(self, pipeline: Pipeline, seed: int) -> tuple[Any, Any]:
        """The day's first observation, and the agent."""
        with self._in_makers_code():
            observation = pipeline.reset(seed)
        day = pipeline.routing.simulation
        untouched = day.now, len(day.events)
        with self._in_makers_code(), self._in_agents_code():
            agent = self.build(pipeline.env, seed)
        if pipeline.routing.simulation is not day or (day.now, len(day.events)) != untouched:
            with self._in_makers_code():  # the factory has tried the environment out
                observation = pipeline.reset(seed)
        self._check_wishes(agent, pipeline.routing)
        return observation, agent

    def _check_wishes(self, agent: Any, env: RoutingEnv) -> None:
        """An agent's ``env_id`` and ``env_keywords`` go unseen if a plain function returns it."""
        if isinstance(wanted := getattr(agent, "env_id", None), str):
            wanted = wanted.removeprefix("dvrp_gym:")
            if self.maker or v1(wanted) == v1(REASSIGN):  # its two versions observe alike
                fits = wanted not in ENV_CLASSES or isinstance(env, ENV_CLASSES[wanted])
            else:
                fits = wanted == self.env_id or wanted not in ENV_CLASSES
            if not fits:
                raise PolicyError(
                    f"the agent's env_id is {wanted}, and it is played on "
                    f"{self.env_id or type(env).__name__}. Say Entry(policy, env_id={wanted!r})."
                )
        keywords = env.agent_keywords()
        for name, value in (getattr(agent, "env_keywords", None) or {}).items():
            if name in keywords and not np.array_equal(value, keywords[name]):
                raise PolicyError(
                    f"the agent's env_keywords has {name}={value!r}, and it is played with "
                    f"{keywords[name]!r}. Say Entry(policy, {name}={value!r})."
                )

    def _check_unnormalised(
        self, pipeline: Pipeline, see: Callable[[Any], Any], observation: Any
    ) -> None:
        """Statistics that we found are not put on top of a normalisation of the user's."""
        if self.statistics.named or see(observation) is observation or pipeline.is_vector:
            return
        if observation not in pipeline.spaces[0]:
            raise PolicyError(
                "make_env's observations lie outside their space, as if they were normalised "
                f"already, and {self.statistics.origin} would come on top. Set vecnormalize to "
                "none, or to their file."
            )

    def _in_agents_code(self) -> AbstractContextManager[None]:
        """Not around the steps: a user's delay model may have neighbours of the same names."""
        return self.code.entered_if_any()

    def _in_makers_code(self) -> AbstractContextManager[None]:
        return self.maker.entered() if self.maker else nullcontext()


class _Predictor:
    """Calls ``predict`` with those of Stable-Baselines3's arguments that it takes."""

    def __init__(self, name: str, agent: Any, pipeline: Pipeline) -> None:
        if not hasattr(agent, "predict"):
            raise PolicyError(f"{name} gave {agent!r}, which has no predict().")
        self._predict, self._pipeline = agent.predict, pipeline
        parameters = inspect.signature(agent.predict).parameters
        self._masked = "action_masks" in parameters
        self._taken = ["state", "episode_start", "deterministic"]
        if all(one.kind is not one.VAR_KEYWORD for one in parameters.values()):
            self._taken = [name for name in self._taken if name in parameters]
        self._given = {"state": None, "episode_start": np.array([True]), "deterministic": True}

    def __call__(self, observation: Any) -> Any:
        arguments = {name: self._given[name] for name in self._taken}
        if self._masked:
            arguments["action_masks"] = self._pipeline.masks()
        answer = self._predict(observation, **arguments)
        if not isinstance(answer, tuple) or len(answer) != 2:
            raise PolicyError(f"predict() must return (action, state), not {answer!r}.")
        action, self._given["state"] = answer
        self._given["episode_start"] = np.array([False])
        return action


def network_policy(name: str, network: Network) -> AgentPolicy:
    """The policy that runs a trained network, on the id and with the keywords of its training."""
    arrays = (network.mean, network.std, *network.weights, *network.biases)
    keywords = dict(network.env_keywords)
    if unit := network.origin.get("settings", {}).get("tolerance_unit"):
        keywords.setdefault("tolerance_unit", unit)  # older files record it only there

    def build(env: Any, seed: int) -> NetworkAgent:
        return NetworkAgent(Pipeline(env).routing, network, warn=False)  # the grid warns, once

    return AgentPolicy(
        name,
        build,
        network.env_id,
        keywords,
        digest_of(b"".join(array.tobytes() for array in arrays)),
        "its own statistics",
        trained_with=keywords,
        network=network,
    )


def keywords_for(env_id: str, keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the agents' keywords that this id takes. ``make_env`` (no id) is given them all."""
    kinds = [ENV_CLASSES[env_id]] if env_id else ENV_CLASSES.values()
    taken = {"observation", "preview"}.union(*(kind.action_keywords for kind in kinds))
    return {name: value for name, value in keywords.items() if name in taken}


def _without_doubts(world: World) -> AbstractContextManager[Any]:
    """Each new environment repeats its doubts about the user's files, which the grid has said.

    Changing the filters makes Python repeat other warnings, so it is done only where it is needed.
    """
    is_file = isinstance(world.source, Instance) and world.source.reading.path
    if is_file or isinstance(world.settings.delay_model, TripDelays):
        return warnings.catch_warnings(action="ignore", category=DoubtWarning)
    return nullcontext()


def _listed(keywords: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={value}" for name, value in keywords.items())


@contextmanager
def _seeded(seed: int) -> Iterator[int]:
    """Seed the shared generators that an agent may draw from. Yields a seed for its space."""
    for_python, for_numpy, for_space = own_generator(seed).integers(2**32, size=3).tolist()
    with shared_generators():
        random.seed(for_python)
        np.random.seed(for_numpy)
        if torch := sys.modules.get("torch"):
            torch.default_generator.manual_seed(for_python)
        yield for_space
