"""A sweep: one comparison for each value of a numeric keyword, and a table over them all."""

import itertools
import math
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from dvrp_agents.analysis.captions import dispatcher_in_words
from dvrp_agents.analysis.criterion import Criterion
from dvrp_agents.analysis.ranking_table import gain_cell
from dvrp_agents.analysis.rows import OF_RULES, Key, Row
from dvrp_agents.analysis.standings import Standing, marked_label
from dvrp_agents.analysis.tables import Table
from dvrp_agents.plumbing.files import plain
from dvrp_gym.errors import SettingsError, check_list
from dvrp_gym.simulation.setting_fields import DECLARED

_NUMERIC = (int, float, int | None, float | None, float | str, float | str | None)
SWEEPABLE = (
    *(name for name, one in DECLARED.items() if one.type in _NUMERIC),
    "customers",
    "speed",
    "review_interval",
    "candidates",
)
"""The keywords that a list sweeps."""
MAX_POINTS = 1_000
"""The most combinations of swept values in one run."""


def swept_values(keywords: dict[str, Any]) -> dict[str, list[Any]]:
    """Return the numeric keywords that were given a list, each with its distinct values."""
    swept = {}
    for name, given in keywords.items():
        is_a_list = isinstance(given, Sequence) or (
            isinstance(given, np.ndarray) and given.ndim > 0
        )
        if name in SWEEPABLE and is_a_list and not isinstance(given, str):
            values = check_list(name, given, most=MAX_POINTS)
            values = [one.item() if isinstance(one, np.generic) else one for one in values]
            swept[name] = [one for place, one in enumerate(values) if one not in values[:place]]
    if (points := math.prod(map(len, swept.values()))) > MAX_POINTS:
        raise SettingsError(
            f"The swept values make {points:,} combinations, and the limit is {MAX_POINTS:,}."
        )
    return dict(sorted(swept.items()))


def points_of(swept: dict[str, list[Any]]) -> list[dict[str, Any]]:
    """Return every combination of the values. With nothing swept, that is one empty point."""
    return [dict(zip(swept, values, strict=True)) for values in itertools.product(*swept.values())]


def text_of(point: dict[str, Any], separator: str = ", ") -> str:
    return separator.join(f"{name}={value_text(value)}" for name, value in point.items())


def value_text(value: Any) -> str:
    return "none" if value is None else str(plain(value)).removesuffix(".0")


def folder_of(top: Path, point: dict[str, Any]) -> Path:
    return top / text_of(point, ",")


def joined_rows(parts: list[tuple[dict[str, Any], list[Row]]]) -> list[Row]:
    """Join the points' rows, with columns for the swept values. A fee that a point lacks is 0."""
    fees = {name: 0 for name in OF_RULES if any(name in rows[0] for _, rows in parts)}
    return [Key.of(row)._asdict() | point | fees | row for point, rows in parts for row in rows]


def warn_if_alike(swept: dict[str, list[Any]], parts: list[list[Row]]) -> None:
    if len(parts) > 1 and all(rows == parts[0] for rows in parts):
        names = " and ".join(f"`{name}`" for name in swept)
        warnings.warn(
            f"Sweeping {names} changed no day. Check that the setting has an effect with this "
            "scenario and these policies.",
            stacklevel=3,
        )


def overview(groups: list[list[Standing]], criterion: Criterion, dispatcher: str) -> Table:
    """Return a table with a row for each policy, and a column for each point of the sweep."""
    cells: dict[str, list[str]] = {}
    for place, group in enumerate(groups):
        for standing in group:
            row = cells.setdefault(marked_label(standing), [""] * len(groups))
            is_baseline = standing.policy == standing.baseline
            row[place] = "baseline" if is_baseline else gain_cell(standing, criterion, group)
    names = " and ".join(groups[0][0].swept).replace("_", " ")
    title = f"The sweep over {names} (dispatcher {dispatcher_in_words(dispatcher)})"
    note = f"Each cell is {criterion.gain_words()}, against the baseline, with its 95% interval."
    return Table(
        title,
        ["policy", *(text_of(group[0].swept) for group in groups)],
        [[label, *row] for label, row in cells.items()],
        "l" + "r" * len(groups),
        note,
        caption=f"{title}. {note}",
        label=f"sweep {names}",
    )
