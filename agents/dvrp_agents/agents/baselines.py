"""The baseline agents: the paper's fixed tolerances, and random actions."""

import copy
import math

import gymnasium
import numpy as np

from dvrp_agents.agents.base import Agent, PolicyError
from dvrp_gym.envs import ContinuousToleranceEnv, DispatchEnv, ToleranceEnv
from dvrp_gym.envs.dispatch import FIRST_CANDIDATE, LEAVE
from dvrp_gym.errors import check_number

_FLOAT32_SLACK = 1e-5


class FixedTolerance(Agent):
    """Waits for the same tolerance on every leg. It works on any of the ids.

    On the Reassign and Dispatch ids it acts at the first review at or after each limit, and the
    next customer is not pinned in between. There it is close to the paper's policy, but not equal.

    Args:
        env: The environment that it acts in.
        tolerance: How long to wait for a late vehicle, in tolerance units. On the Tolerance id
            it must be one of the environment's ``tolerances``.

    Examples:
        >>> import gymnasium
        >>> env = gymnasium.make("dvrp_gym:DVRPTW-Tolerance-v1", customers=20)
        >>> observation, info = env.reset(seed=0)
        >>> action, state = FixedTolerance(env, 2).predict(observation)
        >>> env.unwrapped.tolerances[action]
        2.0
    """

    def __init__(self, env: gymnasium.Env, tolerance: float = math.inf) -> None:
        super().__init__(env)
        self.tolerance = check_number("tolerance", tolerance, most=math.inf)
        self._action: np.ndarray | None = None
        if isinstance(self.env, ContinuousToleranceEnv):
            self._action = self.env.action_for(self.tolerance)
        elif isinstance(self.env, ToleranceEnv):
            if self.tolerance not in self.env.tolerances:
                raise PolicyError(
                    f"The tolerance {tolerance:g} is not among the environment's tolerances, "
                    f"{self.env.tolerances}. Add it to the environment's `tolerances`."
                )
            self._action = np.array(self.env.tolerances.index(self.tolerance))
        else:
            self._overdue = self.feature("next_overdue")

    def act(self, observations: np.ndarray) -> np.ndarray:
        if self._action is not None:
            return np.stack([self._action] * len(observations))
        is_due = observations[:, self._overdue] >= self.tolerance - _FLOAT32_SLACK
        if isinstance(self.env, DispatchEnv):
            is_delay = observations[:, self.feature("is_request")] < 0.5
            return np.where(is_due & is_delay, FIRST_CANDIDATE, LEAVE)
        return is_due.astype(np.int64)


class RandomAgent(Agent):
    """Takes uniformly random actions.

    Args:
        env: The environment that it acts in.
        seed: The seed of the actions, which are independent of the day with the same seed.
    """

    def __init__(self, env: gymnasium.Env, seed: int | None = None) -> None:
        super().__init__(env)
        self._space = copy.deepcopy(self.env.action_space)
        self._space.seed(None if seed is None else int(own_generator(seed).integers(2**63)))

    def act(self, observations: np.ndarray) -> np.ndarray:
        return np.array([self._space.sample() for _ in observations])


def own_generator(seed: int) -> np.random.Generator:
    """Return an agent's random generator, whose numbers are independent of the day's."""
    return np.random.default_rng([seed, 1])
