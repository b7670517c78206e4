"""``decisions.csv``: a line for each decision. A day's lines stand together.

Only their places in the file are ever held, so memory does not grow with the decisions.
"""

import csv
import os
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

from dvrp_agents.playing.grid import Grid, Key
from dvrp_agents.plumbing.csv_text import csv_text, unescaped
from dvrp_agents.plumbing.files import FolderError, append, write_atomically
from dvrp_agents.policies.lineup import one_line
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


class DecisionsFile:
    def __init__(self, folder: Path, grid: Grid, stored: Collection[Key]) -> None:
        """Open the folder's file, or begin it. Only the days that have a ``stored`` row count."""
        self.path, self.features = folder / DECISIONS_FILE, grid.feature_names()
        self._header = csv_text([[*Key._fields, *_QUESTION, *_ANSWER, *self.features]]).encode()
        self._spans: dict[Key, tuple[int, int]] = {}
        """Where each day's lines start, and their length, in bytes."""
        self._days = set(grid.keys())
        self._recover()
        if any(key not in stored for key in self._spans):
            self.put_in_order(key for key in self._spans if key in stored)
            self._recover()

    def __contains__(self, key: Key) -> bool:
        return key in self._spans

    def _recover(self) -> None:
        """Find the days in the file, and drop the last, which a kill may have cut short."""
        self._spans = {}
        if not self.path.exists():
            write_atomically(self.path, self._header)
        with self.path.open("rb") as file:
            if file.readline() != self._header:
                raise FolderError(
                    f"{self.path} was saved by another program or version. Move it away to trace "
                    "the days again."
                )
            start = end = file.tell()
            key, prefix = None, b""
            for line in file:
                if not line.endswith(b"\n"):
                    break
                if key is None or not line.startswith(prefix):
                    if key is not None:
                        self._spans[key] = start, end - start
                    key, start = self._key_of(line), end
                    if key in self._spans or key not in self._days:
                        raise FolderError(
                            f"{self.path} has been sorted or edited, so that it is not one block "
                            "of lines for each of this run's days. It is left as it is. Move it "
                            "away to trace the days again."
                        )
                    prefix = csv_text([key]).encode()[:-1] + b","
                end += len(line)
        os.truncate(self.path, start)

    def add(self, key: Key, lines: str) -> None:
        content = lines.encode()
        self._spans[key] = self.path.stat().st_size, len(content)
        append(self.path, content)

    def put_in_order(self, keys: Iterable[Key]) -> None:
        """Rewrite the file in the order of ``keys``, so that it does not depend on the workers."""
        write_atomically(self.path, self._content(keys))

    def _content(self, keys: Iterable[Key]) -> Iterator[bytes]:
        yield self._header
        with self.path.open("rb") as file:
            for key in keys:
                start, length = self._spans[key]
                file.seek(start)
                yield file.read(length)

    def _key_of(self, line: bytes) -> Key:
        try:
            instance, policy, seed, sigma, *_ = next(csv.reader([line.decode()]))
            return Key(unescaped(instance), unescaped(policy), int(seed), float(sigma))
        except (ValueError, csv.Error):
            raise FolderError(
                f"{self.path} has a line that is no decision. Move it away to trace the days again."
            ) from None
