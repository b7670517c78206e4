"""Copying a user's object, in this process or for a worker."""

import functools
import io
import pickle
import sys
from contextlib import ExitStack
from types import FunctionType, ModuleType
from typing import Any

import cloudpickle

from dvrp_agents.plumbing.extras import SB3_MODEL, is_instance
from dvrp_agents.plumbing.user_code import is_users_file

_TRAINING_PARTS = ("env", "_logger", "rollout_buffer", "replay_buffer")
"""The parts of a Stable-Baselines3 model that ``predict`` does not use. Some cannot be pickled."""
_CACHED_FUNCTION = type(functools.cache(print))


class Snapshot:
    """An object as it is now. Its copies refer to the user's own classes and functions.

    ``copy.deepcopy`` fails on a torch network that has just been trained, and loading what
    cloudpickle has packed would rewrite the classes of a script or notebook.
    """

    def __init__(self, value: Any) -> None:
        self._code: list[Any] = []

        class Keeping(cloudpickle.Pickler):
            def persistent_id(_, part: Any) -> int | None:
                if not isinstance(part, (type, FunctionType, ModuleType, _CACHED_FUNCTION)):
                    return None
                self._code.append(part)
                return len(self._code) - 1

            def reducer_override(_, part: Any) -> Any:
                if not is_instance(part, SB3_MODEL):
                    return NotImplemented
                return object.__new__, (type(part),), vars(part) | dict.fromkeys(_TRAINING_PARTS)

        Keeping(stored := io.BytesIO()).dump(value)
        self._content = stored.getvalue()

    def copy(self) -> Any:
        class Restoring(pickle.Unpickler):
            def persistent_load(_, place: int) -> Any:
                return self._code[place]

        return Restoring(io.BytesIO(self._content)).load()


def pack(value: Any, for_cluster: bool = False) -> bytes:
    """Pickle a value for a worker. A cluster lacks the user's modules, so they go along."""
    with ExitStack() as undo:
        for name, module in list(sys.modules.items()) if for_cluster else ():
            is_users = is_users_file(getattr(module, "__dict__", {}).get("__file__"))
            if is_users and module.__name__ == name:
                cloudpickle.register_pickle_by_value(module)
                undo.callback(cloudpickle.unregister_pickle_by_value, module)
        _Packing(stored := io.BytesIO()).dump(value)
    return stored.getvalue()


class _Packing(cloudpickle.Pickler):
    def reducer_override(self, part: Any) -> Any:
        if type(part) is functools.cached_property:  # it holds a lock
            return functools.cached_property, (part.func,), {"attrname": part.attrname}
        if isinstance(part, _CACHED_FUNCTION):  # it would go by its name
            return _cached, (part.__wrapped__, part.cache_parameters())
        if type(part) is ModuleType and sys.modules.get(part.__name__, part) is not part:
            state = {k: v for k, v in vars(part).items() if k != "__builtins__"}
            return ModuleType, (part.__name__,), state  # another module has its name
        return super().reducer_override(part)


def _cached(function: Any, options: dict[str, Any]) -> Any:
    return functools.lru_cache(**options)(function)
