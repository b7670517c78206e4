"""Checks that an event log is a possible day, and adds up its cost. It reads nothing else."""

import math
from collections import Counter


def audit(instance, model, events):
    assert [e.time for e in events] == sorted(e.time for e in events)
    auditor = Auditor(instance, model, events)
    for event in events:
        assert event.vehicle not in auditor.broken
        getattr(auditor, event.kind)(event)
    return auditor.cost(events)


class Auditor:
    """A method for each kind of event."""

    def __init__(self, instance, model, events):
        self.instance, self.model = instance, model
        self.called = {e.customer: e.time for e in events if e.kind == "request"}
        self.driving, self.working, self.free, self.home, self.served = {}, {}, {}, {}, {}
        self.at, self.going_back, self.barred, self.chosen = {}, {}, {}, {}
        self.gone, self.broken, self.travel, self.lateness = [], set(), 0.0, 0.0

    def check_skills(self, k, customer):
        if self.instance.skill:
            name, skills = self.model.crew[k]
            assert set(self.instance.skill[customer]) <= {name, *skills}

    def check_overdue(self, e):
        if e.vehicle in self.driving:
            assert e.time >= self.driving[e.vehicle].planned_arrival
        else:
            assert e.time >= self.working[e.vehicle][1]

    def end_leg(self, e):
        leg = self.driving.pop(e.vehicle)
        assert leg.customer == e.customer and leg.time <= leg.planned_arrival
        self.travel += e.time - leg.time
        return leg

    def request(self, e):
        if e.vehicle is not None:
            self.check_skills(e.vehicle, e.customer)

    def depart(self, e):
        k = e.vehicle
        assert k not in self.driving and k not in self.working, "a vehicle is in two places"
        assert e.time >= max(self.free.get(k, -math.inf), self.called.get(e.customer, -math.inf))
        self.driving[k] = e
        if k in self.going_back:
            assert e.customer == self.going_back.pop(k)
            return
        self.check_skills(k, e.customer)
        assert e.customer not in self.barred.get(k, ())
        assert e.customer not in self.gone and self.chosen.get(e.customer, k) == k

    def assign(self, e):
        assert self.called[e.customer] == e.time
        self.chosen[e.customer] = e.vehicle

    def subcontract(self, e):
        if e.vehicle is None:
            assert self.called[e.customer] == e.time
        else:
            self.check_overdue(e)
            assert self.chosen.get(e.customer, e.vehicle) == e.vehicle
        self.gone.append(e.customer)

    def divert(self, e):
        assert self.end_leg(e).planned_arrival <= e.time
        self.going_back[e.vehicle] = self.at.get(e.vehicle, 0)
        self.barred.setdefault(e.vehicle, set()).add(e.customer)

    def arrive(self, e):
        assert self.end_leg(e).planned_arrival <= e.time
        k, customer, instance = e.vehicle, e.customer, self.instance
        self.at[k], self.home[k] = customer, None if customer else e.time
        if not e.served:
            return
        assert customer not in self.served and customer not in self.gone
        self.barred.pop(k, None)
        self.served[customer] = k
        self.lateness += instance.priority[customer] * max(e.time - instance.due[customer], 0)
        begins = max(e.time, instance.ready[customer])
        if self.model.service_spread:
            self.working[k] = begins, begins + instance.service[customer]
        else:
            self.free[k] = begins + instance.service[customer]

    def delay(self, e):
        assert e.time >= self.driving[e.vehicle].planned_arrival

    def overrun(self, e):
        assert e.time == self.working[e.vehicle][1] and e.customer == self.at[e.vehicle]

    def expect(self, e):
        assert self.model.expect_delays
        self.check_overdue(e)

    def finish(self, e):
        begins, planned = self.working.pop(e.vehicle)
        assert begins - 1e-9 <= e.time <= planned + self.instance.horizon / 2 + 1e-9

    def reassign(self, e):
        self.check_overdue(e)
        self.check_skills(e.other_vehicle, e.customer)
        assert self.chosen.pop(e.customer, e.vehicle) == e.vehicle

    def cancel(self, e):
        assert self.served[e.customer] == e.vehicle

    def withdraw(self, e):
        called = self.called.get(e.customer, self.instance.ready[0])
        assert called <= e.time <= max(called, self.instance.ready[e.customer])
        if e.customer in self.served:  # the vehicle was waiting there
            assert self.served.pop(e.customer) == e.vehicle
            self.working.pop(e.vehicle, None)
            self.free[e.vehicle] = e.time
        self.gone.append(e.customer)

    def breakdown(self, e):
        leg, unnoticed = self.end_leg(e), self.instance.horizon / 10 * (self.model.tracking is None)
        was_told_to_turn = self.model.diversion and leg.time == e.time
        assert was_told_to_turn or math.isclose(
            e.time, leg.planned_arrival + unnoticed, abs_tol=1e-9
        )
        self.broken.add(e.vehicle)
        self.home.pop(e.vehicle, None)

    def reinsert(self, e):
        self.check_skills(e.vehicle, e.customer)
        assert self.broken
        self.chosen.pop(e.customer, None)
        for barred in self.barred.values():  # which may have been the only vehicles left
            barred.discard(e.customer)

    def cost(self, events):
        instance, model = self.instance, self.model
        assert sorted([*self.served, *self.gone]) == list(range(1, instance.customers + 1))
        assert not self.driving and not self.working and None not in self.home.values()
        assert len(self.broken) < model.fleet(instance)
        moves = Counter((e.time, e.customer) for e in events if e.kind == "reassign")
        assert max(moves.values(), default=1) == 1
        overtime = sum(max(time - instance.due[0], 0) for time in self.home.values())
        return (
            model.travel_weight * self.travel
            + model.customer_lateness_weight * self.lateness
            + model.depot_lateness_weight * overtime
            + (model.reassignment_fee or 0) * moves.total()
            + (model.subcontract_fee or 0) * sum(e.kind == "subcontract" for e in events)
        )
