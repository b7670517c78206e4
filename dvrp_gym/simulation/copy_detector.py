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


class CopyDetector:
    """Calls ``report`` when a copy of a watched day is advanced."""

    def __init__(self, report: Callable[[str], None]) -> None:
        self._report, self._key = report, uuid.uuid4().hex
        self._originals: list[Any] = []
        _detectors[self._key] = self

    def watch(self, day: Any) -> None:
        self._originals.append(day)
        day._detector_key = self._key


_detectors: WeakValueDictionary[str, CopyDetector] = WeakValueDictionary()


def tell_detector(key: str, day: Any, finding: str) -> None:
    """Report a finding, unless ``day`` is the watched day itself, which its agent has to play."""
    detector = _detectors.get(key)
    if detector is not None and day not in detector._originals:
        detector._report(finding)
