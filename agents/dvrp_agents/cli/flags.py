"""The environment's keywords as flags, by topic: the type and the help of each."""

from pathlib import Path
from typing import Any

FOR_AGENTS = "The agent's environment"
TOPICS: dict[str, dict[str, tuple[Any, str]]] = {
    "The day": {
        "scenario": (
            str,
            "paper (default), spare-fleet, incidents or live. Other flags override it.",
        ),
        "vehicles": (int, "The whole fleet. Default: the instance's, plus the scenario's spares."),
        "spare_vehicles": (int, "Vehicles to add to the fleet."),
        "customers": (int, "The size of generated instances. Default: 100."),
        "priorities": (str, "Generated customers each draw one of these: 1,1,1,5."),
        "dynamic_share": (float, "The share of customers who call during the day. Default: 0.5."),
        "travel_weight": (float, "Default: 1."),
        "customer_lateness_weight": (float, "Default: 1."),
        "depot_lateness_weight": (float, "Default: 1."),
    },
    "Your files": {
        "speed": (float, "CSV: km/h with latitude and longitude."),
        "matrix": (list[Path], "CSV: a file with the travel times. Repeat it for each period."),
        "matrix_unit": (str, "milliseconds, seconds, minutes or hours. Default: the windows'."),
        "periods": (
            str,
            "When each matrix starts (8:00,12:00); or day or 24h, to share out equally.",
        ),
        "time_unit": (str, "Of numeric windows: a unit, hhmm for 0930, or h.mm for 9.30."),
        "service_unit": (str, "Of the service times. Default: the windows'."),
        "columns": (str, "Your titles for our fields: ready=From,due=Until,service=Stay."),
        "depot": (str, "The depot's id or name; or latitude,longitude if it has no row."),
        "day": (str, "The working day: 8:00-18:00. Default: the depot's window."),
        "date_order": (str, "dmy or mdy, where the dates leave that open."),
        "sheet": (str, "The workbook's sheet. Default: the first."),
        "rounding": (str, "Of travel times: none, nearest, floor, ceil or one-decimal."),
        "encoding": (str, "The file's code page, if it is not Unicode or Windows-1252."),
        "decimal": (str, "The file's decimal mark, . or , if its numbers leave that open."),
    },
    "Traffic and delays": {
        "factors": (str, "Travel-time factors of equal periods. Default: 1.25,0.5,1.25."),
        "short_term_spread": (float, "The short-term forecast's half-width. Default: 0.1."),
        "delay_model": (str, "normal, incidents, heavy-tailed, or module:name for your own."),
        "incident_probability": (float, "The share of legs with an incident. Default: 0.03."),
        "incident_scale": (float, "An incident's mean, as a share of the horizon. Default: 0.125."),
        "trips": (Path, "A log of planned and actual trip times, to draw the delays from."),
        "trips_unit": (str, "The log's unit, if its titles name none. Default: the instance's."),
        "trips_columns": (str, "Its titles for our fields: planned=Router,actual=GPS."),
        "trips_options": (str, "Its encoding, decimal, date_order or sheet: sheet=Trips."),
    },
    "The dispatcher": {
        "dispatcher": (str, "paper (default), careful or thorough. Other flags override it."),
        "departure": (str, "immediate (default) or just-in-time."),
        "plan_for_delay": (bool, "Plan with the mean delay on every future leg."),
        "delay_padding": (
            float,
            "How many mean delays --plan-for-delay adds to a leg. Default: 1.",
        ),
        "replan_on_arrival": (bool, "Re-optimise after each late arrival."),
        "first_iterations": (int, "Of ruin and recreate, for the first plan."),
        "later_iterations": (int, "Of ruin and recreate, at each re-optimisation."),
        "max_segment": (str, "The longest CROSS segment, or none for unlimited. Default: 3."),
    },
    "Late vehicles": {
        "tolerance_unit": (
            float,
            "The time that 1sigma stands for. Default: sigma; for incidents, horizon/30.",
        ),
        "diversion": (bool, "A late vehicle that loses its customer turns back."),
        "turn_back": (float, "The time that takes, in planned durations of the leg. Default: 0.5."),
        "tracking": (str, "Estimate each late arrival, with this log-spread of error; or none."),
        "cascade": (str, "Rule 13: pinned (default), unpinned or off."),
        "hand_back": (bool, "Drop rule 14: a customer may go back to the late vehicle."),
    },
    FOR_AGENTS: {
        "env_id": (str, "The environment to train in, or for random and your own policies."),
        "tolerances": (str, "The Tolerance id's actions, in tolerance units: 0,0.5,2,inf."),
        "review_interval": (
            float,
            "The Reassign id's time between looks, in tolerance units. Default: 0.5.",
        ),
        "observation": (str, "features (default) or raw."),
        "preview": (bool, "Add the features that preview the reassignment."),
        "vecnormalize": (
            str,
            "The statistics of a .zip model, if they are not beside it; or none.",
        ),
    },
}
