"""Trained policies as plain arrays: run with numpy alone, and stored without pickle."""

import io
import json
import zipfile
from dataclasses import dataclass, replace
from importlib import resources
from os import PathLike
from pathlib import Path
from typing import Any, Self

import gymnasium
import numpy as np

from dvrp_agents.agents.base import Agent, PolicyError
from dvrp_gym.envs import RoutingEnv
from dvrp_gym.envs.registration import ENV_CLASSES
from dvrp_gym.errors import check_choice

FORMAT_VERSION = 1
POLICY_FILE = "policy.npz"
SHIPPED = ("paper", "spare-fleet", "incidents", "live", "tolerance")
EARLIER = {"0.1": SHIPPED[:3]}
"""The networks of earlier versions, so that results published with them can be remade."""
_ACTIVATIONS: dict[str, Any] = {"tanh": np.tanh, "relu": lambda values: np.maximum(values, 0)}


@dataclass(frozen=True, eq=False)
class Network:
    """A multilayer perceptron, with its input normalisation and the environment it is for."""

    env_id: str
    env_keywords: dict[str, Any]
    """The keywords that give the observation and the actions their meaning."""
    features: tuple[str, ...]
    activation: str
    output: str
    """How the last layer becomes an action: ``argmax``, ``clip`` or ``tanh``."""
    mean: np.ndarray
    std: np.ndarray
    clip: float
    weights: tuple[np.ndarray, ...]
    biases: tuple[np.ndarray, ...]
    origin: dict[str, Any]
    """How it was trained. Not used."""

    def __call__(self, observations: np.ndarray) -> np.ndarray:
        values = np.clip((observations - self.mean) / self.std, -self.clip, self.clip)
        for weight, bias in zip(self.weights[:-1], self.biases, strict=False):
            values = _ACTIVATIONS[self.activation](values @ weight + bias)
        values = values @ self.weights[-1] + self.biases[-1]
        if self.output == "argmax":
            return values.argmax(axis=1)
        return (np.tanh(values) if self.output == "tanh" else values.clip(-1, 1)).astype(np.float32)

    def to_bytes(self) -> bytes:
        about: dict[str, Any] = dict(vars(self), format=FORMAT_VERSION, layers=len(self.weights))
        arrays = {name: about.pop(name) for name in ("mean", "std")}
        for name in ("weights", "biases"):
            arrays |= {f"{name}_{layer}": array for layer, array in enumerate(about.pop(name))}
        stored = io.BytesIO()
        np.savez(stored, about=json.dumps(about), **arrays)
        return stored.getvalue()

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Self:
        """From a policy file, or the folder of a training run."""
        path = Path(path, POLICY_FILE) if Path(path).is_dir() else Path(path)
        try:
            with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
                about = json.loads(stored["about"].item())
                if (version := about.pop("format")) != FORMAT_VERSION:
                    raise ValueError(f"format {version} needs a newer dvrp-gym")
                layers = range(about.pop("layers"))
                for name in ("weights", "biases"):
                    about[name] = tuple(stored[f"{name}_{layer}"] for layer in layers)
                about["features"] = tuple(about["features"])
                network = cls(mean=stored["mean"], std=stored["std"], **about)
            network(np.zeros((1, len(network.features))))
        except (OSError, EOFError, ValueError, KeyError, TypeError, zipfile.BadZipFile) as error:
            raise PolicyError(f"{path} is not a readable dvrp-gym policy: {error}") from None
        return network

    @classmethod
    def pretrained(cls, scenario: str, version: str | None = None) -> Self:
        """The shipped network for a scenario, or ``"tolerance"``; or that of an earlier version."""
        names = SHIPPED if version is None else EARLIER[check_choice("version", version, EARLIER)]
        check_choice("the name of a shipped policy", scenario, names)
        file = resources.files("dvrp_agents") / "pretrained" / (version or "") / f"{scenario}.npz"
        with resources.as_file(file) as path:
            network = cls.load(path)
        # Both versions of an id observe and act alike, and programs count on v0's info.
        return replace(network, env_id=network.env_id.replace("-v1", "-v0"))

    def make_env(self, **keywords: Any) -> gymnasium.Env:
        """An environment that this policy fits."""
        return gymnasium.make(self.env_id, **(self.env_keywords | keywords))

    def check_fit(self, env: RoutingEnv) -> None:
        if not isinstance(env, ENV_CLASSES.get(self.env_id, ())):
            raise PolicyError(f"The policy is for {self.env_id}, not for {type(env).__name__}.")
        if missing := [name for name in self.features if name not in env.feature_names]:
            raise PolicyError(
                f"The policy needs features that the environment lacks: {', '.join(missing)}. "
                f"It was trained with {self.env_keywords}."
            )
        trained, offered = self.env_keywords.get("tolerances"), getattr(env, "tolerances", ())
        if trained is not None and tuple(trained) != offered:
            raise PolicyError(f"The policy chooses among tolerances {trained}, not {offered}.")


class NetworkAgent(Agent):
    """Runs a ``Network``, or the policy that is stored at a path."""

    def __init__(self, env: gymnasium.Env, network: Network | str | PathLike[str]) -> None:
        super().__init__(env)
        self.network = network if isinstance(network, Network) else Network.load(network)
        self.network.check_fit(self.env)
        self._columns = np.array([self.feature(name) for name in self.network.features])

    def act(self, observations: np.ndarray) -> np.ndarray:
        return self.network(observations[:, self._columns])


class Pretrained(NetworkAgent):
    """The shipped policy for the environment's scenario. It acts in the Reassign id."""

    def __init__(self, env: gymnasium.Env) -> None:
        super().__init__(env, Network.pretrained(getattr(env.unwrapped, "scenario", "paper")))
