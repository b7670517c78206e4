"""The record of a task, which describes its settings and instances by content, not by name.

The record decides whether a day belongs to the task, whether two dispatchers are the same, and
whether a folder may be resumed.
"""

import dataclasses
import functools
import hashlib
import inspect
import re
import sys
from typing import Any

import numpy as np

from dvrp_agents.plumbing.local_modules import LocalModules
from dvrp_agents.policies.snapshots import Snapshot
from dvrp_gym import Settings
from dvrp_gym.instances import Generated, Source
from dvrp_gym.simulation.settings import DISPATCHER_KEYWORDS
from dvrp_gym.traffic.trips import TripDelays

_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")
_MAX_DEPTH = 8


def describe_settings(settings: Settings) -> dict[str, Any]:
    """Describe every setting. A delay model that was given by name is recorded by that name."""
    described = {
        name: value if _is_plain(value) else describe_object(value)
        for name, value in vars(settings).items()
    }
    return described if settings.uses_capacity else described | {"capacity": None}


def describe_object(thing: Any) -> dict[str, Any]:
    """Describe a delay model or an optimiser by its class, a digest of its code, and its state.

    The state is the dict that its ``describe()`` returns, or else its attributes.
    """
    state = thing.describe() if callable(getattr(thing, "describe", None)) else None
    if not isinstance(state, dict):
        state = _attributes(thing)
    code = LocalModules.of(thing).digest()
    return {"class": type(thing).__qualname__, "digest": code, **_portable(state, (thing,))}


def describe_source(source: Source, settings: Settings | None = None) -> dict[str, Any]:
    """Describe an instance or a generator. Demands and capacity count only if they are in use."""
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
    loads = {}
    if settings is not None and settings.uses_capacity:
        loads = {"capacity": settings.capacity_of(source)}
        digest.update(np.ascontiguousarray(source.demand, float).data)
    return {
        "customers": source.customers,
        "vehicles": source.vehicles,
        **loads,
        "digest": digest.hexdigest()[:16],
    }


def differing(one: Settings, other: Settings) -> list[str]:
    """Name the settings that differ. A user's objects, which seldom have ``==``, go by content."""
    pairs = {name: (value, vars(other)[name]) for name, value in vars(one).items()}
    return [name for name, (a, b) in pairs.items() if a is not b and _identity(a) != _identity(b)]


def dispatcher_names(variants: list[Settings]) -> list[str]:
    """Name the dispatcher of each variant, and number different dispatchers that share a name."""
    names = []
    namesakes: dict[str, list[Settings]] = {}
    for settings in variants:
        known = namesakes.setdefault(name := settings.dispatcher_name(), [])
        is_other = [bool(set(differing(settings, one)) - {"tolerance_unit"}) for one in known]
        if all(is_other):
            place = len(known)
            known.append(settings)
        else:
            place = is_other.index(False)
        names.append(f"{name} #{place + 1}" if place else name)
    return names


def changed_settings(settings: Settings, scenario: str) -> dict[str, Any]:
    """Return the settings that differ from the scenario's, except those that a name shows."""
    named = (*DISPATCHER_KEYWORDS, "sigma", "delay_model")
    names = [name for name in differing(settings, Settings.usual(scenario)) if name not in named]
    changed = {name: vars(settings)[name] for name in names}
    if not isinstance(settings.delay_model, str | TripDelays):
        state = describe_object(settings.delay_model).items()
        changed |= {f"delay_model.{k}": v for k, v in state if isinstance(v, int | float)}
    return changed


def _identity(value: Any) -> Any:
    """Return a value's record with the functions and weights that the record only names."""
    if _is_plain(value):
        return value
    tensors = (sys.modules["torch"].Tensor,) if "torch" in sys.modules else ()
    held = Snapshot(value, tensors).kept
    held = [part.tolist() if isinstance(part, tensors) else part for part in held]
    return repr(describe_object(value)), held


def _is_plain(value: Any) -> bool:
    return value is None or isinstance(value, str | int | float) or type(value) is tuple


def _is_dataclass(value: Any) -> bool:
    return dataclasses.is_dataclass(value) and not isinstance(value, type)


def _attributes(thing: Any) -> dict[str, Any]:
    if _is_dataclass(thing):
        return {field.name: getattr(thing, field.name) for field in dataclasses.fields(thing)}
    if isinstance(thing, functools.partial):
        return {"func": thing.func, "args": thing.args, "keywords": thing.keywords}
    state = object.__getstate__(thing)  # None, the __dict__, or that and the slots
    parts: Any = state if isinstance(state, tuple) else (state,)
    return {name: value for part in parts for name, value in (part or {}).items()}


def _portable(value: Any, within: tuple[Any, ...]) -> Any:
    """Return the value in a form that is the same in every process.

    ``within`` lists the containers that hold the value.
    """
    if value is None or isinstance(value, str | int | float):
        return value
    if any(value is outer for outer in within) or len(within) > _MAX_DEPTH:
        return type(value).__qualname__
    within = (*within, value)
    if isinstance(value, dict):
        return {_ADDRESS.sub("", str(key)): _portable(item, within) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_portable(item, within) for item in value]
    if hasattr(value, "tolist") and not isinstance(value, type):
        return _portable(value.tolist(), within)
    if isinstance(value, set | frozenset) and not all(isinstance(item, int) for item in value):
        return sorted((_portable(item, within) for item in value), key=str)
    if _is_dataclass(value) and _is_dataclass(within[0]):  # as in stored folders
        return _portable(_attributes(value), within)
    if not _ADDRESS.search(text := str(value)):
        return text
    if inspect.isroutine(value):
        return _ADDRESS.sub("", text)
    return {"class": type(value).__qualname__, **_portable(_attributes(value), within)}
