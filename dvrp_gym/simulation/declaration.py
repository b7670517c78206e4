"""How a setting is declared: its default, its check and its help, beside its name and type."""

import dataclasses
import textwrap
from collections.abc import Callable
from enum import StrEnum
from functools import partial
from typing import Any, NamedTuple

from dvrp_gym.errors import check_choice, check_count, check_number

Check = Callable[[str, Any], Any]
"""Takes a keyword and its value. Returns the value to keep, or raises a ``SettingsError``."""


class Topic(StrEnum):
    """The heading under which ``--help`` and the manual list a setting."""

    DAY = "The day"
    TRAFFIC = "Traffic and delays"
    DISPATCHER = "The dispatcher"
    """These settings change how the day is planned, and nothing about the day itself."""
    LATE = "Late vehicles"


class Declaration(NamedTuple):
    name: str
    type: Any
    default: Any
    check: Check
    topic: Topic
    help: str


def setting(default: Any, check: Check, topic: Topic, help: str) -> Any:
    """Declare a field of ``Settings``. In ``help``, write other keywords in backticks."""
    metadata = {"check": check, "topic": topic, "help": help}
    return dataclasses.field(default=default, metadata=metadata)


def declarations(owner: Any) -> dict[str, Declaration]:
    """Return the settings that a dataclass declares with ``setting``, by name."""
    return {
        field.name: Declaration(field.name, field.type, field.default, **field.metadata)
        for field in dataclasses.fields(owner)
        if "check" in field.metadata
    }


def as_args(declared: dict[str, Declaration]) -> str:
    """Format the settings' help as the lines of a docstring's Args section."""
    lines = (f"{name}: {one.help}" for name, one in declared.items())
    return "".join(
        textwrap.fill(line, 96, initial_indent=" " * 4, subsequent_indent=" " * 8) + "\n"
        for line in lines
    )


def number(**limits: Any) -> Check:
    return partial(check_number, **limits)


def count(**limits: Any) -> Check:
    return partial(check_count, **limits)


def one_of(*choices: str) -> Check:
    return partial(check_choice, choices=choices)


def optional(check: Check) -> Check:
    return lambda name, value: None if value is None else check(name, value)


def off_is(meaning: Any, check: Check) -> Check:
    """Make a check that takes False as ``meaning``, since YAML reads "off" as False."""
    return lambda name, value: check(name, meaning if value is False else value)
