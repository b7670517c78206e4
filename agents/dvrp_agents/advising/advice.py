"""The result of ``advise``."""

from os import PathLike
from typing import Any

from dvrp_agents.advising import outcome
from dvrp_agents.advising.savings import Saving, Subject
from dvrp_agents.advising.words import Words
from dvrp_gym import Simulation
from dvrp_gym.simulation.decision import DELAY, REQUEST
from dvrp_gym.simulation.state import State


class Advice:
    """What to do now. ``print`` shows it in a dispatcher's words.

    Ids are text, and times are numbers in the instance's unit. docs/advice.md lists the keys of
    the dicts.

    Args:
        before: The state that was given.
        day: The day at that moment, with the advice carried out.
        savings: What the advice saves, for the vehicles and callers for which that was sampled.
        title: The policy and the rules.
        notes: What qualifies the advice.

    Attributes:
        decisions: For each late vehicle, a dict for each customer that it gives up, or one to wait.
            Then one for each caller.
        routes: From each vehicle's id to the customers that it is still to serve, in order.
        routes_before: The same, as the state had them.
        changes: A dict for each customer who has another vehicle now, or was unplanned.
        late: A dict for each customer who will be reached late, the worst first.
        state: The next state: the same moment, with the advice carried out.
    """

    def __init__(
        self,
        before: State,
        day: Simulation,
        savings: dict[Subject, Saving],
        title: str,
        notes: list[str],
    ) -> None:
        self._before, self._day, self.title, self.notes = before, day, title, notes
        after, ids = day.record(), day.instance.ids
        self._orders = {
            k: outcome.orders_for(day, after, k, savings.get((DELAY, k)))
            for k in before.late_vehicles()
        }
        self._answers = [
            outcome.order_for_caller(day, caller, savings.get((REQUEST, caller)))
            for caller in before.calling
        ]
        self.decisions = [order for orders in self._orders.values() for order in orders]
        self.decisions += self._answers
        self.routes = outcome.routes_of(after, ids)
        self.routes_before = outcome.routes_of(before, ids)
        self.changes = outcome.changes_between(self.routes_before, self.routes)
        self._visits = outcome.visits(day, after)
        late = [visit for visit in self._visits if visit["lateness"]]
        self.late = sorted(late, key=lambda visit: -visit["lateness"])
        self.state = day.state()

    def __str__(self) -> str:
        words = Words(self._day)
        late_vehicles = [
            words.on_a_vehicle(k, self._before.vehicles[k].vehicle, orders)
            for k, orders in self._orders.items()
        ]
        paragraphs = [
            [words.heading(self.title)],
            *(late_vehicles or [["No vehicle is late."]]),
            *map(words.on_a_caller, self._answers),
            words.on_the_routes(self.routes_before, self.routes, self.changes),
            words.on_lateness(self.late),
            words.on_the_method(self.decisions, self.notes),
        ]
        return "\n\n".join("\n".join(lines) for lines in paragraphs if lines)

    def as_dict(self) -> dict[str, Any]:
        """What ``advise --json`` prints: the attributes, and the words as ``text``."""
        return {
            "decisions": self.decisions,
            "routes": self.routes,
            "routes_before": self.routes_before,
            "changes": self.changes,
            "late": self.late,
            "notes": self.notes,
            "text": str(self),
            "state": self.state,
        }

    def plot(self, path: str | PathLike[str]) -> None:
        """Save a picture of the new plan: the map, if there are coordinates, and each arrival.

        Args:
            path: The file to write. Its extension sets the format: .png, .pdf or .svg.
        """
        from dvrp_agents.advising.picture import draw

        draw(self._day, self._before, self._visits, self.changes, self.title, path)
