"""Telling whether an agent plays copies of its day, which hold the real future, or forks.

A watched day carries a key. Every copy inherits it, whether it is made by ``copy``, ``deepcopy``,
``pickle`` or ``fork``, and names it whenever it is advanced.
"""

import uuid
from collections.abc import Callable
from typing import Any
from weakref import WeakValueDictionary

COPIES, FORKS = "played copies", "played forks"


class Lookout:
    """For as long as it exists, it calls ``report`` with ``COPIES`` or ``FORKS``."""

    def __init__(self, report: Callable[[str], None]) -> None:
        self._report, self._key = report, uuid.uuid4().hex
        self._originals: list[Any] = []
        _lookouts[self._key] = self

    def watch(self, day: Any) -> None:
        self._originals.append(day)
        day._lookout_key = self._key


_lookouts: WeakValueDictionary[str, Lookout] = WeakValueDictionary()


def tell_lookout(key: str, day: Any, is_fork: bool) -> None:
    """Say that a day which carries ``key`` is being advanced."""
    lookout = _lookouts.get(key)
    if lookout is not None and day not in lookout._originals:
        lookout._report(FORKS if is_fork else COPIES)
