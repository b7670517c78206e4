"""The record of a task: its settings and instances by content, not by name.

It decides whether a day was the task's, two dispatchers are one, and a folder may be resumed.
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
_DEEPEST = 8


def describe_settings(settings: Settings) -> dict[str, Any]:
    """Every setting. A delay model that was given by name is recorded by that name."""
    return {
        name: value if _is_plain(value) else describe_object(value)
        for name, value in vars(settings).items()
    }


def describe_object(thing: Any) -> dict[str, Any]:
    """A delay model or an optimiser: its class, a digest of its code, and its state.

    The state is the dict that its ``describe()`` returns, or else its attributes.
    """
    state = thing.describe() if callable(getattr(thing, "describe", None)) else None
    if not isinstance(state, dict):
        state = _attributes(thing)
    code = LocalModules.of(thing).digest()
    return {"class": type(thing).__qualname__, "digest": code, **_lasting(state, (thing,))}


def describe_source(source: Source, settings: Settings | None = None) -> dict[str, Any]:
    """Demands and capacity count only where ``settings`` puts them to use."""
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
    if settings is not None and settings.capacity is not None:
        loads = {"capacity": settings.capacity_of(source)}
        digest.update(np.ascontiguousarray(source.demand, float).data)
    return {
        "customers": source.customers,
        "vehicles": source.vehicles,
        **loads,
        "digest": digest.hexdigest()[:16],
    }


def differing(one: Settings, other: Settings) -> list[str]:
    """The settings that differ. A user's object seldom has ``==``, and may have been copied."""
    pairs = {name: (value, vars(other)[name]) for name, value in vars(one).items()}
    return [name for name, (a, b) in pairs.items() if a is not b and _identity(a) != _identity(b)]


def dispatcher_names(variants: list[Settings]) -> list[str]:
    """The name of each one's dispatcher. Another dispatcher of the same name gets a number."""
    names = []
    namesakes: dict[str, list[Settings]] = {}
    for settings in variants:
        known = namesakes.setdefault(name := settings.dispatcher_name(), [])
        is_other = [bool(set(differing(settings, one)) - {"tolerance_unit"}) for one in known]
        if all(is_other):
            known.append(settings)
        place = [*is_other, False].index(False)
        names.append(f"{name} #{place + 1}" if place else name)
    return names


def changed_settings(settings: Settings, scenario: str) -> dict[str, Any]:
    """Those that are not the scenario's, less what a dispatcher's or delay model's name says."""
    named = (*DISPATCHER_KEYWORDS, "sigma", "delay_model")
    names = [name for name in differing(settings, Settings.of(scenario)) if name not in named]
    changed = {name: vars(settings)[name] for name in names}
    if not isinstance(settings.delay_model, str | TripDelays):
        state = describe_object(settings.delay_model).items()
        changed |= {f"delay_model.{k}": v for k, v in state if isinstance(v, int | float)}
    return changed


def _identity(value: Any) -> Any:
    """Its record, and the functions and weights that it holds, of which a record has only names."""
    if _is_plain(value):
        return value
    tensors = (sys.modules["torch"].Tensor,) if "torch" in sys.modules else ()
    held = Snapshot(value, tensors).kept
    held = [part.tolist() if isinstance(part, tensors) else part for part in held]
    return repr(describe_object(value)), held


def _is_plain(value: Any) -> bool:
    return value is None or isinstance(value, str | int | float) or type(value) is tuple


def _is_record(value: Any) -> bool:
    return dataclasses.is_dataclass(value) and not isinstance(value, type)


def _attributes(thing: Any) -> dict[str, Any]:
    if _is_record(thing):
        return {field.name: getattr(thing, field.name) for field in dataclasses.fields(thing)}
    if isinstance(thing, functools.partial):
        return {"func": thing.func, "args": thing.args, "keywords": thing.keywords}
    state = object.__getstate__(thing)  # None, the __dict__, or that and the slots
    parts: Any = state if isinstance(state, tuple) else (state,)
    return {name: value for part in parts for name, value in (part or {}).items()}


def _lasting(value: Any, within: tuple[Any, ...]) -> Any:
    """The value in a form that is the same in every process. ``within`` holds its containers."""
    if value is None or isinstance(value, str | int | float):
        return value
    if any(value is outer for outer in within) or len(within) > _DEEPEST:
        return type(value).__qualname__
    within = (*within, value)
    if isinstance(value, dict):
        return {_ADDRESS.sub("", str(key)): _lasting(item, within) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_lasting(item, within) for item in value]
    if hasattr(value, "tolist") and not isinstance(value, type):
        return _lasting(value.tolist(), within)
    if isinstance(value, set | frozenset) and not all(isinstance(item, int) for item in value):
        return sorted((_lasting(item, within) for item in value), key=str)
    if _is_record(value) and _is_record(within[0]):  # as in stored folders
        return _lasting(_attributes(value), within)
    if not _ADDRESS.search(text := str(value)):
        return text
    if inspect.isroutine(value):
        return _ADDRESS.sub("", text)
    return {"class": type(value).__qualname__, **_lasting(_attributes(value), within)}
