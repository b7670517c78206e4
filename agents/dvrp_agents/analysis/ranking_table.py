"""The standings as a table. A column that would say nothing is left out."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from dvrp_agents.analysis.captions import dispatcher_in_words
from dvrp_agents.analysis.criterion import Criterion
from dvrp_agents.analysis.standings import Standing
from dvrp_agents.analysis.tables import Table
from dvrp_gym.plain_numbers import plain_number

_DETAILS = (
    *("subcontracted", "overload", "reassigned", "moves", "best to worst run"),
    *("late", "travel", "depot", "fees", "withdrawn", "breakdowns"),
)
"""The columns that are printed only where there is room, the most useful first."""
_TITLES = {
    "travel_time": "travel",
    "customer_lateness": "late",
    "depot_lateness": "depot",
    "reassignments": "reassigned",
}


class _Column(NamedTuple):
    title: str
    cell: Callable[[Standing], str]
    shown: bool = True
    align: str = "r"


def standings_table(
    title: str,
    standings: list[Standing],
    criterion: Criterion,
    dispatcher: str,
    waits: Mapping[str, str],
) -> Table:
    """Return the standings as a table. docs/experiments.md explains its columns.

    ``dispatcher`` is the task's. ``waits`` has each fixed tolerance in minutes, if that is known.
    """
    digits = _digits([min(s.cost for s in standings)])

    def amount(value: float) -> str:
        return f"{value:.{digits}f}"

    def metric(name: str) -> _Column:
        places = _digits(s.metrics[name] for s in standings)
        return _Column(name, lambda s: f"{s.metrics[name]:.{places}f}")

    def count(name: str) -> _Column:
        means = {s.policy: getattr(s, name) for s in standings}
        cells = {policy: f"{mean:.1f}" for policy, mean in means.items() if mean is not None}
        return _Column(_TITLES.get(name, name), lambda s: cells.get(s.policy, ""), bool(cells))

    def part(name: str) -> _Column:
        is_in_use = getattr(standings[0], name) is not None
        return _Column(_TITLES.get(name, name), lambda s: amount(getattr(s, name) or 0), is_in_use)

    def policy(s: Standing) -> str:
        return f"{s.policy} ({waits[s.policy]})" if s.policy in waits else s.policy

    def spread(s: Standing) -> str:
        return f"{amount(s.best_run)} to {amount(s.worst_run)}" if s.runs > 1 else ""

    def paired(cell: Callable[[Standing], str]) -> Callable[[Standing], str]:
        return lambda s: "" if s.policy == s.baseline else cell(s)

    own_dispatchers = any(s.dispatcher != dispatcher for s in standings)
    has_runs = any(s.runs > 1 for s in standings)
    has_overload = any(s.overload for s in standings)
    has_no_column = criterion.level is not None or criterion.column == "cancellations"
    gain = "% saved" if criterion.is_cost else "gain"
    columns = [
        _Column("policy", policy, align="l"),
        _Column("dispatcher", lambda s: dispatcher_in_words(s.dispatcher), own_dispatchers, "l"),
        _Column("runs", lambda s: str(s.runs) if s.runs > 1 else "", has_runs),
        _Column("cost", lambda s: amount(s.cost)),
        _Column("best to worst run", spread, has_runs),
        *map(part, ("travel_time", "customer_lateness", "depot_lateness", "fees")),
        count("subcontracted"),
        _Column(
            "on time", lambda s: f"{s.on_time:.1%}", all(s.on_time is not None for s in standings)
        ),
        _Column("overload", lambda s: plain_number(s.overload or 0), has_overload),
        *map(count, ("withdrawn", "breakdowns", "reassignments", "moves")),
    ]
    columns = [column for column in columns if column.shown]
    titles = [column.title for column in columns]
    ranked = _TITLES.get(criterion.column, criterion.column)
    details = [titles.index(name) for name in _DETAILS if name in titles and name != ranked]
    columns += map(metric, standings[0].metrics)
    if has_no_column:
        places = _gain_digits(criterion, standings)
        columns.append(_Column(criterion.name, lambda s: f"{s.ranked_value:.{places}f}"))
    if criterion.level is None:
        details.append(len(columns))
        columns.append(_Column("wins", paired(lambda s: f"{s.gain_rate:.0%}")))
    columns += [
        _Column(f"{gain} (95% CI)", paired(lambda s: gain_cell(s, criterion, standings))),
        _Column("verdict", lambda s: s.verdict, align="l"),
    ]
    return Table(
        title,
        [column.title for column in columns],
        [[column.cell(standing) for column in columns] for standing in standings],
        "".join(column.align for column in columns),
        details=tuple(details),
    )


def gain_cell(standing: Standing, criterion: Criterion, group: list[Standing]) -> str:
    return interval_cell(*standing.shown_gain(), digits=_gain_digits(criterion, group))


def interval_cell(gain: float, low: float, high: float, *, digits: int = 1) -> str:
    """Format a gain and its interval for one cell, as in ``+2.3 (-0.4, +5.0)``."""
    if math.isnan(gain):  # a percentage of nothing
        return ""
    bounds = "" if math.isnan(low) else f" ({low:+.{digits}f}, {high:+.{digits}f})"
    return f"{gain + 0:+.{digits}f}{bounds}"


def _gain_digits(criterion: Criterion, group: list[Standing]) -> int:
    if criterion.is_cost:
        return 1
    if criterion.is_a_share:
        return 2
    values = [standing.ranked_value for standing in group]
    return _digits([min(values)] if criterion.column == "cost" else values)


def _digits(values: Iterable[float]) -> int:
    """Return the number of decimals that shows four digits of the largest value."""
    largest = max(map(abs, values))
    return min(max(0, 3 - math.floor(math.log10(largest or 1))), 9)
