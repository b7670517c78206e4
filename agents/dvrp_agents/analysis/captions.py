"""A task's settings in plain words, for titles, captions and notes."""

import re
from typing import Any

from dvrp_gym import Settings


def setting_in_words(name: str, value: Any) -> str:
    """Return words such as ``subcontract fee 60``, ``scale to trips`` or ``no tracking``."""
    name = name.replace("_", " ")
    if str(value) == "True":
        return name
    if str(value) in ("False", "None"):
        return f"no {name}"
    values = value if isinstance(value, list) else [value]
    return f"{name} {' / '.join(str(one).removesuffix('.0') for one in values)}"


def dispatcher_in_words(name: str) -> str:
    """Reword the settings in a dispatcher's name, such as ``careful (min_saving=auto)``."""
    return re.sub(r"(\w+)=([^,)]+)", lambda found: setting_in_words(*found.groups()), name)


def cost_sum(settings: Settings) -> str:
    """Return sentences on how the cost adds up."""
    parts = [
        _times(settings.travel_weight, "travel time"),
        _times(settings.customer_lateness_weight, "customer lateness"),
        _times(settings.depot_lateness_weight, "depot lateness"),
    ]
    fees = {"reassignments": settings.reassignment_fee, "subcontracted": settings.subcontract_fee}
    paid = [_times(fee, count) for count, fee in fees.items() if fee is not None]
    if not paid:
        return f"The cost is {' + '.join(parts)}."
    return f"The cost is {' + '.join(parts)} + fees. The fees are {' + '.join(paid)}."


def _times(weight: float, title: str) -> str:
    return title if weight == 1 else f"{weight:.12g} x {title}"
