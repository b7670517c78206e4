"""The keys of a stored state, and the type of each. Stops become rows, and clock times numbers."""

import math
from collections.abc import Mapping
from numbers import Integral
from typing import Annotated, Any, NamedTuple, Self, cast

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    Field,
    StrictBool,
    ValidationError,
    ValidationInfo,
    create_model,
    model_validator,
)

from dvrp_gym.errors import StateError, shown, suggest
from dvrp_gym.instances import Instance
from dvrp_gym.instances.instance import LARGEST_VALUE
from dvrp_gym.instances.units import convert, read_clock
from dvrp_gym.simulation.crew import out_of_scope
from dvrp_gym.simulation.vehicle import SAVED_BY_NAME

_LARGEST = 1000 * LARGEST_VALUE
_OTHER_WORDS = {
    **dict.fromkeys(("cancelled", "canceled", "cancellations", "cancel"), "withdrawn"),
    **dict.fromkeys(("broken", "broken_down", "breakdown"), "out_of_service"),
    **dict.fromkeys(("note", "notes", "comment", "comments"), "remarks"),
    **{"eta": "estimate", "busy_until": "free_at", "done": "served"},
}


class _Stops(NamedTuple):
    instance: Instance
    rows: dict[str, int]
    is_saved: bool
    """Whether the state has a fingerprint, so that a program wrote most of its numbers."""
    has_clock_times: bool


def _as_name(value: Any) -> Any:
    is_a_number = isinstance(value, Integral) and not isinstance(value, bool)
    if is_a_number:
        return str(value)
    return value.strip() if isinstance(value, str) else value


def _as_row(value: Any, info: ValidationInfo) -> int:
    instance, rows, *_ = cast(_Stops, info.context)
    name = value if isinstance(value, str) and value in rows else _as_name(value)
    if not isinstance(name, str) or name not in rows:
        near = suggest(shown(name).strip("'"), rows)
        raise ValueError(f"the stop {shown(name)} is not in {instance.name}.{near}")
    return rows[name]


def _not_the_depot(row: int) -> int:
    if row == 0:
        raise ValueError("it may list only customers, and not the depot.")
    return row


def _as_time(value: Any, info: ValidationInfo) -> Any:
    stops = cast(_Stops, info.context)
    instance = stops.instance
    reading, opening = instance.reading, instance.ready.item(0)
    if type(value) is int and reading.clock:
        _check_for_a_missing_colon(value, stops)
    if isinstance(value, str):
        if not reading.clock and (reading.unit is None or opening <= 0):
            raise ValueError(f"it must be a number, since {instance.name} has no clock times.")
        try:
            value = convert(read_clock(value.strip()), "minutes", reading.unit)
        except ValueError as cause:
            raise ValueError(f"it {cause}, or a number of {reading.unit}.") from None
    if isinstance(value, int | float) and abs(value) <= _LARGEST and value < opening:
        hint = " Write 01:30 on the next day as 25:30." if reading.clock else ""
        time, opens = reading.moment(value), reading.moment(opening)
        raise ValueError(f"{time} is before the depot opens ({opens}).{hint}")
    return value


def _check_for_a_missing_colon(number: int, stops: _Stops) -> None:
    """Refuse a whole number, such as 1400, that was more likely meant as a clock time."""
    instance, (hours, minutes) = stops.instance, divmod(number, 100)
    if not 0 < hours < 48 or minutes >= 60:
        return
    as_clock = convert(60 * hours + minutes, "minutes", instance.reading.unit)
    opening, closing = instance.ready.item(0), instance.due.item(0)
    long_after = closing + instance.horizon / 2
    if stops.is_saved:
        is_odd = number > long_after
    else:
        is_odd = number > closing or number < opening or stops.has_clock_times
    if is_odd and opening <= as_clock <= long_after:
        raise ValueError(
            f"{number} may mean {hours}:{minutes:02}, but as a number of {instance.reading.unit} "
            f"it is {instance.reading.moment(number)}. Write a clock time, in quotes."
        )


def _as_infinity(value: Any) -> Any:
    return math.inf if isinstance(value, str) and value == "inf" else value


Number = Annotated[float, Field(strict=True, ge=-_LARGEST, le=_LARGEST)]
Amount = Annotated[float, Field(strict=True, ge=0, le=_LARGEST)]
Count = Annotated[Amount, Field(multiple_of=1), AfterValidator(int)]
Name = Annotated[str, Field(strict=True, min_length=1), BeforeValidator(_as_name)]
Stop = Annotated[int, BeforeValidator(_as_row)]
Customer = Annotated[Stop, AfterValidator(_not_the_depot)]
Time = Annotated[Number, BeforeValidator(_as_time)]
_OR_NEVER = BeforeValidator(_as_infinity)
Tolerance = Annotated[float, Field(strict=True, ge=0), _OR_NEVER]
Deadline = Annotated[float, Field(strict=True, ge=-_LARGEST), BeforeValidator(_as_time), _OR_NEVER]


class Entry(BaseModel, extra="forbid"):
    """A JSON object, in which a key whose value is null counts as left out."""

    remarks: Any = None
    """The user's own words, which are not read."""

    @model_validator(mode="before")
    @classmethod
    def _without_nulls(cls, stored: Any) -> Any:
        if not isinstance(stored, Mapping):
            return stored
        known = cls.known_keys()
        for key in stored:
            if key not in known:
                raise ValueError(f"the key {shown(key)} is unknown.{_hint(key, known)}")
        return {key: value for key, value in stored.items() if value is not None}

    @classmethod
    def known_keys(cls) -> list[str]:
        return [field.alias or name for name, field in cls.model_fields.items()]

    def has(self, key: str) -> bool:
        return {"from": "origin"}.get(key, key) in self.model_fields_set

    @classmethod
    def of(cls, stored: Mapping[str, Any], source: str, instance: Instance) -> Self:
        rows = {name: row for row, name in enumerate(instance.ids)}
        has_clock_times = isinstance(stored.get("now", ""), str)
        stops = _Stops(instance, rows, "fingerprint" in stored, has_clock_times)
        try:
            return cls.model_validate(stored, context=stops)
        except ValidationError as faults:
            raise StateError(_first_fault(faults, stored, source)) from None


def _hint(key: Any, known: list[str]) -> str:
    word = shown(key).strip("'").strip().lower()
    if _OTHER_WORDS.get(word) in known:
        return f" Did you mean {_OTHER_WORDS[word]!r}?"
    if _OTHER_WORDS.get(word, word) == "withdrawn":
        return " List such customers in 'withdrawn', beside 'served'."
    return out_of_scope(key) or suggest(word, known) or f" The keys are {', '.join(known)}."


class _VehicleKeys(Entry):
    id: Name
    route: list[Customer] = []
    available: StrictBool = True
    ended: StrictBool = False
    banned: list[Customer] = []
    chosen: list[Customer] = []
    # At a stop
    at: Stop = 0
    free_at: Time = 0.0
    last_planned: Time = 0.0
    planned_end: Time = 0.0
    # On the road
    origin: Stop = Field(0, alias="from")
    left: Time = 0.0
    to: Stop = 0
    planned: Time = 0.0
    serving: StrictBool = True
    # Late
    estimate: Time | None = None
    expected: Time | None = None
    renewal: Deadline = math.inf
    tolerance: Tolerance = math.inf
    limit: Deadline = math.inf
    review: Deadline = math.inf
    pinned: StrictBool = False
    timetable: dict[Customer, Time] = {}


_TYPES: dict[Any, Any] = {float: Amount, float | None: Time, bool: StrictBool}
_OWN_FIELDS: dict[str, Any] = {one.name: (_TYPES[one.type], one.default) for one in SAVED_BY_NAME}
VehicleEntry: Any = create_model("VehicleEntry", __base__=_VehicleKeys, **_OWN_FIELDS)


class Totals(Entry):
    travel_time: Amount = 0.0
    customer_lateness: Amount = 0.0
    fees: Amount = 0.0
    reassignments: Count = 0
    cancellations: Count = 0
    moves: Count = 0
    diversions: Count | None = None
    """The default is the number of reassignments."""


class SearchEntry(Entry):
    key: Annotated[Name, Field(pattern="^([0-9a-f]{1,15}|[0-7][0-9a-f]{15})$")] | None = None
    number: Count = 1


class StateEntry(Entry):
    format: Count
    now: Time
    served: list[Customer]
    unplanned: list[Customer] = []
    to_call: list[Customer] = []
    calling: list[Customer] = []
    subcontracted: list[Customer] = []
    withdrawn: list[Customer] = []
    new: Any = None
    """It is read before the rest, by ``with_new_jobs``, and so is ``settings``."""
    settings: Any = None
    vehicles: list[VehicleEntry]
    decision: Name | None = None
    totals: Totals = Totals()
    served_at: dict[Customer, Time] = {}
    reassigned_at: dict[Customer, Time] = {}
    known_at_start: list[Customer] = []
    called: list[Customer] = []
    called_at: dict[Customer, Time] = {}
    search: SearchEntry = SearchEntry()
    fingerprint: Name | None = None


def _first_fault(faults: ValidationError, stored: Mapping[str, Any], source: str) -> str:
    """Word pydantic's first error, with the vehicle and the key at fault."""
    fault = faults.errors()[0]
    path = list(fault["loc"])
    if path[:1] == ["vehicles"] and path[1:]:
        number, path = int(path[1]), path[2:]
        entry = list(stored["vehicles"])[number]
        name = entry.get("id") if isinstance(entry, Mapping) else None
        source += (
            f", item {number + 1} of 'vehicles'" if name is None else f", vehicle {shown(name)}"
        )
    keys = [shown(key) for key in path if isinstance(key, str) and key != "[key]"]
    if fault["type"] == "value_error":
        cause = str(fault["ctx"]["error"])
    elif isinstance(fault["input"], float) and math.isnan(fault["input"]):
        cause = "it is NaN. Leave out a value that is not known."
    elif fault["type"] == "missing":
        cause = "this key is missing."
    else:
        cause = f"{fault['msg']}, not {shown(fault['input'])}."
    return ": ".join([", ".join([source, *keys]), cause])
