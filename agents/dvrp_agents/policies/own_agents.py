"""Players for a user's own policy: a file, a training run's folder, an object or a factory."""

import inspect
import io
import json
import zipfile
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import gymnasium

from dvrp_agents.agents import Network, PolicyError
from dvrp_agents.agents.network import POLICY_FILE, present_id
from dvrp_agents.plumbing.copies import Snapshot
from dvrp_agents.plumbing.digests import digest_of
from dvrp_agents.plumbing.extras import is_instance
from dvrp_agents.plumbing.files import FolderError, read_record
from dvrp_agents.plumbing.user_code import Neighbours, UserCode
from dvrp_agents.policies.agent_player import AgentPlayer, declared_by
from dvrp_agents.policies.built_in import network_player
from dvrp_agents.policies.models import label_of, load_model, load_statistics
from dvrp_agents.policies.pipeline import Pipeline
from dvrp_agents.policies.proof import PROOF_FILE, KnownDay
from dvrp_gym import InputError
from dvrp_gym.envs.registration import ENV_CLASSES

MODEL_FILE, STATISTICS_FILE = "model.zip", "model_vecnormalize.pkl"
_ABOUT_FACTORIES = (
    "A function or class that is given as a policy must take the environment and return an agent "
    "with predict(). For a function of the observation, write Entry(act=function, ...)."
)


def code_player(name: str, code: UserCode) -> AgentPlayer:
    """Return the player of an agent in memory, or of a factory of agents."""
    given = code.value
    is_agent = hasattr(given, "predict") and not inspect.isclass(given)
    if is_agent and (not callable(given) or is_instance(given, "torch.nn.Module")):
        player = _object_player(name, given)
    elif callable(given):
        player = _factory_player(name, given)
    else:
        raise PolicyError(
            "A policy is a name, a path, a function of the env or an object with predict(), "
            f"not {given!r}."
        )
    digest = digest_of(player.digest, code.digest)
    return replace(player, neighbours=code.neighbours, digest=digest, declared=declared_by(given))


def model_player(name: str, path: Path, content: bytes, neighbours: Neighbours) -> AgentPlayer:
    """Return the player of a model's zip. Its classes may be from among the ``neighbours``."""
    with neighbours.entered():
        model = load_model(path, content)
    player = replace(_object_player(name, model), digest=digest_of(content), acts=str(path))
    stored = zipfile.Path(io.BytesIO(content), PROOF_FILE)
    proof = KnownDay(**json.loads(stored.read_bytes())) if stored.exists() else None
    needs_make_env = proof is not None and proof.had_make_env
    return replace(player, proof=proof, needs_make_env=needs_make_env, neighbours=neighbours)


def path_player(name: str, path: Path, neighbours: Neighbours) -> AgentPlayer:
    """Return the player of a file or a run's folder. No file is unpickled that was not named."""
    file = path
    if path.is_dir():
        file = path / (POLICY_FILE if (path / POLICY_FILE).exists() else MODEL_FILE)
    run = _settings_of_run(file.parent) if file.name in (POLICY_FILE, MODEL_FILE) else {}
    unfinished = _unfinished(file.parent, run.get("steps", 0))
    if not file.exists():
        hint = unfinished or "Is it a training run's folder?"
        raise PolicyError(f"{path} holds no {POLICY_FILE}. {hint}")
    if file.suffix != ".zip":
        return replace(network_player(name, Network.load(file)), unfinished=unfinished)
    player = replace(model_player(name, file, file.read_bytes(), neighbours), unfinished=unfinished)
    if run.get("make_env"):
        player = replace(player, needs_make_env=True)
    if file == path:
        return player
    statistics = load_statistics(path / STATISTICS_FILE)
    return replace(player, env_id=present_id(run.get("env_id") or ""), statistics=statistics)


def _factory_player(name: str, factory: Any) -> AgentPlayer:
    takes_env = bool(inspect.signature(factory).parameters)

    def build(pipeline: Pipeline, seed: int) -> Any:
        try:
            agent = factory(pipeline.env) if takes_env else factory()
        except Exception as error:
            if not isinstance(error, InputError | OSError):
                error.add_note(_ABOUT_FACTORIES)
            raise
        if not hasattr(agent, "predict"):
            raise PolicyError(f"it returned {agent!r}. {_ABOUT_FACTORIES}")
        return agent

    digest = digest_of(factory)
    return AgentPlayer(name=name, build=build, is_factory=True, digest=digest, runs_users_code=True)


def _object_player(name: str, agent: Any) -> AgentPlayer:
    if any(isinstance(part, gymnasium.Env) for part in getattr(agent, "__dict__", {}).values()):
        raise PolicyError(
            f"{name} holds an environment of its own, but each day is played in a new one. Pass a "
            "function or class that takes the environment and makes the agent."
        )
    try:
        snapshot = Snapshot(agent)
    except Exception as error:
        raise PolicyError(
            f"{name} cannot be copied ({error}), so a later change to it would affect its results. "
            "Pass a function that takes the environment and returns the agent."
        ) from error
    label = label_of(agent)
    ids = {kind.__name__: env_id for env_id, kind in ENV_CLASSES.items()}
    recorded = dict(label.get("keywords", {}))
    if isinstance(getattr(agent, "observation_space", None), gymnasium.spaces.Dict) and recorded:
        recorded.setdefault("observation", "raw")  # the label names only the graph
    return AgentPlayer(
        name=name,
        build=lambda pipeline, seed: snapshot.copy(),
        digest=digest_of(agent),
        recorded_id=ids.get(label.get("env", ""), ""),
        keywords=recorded,
        runs_users_code=True,
    )


def _settings_of_run(folder: Path) -> dict[str, Any]:
    with suppress(FolderError):  # the policy was copied to another folder
        return read_record(folder)["settings"]
    return {}


def _unfinished(folder: Path, steps: int) -> str:
    """Return a warning if the folder's training run stopped early, and otherwise no text."""
    done = 0
    with suppress(OSError, ValueError, LookupError):
        done = json.loads((folder / "validation.json").read_bytes())["history"][-1]["step"]
    if done >= steps:
        return ""
    return (
        f"The training run in {folder} did not finish: it was last validated after {done:,} of "
        f"{steps:,} steps. Run the same training again to resume it."
    )
