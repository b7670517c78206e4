"""``decisions.csv``: a line for each decision. The days stand in the order of their keys."""

import csv
import os
from pathlib import Path

from dvrp_agents.analysis.rows import Key, one_line
from dvrp_agents.plumbing.files import FolderError, csv_text, unescaped, write_atomically
from dvrp_agents.policies.trace import Choice
from dvrp_gym import Instance

DECISIONS_FILE = "decisions.csv"
_QUESTION = ("time", "kind", "vehicle", "customer", "customer_id")
_ANSWER = ("mask", "action", "answer", "tolerance", "to_vehicle")


def decision_lines(
    key: Key, instance: Instance, choices: list[Choice], features: tuple[str, ...]
) -> str:
    """Return one day's decisions as CSV lines. A feature that the policy lacks is left empty."""
    lines = []
    for choice in choices:
        kind, vehicle, customer, _ = choice.decision
        label = one_line(instance.ids[customer]) if customer else None
        mask = choice.mask and " ".join("1" if allowed else "0" for allowed in choice.mask)
        question = choice.time, kind, vehicle, customer, label
        answer = mask, choice.action, choice.answer, choice.tolerance, choice.to_vehicle
        lines.append([*key, *question, *answer, *map(choice.known.get, features)])
    return csv_text(lines)


def resume_decisions(path: Path, features: tuple[str, ...], keys: list[Key], stored: int) -> int:
    """Cut the file back to whole days among the first ``stored`` keys, and return their number.

    The file's last day is always cut, since a kill may have torn it.
    """
    header = csv_text([[*Key._fields, *_QUESTION, *_ANSWER, *features]]).encode()
    if not path.exists():
        write_atomically(path, header)
    places: dict[tuple[str, ...], int]
    places = {(key.instance, key.policy, str(key.seed)): place for place, key in enumerate(keys)}
    days, start, end, last = 0, len(header), len(header), 0
    with path.open("rb") as file:
        is_ours = file.readline() == header
        for line in file:
            if not line.endswith(b"\n"):
                break
            cells = next(csv.reader([line.decode(errors="replace")]), [])
            place = places.get(tuple(map(unescaped, cells[:3])), -1)
            is_ours &= place >= last
            if place > last and last < stored:
                days, start = min(place, stored), end
            last, end = place, end + len(line)
    if not is_ours:
        raise FolderError(
            f"{path} was sorted, edited or saved by another program. It is left as it is. Move it "
            "away to trace the days again."
        )
    os.truncate(path, start)
    return days
