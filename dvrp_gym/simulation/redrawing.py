"""Completing a future that agrees with all that the office has seen, and knows nothing else."""

from dvrp_gym.simulation.answers import AnsweringLoop
from dvrp_gym.simulation.disruptions import UNNOTICED
from dvrp_gym.simulation.loop import ARRIVAL, BREAKDOWN, FINISH, NEVER
from dvrp_gym.simulation.state import State
from dvrp_gym.simulation.vehicle import OVERDUE
from dvrp_gym.traffic import DelayModel, Leg, SeenLeg


class RedrawingLoop(AnsweringLoop):
    """The loop, able to take up a new ``Future``: at the opening, in a fork or from a state."""

    began_from: State | None = None
    """The saved state that the day began from, if any. Pictures and ``events`` start there."""

    def seen_legs(self) -> list[SeenLeg]:
        """Return what the office has seen of each leg's delay, as ``DelayModel.draw_day`` gets it.

        A drive back is left out, and so is a leg that broke down or is not due yet.
        """
        seen, turned = [], set()
        places, legs = [0] * len(self.vehicle_ids), dict[int, Leg]()
        estimates: dict[int, float | None] = {}
        for k, one in enumerate(self.began_from.vehicles if self.began_from else ()):
            places[k], estimates[k] = one.vehicle.place, one.vehicle.tracked
            if one.vehicle.on_the_road and not one.vehicle.turning_back:
                legs[k] = one.vehicle.leg(k, self._horizon)

        def note(leg: Leg, time: float, has_arrived: bool) -> None:
            estimate, planned = estimates.pop(leg.vehicle, None), leg.planned_arrival
            estimated = None if estimate is None else estimate - planned
            seen.append(SeenLeg(leg, max(time - planned, 0.0), has_arrived, estimated))

        for event in self.events:
            if (driver := event.vehicle) is None:
                continue
            if event.planned_arrival is not None:
                origin, places[driver], estimates[driver] = places[driver], event.customer, None
                if driver not in turned:
                    times = event.time, event.planned_arrival, self._horizon
                    legs[driver] = Leg(origin, event.customer, *times, driver)
                turned.discard(driver)
            elif event.kind == "delay" and self.settings.tracking is not None:
                estimates[driver] = estimates.get(driver) or event.estimated_arrival
            elif event.kind == "breakdown":
                legs.pop(driver, None)
            elif event.kind in ("arrive", "divert") and driver in legs:
                note(legs.pop(driver), event.time, has_arrived=event.kind == "arrive")
                if event.kind == "divert":
                    turned.add(driver)
        for k, leg in legs.items():
            if self.dispatcher.vehicles[k].status is OVERDUE:
                note(leg, self.now, has_arrived=False)
        return seen

    def _take_up_the_future(self, soonest: float) -> None:
        """Draw the rest of a new future, and put its next events on the agenda."""
        future, settings = self._future, self.settings
        if type(future.usual_delays).draw_day is not DelayModel.draw_day:
            future.draw_day(self.seen_legs())
        if settings.breakdown_share:
            self._draw_breakdowns()
        for k, vehicle in enumerate(self.dispatcher.vehicles):
            if vehicle.working or (vehicle.on_the_road and not self._is_broken(k)):
                end = future.redraw_end(k, vehicle, self._horizon, self.now)
                earliest = self.now if vehicle.turning_back else soonest
                self._agenda[FINISH if vehicle.working else ARRIVAL, k] = max(end, earliest)
        if settings.withdrawn_share:
            calls = {c: time for c, time in self._call_times().items() if c not in self.withdrawn}
            future.draw_withdrawals(settings.withdrawn_share, self.instance, calls, self.now)
            self._schedule_the_next_withdrawal()
        self._schedule_the_next_call()

    def _draw_breakdowns(self) -> None:
        opening, share = self.instance.ready.item(0), self.settings.breakdown_share
        self._agenda[BREAKDOWN] = NEVER
        for k, vehicle in enumerate(self.dispatcher.vehicles):
            if vehicle.out_of_service:
                continue
            sound = left = opening if vehicle.sound_until is None else vehicle.sound_until
            chance = 1.0
            if vehicle.on_the_road and not vehicle.turning_back:
                left, waited = vehicle.departed, self.now - vehicle.planned_arrival
                is_tracked = vehicle.status is OVERDUE and self.settings.tracking is not None
                if is_tracked or waited >= UNNOTICED * self._horizon:  # the office would know
                    sound = left
                elif vehicle.status is OVERDUE:
                    chance = self._tail(k).chance
            if self._future.draw_breakdown(k, share, self.instance, sound, left, chance):
                self._begin_last_leg(k)

    def _call_times(self) -> dict[int, float]:
        """Return when each known customer called. The opening stands for a time that is unknown."""
        times = dict.fromkeys(self.known, self.instance.ready.item(0))
        times |= {event.customer: event.time for event in self.events if event.kind == "request"}
        times |= dict.fromkeys(self.calling, self.now)
        if self.began_from is not None:
            unplanned = dict.fromkeys(self.began_from.unplanned, self.instance.ready.item(0))
            times |= unplanned | self.began_from.called_at
        return times
