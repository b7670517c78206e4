"""Trained policies as plain arrays: run with numpy alone, and stored without pickle."""

import io
import json
import math
import warnings
import zipfile
from dataclasses import dataclass
from importlib import resources
from os import PathLike
from pathlib import Path
from typing import Any, Self

import gymnasium
import numpy as np

from dvrp_agents.agents.base import Agent, PolicyError
from dvrp_agents.agents.masks import within_mask
from dvrp_agents.agents.shipped import SHIPPED, name_for
from dvrp_agents.agents.trained_rules import training_rules, unfamiliar_rules
from dvrp_gym import Settings
from dvrp_gym.envs import DispatchEnv, RoutingEnv
from dvrp_gym.envs.registration import DISPATCH, ENV_CLASSES
from dvrp_gym.errors import check_choice

FORMAT_VERSION = 1
POLICY_FILE = "policy.npz"
IMPLIED_FEATURES = {"customer_priority": math.asinh(1), "at_work": 0.0, "others_broken_down": 0.0}
"""The value that a feature has on a day without its rule. Every priority then counts as 1."""
_ACTIVATIONS: dict[str, Any] = {"tanh": np.tanh, "relu": lambda values: np.maximum(values, 0)}


def present_id(stored: str) -> str:
    """Return the id that plays a stored policy. A v0 id had the days and the features of its v1."""
    return stored.replace("-v0", "-v1")


@dataclass(frozen=True, eq=False)
class Network:
    """A multilayer perceptron, with its input normalisation and the environment it is for.

    Get one from ``train``, ``load``, ``pretrained`` or ``shipped``, and play it with
    ``NetworkAgent``.

    Args:
        env_id: The id that it acts in.
        env_keywords: The keywords that give the observation and the actions their meaning.
        features: The names of its inputs, in order.
        activation: The activation of the hidden layers: ``tanh`` or ``relu``.
        output: How the last layer becomes an action: ``argmax``, ``clip`` or ``tanh``.
        mean: The mean of each input in training, which is subtracted from the input.
        std: The standard deviation of each input in training, by which the input is then divided.
            It is infinite for an input that never varied.
        clip: The largest absolute value of a normalised input.
        weights: Each layer's weights, of shape (inputs, outputs).
        biases: Each layer's biases, of shape (outputs,).
        origin: The record of the training, from which ``trained_on`` reads the rules.

    Examples:
        >>> network = Network.pretrained("tolerance-field")
        >>> env = network.make_env(scenario="field", customers=20)
        >>> observation, info = env.reset(seed=0)
        >>> action, state = NetworkAgent(env, network).predict(observation)
        >>> env.action_space.contains(action)
        True
    """

    env_id: str
    env_keywords: dict[str, Any]
    features: tuple[str, ...]
    activation: str
    output: str
    mean: np.ndarray
    std: np.ndarray
    clip: float
    weights: tuple[np.ndarray, ...]
    biases: tuple[np.ndarray, ...]
    origin: dict[str, Any]

    def __call__(self, observations: np.ndarray) -> np.ndarray:
        """Return an action for each row of observations, whose columns are ``features``."""
        values = self.outputs(observations)
        if self.output == "argmax":
            return values.argmax(axis=1)
        return (np.tanh(values) if self.output == "tanh" else values.clip(-1, 1)).astype(np.float32)

    def outputs(self, observations: np.ndarray) -> np.ndarray:
        """Return the values of the last layer."""
        values = ((observations - self.mean) / self.std).clip(-self.clip, self.clip)
        for weight, bias in zip(self.weights[:-1], self.biases, strict=False):
            values = _ACTIVATIONS[self.activation](values @ weight + bias)
        return values @ self.weights[-1] + self.biases[-1]

    @property
    def trained_on(self) -> list[dict[str, Any]]:
        """The fields of ``Settings`` for each kind of training day; empty if they are not known."""
        return training_rules(self.origin)

    def caution(self, settings: Settings, name: str = "The network") -> str:
        """Return a warning's text, which is empty if the network was trained for these rules."""
        clauses = unfamiliar_rules(self.trained_on, settings, subcontracts=self.env_id == DISPATCH)
        if not clauses:
            return ""
        return (
            f"{name} was not trained for these rules, so it may lose to a fixed tolerance: "
            f"{'; '.join(clauses)}."
        )

    def to_bytes(self) -> bytes:
        """Return the content of a policy file, which ``load`` reads."""
        about: dict[str, Any] = dict(vars(self), format=FORMAT_VERSION, layers=len(self.weights))
        arrays = {name: about.pop(name) for name in ("mean", "std")}
        for name in ("weights", "biases"):
            arrays |= {f"{name}_{layer}": array for layer, array in enumerate(about.pop(name))}
        stored = io.BytesIO()
        np.savez(stored, about=json.dumps(about), **arrays)
        return stored.getvalue()

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Self:
        """Read a network.

        Args:
            path: A policy file (``.npz``), or the folder of a training run.

        Returns:
            The network. A file that holds no network raises ``PolicyError``.
        """
        path = Path(path, POLICY_FILE) if Path(path).is_dir() else Path(path)
        try:
            with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
                about = json.loads(stored["about"].item())
                if (version := about.pop("format")) != FORMAT_VERSION:
                    raise ValueError(f"its format {version} needs a newer dvrp-gym.")
                layers = range(about.pop("layers"))
                for name in ("weights", "biases"):
                    about[name] = tuple(stored[f"{name}_{layer}"] for layer in layers)
                if unit := about["origin"].get("settings", {}).get("tolerance_unit"):
                    about["env_keywords"].setdefault("tolerance_unit", unit)  # as 0.2.0 did not
                about["env_id"] = present_id(about["env_id"])
                about["features"] = tuple(about["features"])
                network = cls(mean=stored["mean"], std=stored["std"], **about)
            network(np.zeros((1, len(network.features))))
        except (OSError, EOFError, ValueError, KeyError, TypeError, zipfile.BadZipFile) as error:
            raise PolicyError(
                f"{path} is not a readable dvrp-gym policy ({error}). A Stable-Baselines3 model "
                "runs pickle, so it is loaded only if its name ends in .zip."
            ) from None
        return network

    @classmethod
    def pretrained(cls, scenario: str) -> Self:
        """Load a network that comes with the package, by its name.

        Args:
            scenario: A name from the table in docs/training.md, such as ``"field"`` for the
                Reassign id, or ``"tolerance-field"`` for the Tolerance id. ``"dispatch"`` is for
                the Dispatch id, on ``field`` with a ``subcontract_fee``.

        Returns:
            The network.
        """
        name = check_choice("the name of a shipped policy", scenario, SHIPPED)
        with resources.as_file(resources.files("dvrp_agents") / f"pretrained/{name}.npz") as path:
            return cls.load(path)

    @classmethod
    def shipped(cls, settings: Settings, scenario: str, tolerance: bool = False) -> Self:
        """Load the shipped network that suits the rules in use.

        The choice goes by estimates and diversion, then by the delay model and the spare vehicles.

        Args:
            settings: The rules in use.
            scenario: The scenario's name. It decides only what the rules leave open.
            tolerance: True for a network that sets tolerances, False for one that reassigns.

        Returns:
            The network. No network was trained for diversion without tracking. Those rules raise
            ``PolicyError`` for the Reassign id on ``live``, and elsewhere give a warning.
        """
        return cls.pretrained(name_for(settings, scenario, tolerance))

    def make_env(self, **keywords: Any) -> gymnasium.Env:
        """Make an environment with this network's id and keywords.

        Args:
            keywords: The keywords of the day, such as ``instance`` and ``scenario``.

        Returns:
            The environment.
        """
        return gymnasium.make(self.env_id, **(self.env_keywords | keywords))

    def check_fit(self, env: RoutingEnv) -> None:
        """Raise ``PolicyError`` unless ``env`` has this network's actions and features."""
        if not isinstance(env, ENV_CLASSES.get(self.env_id, ())):
            raise PolicyError(f"The policy is for {self.env_id}, not for {type(env).__name__}.")
        known = (*env.feature_names, *IMPLIED_FEATURES)
        if missing := [name for name in self.features if name not in known]:
            raise PolicyError(
                f"The policy needs features that the environment lacks: {', '.join(missing)}. "
                f"The policy was trained with the keywords {self.env_keywords}."
            )
        trained, offered = self.env_keywords.get("tolerances"), getattr(env, "tolerances", ())
        if trained is not None and tuple(trained) != offered:
            raise PolicyError(
                f"The policy chooses among the tolerances {trained}, but the environment has "
                f"{offered}. Give the environment the policy's `tolerances`."
            )


class NetworkAgent(Agent):
    """Plays a ``Network``, with numpy alone. Features are matched by name.

    Its answers keep to the action mask: where an action is masked, it waits, or leaves a
    request to the dispatcher.

    Args:
        env: The environment that it acts in. A mismatch with the network raises ``PolicyError``.
        network: A ``Network``, a policy file, or the folder of a training run.
        warn: Whether to warn if the network was not trained for the environment's rules.
    """

    def __init__(
        self, env: gymnasium.Env, network: Network | str | PathLike[str], *, warn: bool = True
    ) -> None:
        super().__init__(env)
        self.network = network if isinstance(network, Network) else Network.load(network)
        self.network.check_fit(self.env)
        self.env_keywords = self.network.env_keywords
        if warn and (caution := self.network.caution(self.env.settings)):
            warnings.warn(caution, stacklevel=2)
        offered = self.env.feature_names
        absent = [name for name in self.network.features if name not in offered]
        self._constants = [IMPLIED_FEATURES[name] for name in absent]
        self._columns = np.array([(*offered, *absent).index(n) for n in self.network.features])

    def act(self, observations: np.ndarray) -> np.ndarray:
        if self._constants:
            constants = np.tile(np.array(self._constants, np.float32), (len(observations), 1))
            observations = np.hstack([observations, constants])
        return within_mask(self.env, observations, self.network(observations[:, self._columns]))


class Pretrained(NetworkAgent):
    """Plays the shipped network that suits the environment's rules: see ``Network.shipped``.

    Args:
        env: An environment of the Reassign or the Dispatch id.
    """

    def __init__(self, env: gymnasium.Env) -> None:
        Agent.__init__(self, env)  # checks that env is one of our environments
        if isinstance(self.env, DispatchEnv):
            network = Network.pretrained("dispatch")
        else:
            network = Network.shipped(self.env.settings, self.env.scenario)
        super().__init__(env, network)
