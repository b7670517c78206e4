"""Loading a stored state from a dict or a JSON file."""

import json
import os
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from dvrp_gym.errors import StateError, shown
from dvrp_gym.instances import Instance
from dvrp_gym.simulation.settings import Settings
from dvrp_gym.text_file import TextFile


class LoadedState(NamedTuple):
    stored: Mapping[str, Any]
    source: str
    """The name of the state in messages."""


def load_state(state: Any) -> LoadedState:
    """Load a state from a dict or a JSON file. A state that is already loaded is returned."""
    if isinstance(state, LoadedState):
        return state
    if isinstance(state, Mapping):
        return LoadedState(state, "The state")
    is_json = isinstance(state, str) and state.lstrip().startswith("{")
    if is_json or not isinstance(state, str | os.PathLike) or "\0" in str(state):
        raise StateError(f"A state must be a dict or the path of a JSON file, not {shown(state)}.")
    file = TextFile.open(Path(os.path.expanduser(state)))
    try:
        stored = json.loads(file.text, object_pairs_hook=_without_repeats)
    except (ValueError, RecursionError) as error:
        cause = f"the file is not valid JSON ({error})."
        raise file.error(getattr(error, "lineno", None), cause) from None
    if not isinstance(stored, dict):
        raise file.error(None, f"a state must be a JSON object, not {shown(stored)}.")
    return LoadedState(stored, str(file.path))


def with_fleet_of(stored: Mapping[str, Any], instance: Instance, settings: Settings) -> Settings:
    """Take the fleet's size from the state, if the settings and the instance give none."""
    listed = stored.get("vehicles")
    if settings.vehicles or instance.vehicles or settings.crew:
        return settings
    count = len(listed) if isinstance(listed, list | tuple) else 0
    return replace(settings, vehicles=max(count, 1), spare_vehicles=0)


def with_new_jobs_of(state: LoadedState, instance: Instance) -> Instance:
    """Return the instance with a row for each job that the state lists as 'new'."""
    if state.stored.get("new") is None:
        return instance
    from dvrp_gym.fleet.new_jobs import with_new_jobs  # slow to import

    return with_new_jobs(instance, state.stored["new"], state.source)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Refuse a key that is written twice, since ``json`` would silently keep the last value."""
    found = dict(pairs)
    if len(found) < len(pairs):
        ((key, _),) = Counter(key for key, _ in pairs).most_common(1)
        owner = f" for the vehicle {shown(found['id'])}" if "id" in found else ""
        raise ValueError(f"the key {shown(key)} is written twice{owner}")
    return found
