"""The standings as a table. A column that would say nothing is left out."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from dvrp_agents.analysis.criterion import Criterion
from dvrp_agents.analysis.standings import READS_THE_FUTURE, Standing
from dvrp_agents.analysis.tables import Table
from dvrp_gym import Settings
from dvrp_gym.plain_numbers import plain_number


class _Column(NamedTuple):
    title: str
    cell: Callable[[Standing], str]
    shown: bool = True
    align: str = "r"
    meaning: str = ""
    """What the note says of a column whose title the user chose."""


def standings_table(
    title: str,
    standings: list[Standing],
    criterion: Criterion,
    dispatcher: str,
    waits: Mapping[str, str],
) -> Table:
    """Return the standings as a table, with a note that explains its columns.

    ``dispatcher`` is the task's. ``waits`` has each fixed tolerance in minutes, if that is known.
    """
    digits = _digits([min(s.cost for s in standings)])
    base = next(s for s in standings if s.policy == s.baseline)

    def amount(value: float) -> str:
        return f"{value:.{digits}f}"

    def gain(value: float) -> str:
        return gain_text(value, criterion, standings)

    def metric(name: str) -> _Column:
        places = _digits(s.metrics[name] for s in standings)
        return _Column(name, lambda s: f"{s.metrics[name]:.{places}f}", meaning="is your metric")

    def count(name: str) -> _Column:
        means = {s.policy: getattr(s, name) for s in standings}
        cells = {policy: f"{mean:.1f}" for policy, mean in means.items() if mean is not None}
        return _Column(name, lambda s: cells.get(s.policy, ""), bool(cells))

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
        count("subcontracted"),
        _Column("on time", lambda s: "" if s.on_time is None else f"{s.on_time:.1%}"),
        _Column(
            "overload", lambda s: plain_number(s.overload or 0), any(s.overload for s in standings)
        ),
        *map(count, ("withdrawn", "breakdowns")),
        _Column("reassigned", lambda s: f"{s.reassignments:.1f}"),
        count("moves"),
        *map(metric, base.metrics),
        _Column(
            criterion.name,
            lambda s: gain(s.ranked_value).lstrip("+"),
            has_no_column,
            meaning=f"is {criterion.words()}",
        ),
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
        _explain(shown, criterion),
    )


def _explain(columns: list[_Column], criterion: Criterion) -> str:
    """Return a line on each column whose title does not explain it."""
    gain, unit = criterion.gain_title, " in percentage points" if criterion.is_a_share else ""
    meanings = {
        "waits": "is how long a fixed tolerance waits for a late vehicle",
        "dispatcher": "names the planner that the policy played with",
        "runs: best to worst": "counts the training runs, and gives the range of their mean costs",
        "travel": "is the time driven",
        "late": "is the total lateness at customers",
        "depot": "is the total lateness back at the depot",
        "fees": "is the part of the cost that is paid in fees",
        "subcontracted": "is the number of customers who are passed to another firm",
        "on time": "is the share of customers reached by their due time",
        "overload": "is the demand that the vehicles carry beyond their capacity",
        "withdrawn": "is the number of customers who withdrew",
        "breakdowns": "is the number of vehicles that broke down",
        "reassigned": "is the number of customers whom the policy took from a late vehicle",
        "moves": "is how often the dispatcher's own search gave a customer to another vehicle",
        gain: f"is by how much the policy beats the baseline{unit}",
        "95% interval": f"is the confidence interval of the {gain}",
        "% saved": f"is the saving in percent of the baseline's {criterion.name}",
        "wins": "is the share of days on which the policy beat the baseline",
        "verdict": "says better or worse only if the interval excludes 0",
    }
    return "\n".join(
        f'The column "{column.title}" {meaning}.'
        for column in columns
        if (meaning := column.meaning or meanings.get(column.title))
    )


def gain_text(value: float, criterion: Criterion, standings: list[Standing]) -> str:
    """Format a gain with its sign, and with the decimals that suit these standings."""
    if criterion.is_a_share:
        return f"{100 * value:+.2f}"
    values = [s.ranked_value for s in standings]
    return f"{value:+.{_digits([min(values)] if criterion.column == 'cost' else values)}f}"


def interval_cell(saving: float, low: float, high: float) -> str:
    """Format a percentage and its interval for one cell, as in ``+2.3 (-0.4, +5.0)``."""
    bounds = "" if math.isnan(low) else f" ({low:+.1f}, {high:+.1f})"
    return f"{saving + 0:+.1f}{bounds}"


def cost_sum(settings: Settings, travel: str, late: str, depot: str, moved: str) -> str:
    """Return sentences on how the cost adds up. The strings are a table's titles for its parts."""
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
    """Return the number of decimals that shows four digits of the largest value."""
    largest = max(map(abs, values))
    return min(max(0, 3 - math.floor(math.log10(largest or 1))), 9)
