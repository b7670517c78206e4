"""Read a file's demands and capacity. A fault in them is only noted, as most days use neither."""

from collections.abc import Callable
from typing import Any

import numpy as np

from dvrp_gym.errors import InputError
from dvrp_gym.instances.instance import LARGEST_VALUE


def read_loads(
    demand: Callable[[], Any], capacity: Callable[[], Any]
) -> tuple[dict[str, Any], str]:
    """Return the loads as arguments for ``Instance``, and the text of ``Reading.load_fault``.

    ``demand`` and ``capacity`` return None if the file has none, and raise ``InputError`` if it is
    wrong.
    """
    loads, faults = {}, []
    for name, read in (("demand", demand), ("capacity", capacity)):
        try:
            loads[name] = _checked(name, read())
        except InputError as error:
            faults.append(str(error))
    return loads, " ".join(faults)


def _checked(name: str, value: Any) -> Any:
    if value is None:
        return None
    try:
        array = np.array(value, float)
    except (ValueError, TypeError):
        raise InputError(f"The {name} is not numeric.") from None
    if name == "capacity":
        if array.ndim or not 0 < array <= LARGEST_VALUE:
            raise InputError(f"The capacity is {value}, but must be one number above 0.")
        return float(array)
    if array.ndim != 1 or not ((array[1:] >= 0) & (array[1:] <= LARGEST_VALUE)).all():
        raise InputError("The demands must be one number, 0 or more, for each customer.")
    array[0] = 0
    return array
