"""The routes that the dispatcher may still change."""

from typing import NamedTuple, Self

import numpy as np


class Plan(NamedTuple):
    """Each vehicle's uncommitted customers, and where and when it can begin on them.

    ``Plan.empty`` makes one. Times are in the instance's unit.
    """

    routes: np.ndarray
    """(vehicles, places + 1). Position 0 is where the vehicle is, or is driving to. Its
    customers follow, and then 0, the depot."""
    length: np.ndarray
    """(vehicles,) the number of customers in each route."""
    earliest: np.ndarray
    """(vehicles,). A vehicle can leave position 0 at ``max(earliest, now) + handling``."""
    handling: np.ndarray
    available: np.ndarray
    """(vehicles,) False once a vehicle heads home."""
    pinned: np.ndarray
    """(vehicles,) True while a route's first customer must stay first."""
    banned: np.ndarray
    """(vehicles, places) True where the vehicle may not be given the customer."""
    load: np.ndarray = np.empty(0)
    """(vehicles,) the demand on board on leaving position 0. It is read only with a capacity."""

    @classmethod
    def empty(cls, vehicles: int, places: int, start: float) -> Self:
        return cls(
            routes=np.zeros((vehicles, places + 1), np.uint16),
            length=np.zeros(vehicles, np.int64),
            earliest=np.full(vehicles, float(start)),
            handling=np.zeros(vehicles),
            available=np.ones(vehicles, np.bool_),
            pinned=np.zeros(vehicles, np.bool_),
            banned=np.zeros((vehicles, places), np.bool_),
            load=np.zeros(vehicles),
        )

    def copy(self) -> Self:
        return type(self)(*map(np.ndarray.copy, self))

    def pack(self) -> bytes:
        """Return the routes as compact bytes, which ``unpack`` reads."""
        return self.routes[:, 1 : max(self.length.tolist()) + 2].tobytes()

    def unpack(self, packed: bytes) -> list[list[int]]:
        routes = np.frombuffer(packed, self.routes.dtype).reshape(len(self.routes), -1).tolist()
        return [route[: route.index(0)] for route in routes]

    def customers(self, vehicle: int) -> list[int]:
        return self.routes[vehicle, 1 : self.length.item(vehicle) + 1].tolist()

    def set_customers(self, vehicle: int, customers: list[int]) -> None:
        self.routes[vehicle, 1 : len(customers) + 2] = [*customers, 0]
        self.length[vehicle] = len(customers)

    def first(self, vehicle: int) -> int:
        """The route's first customer, or 0 if it has none."""
        return self.routes.item(vehicle, 1)

    def start(self, vehicle: int, now: float) -> float:
        """When the vehicle can leave position 0."""
        earliest = self.earliest.item(vehicle)
        return (now if now > earliest else earliest) + self.handling.item(vehicle)

    def insert(self, vehicle: int, position: int, customer: int) -> None:
        route, end = self.routes[vehicle].data, self.length.item(vehicle) + 2
        route[position + 1 : end + 1] = route[position:end]
        route[position] = customer
        self.length[vehicle] = end - 1

    def remove(self, vehicle: int, position: int) -> None:
        """Drop a stop. Dropping position 0 commits the vehicle to its first customer."""
        route, end = self.routes[vehicle].data, self.length.item(vehicle) + 2
        route[position : end - 1] = route[position + 1 : end]
        self.length[vehicle] = end - 3
