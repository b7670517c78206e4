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
    if kind in _NETWORKS:
        return network_player(name, _shipped(kind, settings, scenario))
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


def default_policies(settings: Settings, scenario: str) -> tuple[list[str], list[str]]:
    """Return the default policies of ``compare``, and a remark on any that are left out.

    They are the paper's eight tolerances, the strongest simple rule, and two networks.
    """
    rule, networks = "what-if", ["pretrained", "pretrained-tolerance"]
    if settings.subcontract_fee is not None:
        rule, networks = "subcontract-late:0", ["pretrained-dispatch", "pretrained-tolerance"]
    elif not settings.has_estimates and settings.delay_model != "normal":
        rule = "what-if:expected"
    suited = [name for name in networks if _was_trained_for(name, settings, scenario)]
    remarks = []
    if others := " and ".join(name for name in networks if name not in suited):
        remarks.append(f"These rules are unlike the training of {others}, which did not play.")
    return [*PAPER_POLICIES, rule, *suited], remarks


def _was_trained_for(name: str, settings: Settings, scenario: str) -> bool:
    if settings.diversion and settings.tracking is None:
        return False
    return not _shipped(name, settings, scenario).caution(settings)


def _shipped(name: str, settings: Settings, scenario: str) -> Network:
    if name == "pretrained-dispatch":
        return Network.pretrained("dispatch")
    return Network.shipped(settings, scenario, name == "pretrained-tolerance")


class _Sampler:
    """The agent of the policy ``random``. It samples the action space, also under wrappers."""

    def __init__(self, pipeline: Pipeline, seed: int) -> None:
        self._space = copy.deepcopy(pipeline.spaces[1])
        self._space.seed(int(own_generator(seed).integers(2**63)))

    def predict(self, observation: Any) -> tuple[Any, None]:
        return self._space.sample(), None
