"""Travel times as JSON: nested arrays, or a router's reply. All the routers answer in seconds."""

import json
import math
from typing import Any

import numpy as np

from dvrp_gym.errors import InputError
from dvrp_gym.fleet.checks.router import match_places
from dvrp_gym.fleet.layout import ROUTERS, MatrixLayout
from dvrp_gym.fleet.readers.matrix_forms import Block, Stops
from dvrp_gym.instances.formats.input_file import InputFile
from dvrp_gym.instances.instance import LARGEST_VALUE, check_size

_TO_ASK_FOR = {
    "osrm": "annotations=duration",
    "openrouteservice": 'metrics=["duration"]',
    "valhalla": "sources_to_targets",
    "graphhopper": 'out_arrays=["times"]',
    "google": "the fields originIndex, destinationIndex and duration of computeRouteMatrix",
}
_GOOGLES_LIMIT = (
    "Google allows 625 elements a request. For more, save the times of all your requests as rows "
    "of from, to and seconds."
)


def read_json(file: InputFile, layout: MatrixLayout, stops: Stops) -> list[Block]:
    try:
        reply = json.loads(file.text)
    except (ValueError, RecursionError) as error:
        cause = (
            f"the file is not valid JSON ({error}). If it is a table, name its form with "
            f"{layout.setting('form', 'FORM')}."
        )
        raise file.error(getattr(error, "lineno", None), cause) from None
    form, matched = layout.form or "array", None
    try:
        content = _durations(file, form, reply)
        stacked = isinstance(content[0][0], list)
    except InputError:
        raise
    except (LookupError, TypeError, AttributeError, ValueError):
        raise file.error(None, _why_none(form, reply)) from None
    if isinstance(reply, dict):
        degrees = stops.coords if stops.geographic and layout.order == "locations" else None
        matched = match_places(file, reply, stops.ids, degrees)
    title = "seconds" if form in ROUTERS else ""
    return [
        Block(_times(file, rows, stops, matched), title, unused=range(len(stops.ids), len(rows)))
        for rows in (content if stacked else [content])
    ]


def _durations(file: InputFile, form: str, reply: Any) -> Any:
    """Return the reply's rows of travel times, with None where there is no route."""
    if form == "array":
        return reply
    if form == "google":
        return _google(file, reply)
    if form == "graphhopper":
        return reply.get("solution", reply)["times"]  # a batch request's is in a solution
    if form != "valhalla":
        return reply["durations"]
    table = reply["sources_to_targets"]
    if isinstance(table, dict):  # with verbose=false
        return table["durations"]
    return [[leg["time"] for leg in row] for row in table]


def _google(file: InputFile, legs: list[dict[str, Any]]) -> list[list[float | None]]:
    """Return the rows of a Google Routes reply. Its legs are unordered, and may omit an index 0."""
    if error := next((leg["error"] for leg in legs if "error" in leg), None):
        cause = f"the reply is incomplete: the router says {str(error)[:200]!r}. {_GOOGLES_LIMIT}"
        raise file.error(None, cause)
    pairs = [(leg.get("originIndex", 0), leg.get("destinationIndex", 0)) for leg in legs]
    times = {
        pair: float(leg["duration"].removesuffix("s"))
        for pair, leg in zip(pairs, legs, strict=True)
        if "duration" in leg and leg.get("condition") != "ROUTE_NOT_FOUND"
        if not leg.get("status", {}).get("code")
    }
    if not times:
        raise ValueError
    check_size(places := 1 + max(map(max, pairs)))
    between = [(origin, to) for origin, to in pairs if origin != to]
    if not len(between) == len(set(between)) == places * (places - 1):
        cause = f"the reply does not have one element for each pair of its {places} places."
        raise file.error(None, f"{cause} {_GOOGLES_LIMIT}")
    if count := sum("fallbackInfo" in leg for leg in legs):
        file.doubt(
            "guessed-legs",
            f"the router fell back on other settings than you asked for on {count} of the legs.",
        )
    return [[times.get((origin, to)) for to in range(places)] for origin in range(places)]


def _why_none(form: str, reply: Any) -> str:
    first = reply[0] if isinstance(reply, list) and reply else reply
    if isinstance(first, dict) and (said := first.get("message") or first.get("error")):
        return f"there are no travel times: the router says {str(said)[:200]!r}."
    if form in ROUTERS:
        return (
            f"this reply from {ROUTERS[form]} has no table of travel times. Ask for "
            f"{_TO_ASK_FOR[form]}, or name another form with "
            '`matrix_options="form=FORM"`.'
        )
    if isinstance(reply, dict) and "rows" in reply:
        found = "a reply from Google's Distance Matrix, which is not supported"
    else:
        found = f"neither nested arrays nor a reply from one of {', '.join(ROUTERS.values())}"
    return f"this is {found}. Save the travel times as rows of from, to and seconds."


def _times(
    file: InputFile, rows: Any, stops: Stops, matched: tuple[list[int], list[int]] | None
) -> np.ndarray:
    places = len(stops.ids)
    try:
        if matched:
            rows = [[rows[row][column] for column in matched[1]] for row in matched[0]]
        times = np.array(rows, float)
    except (ValueError, TypeError, LookupError, OverflowError):
        times = np.empty(0)
    if times.shape != (places, places):
        raise file.error(
            None,
            f"the matrix must be {places} by {places} numbers, including the depot. If it has "
            'more places, list their ids with `matrix_options="order=ID;ID;ID"`.',
        )
    np.fill_diagonal(times, 0)
    usable = (times >= 0) & (times <= LARGEST_VALUE)
    if not usable.all():
        origin, destination = np.argwhere(~usable)[0]
        value = json.dumps(rows[origin][destination])
        cause = ", so no route was found" if math.isnan(times[origin, destination]) else ""
        raise file.error(
            None, f"the travel time {stops.pair(origin, destination)} is {value}{cause}."
        )
    return times
