"""A user's function or object, in a form that can be sent to a worker and told from another."""

import copy
import functools
import hashlib
import inspect
import io
import os
import pickle
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, field
from types import FunctionType
from typing import Any, Self

import cloudpickle
import numpy as np

from dvrp_agents.plumbing.user_code import Reference, UserCode

_TRAINING_PARTS = ("env", "_vec_normalize_env", "_logger", "rollout_buffer", "replay_buffer")
"""What a Stable-Baselines3 model holds and does not predict with. Some of it cannot be pickled."""


@dataclass(frozen=True)
class Own:
    load: Callable[[], Any]
    """Call it, and use what it gives, inside ``entered``."""
    digest: str
    code: UserCode = field(default_factory=lambda: UserCode({}))
    """Its file and the neighbours, if it was named by a path."""
    shared: tuple[str, ...] = ()
    """The user's other modules that it needs. This process has them, and a worker may not."""

    @classmethod
    def function(cls, given: Any) -> Self:
        """From a function or class, or from its name: ``module:name`` or ``file.py:name``."""
        load, code = (lambda: given), UserCode({})
        if isinstance(given, str):
            reference = Reference.parse(given)
            if reference.code.folders:
                load, code = reference.load, reference.code
            else:
                given = reference.load()
        with code.entered():
            function = load()
            needed = UserCode.of(function)
            digest = digest_of((_source(function) + needed.digest()).encode())
            modules = UserCode.of(function, *_pickled(function)[1]).sources
        return cls(load, digest, code, tuple(name for name in modules if name not in code.sources))

    @classmethod
    def snapshot(cls, agent: Any) -> Self:
        """Each ``load`` gives the agent as it is now, so that no day changes it for the next.

        One that cannot be pickled is used as it is, and only in this process.
        """
        if hasattr(agent, "get_vec_normalize_env"):
            agent = copy.copy(agent)
            vars(agent).update(dict.fromkeys(_TRAINING_PARTS))
        content, parts = _pickled(agent)
        needed = UserCode.of(*parts)
        text = _source(type(agent)) + repr(_parameters(agent)) + needed.digest()
        digest = digest_of(text.encode() + _weights(agent))
        if content is None:
            return cls(lambda: agent, digest)
        return cls(functools.partial(pickle.loads, content), digest, shared=tuple(needed.sources))

    def entered(self) -> AbstractContextManager[None]:
        return self.code.entered_if_any()


def digest_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def declared(agent: Any, name: str) -> Any:
    """An attribute of a factory or an agent, seen through any ``functools.partial``."""
    while not hasattr(agent, name) and isinstance(agent, functools.partial):
        agent = agent.func
    return getattr(agent, name, None)


def modules_in(value: Any) -> tuple[str, ...]:
    """The user's modules that a copy of this value would import."""
    return tuple(UserCode.of(*_pickled(value)[1]).sources)


def _pickled(value: Any) -> tuple[bytes | None, list[Any]]:
    """The pickle, if there is one, and the classes and functions that it refers to."""
    stored, parts = io.BytesIO(), []

    class Noting(cloudpickle.Pickler):
        def reducer_override(self, part: Any) -> Any:
            if isinstance(part, type | FunctionType):
                parts.append(part)
            return super().reducer_override(part)

    try:
        Noting(stored).dump(value)
    except Exception:
        return None, parts
    return stored.getvalue(), parts


def _source(function: Any) -> str:
    text = repr(_parameters(function))
    with suppress(OSError, TypeError):
        text += inspect.getsource(function)
    return text


def _weights(agent: Any) -> bytes:
    """Its arrays and torch parameters. Others show only in the days that a resume plays again."""
    arrays = []
    for part in (agent, *getattr(agent, "__dict__", {}).values()):
        if hasattr(type(part), "named_parameters"):
            arrays += [tensor.detach().cpu().float().numpy() for tensor in part.parameters()]
        elif isinstance(part, np.ndarray) and part.dtype.kind in "biuf":
            arrays.append(part)
    return b"".join(array.tobytes() for array in arrays)


def _parameters(factory: Any) -> list[Any]:
    """The plain values that a closure, a partial or an object was set up with."""
    if hasattr(factory, "get_vec_normalize_env"):  # they include the time when it was trained
        return []
    own = {} if inspect.isclass(factory) else getattr(factory, "__dict__", {})
    values = [cell.cell_contents for cell in getattr(factory, "__closure__", None) or ()]
    values += getattr(factory, "__defaults__", None) or ()
    if isinstance(factory, functools.partial):
        values += [*factory.args, *factory.keywords.items()]
    return [value for value in (*values, *own.items()) if _is_plain(value)]


def _is_plain(value: Any) -> bool:
    if isinstance(value, tuple):
        return all(map(_is_plain, value))
    return isinstance(value, int | float | str | os.PathLike)
