"""The errors that bad input raises, and the checks that most of them come from.

A message names a keyword in backticks, alone or with a value: `time_unit`, `time_unit="hhmm"`,
`diversion=True`. The command line shows those as --time-unit, --time-unit hhmm and --diversion.
It does the same for a message that starts "time_unit must", as the checks' do, or "... has no".
"""

import difflib
import itertools
import math
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any, Self


class InputError(ValueError):
    """An input cannot be used. This is the base class of every error for bad input.

    Args:
        args: The message, which names the cause, and for a file the line.
    """


class InstanceError(InputError):
    """An instance, or the file that should hold one, is wrong or missing."""


class SettingsError(InputError):
    """A keyword or its value is wrong."""


class StateError(InputError):
    """A saved state is wrong, or does not fit the instance."""


class KeywordError(SettingsError, TypeError):
    """A keyword is unknown. The type and the wording match Python's, which libraries look for."""

    @classmethod
    def of(cls, owner: str, name: str, known: Iterable[str]) -> Self:
        return cls(f"{owner} got an unexpected keyword argument {name!r}.{suggest(name, known)}")


class ActionError(InputError):
    """An action is not in the action space."""


def suggest(word: str, known: Iterable[str]) -> str:
    """Return `` Did you mean 'x'?`` for the nearest known word, or nothing if none is near."""
    spelled = {name.lower(): name for name in known}
    near = difflib.get_close_matches(word.lower(), spelled, n=1)
    return f" Did you mean {spelled[near[0]]!r}?" if near else ""


def check_choice(name: str, value: object, choices: Iterable[str]) -> str:
    """Return ``value`` if it is one of ``choices``."""
    known = list(choices)
    if not isinstance(value, str) or value not in known:
        hint = suggest(shown(value).strip("'"), known)
        raise SettingsError(f"{name} must be one of {', '.join(known)}, not {shown(value)}.{hint}")
    return value


def check_number(
    name: str, value: object, *, positive: bool = False, least: float = 0, most: float | None = None
) -> float:
    """Return ``value`` as a float from ``least`` to ``most``. Only ``most`` can allow infinity."""
    if type(value) is float or (isinstance(value, Real) and not isinstance(value, bool)):
        try:
            number = float(value)
        except OverflowError:  # a whole number with hundreds of digits
            number = math.nan
        large_enough = number > 0 if positive else number >= least
        if large_enough and (math.isfinite(number) if most is None else number <= most):
            return number
    wanted = "a finite number" if most is None else "a number"
    wanted += " above 0" if positive else f", {least:g} or more"
    if most is not None and most < math.inf:
        wanted += f" and at most {most:g}"
    raise SettingsError(f"{name} must be {wanted}, not {shown(value)}.")


def check_count(name: str, value: object, *, least: int = 1, most: int | None = None) -> int:
    """Return ``value`` as an int from ``least`` to ``most``."""
    if isinstance(value, Integral) and not isinstance(value, bool):
        count = int(value)
        if count >= least and (most is None or count <= most):
            return count
    limits = f"{least} or more" if most is None else f"from {least} to {most:,}"
    raise SettingsError(f"{name} must be a whole number, {limits}, not {shown(value)}.")


def check_list(name: str, values: Any, *, most: int) -> list[Any]:
    """Return 1 to ``most`` values as a list. A longer range is refused before it is built."""
    is_a_list = isinstance(values, Iterable) and not isinstance(values, str)
    listed = list(itertools.islice(values, most + 1)) if is_a_list else []
    if not 1 <= len(listed) <= most:
        raise SettingsError(f"{name} must be a list of 1 to {most:,} values, not {shown(values)}.")
    return listed


def check_flag(name: str, value: object) -> bool:
    """Return ``value`` as a bool. Text is refused, because ``"false"`` would count as true."""
    if value not in (True, False):
        raise SettingsError(f"{name} must be True or False, not {shown(value)}.")
    return bool(value)


def shown(value: object) -> str:
    """Return the start of a value's ``repr``, for a message."""
    try:
        return f"{value!r:.100}"
    except ValueError:  # Python writes no whole number of over 4,300 digits
        return "a number with thousands of digits"
