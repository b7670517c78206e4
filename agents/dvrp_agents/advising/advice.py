"""The result of ``advise``."""

from os import PathLike
from typing import Any

from dvrp_agents.advising import outcome
from dvrp_agents.advising.savings import Saving, Subject
from dvrp_agents.advising.schedule import Schedule
from dvrp_agents.advising.words import Words
from dvrp_gym import Simulation
from dvrp_gym.simulation.decision import DELAY, REQUEST
from dvrp_gym.simulation.state import State


class Advice:
    """A policy's advice on a fleet's present state. ``print`` shows the advice in sentences.

    Ids are strings, and times are numbers in the instance's time unit. docs/advice.md lists the
    keys of the dicts.

    Args:
        before: The state that was given.
        day: The day at that moment, with the advice carried out.
        kept: The day at that moment, if no customer had changed their vehicle.
        savings: The estimated saving for each late vehicle and caller that was sampled.
        title: A sentence that names the policy and the settings.
        notes: The caveats that apply to the advice.

    Attributes:
        decisions: A dict for each customer that a late vehicle gives up, for each late vehicle
            that keeps its customers, and then for each caller.
        routes: A dict from each vehicle's id to the customers that it has yet to serve, in order.
        routes_before: The routes of the state that was given.
        changes: A dict for each customer who moves to another vehicle, or was unplanned.
        exchanges: A dict for each group of moves between vehicles, with what it saves.
        visits: A dict for each planned customer, with the arrival.
        late: The visits that will be late, the greatest lateness first.
        returns: A dict for each vehicle that has yet to return, with the arrival and the overtime.
        state: The state at the same moment, with the advice carried out.
    """

    def __init__(
        self,
        before: State,
        day: Simulation,
        kept: Simulation,
        savings: dict[Subject, Saving],
        title: str,
        notes: list[str],
    ) -> None:
        self._before, self._day, self.title, self.notes = before, day, title, notes
        schedule = Schedule(day)
        after, ids = schedule.state, day.instance.ids
        self._orders = {
            k: outcome.orders_for(day, after, k, savings.get((DELAY, k)))
            for k in before.late_vehicles()
        }
        self._caller_orders = [
            outcome.order_for_caller(day, caller, savings.get((REQUEST, caller)))
            for caller in before.calling
        ]
        self.decisions = [order for orders in self._orders.values() for order in orders]
        self.decisions += self._caller_orders
        self.routes = outcome.routes_of(after, ids)
        self.routes_before = outcome.routes_of(before, ids)
        self.changes = outcome.changes_between(self.routes_before, self.routes)
        self.exchanges = schedule.exchanges_against(Schedule(kept))
        self.visits, self.returns = schedule.visits(), schedule.returns()
        late = [visit for visit in self.visits if visit["lateness"]]
        self.late = sorted(late, key=lambda visit: -visit["lateness"])
        self.state = day.state()

    def __str__(self) -> str:
        words = Words(self._day)
        late_vehicles = [
            words.describe_vehicle(k, self._before.vehicles[k].vehicle, orders)
            for k, orders in self._orders.items()
        ]
        paragraphs = [
            [words.heading(self.title)],
            *(late_vehicles or [["No vehicle is late."]]),
            *map(words.describe_caller, self._caller_orders),
            words.describe_changes(self.routes_before, self.routes, self.changes, self.exchanges),
            words.describe_routes(self.routes, self.visits, self.returns),
            words.describe_lateness(self.late),
            words.footnotes(self.decisions, self.exchanges, self.notes),
        ]
        return "\n\n".join("\n".join(lines) for lines in paragraphs if lines)

    def as_dict(self) -> dict[str, Any]:
        """Return the attributes, and the advice in sentences as ``text``, as ``--json`` does."""
        return {
            "decisions": self.decisions,
            "routes": self.routes,
            "routes_before": self.routes_before,
            "changes": self.changes,
            "exchanges": self.exchanges,
            "visits": self.visits,
            "late": self.late,
            "returns": self.returns,
            "notes": self.notes,
            "text": str(self),
            "state": self.state,
        }

    def plot(self, path: str | PathLike[str]) -> None:
        """Save a picture of the new plan: a schedule, and a map if the stops have coordinates.

        Args:
            path: The file to write. Its extension sets the format: .png, .pdf or .svg.
        """
        from dvrp_agents.advising.picture import draw

        draw(self._day, self._before, self.visits, self.changes, self.title, path)
