"""Checking actions."""

from typing import Any

import numpy as np

from dvrp_gym.errors import ActionError


def decode_choice(action: Any, choices: int) -> int:
    """Check an action of ``Discrete(choices)``, given as a number or an array, and return it."""
    value = action if type(action) is int else single_number(action)
    if value is None or value not in range(choices):
        raise ActionError(
            f"The action must be a whole number from 0 to {choices - 1}, not {action!r}."
        )
    return int(value)


def single_number(action: Any) -> float | None:
    try:
        array = np.asarray(action)
    except (TypeError, ValueError):
        return None
    return array.item() if array.size == 1 and array.dtype.kind in "biuf" else None
