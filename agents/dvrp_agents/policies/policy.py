"""Playing one day with one policy."""

import hashlib
import random
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from typing import Any

import gymnasium
import numpy as np

from dvrp_agents.agents import Network, NetworkAgent, PolicyError
from dvrp_agents.agents.baselines import own_generator
from dvrp_agents.plumbing.user_code import UserCode
from dvrp_gym import Settings, Simulation
from dvrp_gym.envs.registration import ENV_CLASSES, make_bare
from dvrp_gym.instances import Source, instance_for


@dataclass(frozen=True)
class World:
    """All that makes a day, but for the seed."""

    source: Source
    settings: Settings
    scenario: str = "paper"
    watch: Callable[[Simulation], None] = lambda day: None
    """Is shown each day once it has begun."""

    def begin(self, seed: int) -> Simulation:
        day = Simulation(instance_for(self.source, seed), self.settings, seed)
        self.watch(day)
        return day


@dataclass(frozen=True)
class Policy(ABC):
    name: str
    """As the user typed it."""

    @abstractmethod
    def play(self, world: World, seed: int) -> Simulation:
        """The finished day. It depends on the arguments alone, not on earlier days."""

    def check(self, world: World) -> None:  # noqa: B027
        """Raise an ``InputError`` if it cannot play there."""

    @abstractmethod
    def describe(self) -> dict[str, Any]:
        """Enough to tell it from another policy of the same name."""


@dataclass(frozen=True)
class AgentPolicy(Policy):
    """An agent in an environment. Both are made anew for each day."""

    build: Callable[[gymnasium.Env, int], Any]
    """Takes the environment and the day's seed."""
    env_id: str
    env_keywords: dict[str, Any] = field(default_factory=dict)
    digest: str = ""
    loaded: str = ""
    """For a model from a file: what it is fed."""
    from_user: bool = False
    code: UserCode = field(default_factory=lambda: UserCode({}))
    """Its file and the neighbours, entered while the agent acts."""
    shared: tuple[str, ...] = ()
    """The user's other modules that it needs. This process has them, and a worker may not."""

    def make_env(self, world: World) -> Any:
        keywords = vars(world.settings) | self.env_keywords
        return make_bare(self.env_id, world.source, scenario=world.scenario, **keywords)

    def check(self, world: World) -> None:
        self.make_env(world)

    def play(self, world: World, seed: int) -> Simulation:
        env = self.make_env(world)
        observation, _ = env.reset(seed=seed)
        world.watch(env.simulation)
        # Not around the steps: a user's delay model may have neighbours of the same names.
        entered = self.code.entered if self.code.sources else nullcontext
        with _seeded(env, seed):
            with entered():
                agent, state, over = self.build(env, seed), None, False
            if not hasattr(agent, "predict"):
                raise PolicyError(f"{self.name} gave {agent!r}, which has no predict().")
            first = np.array([True])
            while not over:
                with entered():
                    answer = agent.predict(
                        observation, state=state, episode_start=first, deterministic=True
                    )
                if not isinstance(answer, tuple) or len(answer) != 2:
                    raise PolicyError(f"predict() must return (action, state), not {answer!r}.")
                action, state = answer
                observation, _, over, _, _ = env.step(action)
                first = np.array([False])
        return env.simulation

    def describe(self) -> dict[str, Any]:
        return {"env_id": self.env_id, **self.env_keywords, "digest": self.digest}

    def played_with(self, world: World) -> str:
        """A sentence on the id and the keywords that give the model's actions their meaning."""
        keywords = self.make_env(world).agent_keywords()
        listed = ", ".join(f"{name}={value}" for name, value in keywords.items())
        return f"{self.name} was played on {self.env_id} with {listed}, and {self.loaded}."


def network_policy(name: str, network: Network) -> AgentPolicy:
    arrays = (network.mean, network.std, *network.weights, *network.biases)
    digest = digest_of(b"".join(array.tobytes() for array in arrays))
    return AgentPolicy(
        name,
        lambda env, _: NetworkAgent(env, network),
        network.env_id,
        network.env_keywords,
        digest,
        "its own statistics",
    )


def keywords_for(env_id: str, keywords: dict[str, Any]) -> dict[str, Any]:
    """Those of the agents' keywords that this id takes."""
    taken = ("observation", "preview", *ENV_CLASSES[env_id].action_keywords)
    return {name: value for name, value in keywords.items() if name in taken}


def digest_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


@contextmanager
def _seeded(env: gymnasium.Env, seed: int) -> Iterator[None]:
    """Seed the shared generators that a user's agent is likely to draw from."""
    saved = random.getstate(), np.random.get_state()
    for_python, for_numpy, for_space = own_generator(seed).integers(2**32, size=3).tolist()
    random.seed(for_python)
    np.random.seed(for_numpy)
    env.action_space.seed(for_space)
    if torch := sys.modules.get("torch"):
        torch_state = torch.get_rng_state()
        torch.default_generator.manual_seed(for_python)
    try:
        yield
    finally:
        random.setstate(saved[0])
        np.random.set_state(saved[1])
        if torch:
            torch.set_rng_state(torch_state)
