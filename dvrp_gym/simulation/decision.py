"""The decisions at which a day stops."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from dvrp_gym.dispatch import Insertion
from dvrp_gym.errors import SettingsError, check_choice
from dvrp_gym.simulation.settings import Settings

DELAY, REQUEST = KINDS = ("delay", "request")


class Decision(NamedTuple):
    """An open decision, as ``Simulation.next_decision`` returns it.

    Args:
        kind: ``"delay"`` for an overdue vehicle, or ``"request"`` for a customer who has just
            called.
        vehicle: The overdue vehicle's number. It is None at a request.
        customer: The row of the caller, or of the customer whom the overdue vehicle would lose
            next. It is 0 if that vehicle has nobody to lose.
        candidates: The vehicles that may take the customer, the cheapest first. Each has its
            ``vehicle``, the best ``position`` in its route, and the ``cost`` that this adds.
    """

    kind: str
    vehicle: int | None
    customer: int
    candidates: tuple[Insertion, ...]


def may_subcontract(decision: Decision, settings: Settings) -> bool:
    """Whether there is a fee, and a customer to pass on (rule 29)."""
    return settings.subcontract_fee is not None and decision.customer != 0


def check_kinds(name: str, kinds: Any) -> tuple[str, ...]:
    """Return one kind of decision, or a list of them, as a tuple in the order of ``KINDS``."""
    given = [kinds] if isinstance(kinds, str) or not isinstance(kinds, Iterable) else list(kinds)
    if not given:
        raise SettingsError(f"{name} must list 'delay', 'request' or both, not {kinds!r}.")
    for kind in given:
        check_choice(f"each of the `{name}`", kind, KINDS)
    return tuple(kind for kind in KINDS if kind in given)
