"""Finding the header of a stop list, and what each of its columns holds."""

import itertools
import re
from contextlib import suppress
from typing import NamedTuple

from dvrp_gym.errors import InstanceError
from dvrp_gym.instances.readers.numbers import tidy
from dvrp_gym.instances.readers.table import SEPARATORS, Row, read_rows
from dvrp_gym.instances.readers.text import TextFile

# For each role, groups of names. An earlier group wins over a later, vaguer one.
_NAMES = {
    "id": (
        "id stopid stopno stopnumber",
        "customerid custno custid customerno nodeid",
        "no nr number node",
    ),
    "name": ("name stopname", "stop customer customername", "label location"),
    "x": ("x xcoord xcoordinate coordx xpos easting",),
    "y": ("y ycoord ycoordinate coordy ypos northing",),
    "latitude": ("lat latitude",),
    "longitude": ("lon lng long longitude",),
    "ready": (
        "ready readytime earliest earliesttime earliestarrival twstart twopen twearly twfrom "
        "windowstart windowopen timewindowstart",
        "open opens opentime start starttime from",
    ),
    "due": (
        "due duedate duetime latest latesttime latestarrival twend twclose twlate twto "
        "windowend windowclose timewindowend",
        "deadline close closes closetime end endtime to until",
    ),
    "service": ("service servicetime serviceduration stoptime dwell dwelltime", "duration"),
    "call": (
        "call calltime called calledat request requesttime requested requestedat release "
        "releasetime revealtime received receivedat ordertime orderedat",
    ),
    "priority": ("priority prio priorityweight latenessweight",),
    "depot": ("depot isdepot",),
    "type": ("type stoptype", "kind", "role"),
    "vehicles": ("vehicles fleet",),
}
_ROLES = {
    name: (role, rank)
    for role, groups in _NAMES.items()
    for rank, group in enumerate(groups)
    for name in group.split()
}
MINUTES_IN = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1 / 60),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 1.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 60.0),
}
_HEADER_WITHIN = 50


class Column(NamedTuple):
    position: int
    title: str
    minutes: float | None
    """The unit that the title names, in minutes."""


class Header(NamedTuple):
    row: Row
    separator: str
    columns: dict[str, Column]


def find_header(file: TextFile) -> Header:
    """The row near the top, and the separator, that give the most known column names."""
    best, most = None, 1
    for separator in SEPARATORS:
        with suppress(InstanceError):  # quotes need not pair up under the wrong separator
            for row in itertools.islice(read_rows(file, separator), _HEADER_WITHIN):
                roles = {known[0] for cell in row.cells if (known := _recognise(cell))}
                if len(roles) > most:
                    best, most = (row, separator), len(roles)
    if best is None:
        raise file.error(
            1,
            "this is not Solomon or VRPLIB text, and it has no header with column names such as "
            "x, y, ready and due.",
        )
    return Header(*best, _columns(file, best[0]))


def _columns(file: TextFile, header: Row) -> dict[str, Column]:
    found = sorted(
        (known[1], position, known[0], known[2])
        for position, cell in enumerate(header.cells)
        if (known := _recognise(cell))
    )
    columns: dict[str, Column] = {}
    ranks: dict[str, int] = {}
    for rank, position, role, minutes in found:
        title = header.cells[position]
        if role not in columns:
            columns[role], ranks[role] = Column(position, title, minutes), rank
        elif ranks[role] == rank and role not in ("name", "type"):
            raise file.error(
                header.line,
                f"{columns[role].title!r} and {title!r} both name the {role} column. Rename one.",
            )
    return columns


def _recognise(title: str) -> tuple[str, int, float | None] | None:
    """The role, the rank of its name, and the unit, from ``Service time (min)`` and the like."""
    title = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", tidy(title[:100])).lower()
    name, bracket, remark = re.split(r"([(\[]|$)", title, maxsplit=1)
    words = re.findall(r"[^\W_]+", name)
    units = re.findall(r"[a-z:]+", remark) if bracket else []
    if len(words) > 1 and (words[-1] in MINUTES_IN or words[-1] in ("km", "m", "deg")):
        units = [words.pop()]
    if known := _ROLES.get("".join(words)):
        return *known, MINUTES_IN.get(units[-1]) if units else None
    return None
