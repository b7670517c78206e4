"""Storing what a run's agent sees on a known day, so that whoever plays it can check their set-up.

The day is generated, with the size and the rules of the training days. It can therefore be made
again without the user's files, delay model or optimiser, and the policy holds no private data.
"""

import io
import json
import warnings
import zipfile
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

from dvrp_agents.agents import Network
from dvrp_agents.agents.network import POLICY_FILE
from dvrp_agents.plumbing.files import plain
from dvrp_agents.policies.agent_player import AgentPlayer
from dvrp_agents.policies.entry import Entry
from dvrp_agents.policies.own_agents import MODEL_FILE
from dvrp_agents.policies.proof import PROOF_FILE, KnownDay
from dvrp_agents.policies.resolving import player
from dvrp_agents.training.recipe import Recipe
from dvrp_gym import Settings

_STEPS = 20
_FEW_CUSTOMERS = 20


def with_proof(files: dict[str, bytes], entry: Entry, recipe: Recipe) -> dict[str, bytes]:
    """Return the policy's files with the proof inside. ``entry`` plays a folder of these files."""
    policy = player(entry)
    assert isinstance(policy, AgentPlayer)
    try:
        proof = asdict(_prove(policy, recipe))
    except Exception as error:
        warnings.warn(
            "The run cannot store the observations of a known day, so nothing will check that its "
            f"policy is played with the right `make_env` and statistics. The cause is: {error}",
            stacklevel=2,
        )
        return files
    text = json.dumps(proof, default=lambda array: array.tolist())
    if POLICY_FILE in files:
        network = Network.load(Path(entry.policy))
        proven = replace(network, origin=network.origin | {"proof": json.loads(text)})
        return {POLICY_FILE: proven.to_bytes()}
    model = io.BytesIO(files[MODEL_FILE])
    with zipfile.ZipFile(model, "a") as archive:
        archive.writestr(PROOF_FILE, text)
    return files | {MODEL_FILE: model.getvalue()}


def _prove(policy: AgentPlayer, recipe: Recipe) -> KnownDay:
    env, settings = recipe.env, dict(vars(recipe.env.settings))
    if not isinstance(settings["delay_model"], str):
        settings |= {"delay_model": "normal", "sigma": Settings.sigma, "scale_to_trips": False}
    if env.settings.uses_capacity:
        settings["capacity"] = "file"
    customers, vehicles = env.largest_day
    settings |= {"optimiser": None, "vehicles": vehicles, "spare_vehicles": 0}
    keywords = dict(recipe.maker.keywords) if recipe.maker else {}
    if settings["tolerance_unit"] is not None:
        keywords["tolerance_unit"] = settings["tolerance_unit"]
    proof = KnownDay(
        customers=customers if recipe.maker else _FEW_CUSTOMERS,
        priorities=[1, 3] if any(source.has_priorities for source in env.sources) else None,
        scenario=env.scenario,
        settings=plain(settings),
        keywords=keywords,
        had_make_env=recipe.maker is not None,
        actions=[],
        observations=[],
    )
    with policy.opened(proof.task()) as pipeline:
        space = pipeline.spaces[1]
        space.seed(0)
        actions = [np.asarray(space.sample()).tolist() for _ in range(_STEPS)]
    seen = policy.first_observations(proof.task(), actions)
    if seen != policy.first_observations(proof.task(), actions):
        raise ValueError("the environment gives other observations each time that day is played.")
    return replace(proof, actions=actions, observations=seen)
