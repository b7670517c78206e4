"""The text layout of Solomon's and of Gehring and Homberger's instances."""

import re

import numpy as np

from dvrp_gym.instances.formats.input_file import InputFile
from dvrp_gym.instances.formats.loads import read_loads
from dvrp_gym.instances.formats.numbers import Numbers, decimal_mark
from dvrp_gym.instances.instance import Instance
from dvrp_gym.instances.options import ReadOptions
from dvrp_gym.instances.reading import Reading

_COLUMNS = (
    "the customer number",
    "x",
    "y",
    "demand",
    "ready",
    "due",
    "the service time",
    "the call time",
)
_SIGNS = re.compile(
    r"^\s*VEHICLE\s*\n\s*NUMBER|^\s*CUST ?NO\.?\s+XCOORD\.?\s+YCOORD\.?\s+DEMAND\s+READY",
    re.IGNORECASE | re.MULTILINE,
)


_BARE = re.compile(r"\A\s*(?:(?:-?[\d.]+[ \t]+){6,7}-?[\d.]+\s*\n\s*){2}")


def looks_like_solomon(file: InputFile) -> bool:
    return bool(_SIGNS.search(file.head) or _BARE.match(file.head + "\n"))


def read_solomon(file: InputFile, options: ReadOptions) -> Instance:
    """Read a Solomon file. An eighth column, if there is one, holds the call times."""
    lines = file.filled_lines()
    name, vehicles, capacity, previous, number = None, None, None, "", 0
    bare = _BARE.match(file.head + "\n")
    width = len(next(file.filled_lines())[1].split()) if bare else 7
    for number, line in () if bare else lines:
        if "XCOORD" in line.upper():
            width += bool(re.search("AVAIL|RELEASE|REQUEST|REVEAL", line.upper()))
            break
        if previous.upper().startswith("NUMBER"):
            if not re.fullmatch(r"0*[1-9]\d{0,8}", fleet := line.split()[0]):
                raise file.error(
                    number, f"the number of vehicles is {fleet!r}, not a whole number above 0."
                )
            vehicles, capacity = int(fleet), next(iter(line.split()[1:]), None)
        if line.upper() == "VEHICLE":
            name = previous
        previous = line

    rows: list[tuple[int, list[str]]] = []
    for number, line in lines:
        file.check_size(number, len(rows) + 1)
        if len(cells := line.split()) != width:
            raise file.error(
                number,
                f"the line has {len(cells)} values, but a customer needs {width}. Is the file cut "
                "off?",
            )
        rows.append((number, cells))
    if len(rows) < 2:
        raise file.error(number, "the file ends before the first customer. Is it cut off?")
    _check_last_line(file, rows[-1][0])

    numbers = Numbers(options.decimal or decimal_mark(cell for _, cells in rows for cell in cells))
    table = np.empty((len(rows), width))
    for row, (number, cells) in enumerate(rows):
        for column, cell in enumerate(cells):
            try:
                table[row, column] = numbers.read(cell)
            except ValueError as cause:
                raise file.error(number, f"{_COLUMNS[column]} {cause}.") from None
    loads, fault = read_loads(lambda: table[:, 3], lambda: capacity)
    return file.instance(
        [number for number, _ in rows],
        name=name or file.path.stem,
        ids=[f"{label:.12g}" for label in table[:, 0]],
        coords=table[:, 1:3],
        ready=table[:, 4],
        due=table[:, 5],
        service=table[:, 6],
        call_times=table[:, 7] if width > 7 else None,
        vehicles=vehicles,
        reading=Reading(
            "Solomon text",
            str(file.path),
            used={name: f"column {at + 1}" for at, name in enumerate(_COLUMNS[:width])},
            load_fault=fault,
        ),
        rounding=options.rounding or "none",
        **loads,
    )


def _check_last_line(file: InputFile, number: int) -> None:
    """Refuse a file of aligned columns whose last line is short and has no line ending."""
    *before, last = file.text.rsplit("\n", 6)[1:] or [""]
    widths = {len(line.rstrip()) for line in before}
    aligned = len(before) == 5 and len(widths) == 1 and "  " in last.strip()
    if aligned and not last[-1].isspace() and len(last) < widths.pop():
        raise file.error(number, "the last value seems to have lost digits. Is the file cut off?")
