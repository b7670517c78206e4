"""Everything about a day that has not happened yet. Only the event loop may read it."""

import copy
import math
from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np

from dvrp_gym.errors import SettingsError, check_number, shown
from dvrp_gym.instances import Instance
from dvrp_gym.simulation.settings import Settings
from dvrp_gym.simulation.state import State
from dvrp_gym.simulation.vehicle import Vehicle
from dvrp_gym.traffic import DelayModel, Draws, Leg, SeenLeg, Stream
from dvrp_gym.traffic.overruns import Overruns

_CUSTOMER_LEG, _HOME_LEG = int(Stream.CUSTOMER_LEG), int(Stream.HOME_LEG)  # plain ints hash faster
_ESTIMATE_STREAMS: dict[int, Stream] = {
    Stream.CUSTOMER_LEG: Stream.CUSTOMER_ESTIMATE,
    Stream.HOME_LEG: Stream.HOME_ESTIMATE,
    Stream.SERVICE: Stream.SERVICE_ESTIMATE,
}


class Future:
    """What customers will do, the draws for later legs, and the present legs' delays."""

    def __init__(self, settings: Settings, vehicles: int, seed: int) -> None:
        self.draws = Draws(seed)
        self.usual_delays = self.delays = settings.delays()
        """The model as the office knows it, and the model with what was drawn for this day."""
        self.overruns = Overruns(settings.service_spread)
        self.withdrawals: list[tuple[float, int]] = []
        """Like ``requests``, for the withdrawals that are still to come."""
        self.breaks_after = [math.inf] * vehicles
        """For each vehicle, the time after which the first leg that it begins never ends."""
        self.spread = settings.short_term_spread
        self.requests: list[tuple[float, int]] = []
        """The (time, customer) of each request that is still to come, the latest first."""
        self.delay_of = [0.0] * vehicles
        self.tracking = settings.tracking
        self.leg_keys: list[tuple[int, int, int]] = [(0, 0, 0)] * vehicles
        """The key of the random draws for each vehicle's current leg."""
        self.attempts: dict[tuple[int, int], int] = {}

    @classmethod
    def after(cls, state: State, instance: Instance, settings: Settings, seed: int) -> Self:
        """Draw a future that agrees with a saved state. Like a fork's, it is not the real one.

        Whatever has not happened by the state's moment happens later, and not at that moment.
        The draws are keyed by the moment too, so a day's states may all be begun with one seed.
        """
        vehicles = [one.vehicle for one in state.vehicles]
        known = cls(settings, len(vehicles), seed)
        known.draws = Draws(seed, generation=int(np.float64(state.now).view(np.uint64)) << 16)
        known.usual_delays = known.usual_delays.for_day(instance, state.known_at_start)
        known.requests = [(math.inf, customer) for customer in state.to_call]
        for k, vehicle in enumerate(vehicles):
            if vehicle.on_the_road:
                known.open_leg(k, vehicle.place)  # so that the leg's estimate has its own draw
            elif vehicle.working:
                known.leg_keys[k] = Stream.SERVICE, vehicle.place, 0
        future = known.redrawn(seed, instance, state.now)
        soonest = math.nextafter(state.now, math.inf)
        future.requests = [(max(time, soonest), customer) for time, customer in future.requests]
        return future

    def draw_requests(self, instance: Instance, dynamic_share: float) -> list[int]:
        """Draw who calls when. Return the customers known at the start, in insertion order."""
        places, opening = len(instance.ready), instance.ready[0]
        if instance.call_times is None:
            rng = self.draws.at(Stream.REQUESTS)
            times = opening + rng.random(places) * np.maximum(instance.ready - opening, 0)
            dynamic = np.zeros(places, bool)
            count = math.floor(dynamic_share * instance.customers + 1e-9)
            dynamic[1 + rng.permutation(instance.customers)[:count]] = True
        else:
            times, dynamic = instance.call_times, instance.call_times > opening
            dynamic[0] = False
        callers = np.flatnonzero(dynamic)
        self.requests = sorted(zip(times[callers].tolist(), callers.tolist(), strict=True))[::-1]
        order = np.argsort(self.draws.at(Stream.INITIAL_ORDER).random(places))
        known = [customer for customer in order[~dynamic[order]].tolist() if customer]
        self.usual_delays = self.delays = self.usual_delays.for_day(instance, known)
        return known

    def draw_day(self, seen: Sequence[SeenLeg]) -> None:
        self.delays = self.usual_delays.draw_day(self.draws.at(Stream.DAY), seen)
        if not isinstance(self.delays, DelayModel):
            raise SettingsError(
                f"{type(self.usual_delays).__name__}.draw_day must return a DelayModel, not "
                f"{shown(self.delays)}."
            )

    def draw_withdrawals(
        self, share: float, instance: Instance, called_at: Mapping[int, float], now: float
    ) -> None:
        """Draw who withdraws when, of the callers to come and these who have stayed until now."""
        draws = self.draws.at(Stream.WITHDRAWALS).random((len(instance.ready), 2)).tolist()
        withdrawals = []
        for customer, called in (*called_at.items(), *((c, time) for time, c in self.requests)):
            first, last = max(called, now), max(called, instance.ready.item(customer))
            if last < now:
                continue
            ahead = (last - first) / (last - called) if last > called else 1.0
            whether, when = draws[customer]
            if whether * (1 - share * (1 - ahead)) < share * ahead:
                withdrawals.append((first + when * (last - first), customer))
        self.withdrawals = sorted(withdrawals, reverse=True)

    def draw_breakdown(
        self, k: int, share: float, instance: Instance, sound: float, left: float, chance: float
    ) -> bool:
        """Draw when a vehicle breaks down, and return whether that is on the leg under way.

        Its legs up to the time ``sound`` did not break down. The leg in doubt began at ``left``,
        and a sound vehicle would be as late on it with the probability ``chance``.
        """
        opening, horizon = instance.ready.item(0), instance.horizon
        past, begun = (min((time - opening) / horizon, 1.0) for time in (sound, left))
        already, later, when = self.draws.at(Stream.BREAKDOWN, k).random(3).tolist()
        self.breaks_after[k] = math.inf
        if later * (1 - share * begun) < share * (1 - begun):
            self.breaks_after[k] = opening + horizon * (begun + when * (1 - begun))
        broken = share * (begun - past)
        return already * (broken + (1 - share * begun) * chance) < broken

    def search_key(self) -> int:
        """Return the seed of the day's first search."""
        return int(self.draws.at(Stream.SEARCH).integers(2**62))

    def open_leg(self, vehicle: int, destination: int) -> tuple[float, np.random.Generator]:
        """Start a leg. Return its short-term bias, and the random generator for its delay."""
        key = (_CUSTOMER_LEG, destination) if destination else (_HOME_LEG, vehicle)
        attempt = self.attempts.get(key, 0)
        self.attempts[key] = attempt + 1
        self.leg_keys[vehicle] = address = *key, attempt
        rng = self.draws.at(*address)
        return self.spread * (2 * rng.random() - 1), rng

    def open_service(self, service: Leg) -> float:
        """Start a service, and return when it ends (rule 32)."""
        self.leg_keys[service.vehicle] = address = Stream.SERVICE, service.destination, 0
        self.delay_of[service.vehicle] = self.overruns.sample(self.draws.at(*address), service)
        return service.planned_arrival + self.delay_of[service.vehicle]

    def arrival(self, leg: Leg, delay: float) -> float:
        """Note the delay of a leg, and return when the leg ends."""
        if type(delay) is not float or not 0 <= delay < math.inf:
            delay = check_number(f"A delay from {type(self.delays).__name__}", delay)
        self.delay_of[leg.vehicle] = delay
        return leg.planned_arrival + delay

    def estimate(self, vehicle: int, planned_arrival: float) -> float | None:
        """Return the tracking estimate for a vehicle that has just become overdue (rule 18)."""
        if self.tracking is None:
            return None
        stream, index, attempt = self.leg_keys[vehicle]
        rng = self.draws.at(_ESTIMATE_STREAMS[stream], index, attempt)
        noise = self.tracking * rng.standard_normal()
        return planned_arrival + self.delay_of[vehicle] * math.exp(noise)

    def copy(self) -> Self:
        """Return a copy of this future, which another day can consume separately."""
        other = copy.copy(self)
        for name, value in vars(self).items():
            if isinstance(value, list | dict | Draws):
                setattr(other, name, copy.copy(value))
        return other

    def redrawn(self, seed: int, instance: Instance, now: float) -> Self:
        """Draw another future from ``now`` on. ``RedrawingLoop`` then completes it."""
        other = copy.copy(self)
        other.draws = Draws(seed, self.draws.generation + 1)
        other.delay_of = [0.0] * len(self.delay_of)
        other.leg_keys, other.attempts = self.leg_keys.copy(), self.attempts.copy()
        other.delays, other.withdrawals = self.usual_delays, []
        other.breaks_after = [math.inf] * len(self.breaks_after)
        other.time_the_calls(instance, now)
        return other

    def redraw_end(self, k: int, vehicle: Vehicle, horizon: float, now: float) -> float:
        """Draw when the vehicle's present leg or service ends."""
        leg, rng = vehicle.leg(k, horizon), self.draws.at(Stream.LEG_UNDER_WAY, k)
        delay = self._delay_so_far(rng, leg, vehicle, now)
        if not vehicle.working:
            return self.arrival(leg, delay)
        self.delay_of[k] = delay
        return leg.planned_arrival + delay

    def time_the_calls(self, instance: Instance, now: float) -> None:
        """Draw when the remaining customers call, given that they have not called by ``now``."""
        # Only recorded call times can fall after the window's opening.
        latest = np.where(instance.ready >= now, instance.ready, np.maximum(instance.due, now))
        times = now + self.draws.at(Stream.REQUESTS).random(len(latest)) * (latest - now)
        self.requests = sorted(((times.item(c), c) for _, c in self.requests), reverse=True)

    def _delay_so_far(
        self, rng: np.random.Generator, leg: Leg, vehicle: Vehicle, now: float
    ) -> float:
        """Draw a delay for a leg under way, given the wait so far and the estimate."""
        waited = now - leg.planned_arrival
        if vehicle.turning_back:
            return 0.0
        model = self.overruns if vehicle.working else self.delays
        if vehicle.tracked is not None and self.tracking is not None:
            estimate = vehicle.tracked - leg.planned_arrival  # a saved state may give it early
            return model.sample_given(rng, leg, max(waited, 0.0), estimate, self.tracking)
        if waited < 0 and not vehicle.working:
            return model.sample(rng, leg)
        return model.sample_beyond(rng, leg, waited)
