"""Read ``fleet.toml``, the record of a fleet's files, how to read them, and any settings."""

import os
import tomllib
from pathlib import Path
from typing import Any

from dvrp_gym.errors import InputError, SettingsError, suggest
from dvrp_gym.fleet.layout import TripsLayout, as_table, layouts_of
from dvrp_gym.instances.doubts import Confirmed
from dvrp_gym.instances.options import READ_KEYWORDS, TRIP_KEYWORDS, ReadOptions
from dvrp_gym.instances.sources import is_a_name
from dvrp_gym.simulation.crew import out_of_scope
from dvrp_gym.simulation.setting_fields import DECLARED
from dvrp_gym.text_file import TextFile

FORMAT = 1
PATHS = ("instance", "matrix", "trips")
FILE_KEYWORDS = ("instance", *READ_KEYWORDS, *TRIP_KEYWORDS)
DAY_KEYWORDS = ("scenario", "dispatcher", "customers", "priorities", *DECLARED)
TABLES = tuple(name for name in FILE_KEYWORDS if name.endswith(("columns", "options")))
_REPLACES = {
    "speed": ("matrix", "matrix_unit", "matrix_options", "matrix_columns", "periods"),
    "matrix": ("speed",),
    "delay_model": (*TRIP_KEYWORDS, "scale_to_trips"),
    "trips": ("delay_model", "sigma"),
}
"""For each keyword, the lines of a record that conflict with it. An override removes them."""


def load_config(path: str | os.PathLike[str], **overrides: Any) -> dict[str, Any]:
    """Read a record that ``dvrp-gym inspect --save`` wrote, and return its keywords.

    Args:
        path: The record. The paths in it are relative to its folder.
        overrides: Keywords that take the place of its lines. Of ``columns`` and the like, only the
            fields that they name are replaced.

    Returns:
        Keywords for ``gymnasium.make``, ``compare``, ``train`` and ``advise``.

    Raises:
        InputError: The file is no such record, or has an unknown key or a wrong value.
    """
    file = TextFile.open(Path(path).expanduser())
    try:
        keywords = _checked(tomllib.loads(file.text), file.path.parent)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise SettingsError(f"{file.path}: the record is not valid TOML: {error}.") from None
    except InputError as error:
        raise SettingsError(f"{file.path}: {error}") from None
    except ValueError:  # Python converts no whole number of over 4,300 digits to or from text
        raise SettingsError(f"{file.path}: a number in the record has too many digits.") from None
    for name, value in overrides.items():
        for replaced in _REPLACES.get(name, ()) if value is not None else ():
            if replaced not in overrides:
                keywords.pop(replaced, None)
        if name in TABLES and value is not None:
            value = keywords.get(name, {}) | as_table(name, value)
        if name == "confirm" and value is not None:
            value = [*Confirmed.of(keywords.get(name)).words, *Confirmed.of(value).words]
        keywords[name] = value
    return keywords


def _checked(record: dict[str, Any], folder: Path) -> dict[str, Any]:
    version, known = record.pop("format", None), (*FILE_KEYWORDS, *DAY_KEYWORDS)
    if type(version) is not int or version < 1:
        raise SettingsError(f"the record needs the line format = {FORMAT}, before any [table].")
    if version > FORMAT:
        raise SettingsError(f"the record has format {version}, so it needs a newer dvrp-gym.")
    for name, value in record.items():
        if name not in known:
            hint = out_of_scope(name) or suggest(name, known)
            raise SettingsError(f"the key {name!r} is unknown.{hint}")
        if name in PATHS:
            record[name] = _paths(name, value, folder)
        elif name in TABLES:
            record[name] = as_table(name, value)
        elif name in DECLARED:
            if value == "none":  # TOML has no word for it
                record[name] = "ignore" if name == "capacity" else None
            DECLARED[name].check(name, record[name])
    layouts_of(ReadOptions(**{name: record.get(name) for name in READ_KEYWORDS}))
    TripsLayout.of(record)
    return record


def _paths(name: str, value: Any, folder: Path) -> str | list[str]:
    if isinstance(value, list) and name != "trips":
        return [str(_paths(name, one, folder)) for one in value]
    if not isinstance(value, str) or not value.isprintable():
        raise SettingsError(
            f"{name} must be a path in quotes, with / between folders, not {value!r}."
        )
    if name == "instance" and is_a_name(value):
        return value
    return str(folder / os.path.expanduser(value))
