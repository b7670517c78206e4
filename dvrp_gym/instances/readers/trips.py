"""Moved to ``stops``."""

from dvrp_gym.instances.readers.stops.trips import read_trips  # noqa: F401
