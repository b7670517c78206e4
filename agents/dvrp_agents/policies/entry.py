"""``Entry``: a policy together with its environment and keywords."""

from collections.abc import Callable
from typing import Any

from dvrp_agents.policies.guesses import is_agent
from dvrp_agents.policies.snapshots import Snapshot
from dvrp_gym.envs.setup import KEYWORDS
from dvrp_gym.errors import SettingsError, suggest
from dvrp_gym.simulation.settings import DISPATCHER_KEYWORDS

AGENT_KEYWORDS = (
    "env_id",
    "make_env",
    "observation",
    "pad_to",
    "preview",
    "tolerances",
    "review_interval",
    "decisions",
    "candidates",
    "vecnormalize",
)
CHOICES = (*DISPATCHER_KEYWORDS, "tolerance_unit")
"""The settings in which the entries of one comparison may differ."""


class Entry:
    """A policy together with the environment that it acts in, for ``compare`` and ``benchmark``.

    For each day, ``make_env`` is called with the task's keywords. The finished day is then checked:
    it must have the task's instance, seed and settings, and have run to its end.

    Args:
        policy: Anything that ``compare`` takes: a name such as ``"what-if"``, a path, a function
            that takes the environment and returns an agent, or an object with ``predict``, such
            as a Stable-Baselines3 model. An object is copied now, and played as it is now.
        make_env: A function, or ``"file.py:function"``, that takes ``**task`` and returns the
            environment that the policy was trained on: one of ours or a subclass, under any
            wrappers, or in a vector environment of one. Default: one of our ids, unwrapped.
        **keywords: The keywords that belong to the agent: ``env_id``, ``observation``, ``pad_to``,
            ``preview``, ``tolerances``, ``review_interval``, ``decisions``, ``candidates``,
            ``tolerance_unit`` (in the instance's time unit) and ``vecnormalize``. In ``compare``,
            an entry may also have its own ``dispatcher``, ``optimiser`` or other option of the
            dispatcher, which the table then shows.

    Raises:
        InputError: A keyword is unknown, or would change the customers, fleet, delays or cost.

    Examples:
        >>> import dvrp_agents
        >>> careful = dvrp_agents.Entry("fixed:inf", dispatcher="careful")
        >>> policies = {"usual": "fixed:inf", "careful": careful}
        >>> result = dvrp_agents.compare(policies=policies, customers=30, seeds=4, jobs=1)
        >>> [standing.dispatcher for standing in result.standings()]
        ['careful', 'paper']
    """

    def __init__(
        self, policy: Any, make_env: Callable[..., Any] | str | None = None, **keywords: Any
    ) -> None:
        if isinstance(policy, Entry | list | tuple | dict):
            raise SettingsError(
                f"An Entry holds one policy, not a {type(policy).__name__}. For several training "
                "runs, give a label a list of entries."
            )
        known = (*AGENT_KEYWORDS, *CHOICES)
        for name in keywords:
            if name in KEYWORDS and name not in known:
                raise SettingsError(
                    f"An Entry cannot set {name}, because all policies must meet the same "
                    "customers, fleet, delays and cost. Pass a setting of the day to compare() "
                    "itself. Set a keyword of the reward or the info inside make_env."
                )
            if name not in known:
                raise SettingsError(f"Unknown keyword {name!r}.{suggest(name, known)}")
        self.policy, self.make_env, self.keywords = policy, make_env, keywords
        self.snapshot = Snapshot(policy) if is_agent(policy) else None

    def __repr__(self) -> str:
        given = {"make_env": self.make_env} if self.make_env else {}
        listed = "".join(f", {name}={value!r}" for name, value in (given | self.keywords).items())
        return f"Entry({self.policy!r}{listed})"
