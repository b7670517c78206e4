"""Output folders that survive a kill, and never mix the work of different settings."""

import json
import math
import os
import platform
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from importlib import metadata
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from dvrp_gym import InputError, Settings

SETTINGS_FILE = "settings.json"
FORMAT_VERSION = 3
"""Format 2 adds the columns on_time and overload to episodes.csv. Format 3 adds the columns fees
and subcontracted where those fees are in use, a column for each metric, decisions.csv, the folder
without-diversion, sweeps, and in settings.json the policies' records and the findings."""
_LOCK_FILE = ".lock"
_PACKAGES = ("dvrp-gym", "gymnasium", "numpy", "numba", "scipy", "stable-baselines3", "torch")


class FolderError(InputError):
    """An output folder cannot be used."""


def write_atomically(path: Path, content: str | bytes | Iterable[bytes]) -> None:
    """Write a file so that a killed process leaves either the old content or the new content."""
    if isinstance(content, str):
        content = content.encode()
    partial = path.with_name(f".{path.name}.partial")
    try:
        with naming(path), partial.open("wb") as file:
            file.writelines([content] if isinstance(content, bytes) else content)
            file.flush()
            os.fsync(file.fileno())
    except OSError:
        with suppress(OSError):
            partial.unlink()
        raise
    partial.replace(path)


def append(path: Path, content: bytes) -> None:
    with naming(path), path.open("ab") as file:
        file.write(content)


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Add the path to an ``OSError`` that names no file, such as the error of a full disk."""
    try:
        yield
    except OSError as error:
        if error.errno and not error.filename:
            error.filename = str(path)
        raise


def versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            found[package] = metadata.version(package)
    return found


def plain(value: Any) -> Any:
    """Convert a value to strict JSON: tuples become lists, and infinity and paths become text."""
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value if value is None or isinstance(value, str | int | float) else str(value)


def json_text(value: Any) -> str:
    return json.dumps(plain(value), indent=2) + "\n"


def stored_in(folder: Path) -> dict[str, Any]:
    """Read a folder's settings.json, or return empty settings. ``claim_folder`` reports damage."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        stored = dict(json.loads((folder / SETTINGS_FILE).read_bytes()))
        return stored | {"settings": dict(stored["settings"])}
    return {"settings": {}}


@contextmanager
def claim_folder(
    folder: Path, kind: str, settings: dict[str, Any], defaults: dict[str, Any] | None = None
) -> Iterator[None]:
    """Lock a folder that is new, empty, or was begun with the same settings.

    A setting that the folder does not record counts as its value in ``defaults`` or ``Settings``.
    """
    record = {"format": FORMAT_VERSION, "kind": kind, "settings": plain(settings)}
    implied = plain(vars(Settings()) | (defaults or {}))
    if folder.exists():
        _check_folder(folder, record, implied)  # first, so that a refused folder gets no lock file
    folder.mkdir(parents=True, exist_ok=True)
    try:
        lock = FileLock(folder / _LOCK_FILE).acquire(timeout=0)
    except Timeout:
        raise FolderError(
            f"Another run is writing to {folder}. Wait for that run, or choose another folder."
        ) from None
    with lock:
        if not _check_folder(folder, record, implied):
            write_atomically(folder / SETTINGS_FILE, json_text(record | {"versions": versions()}))
        began = stored_in(folder).get("versions", {})
        if changes := list(_differences(began, versions())):
            warnings.warn(
                f"The run in {folder} was begun with other versions ({'; '.join(changes)}).",
                stacklevel=3,
            )
        yield


def _check_folder(folder: Path, wanted: dict[str, Any], defaults: dict[str, Any]) -> bool:
    """Refuse a folder that does not suit the run, and return whether the run has begun there."""
    if not folder.is_dir():
        raise FolderError(f"{folder} is a file, not a folder.")
    path = folder / SETTINGS_FILE
    if not path.exists():
        if any(not entry.name.startswith(".") for entry in folder.iterdir()):
            raise FolderError(f"{folder} holds other files. Choose a new or empty folder.")
        return False
    try:
        stored = json.loads(path.read_bytes())
        if stored["format"] > FORMAT_VERSION:
            raise FolderError(f"{folder} was written by a newer dvrp-gym. Upgrade to open it.")
        was, now = _filled(stored["settings"], defaults), _filled(wanted["settings"], defaults)
        same_kind = stored["kind"] == wanted["kind"]
    except FolderError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError):
        raise FolderError(
            f"{path} is damaged, or not from dvrp-gym. Restore it from a copy, or choose another "
            "folder. The other files there are left as they are."
        ) from None
    if not same_kind:
        raise FolderError(f"{folder} holds a {stored['kind']} run. Choose another folder.")
    if changes := list(_differences(was, now)):
        raise FolderError(
            f"{folder} holds a run with other settings ({'; '.join(changes[:4])}). "
            "Use the stored settings to resume that run, or choose another folder."
        )
    return True


def _filled(settings: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
    """Add the defaults of any missing settings, also in each part of a training mix."""
    filled = defaults | settings
    if "mix" in settings:
        filled["mix"] = {name: defaults | part for name, part in settings["mix"].items()}
    return filled


def _differences(was: dict[str, Any], now: dict[str, Any], prefix: str = "") -> Iterator[str]:
    for key in was | now:
        old, new = was.get(key), now.get(key)
        if isinstance(old, dict) and isinstance(new, dict):
            yield from _differences(old, new, f"{prefix}{key} ")
        elif old != new:
            yield f"{prefix}{key}: {_brief(old)} there, {_brief(new)} now"


def _brief(value: Any) -> str:
    text = "none" if value is None else str(value)
    return text if len(text) <= 100 else text[:97] + "..."
