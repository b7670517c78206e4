"""The VRPLIB format.

The vrplib package is not used here: it gives no line numbers, ignores node numbers and ``SCALE``,
and builds the matrix before a size can be refused.
"""

import itertools
import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dvrp_gym.instances.distances import euclidean, round_distances
from dvrp_gym.instances.formats.input_file import InputFile
from dvrp_gym.instances.formats.loads import read_loads
from dvrp_gym.instances.formats.numbers import Numbers, decimal_mark
from dvrp_gym.instances.instance import Instance
from dvrp_gym.instances.options import ReadOptions
from dvrp_gym.instances.reading import Reading

_SIGNS = re.compile(r"^\s*(DIMENSION\s*:|[A-Z_]+_SECTION[\s:]*$)", re.IGNORECASE | re.MULTILINE)
_SECTION = re.compile(r"([A-Z_]+)_SECTION[\s:]*", re.IGNORECASE)
_ROUNDINGS = {"EUC_2D": "none", "EXACT_2D": "none", "FLOOR_2D": "floor", "CEIL_2D": "ceil"}
_CALLS = ("RELEASE_TIME", "RELEASE_DATE", "TIME_AVAIL")
_MODELLED_TYPES = re.compile(r"(A|C|D|S|TD|T)*(VRP|TSP)-?(TW)?")
_HARMLESS = re.compile(r"(DEMAND|DISPLAY_DATA|CAPACITY)_SECTION|(COMMENT|BEST|OPTIM).*|.*TYPE")
_SPECS = (
    "NAME",
    "DIMENSION",
    "VEHICLES",
    "CAPACITY",
    "SERVICE_TIME",
    "EDGE_WEIGHT_TYPE",
    "EDGE_WEIGHT_FORMAT",
    "SCALE",
)
_TRIANGLES: dict[str, tuple[Any, int]] = {
    "LOWER_ROW": (np.tril_indices, -1),
    "LOWER_DIAG_ROW": (np.tril_indices, 0),
    "UPPER_ROW": (np.triu_indices, 1),
    "UPPER_DIAG_ROW": (np.triu_indices, 0),
}


@dataclass
class _Section:
    name: str
    line: int
    rows: list[tuple[int, str]] = field(default_factory=list)


def looks_like_vrplib(file: InputFile) -> bool:
    return _SIGNS.search(file.head) is not None


def read_vrplib(file: InputFile, options: ReadOptions) -> Instance:
    parts = _Parts(file, options)
    parts.check_problem()
    windows, lines, service = parts.windows()
    coords = parts.by_node("NODE_COORD", 2)[0] if "NODE_COORD" in parts.sections else None
    calls = next((parts.by_node(n, 1)[0][:, 0] for n in _CALLS if n in parts.sections), None)
    travel_times, depot = parts.travel_times(coords), parts.depot()
    if "SERVICE_TIME" in parts.sections:
        service = parts.by_node("SERVICE_TIME", 1)[0][:, 0]
    elif service is None:
        service = np.full(parts.places, parts.number("SERVICE_TIME") or 0.0)
        service[depot] = 0
    parts.check_ending()
    order = [depot, *(node for node in range(parts.places) if node != depot)]
    loads, fault = read_loads(lambda: parts.demands(order), parts.capacity)
    return file.instance(
        [lines[node] for node in order],
        name=parts.specs.get("NAME", (0, ""))[1] or file.path.stem,
        ids=[str(parts.numbers[node]) for node in order],
        coords=None if coords is None else coords[order],
        ready=windows[order, 0],
        due=windows[order, 1],
        service=service[order],
        call_times=None if calls is None else calls[order],
        travel_times=travel_times[np.ix_(order, order)] if depot else travel_times,
        vehicles=parts.count("VEHICLES"),
        reading=parts.reading(fault),
        **loads,
    )


class _Parts:
    """A file's specifications and sections, each with its lines."""

    def __init__(self, file: InputFile, options: ReadOptions) -> None:
        self.file, self.options = file, options
        self.specs: dict[str, tuple[int, str]] = {}
        self.sections: dict[str, _Section] = {}
        self.complete, self.last_line = False, 0
        self._numbers = Numbers(options.decimal or ".")
        self._split()
        if (places := self.count("DIMENSION")) is None:
            raise file.error(None, "DIMENSION is missing.")
        self.places = places
        sample = (row for s in self.sections.values() for _, row in itertools.islice(s.rows, 50))
        self._numbers = Numbers(options.decimal or decimal_mark(" ".join(sample).split()))
        self._used: set[str] = set()
        self.numbers = self._node_numbers()
        self._nodes = {number: node for node, number in enumerate(self.numbers)}

    def _node_numbers(self) -> list[int]:
        """Return the nodes' numbers: 1 to DIMENSION, unless the file numbers them otherwise."""
        names = [name for name in ("NODE_COORD", "TIME_WINDOW", "DEMAND") if name in self.sections]
        labels = [row.split()[0] for _, row in self.sections[names[0]].rows] if names else []
        own = list(
            dict.fromkeys(int(label) for label in labels if label.isascii() and label.isdigit())
        )
        if len(own) == self.places and (0 in own or self.places not in own or 1 not in own):
            return sorted(own) if max(own) < self.places else own
        return list(range(1, self.places + 1))

    def check_problem(self) -> None:
        """Refuse a file whose problem has other rules than ours."""
        kind = self.specs.get("TYPE", (0, ""))[1]
        if kind and not _MODELLED_TYPES.fullmatch(kind.upper()):
            self.file.doubt(
                "as-vrptw",
                f"the TYPE {kind} is not modelled, and would be played as a VRPTW, in which every "
                "vehicle starts and ends at one depot.",
            )
        if releases := [name for name in _CALLS if name in self.sections and "RELEASE" in name]:
            self.file.doubt(
                "release-as-call",
                f"{releases[0]}_SECTION gives each order's earliest departure from the depot, "
                "which is not modelled. Its times would be played as the customers' calls.",
            )

    def windows(self) -> tuple[np.ndarray, list[int], np.ndarray | None]:
        """Return the windows, their line numbers, and any service times on the same lines."""
        if "TIME_WINDOW" in self.sections:
            return *self.by_node("TIME_WINDOW", 2), None
        demands = self.sections["DEMAND"].rows if "DEMAND" in self.sections else []
        if demands and (width := len(demands[0][1].split()) - 1) in (3, 4):
            values, lines = self.by_node("DEMAND", width)  # demand, ready, due and service
            return values[:, 1:3], lines, values[:, 3] if width == 4 else None
        raise self.file.error(
            None if self.complete else self.last_line,
            "there are no time windows (TIME_WINDOW_SECTION), so the day has no horizon."
            + ("" if self.complete else " There is no EOF either. Is the file cut off?"),
        )

    def demands(self, order: list[int]) -> np.ndarray | None:
        if "DEMAND" not in self.sections:
            return None
        width = 1
        if "TIME_WINDOW" not in self.sections:  # they follow each demand
            width = len(self.sections["DEMAND"].rows[0][1].split()) - 1
        return self.by_node("DEMAND", width)[0][order, 0]

    def capacity(self) -> float | None:
        if "CAPACITY" not in self.sections:
            return self.number("CAPACITY")
        section = self.sections["CAPACITY"]
        each = {self._read(line, "a capacity", row.split()[-1]) for line, row in section.rows}
        if len(each) != 1:
            raise self.file.error(
                section.line, "the capacities differ, but all vehicles must have the same."
            )
        self._used.add("CAPACITY")
        return each.pop()

    def reading(self, load_fault: str) -> Reading:
        ignored = [f"{name}_SECTION" for name in self.sections if name not in self._used]
        ignored += [key for key in self.specs if key not in _SPECS]
        if unmodelled := list(itertools.filterfalse(_HARMLESS.fullmatch, ignored)):
            self.file.doubt(
                "unmodelled",
                f"dvrp-gym does not model {', '.join(unmodelled)}, which would be ignored.",
            )
        used = {"sections": ", ".join(name for name in self.sections if name in self._used)}
        used |= {"matrix": "EDGE_WEIGHT_SECTION"} if "EDGE_WEIGHT" in self._used else {}
        return Reading(
            "VRPLIB", str(self.file.path), used=used, ignored=tuple(ignored), load_fault=load_fault
        )

    def _split(self) -> None:
        section = None
        for self.last_line, line in self.file.filled_lines():  # noqa: B020
            if line.upper() == "EOF":
                self.complete = True
                return
            if line[0].isalpha() and (heading := _SECTION.fullmatch(line)):
                section = _Section(heading[1].upper(), self.last_line)
                if self.sections.setdefault(section.name, section) is not section:
                    raise self.file.error(section.line, f"{line} is repeated.")
            elif ":" in line:
                key, _, value = (part.strip() for part in line.partition(":"))
                self.specs[key.upper()], section = (self.last_line, value), None
                if key.upper() == "DIMENSION":
                    self.file.check_size(self.last_line, self.count("DIMENSION") or 0)
            elif section is not None:
                section.rows.append((self.last_line, line))
                if section.name != "EDGE_WEIGHT":
                    self.file.check_size(self.last_line, len(section.rows) - 1)

    def check_ending(self) -> None:
        ends_cleanly = self.file.text[-1].isspace() or self.file.text.endswith("-1")
        if not self.complete and not ends_cleanly:
            raise self.file.error(self.last_line, "the file ends without EOF. Is it cut off?")

    def number(self, key: str) -> float | None:
        if key not in self.specs:
            return None
        line, value = self.specs[key]
        if (number := self._read(line, key, value)) < 0:
            raise self.file.error(line, f"{key} is negative.")
        return number

    def count(self, key: str) -> int | None:
        number = self.number(key)
        if number is not None and (number < 1 or number % 1):
            raise self.file.error(self.specs[key][0], f"{key} must be a whole number, 1 or more.")
        return None if number is None else int(number)

    def by_node(self, name: str, width: int) -> tuple[np.ndarray, list[int]]:
        """Return a section's values and their line numbers, in the order of the nodes."""
        section, title = self.sections[name], f"{name}_SECTION"
        self._used.add(name)
        values, lines = np.empty((self.places, width)), [0] * self.places
        for line, row in section.rows:
            label, *cells = row.split()
            if name == "NODE_COORD" and cells[2:] and cells[2][0].isalpha():
                del cells[2:]  # the place's name
            if len(cells) != width:
                raise self.file.error(
                    line,
                    f"the line has {len(cells) + 1} values, but {title} needs {width + 1}. Is the "
                    "file cut off?",
                )
            if lines[node := self._node(line, label)]:
                raise self.file.error(line, f"node {label} is repeated from line {lines[node]}.")
            values[node] = [self._read(line, f"a value in {title}", cell) for cell in cells]
            lines[node] = line
        if not all(lines):
            raise self.file.error(
                section.rows[-1][0] if section.rows else section.line,
                f"{title} has {len(section.rows)} nodes, but DIMENSION is {self.places}. Is the "
                "file cut off?",
            )
        return values, lines

    def depot(self) -> int:
        self._used.add("DEPOT")
        rows = self.sections["DEPOT"].rows if "DEPOT" in self.sections else []
        depots = [(line, cell) for line, row in rows for cell in row.split() if cell != "-1"]
        if len(depots) > 1:
            raise self.file.error(
                depots[1][0], "there is a second depot, and several depots are not modelled."
            )
        return self._node(*depots[0]) if depots else 0

    def travel_times(self, coords: np.ndarray | None) -> np.ndarray:
        explicit = "EDGE_WEIGHT" in self.sections
        line, kind = self.specs.get(
            "EDGE_WEIGHT_TYPE", (None, "EXPLICIT" if explicit else "EUC_2D")
        )
        kind = kind.upper()
        if kind != "EXPLICIT" and kind not in _ROUNDINGS:
            raise self.file.error(
                line, f"EDGE_WEIGHT_TYPE {kind} is not one of EXPLICIT, {', '.join(_ROUNDINGS)}."
            )
        if kind == "EXPLICIT" and explicit:
            return round_distances(self._matrix(), self.options.rounding or "none")
        if kind == "EXPLICIT" or coords is None:
            needed = "EDGE_WEIGHT" if kind == "EXPLICIT" else "NODE_COORD"
            raise self.file.error(line, f"{needed}_SECTION is missing. Is the file cut off?")
        if self.options.rounding is not None:
            return round_distances(euclidean(coords), self.options.rounding)
        return round_distances(euclidean(coords), _ROUNDINGS[kind], self.number("SCALE") or 1)

    def _matrix(self) -> np.ndarray:
        section, places = self.sections["EDGE_WEIGHT"], self.places
        self._used.add("EDGE_WEIGHT")
        line, layout = self.specs.get("EDGE_WEIGHT_FORMAT", (None, "FULL_MATRIX"))
        layout, cells = layout.upper(), None
        if layout in _TRIANGLES:
            indices, offset = _TRIANGLES[layout]
            cells = indices(places, offset)
        elif layout != "FULL_MATRIX":
            raise self.file.error(
                line,
                f"EDGE_WEIGHT_FORMAT {layout} is not one of FULL_MATRIX, {', '.join(_TRIANGLES)}.",
            )
        rows = [np.empty(0)]
        for line, row in section.rows:
            try:
                rows.append(self._numbers.read_times(row.split()))
            except ValueError as cause:
                raise self.file.error(line, f"a travel time {cause}.") from None
        values, wanted = np.concatenate(rows), places**2 if cells is None else len(cells[0])
        if len(values) != wanted:
            raise self.file.error(
                section.line,
                f"the matrix has {len(values):,} values, "
                f"but a {layout} of DIMENSION {places} has {wanted:,}.",
            )
        if cells is None:
            return values.reshape(places, places)
        matrix = np.zeros((places, places))
        matrix[cells] = matrix.T[cells] = values
        return matrix

    def _node(self, line: int, label: str) -> int:
        node = self._read(line, "the node number", label)
        if node not in self._nodes:
            raise self.file.error(
                line, f"node {label} is not between 1 and DIMENSION ({self.places})."
            )
        return self._nodes[int(node)]

    def _read(self, line: int, what: str, cell: str) -> float:
        try:
            return self._numbers.read(cell)
        except ValueError as cause:
            raise self.file.error(line, f"{what} {cause}.") from None
