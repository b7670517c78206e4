"""The standings as a table. A column that would say nothing is left out."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from dvrp_agents.analysis.criterion import Criterion
from dvrp_agents.analysis.standings import READS_THE_FUTURE, Standing
from dvrp_agents.analysis.tables import Table
from dvrp_gym import Settings


class _Column(NamedTuple):
    title: str
    cell: Callable[[Standing], str]
    shown: bool = True
    align: str = "r"


def standings_table(
    title: str,
    standings: list[Standing],
    criterion: Criterion,
    note: str,
    dispatcher: str,
    waits: Mapping[str, str],
) -> Table:
    """``dispatcher`` is the task's. ``waits`` has the fixed tolerances in minutes, if known."""
    digits = _digits([min(s.cost for s in standings)])
    base = next(s for s in standings if s.policy == s.baseline)

    def amount(value: float) -> str:
        return f"{value:.{digits}f}"

    def gain(value: float) -> str:
        return gain_text(value, criterion, standings)

    def metric(name: str) -> _Column:
        places = _digits(s.metrics[name] for s in standings)
        return _Column(name, lambda s: f"{s.metrics[name]:.{places}f}")

    def place(s: Standing) -> str:
        return "" if s.verdict == READS_THE_FUTURE else str(standings.index(s) + 1)

    def spread(s: Standing) -> str:
        return f"{s.runs}: {amount(s.best_run)} to {amount(s.worst_run)}" if s.runs > 1 else ""

    def percent(s: Standing) -> str:
        return f"{100 * s.gain / base.ranked_value:+.1f}%" if base.ranked_value else ""

    def bounds(s: Standing) -> str:
        return "" if math.isnan(s.gain_low) else f"[{gain(s.gain_low)}, {gain(s.gain_high)}]"

    def paired(cell: Callable[[Standing], str]) -> Callable[[Standing], str]:
        return lambda s: "" if s.policy == s.baseline else cell(s)

    own_dispatchers = any(s.dispatcher != dispatcher for s in standings)
    subcontracts = standings[0].subcontracted is not None
    has_no_column = criterion.level is not None or criterion.column == "cancellations"
    columns = [
        _Column("", place),
        _Column("policy", lambda s: s.policy, align="l"),
        _Column("waits", lambda s: waits.get(s.policy, ""), bool(waits)),
        _Column("dispatcher", lambda s: s.dispatcher, own_dispatchers, "l"),
        _Column("cost", lambda s: amount(s.cost)),
        _Column("runs: best to worst", spread, any(s.runs > 1 for s in standings)),
        _Column("travel", lambda s: amount(s.travel_time)),
        _Column("late", lambda s: amount(s.customer_lateness)),
        _Column("depot", lambda s: amount(s.depot_lateness)),
        _Column("fees", lambda s: amount(s.fees or 0), standings[0].fees is not None),
        _Column("subcontracted", lambda s: f"{s.subcontracted or 0:.1f}", subcontracts),
        _Column("on time", lambda s: "" if s.on_time is None else f"{s.on_time:.1%}"),
        _Column("overload", lambda s: f"{s.overload or 0:.3g}", any(s.overload for s in standings)),
        _Column("moved", lambda s: f"{s.reassignments:.1f}"),
        *map(metric, base.metrics),
        _Column(criterion.name, lambda s: gain(s.ranked_value).lstrip("+"), has_no_column),
        _Column(criterion.gain_title, paired(lambda s: gain(s.gain))),
        _Column("95% interval", paired(bounds)),
        _Column("% saved", paired(percent), criterion.gain_title == "saving"),
        _Column("wins", paired(lambda s: f"{s.gain_rate:.0%}"), criterion.level is None),
        _Column("verdict", lambda s: s.verdict, align="l"),
    ]
    shown = [column for column in columns if column.shown]
    return Table(
        title,
        [column.title for column in shown],
        [[column.cell(standing) for column in shown] for standing in standings],
        "".join(column.align for column in shown),
        note,
    )


def gain_text(value: float, criterion: Criterion, standings: list[Standing]) -> str:
    """With its sign, and with the decimals that suit these standings."""
    if criterion.is_a_share:
        return f"{100 * value:+.2f}"
    values = [s.ranked_value for s in standings]
    return f"{value:+.{_digits([min(values)] if criterion.column == 'cost' else values)}f}"


def interval_cell(saving: float, low: float, high: float) -> str:
    """A percentage, for a table that has many of them."""
    bounds = "" if math.isnan(low) else f" ({low:+.1f}, {high:+.1f})"
    return f"{saving + 0:+.1f}{bounds}"


def cost_sum(settings: Settings, travel: str, late: str, depot: str, moved: str) -> str:
    """Sentences on how the cost adds up, from the titles that a table gives to its parts."""
    parts = [
        _times(settings.travel_weight, travel),
        _times(settings.customer_lateness_weight, late),
        _times(settings.depot_lateness_weight, depot),
    ]
    prices = ((settings.reassignment_fee, moved), (settings.subcontract_fee, "subcontracted"))
    fees = [_times(fee, title) for fee, title in prices if fee is not None]
    if not fees:
        return f"The cost is {' + '.join(parts)}."
    return f"The cost is {' + '.join(parts)} + fees. The fees are {' + '.join(fees)}."


def _times(weight: float, title: str) -> str:
    return title if weight == 1 else f"{weight:.12g} x {title}"


def _digits(values: Iterable[float]) -> int:
    """The decimals that show four digits of the largest."""
    largest = max(map(abs, values))
    return min(max(0, 3 - math.floor(math.log10(largest or 1))), 9)
