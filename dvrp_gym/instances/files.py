"""The way in for users' files. The content decides the format, and the extension is ignored.

``dvrp_gym.fleet`` is imported here, and only once one of a fleet's tables is given.
"""

import re
import zipfile
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from dvrp_gym.errors import SettingsError
from dvrp_gym.instances.doubts import Confirmed
from dvrp_gym.instances.formats.input_file import InputFile
from dvrp_gym.instances.formats.mamut import looks_like_json, read_mamut
from dvrp_gym.instances.formats.solomon_text import looks_like_solomon, read_solomon
from dvrp_gym.instances.formats.vrplib_text import looks_like_vrplib, read_vrplib
from dvrp_gym.instances.instance import Instance
from dvrp_gym.instances.options import ReadOptions
from dvrp_gym.instances.reading import TripLog
from dvrp_gym.instances.units import UNIT_WORDS

FORMATS = (
    (looks_like_json, read_mamut),
    (looks_like_vrplib, read_vrplib),
    (looks_like_solomon, read_solomon),
)
"""The test and the reader of each fixed format. Any other file is read as a stop list."""
_FOR_ANY_FILE = ("rounding", "encoding", "decimal", "sheet", "time_unit", "confirm")


def read_instance(path: Path, options: ReadOptions, layouts: Any = None) -> Instance:
    """Read a file of any format. A stop list adds its guesses to ``layouts``, if they are given."""
    if options.sheet is None and not zipfile.is_zipfile(path):
        text = InputFile.open(path, options.encoding)
        file = replace(text, confirmed=Confirmed.of(options.confirm))
    else:
        from dvrp_gym.fleet.cells.table import open_table
        from dvrp_gym.fleet.layout import layouts_of

        stops, _ = layouts or layouts_of(options)
        file = open_table(path, stops)
    if re.search(r"^format = \d+$", file.head, re.MULTILINE):
        raise file.error(None, "this is a saved record. Give it with --config, or to load_config.")
    reader = next((reader for looks_like, reader in FORMATS if looks_like(file)), None)
    if reader is None or (options.stops_options and options.columns):  # as a record has them
        from dvrp_gym.fleet.layout import layouts_of
        from dvrp_gym.fleet.tables import read_stop_list

        return read_stop_list(file, options, *(layouts or layouts_of(options)))
    if misplaced := [name for name in options.given() if name not in _FOR_ANY_FILE]:
        cause = f"`{misplaced[0]}` is for CSV files, and this format has fixed fields."
        raise file.error(None, f"{cause} Leave it out.")
    instance = reader(file, options)
    if options.time_unit is None:
        return instance
    if (unit := UNIT_WORDS.get(str(options.time_unit))) is None:
        raise file.error(None, "in this format, `time_unit` must be a unit, such as minutes.")
    return instance.replace(reading=replace(instance.reading, unit=unit))


def read_trips(keywords: Mapping[str, Any]) -> TripLog:
    """Read the log that the keyword ``trips`` names, as the other ``TRIP_KEYWORDS`` say."""
    from dvrp_gym.fleet.layout import TripsLayout
    from dvrp_gym.fleet.tables import read_log_of_trips

    if not isinstance(path := keywords.get("trips"), str | PathLike):
        raise SettingsError(f"trips must be the path of a log of trips, not {path!r}.")
    return read_log_of_trips(Path(path).expanduser(), TripsLayout.of(keywords))
