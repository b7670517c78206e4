"""``advise``: from a fleet's present state to what a policy would do now."""

from dvrp_agents.advising.advice import Advice
from dvrp_agents.advising.consultation import advise

__all__ = ["Advice", "advise"]
