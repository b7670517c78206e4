"""The search's scratch memory, so that no kernel allocates."""

from typing import NamedTuple

import numpy as np

CELLS = 63
"""Cells in a cost-to-go table. With their 64 edges, the loops that fill it fit vector units."""


class Workspace(NamedTuple):
    """Nothing here affects which moves are made, so copies of a day share one."""

    # Prefix schedules, (vehicles, places + 1): the state after serving each position.
    progress: np.ndarray
    spent: np.ndarray
    # Cost-to-go tables, one for each place. See bounds.py.
    cost_to_go: np.ndarray
    """(places, CELLS + 1)"""
    floor: np.ndarray
    """(places, CELLS + 1)"""
    grid: np.ndarray
    """(places, 2): the first edge, and cells per unit of progress."""
    basis: np.ndarray
    """(places, 3): a table's version, and the successor and its version that it was made for."""
    # The best CROSS exchange of each pair of routes.
    gain: np.ndarray
    """(vehicles, vehicles)"""
    move: np.ndarray
    """(vehicles, vehicles, 4)"""
    lanes: np.ndarray
    """(3, places + CELLS + 1): many schedules that are driven side by side."""
    grafts: np.ndarray
    """(2, places + 1, 4). See cross.py."""
    changed: np.ndarray
    """(vehicles,) the routes whose pairs must be scanned again."""
    spare_route: np.ndarray


def make_workspace(vehicles: int, places: int) -> Workspace:
    return Workspace(
        progress=np.empty((vehicles, places + 1)),
        spent=np.empty((vehicles, places + 1)),
        cost_to_go=np.empty((places, CELLS + 1)),
        floor=np.empty((places, CELLS + 1)),
        grid=np.zeros((places, 2)),
        basis=np.full((places, 3), -1, np.int64),
        gain=np.empty((vehicles, vehicles)),
        move=np.empty((vehicles, vehicles, 4), np.uint16),
        lanes=np.empty((3, places + CELLS + 1)),
        grafts=np.empty((2, places + 1, 4)),
        changed=np.empty(vehicles, np.bool_),
        spare_route=np.empty(places + 1, np.uint16),
    )
