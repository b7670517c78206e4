"""The search, slow and obvious: build every candidate and drive it from start to end.

It shares no arithmetic with the kernels. Times come from ``Forecast``.
"""

import math
from itertools import combinations

from dvrp_gym.dispatch import Insertion, Search
from dvrp_gym.traffic import Forecast


def plain_search(instance, settings, exact=False):
    """A stand-in for ``Search``, to pass as ``Simulation(search=...)``.

    With ``exact`` it plans on the instance's own times by time of day, not on their fit.
    """
    ready, due, service = (a.tolist() for a in (instance.ready, instance.due, instance.service))
    distances = instance.travel_times.tolist()
    forecast = Forecast(
        ready[0], due[0], instance.fit.profile if instance.fit else settings.factors
    )
    pad = settings.delay_padding * settings.mean_delay(instance) if settings.plan_for_delay else 0
    capacity, home_from = settings.capacity_of(instance), math.inf
    if settings.go_home_after is not None:
        home_from = ready[0] + settings.go_home_after * instance.horizon
    longest = settings.max_segment or instance.customers

    def cost(plan, now, vehicle, route):
        here, time, total = int(plan.routes[vehicle, 0]), plan.start(vehicle, now), 0.0
        if not here and not route:
            return 0.0
        for stop in [*route, 0]:
            distance = distances[here][stop]
            if stop == 0 or settings.departure == "just-in-time":
                aim = ready[stop] if stop else due[0]
                leave = forecast.departure(aim - pad, distance)
                time = max(time, leave if stop else min(leave, home_from))
            arrival = forecast.arrival(time, distance) + pad
            if exact:
                arrival = instance.timed.arrival(here, stop, time) + pad
            weight = settings.customer_lateness_weight if stop else settings.depot_lateness_weight
            total += settings.travel_weight * (arrival - time)
            total += weight * instance.priority[stop] * max(arrival - due[stop], 0)
            here, time = stop, max(arrival, ready[stop]) + service[stop]
        return total

    def fits(plan, vehicle, route):
        if capacity is None:
            return True
        before, after = (
            plan.load[vehicle] + instance.demand[stops].sum()
            for stops in (plan.customers(vehicle), route)
        )
        return after <= max(capacity, before) + 1e-9 * capacity

    def exchanges(plan, a, b):
        one, other = plan.customers(a), plan.customers(b)
        for i in range(int(plan.pinned[a]), len(one) + 1):
            for j in range(int(plan.pinned[b]), len(other) + 1):
                for m in range(min(longest, len(one) - i) + 1):
                    for n in range(min(longest, len(other) - j) + 1):
                        given, taken = one[i : i + m], other[j : j + n]
                        if plan.banned[b, given].any() or plan.banned[a, taken].any():
                            continue
                        move = {
                            a: one[:i] + taken + one[i + m :],
                            b: other[:j] + given + other[j + n :],
                        }
                        if fits(plan, a, move[a]) and fits(plan, b, move[b]):
                            yield move

    def relocations(plan, vehicle):
        route = plan.customers(vehicle)
        for source in range(int(plan.pinned[vehicle]), len(route)):
            rest = route[:source] + route[source + 1 :]
            for target in range(int(plan.pinned[vehicle]), len(route)):
                yield {vehicle: [*rest[:target], route[source], *rest[target:]]}

    def best_of(plan, now, vehicles, moves, best=(0.0, None)):
        """The move with the largest gain, or ``best``. The first of equals wins."""
        current = sum(cost(plan, now, k, plan.customers(k)) for k in vehicles)
        for move in moves:
            gain = current - sum(cost(plan, now, k, route) for k, route in move.items())
            if gain > best[0] + 1e-9 * current + 1e-10:
                best = gain, move
        return best

    class PlainSearch(Search):
        route_total = staticmethod(cost)

        def cheapest_insertion(self, plan, now, customer, excluded=-1):
            best = None
            for k in range(self.vehicles):
                if k == excluded or not plan.available[k] or plan.banned[k, customer]:
                    continue
                route = plan.customers(k)
                if not fits(plan, k, [*route, customer]):
                    continue
                current = cost(plan, now, k, route)
                for at in range(int(plan.pinned[k]), len(route) + 1):
                    total = cost(plan, now, k, [*route[:at], customer, *route[at:]])
                    if best is None or total - current < best.cost - 1e-9 * total - 1e-10:
                        best = Insertion(k, at + 1, total - current)
            return best

        def reoptimise(self, plan, now, modified, min_saving=0.0, gains=()):
            made = []

            def make(gain, move):
                for k, route in (move or {}).items():
                    plan.set_customers(k, route)
                    modified[k] = True
                made.extend([gain] if move else [])
                return bool(move)

            working = [k for k in range(self.vehicles) if plan.available[k]]
            while True:
                best = min_saving, None
                for pair in combinations(working, 2):
                    if modified[list(pair)].any():
                        a, b = sorted(pair, key=lambda k: plan.length[k])
                        best = best_of(plan, now, pair, exchanges(plan, a, b), best)
                if not make(*best):
                    break
            for k in working:
                while modified[k] and make(*best_of(plan, now, [k], relocations(plan, k))):
                    pass
            for index, gain in enumerate(made[: len(gains)]):
                gains[index] = gain
            return len(made)

    return PlainSearch
