"""Writing ``fleet.toml``, for ``inspect --save``. ``dvrp_gym.load_config`` reads it."""

import itertools
import os
import textwrap
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import tomlkit

from dvrp_agents.plumbing.files import write_atomically
from dvrp_agents.plumbing.progress import say
from dvrp_agents.plumbing.wording import speak_of_lines
from dvrp_gym import InputError, Instance
from dvrp_gym.fleet.layout import Layout, TripsLayout, layouts_of
from dvrp_gym.fleet.record import DAY_KEYWORDS, FORMAT
from dvrp_gym.fleet.tables import read_log_of_trips
from dvrp_gym.instances.files import read_instance
from dvrp_gym.instances.options import READ_KEYWORDS, ReadOptions
from dvrp_gym.instances.sources import check_exists, is_a_name
from dvrp_gym.simulation.setting_fields import DECLARED

_PREFACE = f"""\
# This record says how dvrp-gym reads your files. Correct any wrong line, and use it with --config.
# A line that starts with # is not set, so it is guessed each time. Paths are relative to this file.
format = {FORMAT}"""
_ONLY_IF_SET = ("columns.travel_time", "played_in")
"""A stop list's record omits these lines when they are unset, as they would puzzle a reader."""


def save_record(path: Path, keywords: Mapping[str, Any]) -> Instance | None:
    """Write the record of the files and settings in ``keywords``.

    If a file is refused, a record that exists stays as it is, and a new one is a draft, whose
    guesses are commented out. They are made again, and checked, once the user has set the line.

    Returns:
        The instance, if a file was read, so that it need not be read again.
    """
    options = ReadOptions(**{name: keywords.get(name) for name in READ_KEYWORDS})
    (stops, matrix), trips = layouts_of(options), TripsLayout.of(keywords)
    instance, log, parts = keywords.get("instance"), keywords.get("trips"), [_PREFACE]
    refusals: list[InputError] = []
    loaded = None
    if instance is not None:
        named = instance
        if not is_a_name(instance):
            named = _relative(instance, path)
            loaded = _read(refusals, read_instance, instance, options, (stops, matrix))
        parts.append(_section("The stops", "instance", named, stops, bool(refusals)))
        if matrices := [_relative(one, path) for one in options.matrices()]:
            named = matrices if len(matrices) > 1 else matrices[0]
            parts.append(_section("The travel times", "matrix", named, matrix, bool(refusals)))
    if log is not None:
        is_draft = _read(refusals, read_log_of_trips, log, trips) is None
        parts.append(_section("The log of trips", "trips", _relative(log, path), trips, is_draft))
    parts.append("\n".join(["# The day's settings. You may add any others.", *_settings(keywords)]))
    if not (refusals and path.exists()):
        _back_up(path)
        write_atomically(path, "\n\n".join(parts) + "\n")
        say([f"The record is in {path}. Check its lines, and use it with --config."])
    speak_of_lines(path)
    if refusals:
        raise refusals[0]
    return loaded


def _read(
    refusals: list[InputError], read: Callable[..., Any], file: str, *arguments: object
) -> Any:
    """Read a file to fill in its layouts. If it is refused, keep the error and return None."""
    path = check_exists(Path(file).expanduser())
    try:
        return read(path, *arguments)
    except InputError as refusal:
        refusals.append(refusal)
        return None


def _back_up(path: Path) -> None:
    """Keep the record, with the user's comments, under the first free name."""
    if not path.exists():
        return
    content = path.read_bytes()
    for number in itertools.count(1):
        backup = Path(f"{path}.bak" if number == 1 else f"{path}.bak{number}")
        if not backup.exists():
            write_atomically(backup, content)
        if backup.read_bytes() == content:
            return


def _section(heading: str, keyword: str, source: Any, layout: Layout, is_draft: bool) -> str:
    lines = [f"# {heading}", f"{keyword} = {_toml(source)}"]
    shows_all = is_draft or layout.header is not None
    for name, line in layout.lines().items():
        if layout.value(name) is not None or (shows_all and name not in _ONLY_IF_SET):
            choices = f" Choices: {' '.join(line['choices'])}" if line["choices"] else ""
            lines += ["", *_comment(line["meaning"] + choices), _line(layout, name, is_draft)]
    if is_draft or layout.columns:
        about = 'Name each field\'s column by its title or number ("#3"), or write "" for none.'
        lines += ["", *_comment(f"{about} {layout.remarks.get('columns', '')}")]
        names = [f"columns.{role}" for role in layout.ROLES]
        shown = [name for name in names if keyword != "instance" or name not in _ONLY_IF_SET]
        lines += [_line(layout, name, is_draft) for name in shown]
    return "\n".join(lines)


def _line(layout: Layout, name: str, is_draft: bool) -> str:
    value, notes = layout.value(name), [layout.remarks.get(name, "")]
    is_guessed = name in layout.guessed
    # Written out, no type would confirm that every row is a customer, and no id the rows' numbers.
    if value is None or (name in ("columns.type", "columns.id") and is_guessed and not value):
        text = f"# {layout.key(name)} ="
    else:
        text = f"{layout.key(name)} = {_toml(value)}"
        if is_guessed and is_draft:
            text = f"# {text}"
        if is_guessed and (value != "" or name == "depot"):
            notes.insert(0, "Guessed.")
    note = " ".join("".join(filter(str.isprintable, note)) for note in notes).strip()
    return f"{text}  # {note}" if note else text


def _settings(keywords: Mapping[str, Any]) -> Iterator[str]:
    for name in ("rounding", *DAY_KEYWORDS):
        if name not in keywords:
            continue
        if name == "crew" and keywords[name]:
            crew = tomlkit.inline_table()
            crew.update(dict(DECLARED[name].check(name, keywords[name])))
            yield f"crew = {crew.as_string()}"
            continue
        if not isinstance(keywords[name], str | int | float | list | tuple | None):
            raise InputError(f"A record cannot hold your own code. Leave out `{name}` with --save.")
        if name in DECLARED:
            DECLARED[name].check(name, keywords[name])
        yield f"{name} = {_toml('none' if keywords[name] is None else keywords[name])}"


def _comment(text: str) -> list[str]:
    return textwrap.wrap(
        text, 100, initial_indent="# ", subsequent_indent="# ", break_on_hyphens=False
    )


def _relative(path: str | os.PathLike[str], record: Path) -> str:
    """Return the path from the record's folder, with ``./`` if it looks like an instance's name."""
    whole = Path(path).expanduser().absolute()
    try:
        named = Path(os.path.relpath(whole.parent.resolve() / whole.name, record.parent.resolve()))
    except ValueError:  # it is on another drive
        return whole.as_posix()
    return f"./{named}" if is_a_name(str(named)) else named.as_posix()


def _toml(value: Any) -> str:
    return tomlkit.item(value).as_string()
