"""The refusals of advice that would rest on something that is not known."""

import numpy as np

from dvrp_agents.advising.words import Words
from dvrp_agents.agents import PolicyError
from dvrp_gym import Simulation
from dvrp_gym.errors import SettingsError
from dvrp_gym.simulation.state import State
from dvrp_gym.simulation.vehicle import vehicle_name

_HARDLY_EVER = 1e-4
_ENOUGH_FOR_A_MEDIAN = 25


def check_the_moment(policy: str, asked: State) -> None:
    for entry in (asked.vehicles[k] for k in asked.late_vehicles()):
        if entry.review == asked.now and entry.vehicle.planned_arrival != asked.now:
            raise PolicyError(
                f"The policy {policy} sets a tolerance only at the moment of a missed arrival, and "
                f"for {vehicle_name(entry.id)} that is not now. Ask with the state of that moment, "
                "or give the vehicle its 'tolerance'. A policy of the Reassign id, such as "
                "what-if, can be asked at any time."
            )


def check_silent_vehicles(before: State, day: Simulation, has_delays: bool) -> None:
    """Refuse to plan for a vehicle of which neither an estimate nor the delay model tells.

    A vehicle with a timetable is as a simulated day left it, so its delay is the model's own.
    """
    words = Words(day)
    for k in before.late_vehicles():
        entry = before.vehicles[k]
        estimate, waited = entry.vehicle.tracked, before.now - entry.vehicle.planned_arrival
        is_silent = entry.timetable is None and (estimate is None or estimate <= before.now)
        if not is_silent or day.chance_of_the_wait(k) >= _HARDLY_EVER:
            continue
        known = "has no estimate"
        if estimate is not None:
            known = f"the estimate of {words.moment(estimate)} has passed"
        model = f"The delay model ({day.settings.delays().caption()}) has no such delay"
        if entry.vehicle.working:
            model = "The `service_spread` gives no such overrun"
        elif not has_delays:
            model = "No delay model is given"
        raise SettingsError(
            f"{vehicle_name(entry.id)} is overdue by {words.duration(waited)}, and {known}. "
            f"{model}, so nothing says what to expect. Give the vehicle an 'estimate', or mark it "
            "'out_of_service'. Or give `trips` or a model with long delays, such as "
            '`delay_model="proportional"`.'
        )


def check_estimates(day: Simulation, futures: list[int]) -> None:
    """Refuse samples whose arrivals would be far earlier than an estimate."""
    words, forks = Words(day), [day.fork(future) for future in futures[:_ENOUGH_FOR_A_MEDIAN]]
    for k, vehicle in enumerate(day.dispatcher.vehicles):
        if (estimate := vehicle.tracked) is None:
            continue
        arrival = float(np.median([fork.true_arrival(k) for fork in forks]))
        if estimate - arrival > max(arrival - vehicle.planned_arrival, day.tolerance_unit):
            name = vehicle_name(day.vehicle_ids[k])
            raise SettingsError(
                f"The delay model hardly ever gives a delay like that of {name}, so in the samples "
                f"{name} arrives at about {words.moment(arrival)}, and not at the estimate of "
                f"{words.moment(estimate)}. Set `tracking=0` to make the samples follow the "
                "estimate, or choose another `delay_model`."
            )
