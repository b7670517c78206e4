"""Settings and instances as an output folder records them: by content, not by name."""

import dataclasses
import hashlib
from typing import Any

import numpy as np

from dvrp_agents.plumbing.user_code import UserCode
from dvrp_gym import DelayModel, Settings
from dvrp_gym.instances import Generated, Source
from dvrp_gym.traffic.trips import TripDelays


def describe_settings(settings: Settings) -> dict[str, Any]:
    described = dict(vars(settings))
    if isinstance(model := settings.delay_model, DelayModel):
        state = dataclasses.asdict(model) if dataclasses.is_dataclass(model) else vars(model)
        state = model.describe() if isinstance(model, TripDelays) else state
        code = UserCode.of(model).digest()
        described["delay_model"] = {"class": type(model).__qualname__, "digest": code, **state}
    return described


def describe_source(source: Source) -> dict[str, Any]:
    if isinstance(source, Generated):
        classes = {"priorities": source.priorities} if source.priorities else {}
        return {"generator": source.name, "customers": source.customers} | classes
    digest = hashlib.sha256()
    for array in (source.ready, source.due, source.service, source.travel_times, source.call_times):
        digest.update(np.ascontiguousarray(() if array is None else array).data)
    for array in source.timed.arrays() if source.timed else ():
        digest.update(np.ascontiguousarray(array).data)
    if source.has_priorities:
        digest.update(source.priority.data)
    return {
        "customers": source.customers,
        "vehicles": source.vehicles,
        "digest": digest.hexdigest()[:16],
    }
