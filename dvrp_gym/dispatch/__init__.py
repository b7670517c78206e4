"""The dispatcher's plan, and the compiled search that builds it.

The search is exact: a property test holds it to the moves of ``tests/plain_search.py``. These
ideas only skip work:

- ``clock``, ``legs``: Time maps to progress, so a time-dependent leg is a sum.
- ``bounds``: Each stop has a table of lower bounds on the cost of the rest of its route.
- ``cross``, ``grafts``, ``relocation``: The floor ends a segment's growth, and the cell bound
  rejects a move in constant time.
- ``screen``, ``line``: With one factor all day, most cuts are ruled out before a pair is scanned.
- ``lanes``, ``strip``: Eight cuts are evaluated at once, in vector lanes.
- ``descent``: Only the pairs with a changed route are scanned again.
- ``insertion``: All the places for an insertion are driven in one pass.
- ``loads``: An exchange is checked for room only once it has passed the bounds.
- ``packing``: The arguments that stay fixed are passed as one address.
- ``shortcuts``: Inner kernels become machine code only inside their callers.

There is no fast-math, so the CPU does not change a result. The lanes are float64, since
float32, rounded so that the bounds stay safe, gains less than 10%.
"""

from dvrp_gym.dispatch.plan import Plan
from dvrp_gym.dispatch.pricing import Insertion, Survey
from dvrp_gym.dispatch.problem import Problem, make_problem
from dvrp_gym.dispatch.search import Search

__all__ = ["Insertion", "Plan", "Problem", "Search", "Survey", "make_problem"]
