"""A folder that an earlier version began goes on with the networks that that version shipped."""

import warnings
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from dvrp_agents.agents import PolicyError
from dvrp_agents.agents.shipped import VERSIONS
from dvrp_agents.playing.grid import Grid
from dvrp_agents.plumbing.files import stored_in
from dvrp_agents.policies import AgentPolicy, Policy, parse_policy
from dvrp_agents.policies.task import chosen_settings


def with_earlier_networks(grid: Grid, folder: Path) -> Grid:
    """Return the grid with the versions of the shipped networks that the folder began with."""
    begun = stored_in(folder)["settings"].get("policies", {})
    policies, records = dict(grid.policies), dict(grid.records)
    world = grid.world(next(grid.keys()))
    for name, policy in grid.policies.items():
        digest = begun.get(name, {}).get("digest")
        if digest not in (None, policy.describe().get("digest")):
            policies[name] = _earlier(policy, digest, grid, folder)
            records[name] = policies[name].record(world.choosing(policy.choices))
    return replace(grid, policies=policies, records=records)


def _earlier(policy: Policy, digest: str, grid: Grid, folder: Path) -> Policy:
    kind = policy.acts if isinstance(policy, AgentPolicy) else ""
    if kind not in ("pretrained", "pretrained-tolerance"):
        return policy
    settings = chosen_settings(grid.first_settings, policy.choices)
    for version in VERSIONS:
        with suppress(PolicyError):  # that version had none for the scenario
            earlier = parse_policy(name := f"{kind}:{version}", grid.scenario, settings=settings)
            if earlier.describe()["digest"] == digest:
                warnings.warn(
                    f"In {folder}, {policy.name} is the earlier {name}, because the folder was "
                    "begun with that network. Use a new folder to play the current network.",
                    stacklevel=4,
                )
                return replace(
                    earlier, name=policy.name, run_of=policy.run_of, choices=policy.choices
                )
    return policy
