"""ANR-MAMUT's time-dependent instances: a .vrp.json, and the arrival functions that it names."""

import gzip
import hashlib
import json
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from dvrp_gym.errors import InputError
from dvrp_gym.instances.formats.input_file import InputFile
from dvrp_gym.instances.formats.loads import read_loads
from dvrp_gym.instances.instance import LARGEST_VALUE, Instance, check_size
from dvrp_gym.instances.options import ReadOptions
from dvrp_gym.instances.reading import Reading
from dvrp_gym.instances.timed import CurveTravel

MAX_UNPACKED = 128 * 2**20
_USED = (
    "instance_name",
    "coordinates",
    "service_times",
    "time_windows",
    "depot",
    "td",
    "num_vehicles",
    "num_customers",
    "demands",
    "vehicle_capacity",
)


def looks_like_json(file: InputFile) -> bool:
    return file.head.lstrip().startswith("{")


def read_mamut(file: InputFile, options: ReadOptions) -> Instance:
    try:
        data = json.loads(file.text)
        windows = np.array(data["time_windows"], float)
        about, depot = data.get("metadata", {}), data.get("depot", 0)
        check_size(places := len(windows))
        order = [depot, *(node for node in range(places) if node != depot)]
        source = _companion(file.path, data["td"]["atf_path"])
        unit = None
        if about.get("time_unit") == "millisecond":
            unit = "milliseconds"
        elif "Rifki" in data.get("benchmark_name", ""):
            unit = "seconds"
        coords = data.get("coordinates")
        arguments = {
            "name": data.get("instance_name") or file.path.stem,
            "ids": order,
            "coords": np.array(coords, float)[order] if coords else None,
            "geographic": "longitude" in about.get("coordinates_convention", ""),
            "ready": windows[order, 0],
            "due": windows[order, 1],
            "service": np.array(data.get("service_times") or [0] * places, float)[order],
            "vehicles": data.get("num_vehicles"),
        }
        ignored = tuple(repr(key) for key in data if key not in _USED)
    except InputError as error:
        raise file.error(None, str(error)) from None
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else str(error)
        raise file.error(
            getattr(error, "lineno", None),
            f"this is not a MAMUT instance with travel times by time of day: {cause}.",
        ) from None
    if not source.is_file():
        raise file.error(None, f"the file with the travel times, {source}, is missing.")
    loads, fault = read_loads(
        lambda: _demands(file, data.get("demands"), order), lambda: data.get("vehicle_capacity")
    )
    return file.instance(
        [0] * places,
        timed=_read_curves(source, order, data["td"].get("atf_sha256")),
        rounding=options.rounding or "none",
        reading=Reading(
            "MAMUT",
            str(file.path),
            unit,
            unit == "milliseconds",
            {"matrix": str(source)},
            ignored,
            load_fault=fault,
        ),
        **arguments,
        **loads,
    )


def _companion(path: Path, name: str) -> Path:
    """Find the travel times' file, from the instance's folder or else from the collection's."""
    roots = [top for top in path.resolve().parents if (top / "mamut-collection.json").is_file()]
    return roots[0] / name if roots and not (path.parent / name).exists() else path.parent / name


def _demands(file: InputFile, demands: Any, order: list[int]) -> list[Any] | None:
    if demands is None:
        return None
    if not isinstance(demands, list) or len(demands) != len(order):
        raise file.error(None, f"the demands are not a list of {len(order)} numbers.")
    return [demands[node] for node in order]


def _read_curves(path: Path, order: list[int], digest: str | None) -> CurveTravel:
    fail, places = InputFile(path, "").error, len(order)
    try:
        with path.open("rb") as start:
            packed = start.read(2) == b"\x1f\x8b"
        with gzip.open(path) if packed else path.open("rb") as stream:
            if sum(map(len, _pieces(stream))) > MAX_UNPACKED:
                raise fail(None, f"the unpacked file is over the limit of {MAX_UNPACKED >> 20} MB.")
            stream.seek(0)
            content = stream.read()
        arcs = {(arc[0], arc[1]): arc[2:] for arc in json.loads(content)["arcs"]}
        curves = [
            _curve(fail, arcs, origin, destination) for origin in order for destination in order
        ]
    except InputError:
        raise
    except (
        OSError,
        EOFError,
        zlib.error,
        ValueError,
        LookupError,
        TypeError,
        RecursionError,
    ) as error:
        raise fail(
            None, f"the arrival functions cannot be read ({error}). Is the file cut off?"
        ) from None
    if digest and hashlib.sha256(content).hexdigest() != digest:
        raise fail(
            None,
            "the file's checksum differs from the instance's atf_sha256. Does it belong to "
            "another instance?",
        )
    offsets = np.cumsum([0, *(curve.shape[1] for curve in curves)])
    return CurveTravel(places, offsets, *np.hstack(curves))


def _pieces(stream: Any) -> Any:
    """Yield the stream a megabyte at a time, until just past the size limit."""
    for _ in range(MAX_UNPACKED // 2**20 + 1):
        yield stream.read(2**20)


def _curve(
    fail: Any, arcs: dict[tuple[int, int], Any], origin: int, destination: int
) -> np.ndarray:
    leg = f"from {origin} to {destination}"
    if origin == destination:
        return np.empty((2, 0))
    if (origin, destination) not in arcs:
        raise fail(None, f"there is no travel time {leg}.")
    departures, arrivals = curve = np.array(arcs[origin, destination], float)
    if not len(departures) or not (np.abs(curve) <= LARGEST_VALUE).all():
        raise fail(None, f"the travel time {leg} is empty or not a number.")
    if (arrivals < departures).any():
        raise fail(None, f"the travel time {leg} is negative.")
    if (curve[:, 1:] < curve[:, :-1]).any():
        raise fail(None, f"the departures or arrivals {leg} go back in time.")
    return curve
