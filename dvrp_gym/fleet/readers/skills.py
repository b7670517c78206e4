"""The skills that a stop list's customers need, and the vehicles that they are locked to."""

import re

from dvrp_gym.fleet.cells.sheet import Sheet, fold

_NONE = ("", "-", "none")
_YES, _NO = ("yes", "y", "true", "1", "1.0", "x"), ("no", "n", "false", "0", "0.0", *_NONE)


def read_skills(sheet: Sheet, depot: int) -> list[list[str]]:
    """Return each row's skills."""
    needs: list[list[str]] = []
    columns = (sheet.cells(role) for role in ("skill", "assigned", "locked"))
    for row, (skills, vehicle, lock) in enumerate(zip(*columns, strict=True)):
        try:
            needs.append(
                [] if row == depot else needs_of(skills, vehicle, lock, "locked" in sheet.columns)
            )
        except ValueError as cause:
            raise sheet.file.error(sheet.rows[row].line, str(cause)) from None
    return needs


def needs_of(skills: str, vehicle: str, lock: str, has_locks: bool) -> list[str]:
    """Return a stop's skills. A lock is the skill of having the vehicle's name (rule 36).

    Without a column of locks, every stop that has a vehicle is locked to it.
    """
    needs = [skill for skill in re.split("[;,|]", skills) if fold(skill) not in _NONE]
    has_a_vehicle = fold(vehicle) not in _NONE
    if fold(lock) not in _YES + _NO:
        raise ValueError(f"the column of locks holds {lock!r}, not yes or no.")
    if fold(lock) in _YES and not has_a_vehicle:
        raise ValueError(
            "the stop is locked, but has no vehicle. Fill that in, or name the vehicles' "
            'column with `columns="assigned=TITLE"`.'
        )
    if has_a_vehicle and (fold(lock) in _YES or not has_locks):
        needs.append(vehicle)
    return needs
