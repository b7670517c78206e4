"""An output replaces only a file of its own kind."""

import re
from os import PathLike
from pathlib import Path

from dvrp_gym.errors import InputError

_SIGNS = {
    "event log": rb'\A\s*\{(?=.*"time":)(?=.*"kind":).*"format":',
    "picture": rb"(?s)\A(\xff\xd8|(\x89PNG|<\?xml).{0,999}Matplotlib|%PDF.*Matplotlib pdf backend)",
    "animation": rb"\AGIF8",
    "replay": rb"(?s)\A<!doctype html>.{0,999}<title>Replay</title>",
}
"""For each kind of output, a pattern that its content has."""


def check_replaceable(path: str | PathLike[str], kind: str) -> None:
    """Refuse a path at which there is a file with content of another kind."""
    file = Path(path)
    if file.is_file() and file.stat().st_size and not re.match(_SIGNS[kind], file.read_bytes()):
        raise InputError(
            f"{file} exists and is no {kind} of dvrp-gym, so it is not replaced. Choose another "
            "path, or delete that file."
        )
