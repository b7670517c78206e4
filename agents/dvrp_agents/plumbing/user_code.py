"""Loading a user's ``file.py:name`` or ``module:name``."""

import importlib.util
import os
import pkgutil
import runpy
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple, Self

import dvrp_gym
from dvrp_agents.plumbing.digests import digest_of
from dvrp_gym.errors import InputError, suggest

_OUR_FOLDERS = (Path(dvrp_gym.__file__).parent, Path(__file__).parents[1])
_NOT_USERS = (Path(sysconfig.get_path("stdlib")), *_OUR_FOLDERS)


@dataclass
class Neighbours:
    """The modules beside a user's file. They are in ``sys.modules`` only while ``entered``.

    Python knows a module by its name alone, and two folders may each have a ``helper.py``.
    """

    folder: str = ""
    names: frozenset[str] = frozenset()
    modules: dict[str, ModuleType] = field(default_factory=dict)

    @classmethod
    def of(cls, folder: Path) -> Self:
        importlib.invalidate_caches()
        names = frozenset(path.stem for path in folder.iterdir() if _is_importable_anew(path))
        return cls(str(folder), names)

    @contextmanager
    def entered(self) -> Iterator[None]:
        if not self.names:
            yield
            return
        outer, was_off = self._take_modules(), sys.dont_write_bytecode
        sys.modules.update(self.modules)
        sys.path.insert(0, self.folder)
        sys.dont_write_bytecode = True  # it would hide an edit that is made within a second
        try:
            yield
        finally:
            sys.dont_write_bytecode = was_off
            sys.path.remove(self.folder)
            self.modules |= self._take_modules()
            sys.modules.update(outer)

    def _take_modules(self) -> dict[str, ModuleType]:
        taken = [name for name in self.names if name in sys.modules]
        if packages := tuple(f"{one}." for one in taken if hasattr(sys.modules[one], "__path__")):
            taken += [name for name in list(sys.modules) if name.startswith(packages)]
        return {name: sys.modules.pop(name) for name in taken}

    def __reduce__(self) -> tuple[Any, ...]:
        return Neighbours, (self.folder, self.names)


Loaded = dict[str, tuple[dict[str, Any], Neighbours, str]]
"""By each file or module that has been run: its globals, its neighbours and their digest."""


class UserCode(NamedTuple):
    """A user's function, class or object. Call it while its ``neighbours`` are entered."""

    value: Any
    neighbours: Neighbours
    digest: str = ""
    """The digest of the files that it was loaded from."""

    @classmethod
    def of(cls, given: Any, loaded: Loaded | None = None) -> Self:
        """Take an object, or load one by its name. A file in ``loaded`` is not run again."""
        if not isinstance(given, str):
            return cls(given, Neighbours())
        loaded = {} if loaded is None else loaded
        source, _, name = given.rpartition(":")
        if source not in loaded:
            loaded[source] = _run(source)
        found, neighbours, digest = loaded[source]
        if name not in found:
            raise InputError(f"The module {source} has no {name!r}.{suggest(name, list(found))}")
        return cls(found[name], neighbours, digest)

    @classmethod
    def function(cls, subject: str, given: Any, loaded: Loaded | None = None) -> Self:
        if not isinstance(given, str) or ":" in given:
            code = cls.of(given, loaded)
            if callable(code.value):
                return code
        raise InputError(f"{subject} must be a function or file.py:function, not {given!r}.")


def is_users_file(file: str | None) -> bool:
    """Return whether a module's file belongs neither to Python, nor to a library, nor to us."""
    path = Path(file or "")
    in_library = {"site-packages", "dist-packages"} & set(path.parts)
    return path.suffix == ".py" and not in_library and not any(map(path.is_relative_to, _NOT_USERS))


def _run(source: str) -> tuple[dict[str, Any], Neighbours, str]:
    file = Path(source).expanduser().resolve() if source.endswith(".py") else None
    if file and not file.is_file():
        raise InputError(f"There is no file {file}.")
    neighbours = Neighbours()
    if file or os.getcwd() not in map(os.path.abspath, sys.path):
        neighbours = Neighbours.of(file.parent if file else Path.cwd())
    try:
        with neighbours.entered():
            if file:
                found = runpy.run_path(str(file), run_name=f"{file.stem}_file")
            else:
                found = vars(pkgutil.resolve_name(source))
    except (Exception, SystemExit) as error:
        raise InputError(f"Cannot import {source!r}: {type(error).__name__}: {error}") from error
    modules = [found, *(vars(module) for _, module in sorted(neighbours.modules.items()))]
    files = [Path(one["__file__"]) for one in modules if is_users_file(one.get("__file__"))]
    return found, neighbours, digest_of(b"".join(path.read_bytes() for path in files))


def _is_importable_anew(path: Path) -> bool:
    """Return whether the path may be a module that is neither imported already nor a library's."""
    if not path.stem.isidentifier() or path.stem == "__main__":
        return False
    if not os.path.isdir(path) and path.suffix not in (".py", ".pyc"):
        return False
    if os.path.isdir(path) and not os.path.isfile(path / "__init__.py"):
        # Any other module of its name comes before such a folder.
        return path.stem not in sys.modules and importlib.util.find_spec(path.stem) is None
    if path.stem not in sys.modules:
        return True
    file = getattr(sys.modules[path.stem], "__file__", None)
    is_this_one = Path(file or "").resolve() in (path, path / "__init__.py")
    return is_users_file(file) and not is_this_one
