"""The search's scratch memory, so that no kernel allocates."""

import math
from typing import NamedTuple

import numpy as np

from dvrp_gym.dispatch.lanes import WIDTH

CELLS = 24
"""The cells in a cost-to-go table, a multiple of WIDTH. More give tighter but slower bounds."""
COLUMNS = 13


class Workspace(NamedTuple):
    """Scratch arrays. They never affect which moves are made, so copies of a day share them."""

    # Prefix schedules, (vehicles, places + 1): the state after serving each position.
    progress: np.ndarray
    spent: np.ndarray

    # A cost-to-go table for each place. See bounds.py.
    cost_to_go: np.ndarray
    """(places, CELLS)"""
    floor: np.ndarray
    """(places, CELLS)"""
    grid: np.ndarray
    """(places, 2): the first edge, and cells per unit of progress."""
    basis: np.ndarray
    """(places, 3): a table's version, and the successor and its version that it was made for."""
    edges: np.ndarray
    """(3, CELLS + WIDTH): the schedules that start from a grid's edges."""

    # The best CROSS exchange of each pair of routes.
    gain: np.ndarray
    """(vehicles, vehicles)"""
    move: np.ndarray
    """(vehicles, vehicles). See ``Best.move``."""
    may_gain: np.ndarray
    """(vehicles,) False where no pair with the route has had a gain in this search."""
    changed: np.ndarray
    """(vehicles,) the routes whose pairs must be scanned again."""

    strip: np.ndarray
    """(COLUMNS, places + 2 * WIDTH). See strip.py."""
    line: np.ndarray
    """(19, room for all routes). See line.py."""
    cuts: np.ndarray
    """(vehicles,) the cuts to scan with the route that was screened last. See ``scan_pair``."""
    grafts: np.ndarray
    """(longest segment + 1, 8, WIDTH). See grafts.py."""
    without: np.ndarray
    """(places, longest segment + 1). See grafts.py."""
    links: np.ndarray
    """The distances from a route to another, or to the line. Idle lanes read stale, valid ones."""
    spare_route: np.ndarray


def make_workspace(vehicles: int, places: int, longest: int) -> Workspace:
    without = np.zeros((places, longest + 1))
    without[0] = np.inf  # no segment begins at the depot
    return Workspace(
        progress=np.empty((vehicles, places + 1)),
        spent=np.empty((vehicles, places + 1)),
        cost_to_go=np.empty((places, CELLS)),
        floor=np.empty((places, CELLS)),
        grid=np.zeros((places, 2)),
        basis=np.full((places, 3), -1, np.int64),
        edges=aligned(3, CELLS + WIDTH),
        gain=np.empty((vehicles, vehicles)),
        move=np.empty((vehicles, vehicles), np.int64),
        may_gain=np.empty(vehicles, np.bool_),
        changed=np.empty(vehicles, np.bool_),
        strip=np.empty((COLUMNS, places + 2 * WIDTH)),
        line=aligned(19, (places + 2 * vehicles) // WIDTH * WIDTH + 3 * WIDTH),
        cuts=np.empty(vehicles, np.int64),
        grafts=aligned(longest + 1, 8, WIDTH),
        without=without,
        links=aligned(2 * (places // 2 + vehicles + 2 * WIDTH) ** 2),
        spare_route=np.empty(places + 1, np.uint16),
    )


def aligned(*shape: int) -> np.ndarray:
    """Return zeros that start on a cache line, since lanes that span two lines are slow."""
    size = math.prod(shape)
    memory = np.zeros(size + WIDTH)
    start = -memory.__array_interface__["data"][0] // memory.itemsize % WIDTH
    return memory[start : start + size].reshape(shape)
