"""Moved to ``cells``."""

from dvrp_gym.instances.readers.cells.table import SEPARATORS, read_rows  # noqa: F401
