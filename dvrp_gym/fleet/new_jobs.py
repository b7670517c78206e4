"""The jobs that a state lists as 'new', which are added to the instance as further rows."""

import dataclasses
from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from dvrp_gym.errors import InstanceError, StateError, shown, suggest
from dvrp_gym.fleet.cells.clock_times import split_window
from dvrp_gym.fleet.cells.durations import read_duration
from dvrp_gym.fleet.cells.sheet import fold
from dvrp_gym.fleet.readers.skills import needs_of
from dvrp_gym.instances import Instance
from dvrp_gym.instances.distances import euclidean, great_circle_km
from dvrp_gym.instances.instance import StopError
from dvrp_gym.instances.timed import StepTravel
from dvrp_gym.instances.units import convert
from dvrp_gym.simulation.state_schema import Amount, Entry, Name, Number, Stop, Time

MOST_NEW_JOBS = 200
_OTHER_UNIT = 5
"""A job whose longest time is this many times off the matrix's may have another unit."""


def _as_text(value: Any) -> Any:
    if isinstance(value, list) and all(isinstance(one, str) for one in value):
        return ";".join(value)
    return str(value) if isinstance(value, bool) else value


_Text = Annotated[Name | Annotated[str, Field(max_length=0)], BeforeValidator(_as_text)]


class _Job(Entry):
    """A new job, in which each column's title has been replaced with its role."""

    id: Name
    ready: Time | None = None
    due: Time | None = None
    service: Amount = 0.0
    priority: Amount = 1.0
    demand: Amount = 0.0
    skill: _Text = ""
    assigned: _Text = ""
    locked: _Text = ""
    x: Number = 0.0
    y: Number = 0.0
    longitude: Annotated[Number, Field(ge=-180, le=180)] = 0.0
    latitude: Annotated[Number, Field(ge=-90, le=90)] = 0.0
    times: dict[Stop, Amount] = Field(default_factory=dict)


_ROLES = (*_Job.known_keys(), "window")


def with_new_jobs(instance: Instance, items: Any, source: str) -> Instance:
    """Return the instance with a row for each item that it does not have yet."""
    if not isinstance(items, list | tuple) or not all(isinstance(x, Mapping) for x in items):
        raise StateError(f"{source}: 'new' must be a list of JSON objects, not {shown(items)}.")
    if len(items) > MOST_NEW_JOBS:
        raise StateError(f"{source}: 'new' lists {len(items):,} jobs, over {MOST_NEW_JOBS}.")
    earlier = instance.reading.new_jobs
    for number, item in enumerate(items, start=1):
        where = f"{source}, item {number} of 'new'"
        cells = _cells_in_use(instance, item, where)
        if cells not in earlier:
            instance = _with_job(instance, cells, where)
    return instance


def _roles(instance: Instance) -> dict[str, str]:
    """Return the role of each title that an item may have. A role's name is a title too."""
    roles = {role: role for role in _ROLES}
    return roles | {fold(title): role for title, role in instance.reading.titles}


def _cells_in_use(instance: Instance, item: Mapping[Any, Any], where: str) -> dict[str, Any]:
    """Return the item without its empty cells, and without the columns that are not read."""
    roles, cells = _roles(instance), {}
    for title, cell in item.items():
        if not isinstance(title, str) or fold(title) not in roles:
            titles = [title for title, _ in instance.reading.titles] or list(roles)
            hint = suggest(shown(title).strip("'"), roles) or f" They are {', '.join(titles)}."
            raise StateError(f"{where}: {shown(title)} is no column of {instance.name}.{hint}")
        is_read = roles[fold(title)] in _ROLES and fold(title) != "remarks"
        if is_read and cell not in (None, ""):
            cells[title] = cell
    return cells


def _read(instance: Instance, cells: dict[str, Any], where: str) -> _Job:
    reading, roles = instance.reading, _roles(instance)
    values = {roles[fold(title)]: cell for title, cell in cells.items()}
    if len(values) < len(cells):
        raise StateError(f"{where}: two of its keys stand for the same column.")
    is_spelled = isinstance(values.get("service"), str) and reading.unit is not None
    try:
        if "window" in values:
            start, end = split_window(shown(values.pop("window")).strip("'"))
            values = {"ready": start or None, "due": end or None} | values
        if is_spelled:
            values["service"] = read_duration(values["service"])
    except ValueError as cause:
        raise StateError(f"{where}: its window or its service {cause}.") from None
    job = _Job.of(values, where, instance)
    if job.has("service"):
        unit = "minutes" if is_spelled else reading.service_unit
        job.service = convert(job.service, unit, reading.unit)
    if reading.due_is_finish and job.due is not None:
        job.due -= job.service
    return job


def _with_job(instance: Instance, cells: dict[str, Any], where: str) -> Instance:
    job, reading = _read(instance, cells, where), instance.reading
    if job.id in instance.ids:
        raise StateError(f"{where}: {instance.name} already has a stop {job.id!r}.")
    axes = ["longitude", "latitude"] if instance.geographic else ["x", "y"]
    needed = [] if instance.coords is None else list(axes)
    if instance.service.any():
        needed.append("service")
    if instance.demand is not None:
        needed.append("demand")
    titles = {role: title for title, role in reading.titles}
    if missing := [titles.get(role, role) for role in needed if not job.has(role)]:
        raise StateError(f"{where}: {missing[0]!r} is missing, which the other stops have.")
    try:
        needs = needs_of(
            job.skill, job.assigned, job.locked, "locked" in titles or job.has("locked")
        )
    except ValueError as cause:
        raise StateError(f"{where}: {cause}") from None

    opening, closing = instance.ready.item(0), instance.due.item(0)
    row = {
        "ready": opening if job.ready is None else job.ready,
        "due": closing if job.due is None else job.due,
        "service": job.service,
        "priority": job.priority,
        "demand": job.demand,
        "call_times": np.nan,
        "coords": [getattr(job, axis) for axis in axes],
    }
    arrays = {
        name: np.concatenate([column, [value]])
        for name, value in row.items()
        if (column := getattr(instance, name)) is not None
    }
    if job.has("times"):
        times = reading.scaled_by * _stated_times(instance, job, where)
    else:
        times = _straight_times(instance, arrays.get("coords"), where)
    try:
        return instance.replace(
            **arrays,
            ids=[*instance.ids, job.id],
            skill=[*(instance.skill or [()] * len(instance.ids)), needs],
            travel_times=_with_times(instance, times, where),
            reading=dataclasses.replace(reading, new_jobs=(*reading.new_jobs, cells)),
        )
    except InstanceError as error:
        fault = error.cause if isinstance(error, StopError) else error
        raise StateError(f"{where}: {fault}") from None


def _stated_times(instance: Instance, job: _Job, where: str) -> np.ndarray:
    if missing := [name for row, name in enumerate(instance.ids) if row not in job.times]:
        raise StateError(
            f"{where}: 'times' lacks {', '.join(map(repr, missing[:10]))}. Give the travel time "
            "to every stop, including the depot and any new job that is listed earlier."
        )
    times = np.array([job.times[row] for row in range(len(instance.ids))])
    reading = instance.reading
    longest = instance.travel_times.max() / reading.scaled_by
    if not longest / _OTHER_UNIT <= times.max() <= longest * _OTHER_UNIT:
        unit = reading.unit or "the instance's unit"
        cause = f"its 'times' do not fit the other stops' travel times, which are in {unit}."
        reading.confirmed.require("new-times", where, cause)
    return times


def _straight_times(instance: Instance, coords: np.ndarray | None, where: str) -> np.ndarray:
    """Return the times to the last of ``coords``, if all others are straight lines at one speed."""
    if coords is not None and instance.timed is None:
        distances = great_circle_km(coords) if instance.geographic else euclidean(coords)
        known = distances[:-1, :-1]
        if known.any():
            pace = instance.travel_times.max() / known.max()
            if np.allclose(pace * known, instance.travel_times):
                return pace * distances[-1, :-1]
    raise StateError(
        f"{where}: 'times' is missing. The travel times of {instance.name} are not straight lines, "
        'so give the time to every stop, as in "times": {"depot": 30, ...}.'
    )


def _with_times(instance: Instance, times: np.ndarray, where: str) -> np.ndarray:
    """Return the matrix, or the matrix of each period, with these times both ways."""
    matrices = instance.travel_times
    if isinstance(instance.timed, StepTravel):
        matrices = instance.timed.matrices
    elif instance.timed is not None:
        raise StateError(f"{where}: no job can be added to the arrival curves of {instance.name}.")
    grown = np.zeros((*matrices.shape[:-2], len(times) + 1, len(times) + 1))
    grown[..., :-1, :-1] = matrices
    grown[..., -1, :-1] = grown[..., :-1, -1] = times
    return grown
