"""The built-in policies, by name."""

import copy
import re
from collections.abc import Callable
from typing import Any

from dvrp_agents.agents import Network, NetworkAgent, PolicyError, Rollout, Subcontracting, WhatIf
from dvrp_agents.agents.baselines import own_generator
from dvrp_agents.agents.planning import ExpectingWhatIf
from dvrp_agents.agents.references import Hindsight, Informed
from dvrp_agents.plumbing.digests import digest_of
from dvrp_agents.policies.agent_player import AgentPlayer
from dvrp_agents.policies.pipeline import Pipeline
from dvrp_agents.policies.player import Player
from dvrp_agents.policies.proof import KnownDay
from dvrp_agents.policies.rules import PAPER_POLICIES, RULES, parse_rule
from dvrp_gym import Settings
from dvrp_gym.envs.registration import DISPATCH, REASSIGN, TOLERANCE

_PLANNERS: dict[str, Callable[[Pipeline, int], Any]] = {
    "what-if": lambda pipeline, seed: WhatIf(pipeline.routing),
    "what-if:expected": lambda pipeline, seed: ExpectingWhatIf(pipeline.routing),
    "rollout": lambda pipeline, seed: Rollout(pipeline.routing, seed),
    "informed": lambda pipeline, seed: Informed(pipeline.routing),
    "hindsight": lambda pipeline, seed: Hindsight(pipeline.routing),
}
_NETWORKS = ("pretrained", "pretrained-tolerance", "pretrained-dispatch")
_SUBCONTRACTING = ("subcontract", "subcontract-late")
NAMES = ("random", *_NETWORKS, *_PLANNERS)


def is_built_in(name: str) -> bool:
    kind, colon, _ = name.partition(":")
    return name in NAMES or kind in (*_SUBCONTRACTING, "what-if") or bool(colon and kind in RULES)


def built_in_player(name: str, settings: Settings, scenario: str) -> Player:
    """Return a built-in policy. The rules in use choose among the shipped networks."""
    kind, _, rest = name.partition(":")
    if kind in RULES:
        return parse_rule(name)
    if kind == "random":
        return AgentPlayer(name=name, build=_Sampler, env_id=TOLERANCE)
    if kind == "pretrained-dispatch":
        return network_player(name, Network.pretrained("dispatch"))
    if kind in _NETWORKS:
        network = Network.shipped(settings, scenario, kind == "pretrained-tolerance")
        return network_player(name, network)
    if name in _PLANNERS:
        return AgentPlayer(
            name=name,
            build=_PLANNERS[name],
            env_id=REASSIGN,
            keywords={"preview": name == "what-if"},
            is_reference=kind != "what-if",
        )
    if kind == "what-if":
        raise PolicyError(f"There is no policy {name!r}. Choose what-if or what-if:expected.")
    if not re.fullmatch(r"\d+\.?\d*|\.\d+", rest):
        raise PolicyError(f"{name!r} needs a weight of 0 or more for the service time: {kind}:1.")

    def build(pipeline: Pipeline, seed: int) -> Subcontracting:
        return Subcontracting(pipeline.routing, float(rest), at_delays=kind == "subcontract-late")

    return AgentPlayer(name=name, build=build, env_id=DISPATCH, keywords={"candidates": 1})


def network_player(name: str, network: Network) -> AgentPlayer:
    """Return the player of a network, on the id and with the keywords of its training."""
    return AgentPlayer(
        name=name,
        build=lambda pipeline, seed: NetworkAgent(pipeline.routing, network, warn=False),
        env_id=network.env_id,
        keywords=network.env_keywords,
        digest=digest_of(network.mean, network.std, network.weights, network.biases),
        proof=KnownDay(**network.origin["proof"]) if "proof" in network.origin else None,
        network=network,
    )


def default_policies(settings: Settings, scenario: str, own_instance: bool) -> list[str]:
    """Return the paper's eight tolerances, and the other policies that suit the rules in use."""
    names, live = list(PAPER_POLICIES), settings.tracking is not None or settings.diversion
    if settings.tracking is not None:
        names += [f"estimate:{units}unit" for units in (1, 2, 3, 4)]
    if live:
        names += ["slack:0.5", "slack:1"]
    names += ["what-if"]
    if settings.tracking is None:
        names += ["what-if:expected"]
    scenario_fits = scenario != "live" or (settings.tracking is not None and settings.diversion)
    if scenario_fits and not own_instance:
        names += ["pretrained"]
        if scenario in ("field", "city"):
            names += ["pretrained-tolerance"]
    if settings.subcontract_fee is not None:
        names += ["subcontract:0", "subcontract:1", "subcontract-late:0", "subcontract-late:1"]
        if scenario == "field" and settings.tracking is not None and not own_instance:
            names += ["pretrained-dispatch"]
    return names


class _Sampler:
    """The agent of the policy ``random``. It samples the action space, also under wrappers."""

    def __init__(self, pipeline: Pipeline, seed: int) -> None:
        self._space = copy.deepcopy(pipeline.spaces[1])
        self._space.seed(int(own_generator(seed).integers(2**63)))

    def predict(self, observation: Any) -> tuple[Any, None]:
        return self._space.sample(), None
