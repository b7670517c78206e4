"""What policies are judged by: the value of ``rank_by`` or ``select_by``."""

import math
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from dvrp_agents.analysis.statistics import differences_from, enough_differ
from dvrp_gym.errors import SettingsError, suggest

FEWEST_IN_THE_TAIL = 10
"""The fewest seeds beyond a cvar's level. docs/statistics.md has the evidence."""


@dataclass(frozen=True)
class Criterion:
    name: str = "cost"
    column: str = "cost"
    higher_is_better: bool = False
    level: float | None = None
    """For cvar, the share of the days that is left out, counted from the cheapest day up."""

    @classmethod
    def of(cls, keyword: str, name: Any, columns: Collection[str]) -> Self:
        """Parse ``name``, the value of ``keyword``. ``columns`` are a day's measures or metrics."""
        if isinstance(name, str) and name.startswith("cvar:"):
            with suppress(ValueError):
                if 0 < (level := float(name.removeprefix("cvar:"))) < 1:
                    return cls(name, "cost", level=level)
            raise SettingsError(
                f"`{keyword}` needs a level above 0 and below 1 after cvar, and it is {name!r}. "
                "cvar:0.9 is the mean cost of the dearest 10% of the days."
            )
        column = name.removeprefix("highest:") if isinstance(name, str) else None
        if column is None or column not in columns:
            raise SettingsError(
                f"{keyword} must be a measure of the day, a metric's name, or a cvar such as "
                f"cvar:0.9, not {name!r}. The measures and metrics are {', '.join(columns)}."
                f"{suggest(str(column), columns)}"
            )
        return cls(name, column, higher_is_better=column != name or column == "on_time")

    @property
    def is_cost(self) -> bool:
        """Whether this is the default criterion, the lowest mean cost."""
        return self.name == "cost"

    @property
    def sign(self) -> int:
        """The factor that turns a value into a loss, for which lower is better."""
        return -1 if self.higher_is_better else 1

    @property
    def is_a_share(self) -> bool:
        """Whether the measure is shown in percent, and its gains in percentage points."""
        return self.column == "on_time"

    def gain_words(self) -> str:
        """Say what ``Standing.shown_gain`` is."""
        if self.is_cost:
            return "the percent of the cost that is saved"
        return f"the gain{', in percentage points,' if self.is_a_share else ''} in {self.words()}"

    def words(self) -> str:
        if self.level is not None:
            return f"the mean cost of the dearest {100 * (1 - self.level):.6g}% of the days"
        if self.column == "on_time":
            return "the share of customers who are served on time"
        if self.is_cost:
            return "the mean cost"
        direction = "higher" if self.higher_is_better else "lower"
        return f"the mean of {self.column}, where {direction} is better"

    def losses(self, values: np.ndarray) -> np.ndarray:
        """Return a loss for each day. Their mean is the criterion, signed so that lower is better.

        ``values`` is (instances, runs, seeds). For cvar, each run has its own tail, over all the
        instances. A day counts as the cost at the tail's edge, plus any excess over that, divided
        by the share of the tail. The mean of these is the cvar exactly, and to first order an error
        in the edge has no effect on it. So they can be paired and resampled like costs.
        """
        if self.level is None:
            return self.sign * values
        edge = self._edge(values)
        return edge + np.maximum(values - edge, 0) / (1 - self.level)

    def tails_differ(self, own: np.ndarray, baseline: np.ndarray) -> bool:
        """Whether enough of the seeds that are in either policy's tail end differently.

        The ``losses`` cannot tell, since another edge changes them all.
        """
        if self.level is None:
            return True
        in_own, in_other = ((days >= self._edge(days)).any(axis=(0, 1)) for days in (own, baseline))
        differences = differences_from(own.mean(axis=(0, 1)), baseline.mean(axis=(0, 1)))
        return bool(enough_differ(differences[in_own | in_other]))

    def check_days(self, seeds: int, keyword: str = "seeds") -> None:
        """Refuse a number of seeds that leaves too few days in the tail."""
        if seeds < (enough := self.seeds_for(FEWEST_IN_THE_TAIL)):
            raise SettingsError(
                f"With `{keyword}={seeds}`, there are too few days for {self.name}: its estimate "
                f"would be too low, and its interval too narrow. Give `{keyword}={enough}` or more."
            )

    def _edge(self, values: np.ndarray) -> np.ndarray:
        assert self.level is not None
        return np.quantile(values, self.level, axis=(0, 2), keepdims=True, method="inverted_cdf")

    def seeds_for(self, in_the_tail: int) -> int:
        return 0 if self.level is None else math.ceil(round(in_the_tail / (1 - self.level), 6))


COST = Criterion()
