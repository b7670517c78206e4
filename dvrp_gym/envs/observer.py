"""Turning a decision's features into the flat observation."""

from collections.abc import Collection
from math import asinh
from typing import Any

import numpy as np
from gymnasium.spaces import Box

from dvrp_gym.dispatch.compilation import entry_point
from dvrp_gym.envs.features import FIGURES, TICKS, UNITS, Feature, features_for
from dvrp_gym.envs.situation import TICKS_A_DAY, Situation
from dvrp_gym.simulation import Decision, Simulation


class FeatureObserver:
    """Turns the state into a float32 vector, which is all zeros when the day is over."""

    def __init__(self, preview: bool, rules: Collection[str] = ()) -> None:
        self.preview, self.rules = preview, rules
        self._lay_out(features_for(preview, rules))
        self._formulas = [feature.formula for feature in self.features if feature.formula]

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return type(self), (self.preview, self.rules)  # the formulas do not pickle

    def observe(self, day: Simulation, decision: Decision | None) -> np.ndarray:
        observation = np.zeros(len(self.names), np.float32)
        if decision is None:
            return observation
        situation = Situation(day, decision.vehicle, decision.customer, self.preview)
        values = np.fromiter(self._values(situation, decision), float)
        tick = day.instance.horizon / TICKS_A_DAY
        arguments = situation.figures, values, self._table, day.tolerance_unit, tick, observation
        entry_point(_scale, arguments)(*arguments)
        return observation

    def _lay_out(self, features: list[Feature]) -> None:
        self.features = features
        self.names, units, formulas, low, high = zip(*features, strict=True)
        fields = [
            -1 if formula else FIGURES.names.index(name)
            for name, formula in zip(self.names, formulas, strict=True)
        ]
        self._table = np.array([fields, units, low, high], float).T.copy()
        self.space = Box(np.array(low, np.float32), np.array(high, np.float32))

    def _values(self, situation: Situation, decision: Decision) -> list[float]:
        """Return the values of the features that have a formula, in order."""
        return [formula(situation) for formula in self._formulas]


def _scale(
    figures: np.ndarray,
    values: np.ndarray,
    table: np.ndarray,
    unit: float,
    tick: float,
    out: np.ndarray,
) -> None:
    """Scale and clip the features. Any that ``values`` is too short for stay 0.

    ``table`` has a row for each: its field in ``figures`` or -1, its unit, and its bounds.
    """
    used = 0
    for index in range(len(out)):
        field, kind = int(table[index, 0]), table[index, 1]
        if field >= 0:
            value = figures[field]
        elif used < len(values):
            value, used = values[used], used + 1
        else:
            break
        value /= unit if kind == UNITS else tick if kind == TICKS else 1.0
        value = asinh(value) if kind >= TICKS else value
        out[index] = min(max(value, table[index, 2]), table[index, 3])
