"""Users' own modules: loading ``file.py:name``, and carrying their source to workers.

Python knows a module by its name alone, and two folders may each hold a ``policy.py`` and a
``helper.py``. So a ``LocalModules`` holds its modules itself, and puts them in ``sys.modules`` only
while it is ``entered``. Pickling modules by value would not do: that leaves out what a function
imports when it is called, and gives no source to take a digest of.
"""

import atexit
import hashlib
import importlib
import inspect
import os
import sys
import sysconfig
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from functools import lru_cache
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import find_spec, spec_from_file_location
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, NamedTuple, Self

from dvrp_gym.errors import InputError, suggest

_NOT_LOCAL = ("dvrp_gym", "dvrp_agents", "__main__", "__mp_main__")
_until_exit = ExitStack()
atexit.register(_until_exit.close)  # while sys.meta_path is still there


class Source(NamedTuple):
    file: str
    text: bytes

    def was_edited(self) -> bool:
        return not os.path.isfile(self.file) or Path(self.file).read_bytes() != self.text


@dataclass(frozen=True)
class LocalModules:
    """A user's modules that are not installed, and the import hook that finds them."""

    sources: dict[str, Source] = field(default_factory=dict)
    folders: tuple[str, ...] = ()
    """The folders in which to look for modules that the sources import later."""
    neighbours: frozenset[str] = frozenset()
    """The names that mean a file in ``folders``, even if another module has the same name."""
    token: str = field(default_factory=lambda: uuid.uuid4().hex)
    """A process imports the sources once for each token, so no run meets an earlier one's state."""

    @classmethod
    def of(cls, *objects: Any) -> Self:
        """Collect the local modules that these objects depend on."""
        sources: dict[str, Source] = {}
        folders: set[str] = set()
        pending = list(objects)
        while pending:
            module = inspect.getmodule(item := pending.pop())
            if module is None and hasattr(item, "func"):  # functools.partial
                pending.append(item.func)
            if module is None or module.__name__ in sources:
                continue
            if file := _local_file(module.__name__, getattr(module, "__file__", None)):
                loader = module.__loader__
                text = loader.text if isinstance(loader, _Loader) else file.read_bytes()
                sources[module.__name__] = Source(str(file), text)
                depth = module.__name__.count(".") + (file.name == "__init__.py")
                if depth < len(file.parents):
                    folders.add(str(file.parents[depth]))
                pending += [*vars(module).values(), sys.modules.get(module.__package__ or "")]
        beside = {file.stem for folder in folders for file in Path(folder).glob("*.py")}
        neighbours = frozenset(n for n in beside if n.isidentifier() and not _is_installed(n))
        return cls(sources, tuple(sorted(folders)), neighbours)

    def digest(self) -> str:
        texts = (source.text for _, source in sorted(self.sources.items()))
        return hashlib.sha256(b"".join(texts)).hexdigest()[:16]

    @contextmanager
    def entered(self) -> Iterator[None]:
        """Serve imports in the block from these sources, even in a process that lacks the files."""
        if not self.folders:
            yield
            return
        names = self.neighbours | {name.partition(".")[0] for name in self.sources}
        own, outer = _imported(self.token), _take_modules(names)
        added = [folder for folder in self.folders if folder not in sys.path]
        sys.modules.update(own)
        sys.meta_path.insert(0, self)
        sys.path += added
        try:
            yield
        finally:
            sys.meta_path.remove(self)
            sys.path[:] = [folder for folder in sys.path if folder not in added]
            own.update(_take_modules(names))
            sys.modules.update(outer)

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        """Find a module for Python's import. A neighbour joins the sources, which workers get."""
        if name not in self.sources:
            is_parent = any(other.startswith(f"{name}.") for other in self.sources)
            if not is_parent and name.partition(".")[0] not in self.neighbours:
                return None
            spec = PathFinder.find_spec(name, path or list(self.folders))
            if spec is None and is_parent:  # a folder with no __init__.py, on another machine
                return ModuleSpec(name, None, is_package=True)
            if spec is None or not isinstance(spec.loader, SourceFileLoader):
                return spec
            self.sources[name] = Source(spec.loader.path, Path(spec.loader.path).read_bytes())
        source = self.sources[name]
        return spec_from_file_location(name, source.file, loader=_Loader(name, source))


class Reference(NamedTuple):
    """An object in a user's module. Call ``load`` while ``code`` is entered."""

    code: LocalModules
    module: str
    name: str

    @classmethod
    def parse(cls, text: str) -> Self:
        """Parse ``path/to/file.py:name`` or ``package.module:name``, also in the working folder."""
        module, _, name = text.rpartition(":")
        importlib.invalidate_caches()
        if module.endswith(".py"):
            reference = cls(*_code_at(Path(module).expanduser().resolve()), name)
        else:
            _check_unambiguous(module, name)
            reference = cls(_code_in(Path.cwd()), module, name)
        with reference.code.entered():
            try:
                found = importlib.import_module(reference.module)
            except (Exception, SystemExit) as error:
                raise InputError(
                    f"Cannot import {text!r}: {type(error).__name__}: {error}"
                ) from error
            if not hasattr(found, name):
                raise InputError(f"The module {module} has no {name!r}.{suggest(name, dir(found))}")
        return reference

    def load(self) -> Any:
        return getattr(importlib.import_module(self.module), self.name)


def import_object(text: str) -> Any:
    """Import the object that the text names. Its modules stay importable until the process ends."""
    reference = Reference.parse(text)
    _until_exit.enter_context(reference.code.entered())
    return reference.load()


class _Loader(SourceFileLoader):
    """Runs the stored text of a module, since the file may be gone and its bytecode stale."""

    def __init__(self, name: str, source: Source) -> None:
        super().__init__(name, source.file)
        self.text = source.text

    def get_code(self, fullname: str) -> CodeType:
        return compile(self.text, self.path, "exec", dont_inherit=True)


@lru_cache(maxsize=256)
def _imported(token: str) -> dict[str, ModuleType]:
    return {}


def _take_modules(names: frozenset[str]) -> dict[str, ModuleType]:
    """Remove these modules and their submodules from ``sys.modules``, and return them."""
    taken = [name for name in names if name in sys.modules]
    if packages := tuple(f"{name}." for name in taken if hasattr(sys.modules[name], "__path__")):
        taken += [name for name in list(sys.modules) if name.startswith(packages)]
    return {name: sys.modules.pop(name) for name in taken}


def _code_at(file: Path) -> tuple[LocalModules, str]:
    """Return the modules of a file and its neighbours, and the name to import the file by."""
    if not file.is_file():
        raise InputError(f"There is no file {file}.")
    name = file.stem.replace(".", "_")
    if _is_installed(name):
        name += "_file"
    neighbours = frozenset(e.stem for e in file.parent.iterdir() if _is_neighbour(e))
    source = Source(str(file), file.read_bytes())
    return LocalModules({name: source}, (str(file.parent),), neighbours), name


def _code_in(folder: Path) -> LocalModules:
    """Return the modules in a folder that Python would not find by itself."""
    if str(folder) in map(os.path.abspath, sys.path):
        return LocalModules()
    entries = [entry for entry in folder.iterdir() if _is_neighbour(entry)]
    names = frozenset(entry.stem for entry in entries if _spec(entry.stem) is None)
    if any(source.was_edited() for source in _shared_code(str(folder), names).sources.values()):
        _shared_code.cache_clear()
    return _shared_code(str(folder), names)


@lru_cache(maxsize=1)
def _shared_code(folder: str, names: frozenset[str]) -> LocalModules:
    """Cache a folder's modules, so that two references share a module until a file is edited."""
    return LocalModules({}, (folder,), names)


def _is_neighbour(entry: Path) -> bool:
    """Return whether a path is importable, hides no installed module, and is not yet imported."""
    if not entry.stem.isidentifier() or not (entry.suffix == ".py" or os.path.isdir(entry)):
        return False
    file = entry if entry.suffix == ".py" else entry / "__init__.py"
    if not os.path.isfile(file):
        return _spec(entry.stem) is None
    in_use = getattr(sys.modules.get(entry.stem), "__file__", None)
    return not _is_installed(entry.stem) and not (in_use and Path(in_use).resolve() == file)


def _check_unambiguous(module: str, name: str) -> None:
    file, spec = Path(f"{module}.py"), _spec(module)
    if os.path.isfile(file) and spec and Path(spec.origin or "").resolve() != file.resolve():
        raise InputError(
            f"The name {module} means both the file {file} here and another module "
            f"({spec.origin}). Write {file}:{name} for the file."
        )


def _spec(name: str) -> ModuleSpec | None:
    with suppress(ImportError, ValueError):
        return None if "." in name else find_spec(name)
    return None


def _is_installed(name: str) -> bool:
    spec = _spec(name)
    return name in _NOT_LOCAL or bool(spec and spec.origin and not _local_file(name, spec.origin))


def _local_file(module: str, path: str | None) -> Path | None:
    file = Path(path or "")
    if module.partition(".")[0] in _NOT_LOCAL or file.suffix != ".py" or not file.is_file():
        return None
    installed = {"site-packages", "dist-packages"} & set(file.parts)
    in_stdlib = file.is_relative_to(sysconfig.get_path("stdlib"))
    return None if installed or in_stdlib else file.resolve()
