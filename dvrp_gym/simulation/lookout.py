"""Detecting whether an agent plays forks of its day, or copies, which hold the real future.

A watched day carries a key. Every copy inherits it, whether it is made by ``copy``, ``deepcopy``,
``pickle`` or ``fork``, and reports the key whenever the copy is advanced.
"""

import uuid
from collections.abc import Callable
from typing import Any
from weakref import WeakValueDictionary

COPIES, FORKS, CALLERS = "played copies", "played forks", "knew the callers"
"""What is reported. A fork is also reported as ``CALLERS`` if a customer is still to call."""


class Lookout:
    """Calls ``report`` when a copy of a watched day is advanced."""

    def __init__(self, report: Callable[[str], None]) -> None:
        self._report, self._key = report, uuid.uuid4().hex
        self._originals: list[Any] = []
        _lookouts[self._key] = self

    def watch(self, day: Any) -> None:
        self._originals.append(day)
        day._lookout_key = self._key


_lookouts: WeakValueDictionary[str, Lookout] = WeakValueDictionary()


def tell_lookout(key: str, day: Any, is_fork: bool, has_callers: bool) -> None:
    """Tell the lookout with this ``key`` that a day is being advanced."""
    lookout = _lookouts.get(key)
    if lookout is None or day in lookout._originals:
        return
    lookout._report(FORKS if is_fork else COPIES)
    if is_fork and has_callers:
        lookout._report(CALLERS)
