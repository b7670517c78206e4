"""The standings as a table. A column that would say nothing is left out."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

from dvrp_agents.analysis.standings import READS_THE_FUTURE, Standing
from dvrp_agents.analysis.tables import Table


class _Column(NamedTuple):
    title: str
    cell: Callable[[Standing], str]
    shown: bool = True
    align: str = "r"


def standings_table(
    title: str, standings: list[Standing], note: str, dispatcher: str, waits: Mapping[str, str]
) -> Table:
    """``dispatcher`` is the task's. ``waits`` has the fixed tolerances in minutes, if known."""
    digits = min(max(0, 3 - math.floor(math.log10(standings[0].cost or 1))), 9)

    def amount(value: float, sign: str = "") -> str:
        return f"{value:{sign}.{digits}f}"

    def place(s: Standing) -> str:
        return "" if s.verdict == READS_THE_FUTURE else str(standings.index(s) + 1)

    def spread(s: Standing) -> str:
        return f"{s.runs}: {amount(s.best_run)} to {amount(s.worst_run)}" if s.runs > 1 else ""

    def percent(s: Standing) -> str:
        return "" if math.isnan(s.difference_percent) else f"{s.difference_percent:+.1f}%"

    def bounds(s: Standing) -> str:
        if math.isnan(s.difference_low):
            return ""
        return f"[{amount(s.difference_low, '+')}, {amount(s.difference_high, '+')}]"

    def paired(cell: Callable[[Standing], str]) -> Callable[[Standing], str]:
        return lambda s: "" if s.policy == s.baseline else cell(s)

    own_dispatchers = any(s.dispatcher != dispatcher for s in standings)
    subcontracts = standings[0].subcontracted is not None
    if subcontracts:
        note += " Subcontracted customers count neither as on time nor as late."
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
        _Column("diff", paired(lambda s: amount(s.difference, "+"))),
        _Column("%", paired(percent)),
        _Column("95% interval", paired(bounds)),
        _Column("wins", paired(lambda s: f"{s.win_rate:.0%}")),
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
