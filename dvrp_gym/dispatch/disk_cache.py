"""Detecting damaged files in numba's cache.

numba runs whatever machine code a file holds, so a damaged one could crash the process or change a
cost. Each file therefore gets a *seal* when it is written: an empty file that is named for its
digest. Processes that compile together only ever add seals, so they need no lock.
"""

import hashlib
from pathlib import Path


def discard_damaged(folder: Path, function_name: str) -> None:
    """Delete the function's files that have no seal."""
    for file in _files(folder, function_name):
        if not _seal_of(file).exists():
            file.unlink(missing_ok=True)


def seal(folder: Path, function_name: str) -> None:
    for file in _files(folder, function_name):
        _seal_of(file).touch()


def _files(folder: Path, function_name: str) -> list[Path]:
    """List the function's cache files: the index (.nbi) and the machine code (.nbc)."""
    return list(folder.glob(f"*.{function_name}-*.nb[ic]"))


def _seal_of(file: Path) -> Path:
    digest = hashlib.sha256(file.read_bytes()).hexdigest()[:16]
    return file.with_name(f"{file.name}.{digest}")
