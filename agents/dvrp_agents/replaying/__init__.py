"""``replay`` shows a day and its decisions as a page for a browser or a notebook."""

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

    The day is the one that ``compare`` plays with the same instance, seed and keywords.

    Args:
        instance: One instance or generator. Default: the scenario's generator.
        policies: One policy or two, as for ``compare``. Two policies are shown side by side.
        seed: The seed of the day's requests and traffic.
        sigma: The spread of the paper's delays, in the instance's time unit.
        out: An ``.html`` file to write the page to.
        **keywords: ``scenario`` and the environment's other keywords, as for ``compare``.

    Returns:
        A ``Replay``, which a notebook displays and ``save`` writes to a file.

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
    page = Replay(grid.outline(), played)
    if out is not None:
        page.save(out)
    return page
