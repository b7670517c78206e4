"""Parse durations that state their own unit, such as ``10 min``."""

import re

from dvrp_gym.fleet.cells.clock_times import is_clock
from dvrp_gym.instances.formats.numbers import AmbiguousError, tidy
from dvrp_gym.instances.units import MINUTES_IN, UNIT_WORDS

_WORDS = UNIT_WORDS | {"m": "minutes"}  # after a number; in a title it is metres
_PART = rf"(\d{{1,12}}(?:[.,]\d+)?|\.\d+) ?({'|'.join(_WORDS)})(?![a-z])\.?,? ?"
_SPELLED = re.compile(rf"(?:pt)?(?:{_PART}){{1,3}}", re.ASCII)
_COLONS = re.compile(r"(?:0 days )?(\d{1,3})[:h]([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))? ?(?:h|hrs)?")


def is_duration(cell: str) -> bool:
    """Whether the cell is a duration that states its own unit."""
    return is_clock(cell) or _SPELLED.fullmatch(tidy(cell).lower()) is not None


def read_duration(cell: str) -> float:
    """Parse a duration as minutes, or raise a ``ValueError`` such as ``is 'soon', not ...``.

    ``10 min``, ``10min``, ``600s``, ``PT10M``, ``0:10`` and ``0:10:00`` are ten minutes, and
    ``1 h 5 min`` is 65. ``10:00`` is refused, as it may be ten hours.
    """
    text = tidy(cell).lower()
    if _SPELLED.fullmatch(text):
        if re.search(r"(?<![\d.,])[1-9]\d{0,2}[.,]\d{3}(?!\d)", text):
            raise AmbiguousError(
                f"is {cell!r}, in which the mark may be a decimal mark or separate thousands"
            )
        return sum(
            float(number.replace(",", ".")) * MINUTES_IN[_WORDS[word]]
            for number, word in re.findall(_PART, text)
        )
    if not (match := _COLONS.fullmatch(text)):
        raise ValueError(f"is {cell[:40]!r}, not a duration such as 10 min or 0:10:00")
    hours, minutes, seconds = (float(part.replace(",", ".")) for part in match.groups("0"))
    if text.count(":") == 1 and hours >= 2:
        raise AmbiguousError(
            f"is {cell!r}, which may be in hours or minutes. Write a number of minutes, or h:mm:ss"
        )
    return 60 * hours + minutes + seconds / 60
