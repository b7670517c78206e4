"""The types that the readers of all matrix forms share."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from dvrp_gym.errors import suggest
from dvrp_gym.fleet.cells.sheet import fold

BY_ORDER = 'If the matrix is in the stop list\'s order, say `matrix_options="order=stops"`.'


class Block(NamedTuple):
    """One period's matrix, in the stop list's order, and what its file says of it."""

    times: np.ndarray
    title: str = ""
    start: str = ""
    end: str = ""
    unused: Collection[object] = ()
    """The places in the matrix that are not among the stops."""
    spelled: bool = False
    """Whether the cells stated their unit, as in ``10 min``. If so, ``times`` is in minutes."""


class Stops:
    """The stops that a matrix is for. Ids match in any case, unless two differ only by case."""

    def __init__(
        self,
        ids: Sequence[str],
        named: bool = True,
        coords: np.ndarray | None = None,
        geographic: bool = False,
    ) -> None:
        """``named`` means that the ids come from the file, and are not row numbers."""
        self.ids, self.named, self.coords, self.geographic = ids, named, coords, geographic
        self.spell = fold if len(set(map(fold, ids))) == len(ids) else str
        self.index = {self.spell(label): position for position, label in enumerate(ids)}

    def find(self, label: str) -> int | None:
        return self.index.get(self.spell(label))

    def pair(self, origin: int, destination: int) -> str:
        return f"from {self.ids[origin]!r} to {self.ids[destination]!r}"

    def lacking(self, labels: Collection[str]) -> str | None:
        """Return an error message if a stop is missing from these labels, and otherwise None."""
        found = set(map(self.find, labels))
        missing = [label for position, label in enumerate(self.ids) if position not in found]
        if not missing:
            return None
        others = f" (one of {len(missing)})" if len(missing) > 1 else ""
        near = suggest(missing[0], [label for label in labels if self.find(label) is None][:5000])
        return (
            f"the stop {missing[0]!r}{others} is not in the matrix.{near} If another column has "
            f'the ids, name it with `columns="id=TITLE"`. {BY_ORDER}'
        )
