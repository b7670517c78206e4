"""Output folders that survive a kill, and never mix the work of different settings."""

import csv
import io
import json
import math
import os
import platform
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from importlib import metadata
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from dvrp_gym import InputError, __version__

SETTINGS_FILE = "settings.json"
FORMAT_VERSION = 4
"""``analysis/earlier_formats.py`` has the differences between the formats."""
_FORMULA_STARTS = ("=", "+", "-", "@", "'")
_LOCK_FILE = ".lock"
_PACKAGES = ("gymnasium", "numpy", "numba", "scipy", "stable-baselines3", "torch")


class FolderError(InputError):
    """An output folder cannot be used."""


def write_atomically(path: Path, content: str | bytes) -> None:
    """Write a file so that a killed process leaves either the old content or the new content."""
    if isinstance(content, str):
        content = content.encode()
    partial = path.with_name(f".{path.name}.partial")
    try:
        with naming(path), partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
    except OSError:
        with suppress(OSError):
            partial.unlink()
        raise
    partial.replace(path)


def append(path: Path, text: str) -> None:
    with naming(path), path.open("ab") as file:
        file.write(text.encode())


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
    found = {"python": platform.python_version(), "dvrp-gym": __version__}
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


def csv_text(rows: Iterable[Iterable[Any]]) -> str:
    """Write CSV. Text that a spreadsheet would take for a formula gets a leading apostrophe."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [f"'{c}" if isinstance(c, str) and c.startswith(_FORMULA_STARTS) else c for c in row]
        for row in rows
    )
    return text.getvalue()


def unescaped(cell: str) -> str:
    return cell.removeprefix("'")


def read_record(folder: Path) -> dict[str, Any]:
    """Read a folder's settings.json, which has its ``format``, ``kind`` and ``settings``."""
    path = folder / SETTINGS_FILE
    if not path.is_file():
        raise FolderError(f"{folder} has no {SETTINGS_FILE}, so it is not a run's folder.")
    try:
        record = json.loads(path.read_bytes())
        record |= {"kind": str(record["kind"]), "settings": dict(record["settings"])}
        is_newer = record["format"] > FORMAT_VERSION
    except (ValueError, KeyError, TypeError):
        raise FolderError(
            f"{path} is damaged, or not from dvrp-gym. Restore it from a copy, or choose another "
            "folder. The other files there are left as they are."
        ) from None
    if is_newer:
        raise FolderError(f"{folder} was written by a newer dvrp-gym. Upgrade to open it.")
    return record


@contextmanager
def claim_folder(folder: Path | None, kind: str, settings: dict[str, Any]) -> Iterator[None]:
    """Lock a folder that is new, empty, or was begun by this version with the same settings."""
    if folder is None:
        yield
        return
    record = {"format": FORMAT_VERSION, "kind": kind, "settings": plain(settings)}
    if folder.exists():
        _check_folder(folder, record)  # first, so that a refused folder gets no lock file
    folder.mkdir(parents=True, exist_ok=True)
    try:
        lock = FileLock(folder / _LOCK_FILE).acquire(timeout=0)
    except Timeout:
        raise FolderError(
            f"Another run is writing to {folder}. Wait for that run, or choose another folder."
        ) from None
    with lock:
        _check_folder(folder, record)
        if not (folder / SETTINGS_FILE).exists():
            write_atomically(folder / SETTINGS_FILE, json_text(record | {"versions": versions()}))
        yield


def _check_folder(folder: Path, wanted: dict[str, Any]) -> None:
    if not folder.is_dir():
        raise FolderError(f"{folder} is a file, not a folder.")
    if not (folder / SETTINGS_FILE).exists():
        if any(not entry.name.startswith(".") for entry in folder.iterdir()):
            raise FolderError(f"{folder} holds other files. Choose a new or empty folder.")
        return
    stored = read_record(folder)
    if stored["kind"] != wanted["kind"]:
        raise FolderError(f"{folder} holds a {stored['kind']} run. Choose another folder.")
    version = stored.get("versions", {}).get("dvrp-gym")
    if (stored["format"], version) != (FORMAT_VERSION, __version__):
        use = "load_results() still opens it"
        if stored["kind"] == "train":
            use = "Its policy can still be played"
        raise FolderError(
            f"{folder} was begun by another version of dvrp-gym ({version}, format "
            f"{stored['format']}), so the run cannot go on there. {use}. Choose another folder."
        )
    if changes := list(_differences(stored["settings"], wanted["settings"])):
        raise FolderError(
            f"{folder} holds a run with other settings ({'; '.join(changes[:4])}). "
            "Use the stored settings to resume that run, or choose another folder."
        )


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
