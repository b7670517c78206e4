"""Copying a user's function or object, packing it for a worker, and taking its digest.

Loading what cloudpickle has packed would rewrite the classes of a script or notebook. So only a
worker does that, and a copy in this process refers to the user's own classes and functions.
"""

import copy
import functools
import hashlib
import inspect
import io
import os
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from types import CodeType, FunctionType, ModuleType
from typing import Any, Self

import cloudpickle
import numpy as np

from dvrp_agents.plumbing.extras import is_instance
from dvrp_agents.plumbing.local_modules import LocalModules, Reference

SB3_MODEL = "stable_baselines3.common.base_class.BaseAlgorithm"
_TRAINING_PARTS = ("env", "_vec_normalize_env", "_logger", "rollout_buffer", "replay_buffer")
"""The parts of a Stable-Baselines3 model that ``predict`` does not use. Some cannot be pickled."""
_CACHED = type(functools.cache(print))


class Snapshot:
    """An object's present state. Code and the types in ``more`` are ``kept`` by reference."""

    def __init__(self, value: Any, more: tuple[type, ...] = ()) -> None:
        self.statistics = b""
        """A model's pickled ``VecNormalize``, kept apart since a copy cannot be pickled again."""
        if is_instance(value, SB3_MODEL):
            if (normaliser := value.get_vec_normalize_env()) is not None:
                self.statistics = pickle.dumps(normaliser)
            value = copy.copy(value)
            vars(value).update(dict.fromkeys(_TRAINING_PARTS))
        self.kept: list[Any] = []
        self.uncopied = None
        """The object itself, if it cannot be pickled. ``load`` then returns this object."""

        class Keeping(cloudpickle.Pickler):
            def persistent_id(_, part: Any) -> int | None:
                if not isinstance(part, (type, FunctionType, ModuleType, _CACHED, *more)):
                    return None
                self.kept.append(part)
                return len(self.kept) - 1

        stored = io.BytesIO()
        try:
            Keeping(stored).dump(value)
        except Exception:
            self.uncopied = value
        self._content = stored.getvalue()

    def load(self) -> Any:
        """Return a new copy of the object, so that no day changes the object for the next day."""

        class Restoring(pickle.Unpickler):
            def persistent_load(_, place: int) -> Any:
                return self.kept[place]

        if self.uncopied is not None:
            return self.uncopied
        return Restoring(io.BytesIO(self._content)).load()


@dataclass(frozen=True)
class UserFunction:
    """A user's function, class or named agent. Load and use it only while ``code`` is entered."""

    load: Callable[[], Any]
    digest: str
    code: LocalModules = field(default_factory=LocalModules)
    """The function's file and the modules beside it, if the function was named by a path."""
    needs: tuple[ModuleType, ...] = ()
    """The user's other modules that the file imports. They are held so that ``pack`` finds them."""

    @classmethod
    def of(cls, given: Any, lambdas_by_code: bool = False) -> Self:
        """Make the record from an object, or from its name: ``module:name`` or ``file.py:name``.

        A lambda's source is its whole line, with any other arguments of the call. Released folders
        hold the digest of that line. With ``lambdas_by_code``, the digest is of the bytecode.
        """
        load, code = (lambda: given), LocalModules()
        if isinstance(given, str):
            reference = Reference.parse(given)
            load, code = reference.load, reference.code
        with code.entered():
            function = load()
            modules = LocalModules.of(function)
            needs = [sys.modules[name] for name in modules.sources if name not in code.sources]
            text = _source(function)
            is_lambda = inspect.isfunction(function) and function.__name__ == "<lambda>"
            if lambdas_by_code and is_lambda:
                text = repr([_plain_values(function), _instructions(function.__code__)])
            digest = digest_of((text + modules.digest()).encode())
        return cls(load, digest, code, tuple(needs))


def pack(value: Any, code: list[Any]) -> bytes:
    """Pickle a value for a worker, and append its classes, functions and modules to ``code``."""

    class Packing(cloudpickle.Pickler):
        def reducer_override(self, part: Any) -> Any:
            if isinstance(part, type | FunctionType | ModuleType):
                code.append(part)
            elif type(part) is functools.cached_property:  # it holds a lock
                return functools.cached_property, (part.func,), {"attrname": part.attrname}
            elif isinstance(part, _CACHED) and _cannot_be_imported(part):
                return _cached, (part.__wrapped__, part.cache_parameters())
            return super().reducer_override(part)

    stored = io.BytesIO()
    Packing(stored).dump(value)
    return stored.getvalue()


def digest_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def digest_of_agent(agent: Any) -> str:
    """Return a digest of an agent's code, plain values and weights.

    A change in any other attribute shows in the days that a resumed run plays again.
    """
    code: list[Any] = []
    with suppress(Exception):
        pack(agent, code)
    modules = LocalModules.of(*(part for part in code if not inspect.ismodule(part)))
    # A model's plain values include the time at which its training began.
    values = [] if is_instance(agent, SB3_MODEL) else _plain_values(agent)
    content = (_source(type(agent)) + repr(values) + modules.digest()).encode()
    for part in (agent, *getattr(agent, "__dict__", {}).values()):
        if is_instance(part, "torch.nn.Module"):
            content += b"".join(
                w.detach().cpu().float().numpy().tobytes() for w in part.parameters()
            )
        elif isinstance(part, np.ndarray) and part.dtype.kind in "biuf":
            content += part.tobytes()
    return digest_of(content)


def _cannot_be_imported(function: Any) -> bool:
    return function.__module__ == "__main__" or "<locals>" in function.__qualname__


def _cached(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    return functools.lru_cache(**options)(function)


def _source(function: Any) -> str:
    text = repr(_plain_values(function))
    with suppress(OSError, TypeError):
        text += inspect.getsource(function)
    return text


def _instructions(code: CodeType) -> list[Any]:
    constants = [one for one in code.co_consts if _is_plain(one)]
    inner = [_instructions(one) for one in code.co_consts if isinstance(one, CodeType)]
    return [code.co_code, code.co_names, constants, inner]


def _plain_values(thing: Any) -> list[Any]:
    """Return the numbers, strings and paths that a closure, a partial or an object holds."""
    own = {} if inspect.isclass(thing) else getattr(thing, "__dict__", {})
    values = [cell.cell_contents for cell in getattr(thing, "__closure__", None) or ()]
    values += getattr(thing, "__defaults__", None) or ()
    if isinstance(thing, functools.partial):
        values += [*thing.args, *thing.keywords.items()]
    return [value for value in (*values, *own.items()) if _is_plain(value)]


def _is_plain(value: Any) -> bool:
    if isinstance(value, tuple):
        return all(map(_is_plain, value))
    return isinstance(value, int | float | str | os.PathLike)
