"""Users' own modules: importing ``module:name``, and carrying their source to workers."""

import hashlib
import importlib
import inspect
import os
import sys
import sysconfig
import tempfile
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any, Self

from dvrp_gym.errors import InputError, suggest

_OURS = ("dvrp_gym", "dvrp_agents", "__main__", "__mp_main__")
_unpacked: list[tempfile.TemporaryDirectory[str]] = []  # kept until the process ends


def import_object(reference: str) -> Any:
    """``package.module:name`` or ``path/to/file.py:name``. The working folder is searched too."""
    module_name, _, name = reference.rpartition(":")
    folder = os.getcwd()
    if module_name.endswith(".py"):
        folder, module_name = str(Path(module_name).resolve().parent), Path(module_name).stem
    if folder not in sys.path:
        sys.path.append(folder)
    importlib.invalidate_caches()
    try:
        module = importlib.import_module(module_name)
    except Exception as error:
        raise InputError(f"Cannot import {reference!r}: {type(error).__name__}: {error}") from error
    if not hasattr(module, name):
        raise InputError(f"{module_name} has no {name!r}.{suggest(name, dir(module))}")
    return getattr(module, name)


@dataclass(frozen=True)
class UserCode:
    """The source of the modules, other than installed ones, that some objects depend on."""

    modules: tuple[tuple[str, str, bytes], ...]
    """The name, file and source of each."""

    @classmethod
    def of(cls, *objects: Any) -> Self:
        found: dict[str, tuple[str, str, bytes]] = {}
        pending = list(objects)
        while pending:
            module = inspect.getmodule(item := pending.pop())
            if module is None and hasattr(item, "func"):  # functools.partial
                pending.append(item.func)
            if (
                module is not None
                and module.__name__ not in found
                and (file := _local_file(module))
            ):
                found[module.__name__] = module.__name__, str(file), file.read_bytes()
                pending += [*vars(module).values(), sys.modules.get(module.__package__ or "")]
        return cls(tuple(sorted(found.values())))

    def digest(self) -> str:
        return hashlib.sha256(b"".join(source for *_, source in self.modules)).hexdigest()[:16]

    def install(self) -> None:
        """Make these very sources importable, in a process that may lack them or hold old ones."""
        if self in _installed:
            return
        here = all(_holds(Path(file), source) for _, file, source in self.modules)
        if not here:
            _unpacked.append(tempfile.TemporaryDirectory(prefix="dvrp-gym-"))
        for name, file, source in self.modules:
            parts = Path(file).parts
            depth = name.count(".") + 1 + (parts[-1] == "__init__.py")
            root = Path(*parts[:-depth]) if here else Path(_unpacked[-1].name)
            if not here:
                (copy := root.joinpath(*parts[-depth:])).parent.mkdir(parents=True, exist_ok=True)
                copy.write_bytes(source)
            sys.path.insert(0, str(root))
            sys.modules.pop(name, None)
        importlib.invalidate_caches()
        _installed[:] = [self]


_installed: list[UserCode] = []


def _holds(path: Path, source: bytes) -> bool:
    return os.path.isfile(path) and path.read_bytes() == source


def _local_file(module: ModuleType) -> Path | None:
    file = Path(getattr(module, "__file__", None) or "")
    if module.__name__.partition(".")[0] in _OURS or file.suffix != ".py" or not file.is_file():
        return None
    installed = {"site-packages", "dist-packages"} & set(file.parts)
    return (
        None if installed or file.is_relative_to(sysconfig.get_path("stdlib")) else file.resolve()
    )
