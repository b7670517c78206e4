"""What the forms of a matrix share, and the form that is JSON."""

import json
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from dvrp_gym.instances.instance import LARGEST_VALUE
from dvrp_gym.instances.readers.cells.numbers import tidy
from dvrp_gym.instances.readers.cells.text import TextFile
from dvrp_gym.instances.readers.stops.router import match_stops


class Block(NamedTuple):
    """One period's matrix, in the stop list's order, and what its file says of it."""

    times: np.ndarray
    unit: str | None = None
    start: str = ""
    end: str = ""
    unused: int = 0
    """How many of its places are not among the stops."""


class Stops:
    """The stops that a matrix is for. The ids' case may differ, unless it tells two apart."""

    def __init__(
        self,
        ids: Sequence[str],
        named: bool,
        coords: np.ndarray | None = None,
        geographic: bool = False,
    ) -> None:
        """``named``: the ids are the file's own, and no row numbers."""
        self.ids, self.named, self.coords, self.geographic = ids, named, coords, geographic
        loosely = len({tidy(label).casefold() for label in ids}) == len(ids)
        self.spell = (lambda label: tidy(label).casefold()) if loosely else str
        self.index = {self.spell(label): position for position, label in enumerate(ids)}

    def pair(self, origin: int, destination: int) -> str:
        return f"from {self.ids[origin]!r} to {self.ids[destination]!r}"


def read_json(file: TextFile, stops: Stops) -> list[Block] | None:
    """OSRM's table, which is in seconds, or nested arrays. None if the file is not JSON."""
    if not file.head.lstrip().startswith(("[", "{")):
        return None
    try:
        content, unit, matched = json.loads(file.text), None, None
    except (ValueError, RecursionError) as error:
        raise file.error(
            getattr(error, "lineno", None), f"this is not valid JSON ({error})."
        ) from None
    if isinstance(content, dict):
        if "durations" not in content:
            said = str(content.get("message") or content.get("error") or "")[:200]
            found = f"the router says {said!r}" if said else f"only {', '.join(content)}"
            raise file.error(None, f'there are no "durations", as in OSRM\'s table: {found}.')
        matched = match_stops(file, content, stops.ids, stops.coords if stops.geographic else None)
        content, unit = content["durations"], "seconds"
    try:
        stacked = isinstance(content[0][0], list)
    except (LookupError, TypeError):
        stacked = False
    return [
        _block(file, rows, stops, matched, unit) for rows in (content if stacked else [content])
    ]


def _block(
    file: TextFile,
    rows: Any,
    stops: Stops,
    matched: tuple[list[int], list[int]] | None,
    unit: str | None,
) -> Block:
    places, unused = len(stops.ids), 0
    try:
        if matched:
            unused = len(rows) - places
            rows = [[rows[row][column] for column in matched[1]] for row in matched[0]]
        times = np.array(rows, float)
    except (ValueError, TypeError, LookupError, OverflowError):
        times = np.empty(0)
    if times.shape != (places, places):
        raise file.error(None, f"the matrix must be {places} by {places} numbers, with the depot.")
    np.fill_diagonal(times, 0)
    for origin, destination in np.argwhere(~((times >= 0) & (times <= LARGEST_VALUE)))[:1]:
        value = json.dumps(rows[origin][destination])
        raise file.error(None, f"the travel time {stops.pair(origin, destination)} is {value}.")
    return Block(times, unit, unused=unused)
