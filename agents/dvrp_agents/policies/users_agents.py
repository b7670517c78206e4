"""Making a policy of a user's factory, agent in memory, or Stable-Baselines3 model in a zip."""

import copy
import inspect
import io
import json
import zipfile
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import gymnasium

from dvrp_agents.agents import Agent, PolicyError
from dvrp_agents.plumbing import borrowing
from dvrp_agents.plumbing.extras import is_instance, require
from dvrp_agents.plumbing.local_modules import LocalModules
from dvrp_agents.policies import guesses
from dvrp_agents.policies.agent_policy import AgentPolicy, Origin
from dvrp_agents.policies.pipeline import Pipeline
from dvrp_agents.policies.request import Request
from dvrp_agents.policies.snapshots import Snapshot, UserFunction, digest_of, digest_of_agent
from dvrp_agents.policies.training_record import PROOF_FILE, Proof, TrainingRecord
from dvrp_gym.envs.features import FEATURES
from dvrp_gym.envs.registration import ENV_CLASSES, TOLERANCE


def factory_policy(given: Any, request: Request) -> AgentPolicy:
    """Make a policy of a factory, which takes the environment and returns an agent.

    ``given`` is the factory or its name. If it names an agent, each day gets a copy of the agent.
    """
    function = UserFunction.of(given)
    with function.code.entered():
        factory = function.load()
    is_agent = guesses.is_agent(factory)
    if not is_agent and not callable(factory):
        raise PolicyError(f"{request.name} must be a function or class that takes the env.")
    takes_env = not is_agent and bool(inspect.signature(factory).parameters)

    def build(env: Any, seed: int) -> Any:
        if is_agent:
            return copy.deepcopy(function.load())
        return function.load()(env) if takes_env else function.load()()

    policy = AgentPolicy(request.name, build, digest=function.digest, code=function.code)
    request = _declaring(request, guesses.declared_by(factory))
    return _without_spaces(replace(policy, from_user=True), request)


def object_policy(snapshot: Snapshot, request: Request) -> AgentPolicy:
    """Make a policy of a snapshot of an object that has ``predict``."""
    if snapshot.uncopied is not None:
        raise PolicyError(
            f"{request.name} cannot be copied, so a later change to it would affect its results. "
            "Pass a function that takes the environment and returns the agent."
        )
    agent = snapshot.load()
    policy = AgentPolicy(request.name, lambda *_: snapshot.load(), from_user=True)
    if isinstance(agent, Agent):
        return _rebound(policy, copy.copy(agent), request)
    policy = replace(policy, digest=digest_of_agent(agent))
    request = _declaring(request, guesses.declared_by(agent))
    if data := guesses.data_of(agent):
        if is_instance(agent, "stable_baselines3.common.policies.BasePolicy"):
            policy = replace(policy, origins={"vecnormalize": "assumed"})
        return _model_policy(policy, data, request, held=snapshot.statistics)
    if any(isinstance(part, gymnasium.Env) for part in getattr(agent, "__dict__", {}).values()):
        raise PolicyError(
            f"{request.name} holds an environment of its own, but each day is played in a new "
            "environment. Pass a function or class that takes the environment and makes the agent."
        )
    return _without_spaces(policy, request)


def saved_model_policy(path: Path, request: Request, statistics: Path | None) -> AgentPolicy:
    """Make a policy of a saved model. Loading a zip runs pickle, so its source must be trusted.

    ``statistics`` is the file of its ``VecNormalize``, if the model is in a run's folder.
    """
    require("train", "A Stable-Baselines3 model")
    content = path.read_bytes()
    code = request.maker.code if request.maker else LocalModules()
    try:
        with code.entered():  # the model may have classes from that file
            data, network = _load_model(content)
        stored = zipfile.Path(io.BytesIO(content), PROOF_FILE)
        proof = Proof(**json.loads(stored.read_bytes())) if stored.exists() else None
    except Exception as error:
        raise PolicyError(f"{path} is not a Stable-Baselines3 model: {error}") from error
    snapshot, training = Snapshot(network), TrainingRecord(proof=proof)
    policy = AgentPolicy(request.name, lambda *_: snapshot.load(), code=code, training=training)
    policy = _model_policy(policy, data, request, statistics)
    return replace(policy, digest=digest_of(content + policy.statistics.content))


def _rebound(policy: AgentPolicy, agent: Agent, request: Request) -> AgentPolicy:
    """Make a policy of an ``Agent``, whose environment is replaced by each day's environment."""
    made_for = vars(agent).pop("env")
    detached, features = Snapshot(agent), made_for.feature_names

    def build(env: Any, seed: int) -> Agent:
        fresh = detached.load()
        fresh.env = Pipeline(env).routing
        if fresh.env.feature_names != features:
            raise PolicyError("the agent was made for an environment with other features.")
        return fresh

    env_id = next(key for key, kind in ENV_CLASSES.items() if isinstance(made_for, kind))
    keywords = {} if request.maker else made_for.agent_keywords()
    request = _declaring(request, guesses.declared_by(agent) | keywords | {"env_id": env_id})
    return _without_spaces(replace(policy, build=build, digest=digest_of_agent(agent)), request)


def _declaring(request: Request, declared: dict[str, Any]) -> Request:
    """Add the keywords that an agent or a factory declares. Only its ``Entry`` overrides them."""
    return replace(request, own=copy.deepcopy(declared) | request.own)


def _without_spaces(policy: AgentPolicy, request: Request) -> AgentPolicy:
    statistics = guesses.find_statistics(request.name, {}, request.own.get("vecnormalize"), None)
    policy = replace(policy, statistics=statistics)
    return request.resolve(policy, ("given", request.common), ("assumed", {"env_id": TOLERANCE}))


def _model_policy(
    policy: AgentPolicy,
    data: Mapping,
    request: Request,
    of_the_run: Path | None = None,
    held: bytes = b"",
) -> AgentPolicy:
    """Complete the policy of a model that has spaces. ``data`` holds the model's attributes."""
    name, observations, actions = request.name, data["observation_space"], data["action_space"]
    label, proof = vars(actions).get("dvrp_gym", {}), policy.training.proof
    statistics = guesses.find_statistics(name, data, request.get("vecnormalize"), of_the_run, held)
    origins: dict[str, Origin] = {"vecnormalize": "recorded", **policy.origins}
    keywords = label.get("keywords", {})
    training = replace(policy.training, spaces=(observations, actions), keywords=keywords)
    policy = replace(policy, statistics=statistics, training=training, origins=origins)
    if request.maker:
        recorded = proof.keywords if proof else {}
        return request.resolve(policy, ("given", request.common), ("recorded", recorded))

    guesses.check_saw_ours(name, data, bool(statistics.content or statistics.missing))
    env_id = request.own.get("env_id")
    env_id = env_id or guesses.id_of_model(name, actions, label, request.get("env_id"))
    shown = {"observation": keywords.get("observation", "raw")}
    if not isinstance(observations, gymnasium.spaces.Dict):
        shown = {"preview": keywords.get("preview", observations.shape != (len(FEATURES),))}
    chosen = {} if env_id == request.get("env_id") else {"env_id": env_id}
    if chosen and (not proof or proof.had_make_env):  # a proof covers only the first steps
        policy = replace(policy, origins={**origins, "make_env": "assumed"})
    policy = replace(policy, training=replace(training, features=label.get("features", ())))
    return request.resolve(
        policy,
        ("recorded" if label else "assumed", chosen),
        ("recorded", shown),
        ("given", request.common),
        ("recorded", keywords),
    )


def _load_model(content: bytes) -> tuple[dict[str, Any], Any]:
    """Return a saved model's attributes, and the network that chooses its actions."""
    from stable_baselines3.common.save_util import load_from_zip_file

    with borrowing.classes_of_its_own():
        data, parameters, _ = load_from_zip_file(io.BytesIO(content), device="cpu")
    assert data is not None, "the zip holds no model data"
    kind, arguments = data["policy_class"], [data["observation_space"], data["action_space"]]
    if any("lr_schedule" in inspect.signature(base.__init__).parameters for base in kind.mro()):
        arguments.append(lambda progress: 0.0)
    keywords = data["policy_kwargs"] | ({"use_sde": True} if data.get("use_sde") else {})
    with borrowing.torch_on_one_thread(), borrowing.shared_generators():
        network = kind(*arguments, **keywords)
    network.load_state_dict(parameters["policy"])
    return data, network.eval()
