"""Moved to ``cells``."""

from dvrp_gym.instances.readers.cells.text import TextFile  # noqa: F401
