"""The skills that a stop list's customers need, and the vehicles that they are locked to."""

import re

from dvrp_gym.fleet.cells.sheet import Sheet, fold

_NONE = ("", "-", "none")
_YES, _NO = ("yes", "y", "true", "1", "1.0", "x"), ("no", "n", "false", "0", "0.0", *_NONE)


def read_skills(sheet: Sheet, depot: int) -> list[list[str]]:
    """Return each row's skills. A lock is the skill of having the vehicle's name (rule 36)."""
    needs = []
    columns = (sheet.cells(role) for role in ("skill", "assigned", "locked"))
    for row, (skills, vehicle, lock) in enumerate(zip(*columns, strict=True)):
        own = [skill for skill in re.split("[;,|]", skills) if fold(skill) not in _NONE]
        line, has_a_vehicle = sheet.rows[row].line, fold(vehicle) not in _NONE
        if row != depot and fold(lock) not in _YES + _NO:
            raise sheet.file.error(line, f"the column of locks holds {lock!r}, not yes or no.")
        if row != depot and fold(lock) in _YES and not has_a_vehicle:
            raise sheet.file.error(
                line,
                "the stop is locked, but has no vehicle. Fill that in, or name the vehicles' "
                'column with `columns="assigned=TITLE"`.',
            )
        if has_a_vehicle and (fold(lock) in _YES or "locked" not in sheet.columns):
            own.append(vehicle)
        needs.append(own)
    return needs
