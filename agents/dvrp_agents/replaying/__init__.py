"""``replay``: a day and its decisions, as a page for a browser or a notebook."""

from os import PathLike
from typing import Any

from dvrp_agents.policies.lineup import Policies
from dvrp_agents.replaying.document import Replay
from dvrp_agents.replaying.one_day import grid_of_a_day, play_each
from dvrp_gym.instances import Spec

__all__ = ["Replay", "replay"]


def replay(
    instance: Spec | None = None,
    policies: Policies = "fixed:inf",
    *,
    seed: int = 0,
    sigma: float | None = None,
    out: str | PathLike[str] | None = None,
    **keywords: Any,
) -> Replay:
    """Play one day with one policy or two, and make a page that replays it. See docs/replay.md.

    It is the day that ``compare`` plays with the same instance, seed and keywords.

    Args:
        instance: One instance or generator. Default: the scenario's.
        policies: One or two, as for ``compare``. Two are shown side by side.
        seed: Fixes the requests and the traffic.
        sigma: The spread of the delays, in the instance's time unit.
        out: An ``.html`` file to write the page to.
        **keywords: ``scenario`` and the environment's other keywords, as for ``compare``.

    Returns:
        The page. A notebook shows it, and it has ``save(path)``, ``html`` and the ``days``.

    Raises:
        InputError: A keyword or file is wrong, or a policy failed.

    Examples:
        >>> page = replay(policies=["fixed:inf", "what-if"], scenario="field", customers=20)
        >>> page.days["fixed:inf"].reassignments
        0
        >>> page.save("day.html")
    """
    grid = grid_of_a_day(instance, policies, seed, sigma, **keywords)
    played = play_each(grid, traced=True)
    grid.warn_of_findings()
    page = Replay(grid, played)
    if out is not None:
        page.save(out)
    return page
