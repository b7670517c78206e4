"""``advise`` says what a policy would do now, given a fleet's present state."""

from dvrp_agents.advising.advice import Advice
from dvrp_agents.advising.consultation import advise

__all__ = ["Advice", "advise"]
