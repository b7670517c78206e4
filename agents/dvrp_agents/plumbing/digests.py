"""Describing a user's object by its content, in a form that is the same in every process."""

import dataclasses
import functools
import hashlib
import inspect
import os
import re
from contextlib import suppress
from typing import Any

import numpy as np

from dvrp_agents.plumbing.extras import SB3_MODEL, is_instance

_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")
_MAX_DEPTH = 8


def digest_of(*parts: Any) -> str:
    """Return the SHA-256 of some bytes, and of the ``content`` of any other part."""
    data = (part if isinstance(part, bytes) else repr(content(part)).encode() for part in parts)
    return hashlib.sha256(b"".join(data)).hexdigest()[:16]


def content(value: Any, within: tuple[Any, ...] = ()) -> Any:
    """Return an object's class, code and state as plain data. ``within`` lists what holds it."""
    if value is None or isinstance(value, str | int | float):
        return value
    if any(value is outer for outer in within) or len(within) > _MAX_DEPTH:
        return type(value).__qualname__
    within = (*within, value)
    if inspect.isroutine(value) or inspect.isclass(value):
        return _digest_of_code(value)
    if is_instance(value, "torch.Tensor"):
        value = value.detach().cpu().double().numpy()
    if isinstance(value, np.ndarray | np.generic):
        is_data = value.ndim and value.dtype != object
        return digest_of(value.tobytes()) if is_data else content(value.tolist(), within)
    if isinstance(value, dict):
        return {_ADDRESS.sub("", str(key)): content(item, within) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [content(item, within) for item in value]
    if isinstance(value, set | frozenset):
        return sorted((content(item, within) for item in value), key=str)
    if (state := _state(value, is_outermost=len(within) == 1)) is None:
        return str(value)
    kind = type(value)
    return {"class": kind.__qualname__, "digest": _digest_of_code(kind), **content(state, within)}


def _state(thing: Any, is_outermost: bool) -> dict[str, Any] | None:
    """Return what an object holds, or None if its text says that, as a path's or a date's does."""
    if is_instance(thing, SB3_MODEL):  # its other attributes include the time of day
        return {"policy": thing.policy}
    if is_instance(thing, "torch.nn.Module"):
        return {"layers": str(thing), "weights": thing.state_dict()}
    if isinstance(thing, functools.partial):
        return {"func": thing.func, "args": thing.args, "keywords": thing.keywords}
    if is_outermost and hasattr(thing, "describe") and isinstance(own := thing.describe(), dict):
        return own
    if dataclasses.is_dataclass(thing):
        return {field.name: getattr(thing, field.name) for field in dataclasses.fields(thing)}
    if isinstance(thing, os.PathLike) or not (is_outermost or _ADDRESS.search(str(thing))):
        return None
    state = object.__getstate__(thing)  # None, the __dict__, or that and the slots
    parts: Any = state if isinstance(state, tuple) else (state,)
    return {name: value for part in parts for name, value in (part or {}).items()}


def _digest_of_code(code: Any) -> str:
    """Return the digest of a function's source and plain constants, or of a class's methods."""
    if inspect.isclass(code):
        return digest_of([one for one in vars(code).values() if inspect.isfunction(one)])
    name = source = getattr(code, "__name__", "")
    with suppress(OSError, TypeError):
        if name != "<lambda>":  # whose source is its whole line, with the call's other arguments
            source = inspect.getsource(code)
    held = list(getattr(code, "__defaults__", None) or ())
    with suppress(ValueError):  # a cell is still empty
        held += [cell.cell_contents for cell in getattr(code, "__closure__", None) or ()]
    return digest_of(source, [x for x in held if isinstance(x, int | float | str | os.PathLike)])
