"""The keywords that every environment takes, for editors and type checkers to read."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any, TypedDict

from dvrp_gym.traffic import DelayModel


class Keywords(TypedDict, total=False):
    scenario: str | None
    dispatcher: str | None
    observation: str
    pad_to: tuple[int, int] | None
    reward: str
    uniform_info: bool
    render_mode: str | None
    customers: int | None
    priorities: Sequence[float] | None
    trips: str | PathLike[str] | None
    trips_unit: str | None
    trips_columns: str | Mapping[str, str] | None
    trips_options: str | Mapping[str, Any] | None
    # scripts/keywords.py writes the rest, from Settings and ReadOptions.
    sigma: float
    vehicles: int | None
    spare_vehicles: int
    delay_model: str | DelayModel
    incident_probability: float
    incident_scale: float
    tolerance_unit: float | None
    dynamic_share: float
    factors: Sequence[float]
    short_term_spread: float
    travel_weight: float
    customer_lateness_weight: float
    depot_lateness_weight: float
    max_segment: int | None
    departure: str
    plan_for_delay: bool
    replan_on_arrival: bool
    cascade: str
    hand_back: bool
    delay_padding: float
    first_iterations: int
    later_iterations: int
    diversion: bool
    turn_back: float
    tracking: float | None
    capacity: float | str | None
    go_home_after: float | None
    optimiser: Any
    scale_to_trips: bool
    plan_on_estimate: bool
    reassignment_fee: float | None
    subcontract_fee: float | None
    rounding: str | None
    speed: float | None
    matrix: str | PathLike[str] | Sequence[str | PathLike[str]] | None
    encoding: str | None
    decimal: str | None
    time_unit: str | None
    service_unit: str | None
    matrix_unit: str | None
    columns: Mapping[str, str] | None
    depot: str | None
    day: str | Sequence[Any] | None
    date_order: str | None
    sheet: str | None
    periods: str | Sequence[Any] | None
    stops_options: str | Mapping[str, Any] | None
    matrix_options: str | Mapping[str, Any] | None
    matrix_columns: str | Mapping[str, str] | None
    confirm: str | Sequence[str] | None
