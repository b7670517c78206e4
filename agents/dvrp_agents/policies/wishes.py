"""What the user has said about the environment that a policy is to act in."""

from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Any

from dvrp_agents.policies.own_code import Own
from dvrp_gym.envs.registration import ENV_CLASSES
from dvrp_gym.errors import check_choice

AGENT_KEYWORDS = (
    "env_id",
    "make_env",
    "observation",
    "preview",
    "tolerances",
    "review_interval",
    "vecnormalize",
)


@dataclass(frozen=True)
class Wishes:
    own: dict[str, Any]
    """Said of this policy, in its ``Entry``. That counts for more than anything else."""
    common: dict[str, Any]
    """Said of the whole comparison."""
    maker: Own | None = None

    @property
    def all(self) -> dict[str, Any]:
        return self.common | self.own

    def get(self, name: str) -> Any:
        return self.all.get(name)

    def in_makers_code(self) -> AbstractContextManager[None]:
        return self.maker.entered() if self.maker else nullcontext()


def check_id(env_id: Any) -> str:
    return check_choice("env_id", str(env_id).removeprefix("dvrp_gym:"), ENV_CLASSES)
