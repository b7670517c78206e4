"""What went wrong in a policy, in one line."""

import traceback

from dvrp_gym import InputError


def cause_of(error: BaseException) -> str:
    """Our own errors name their cause. Any other also gets the place where it was raised."""
    if isinstance(error, InputError):
        return str(error)
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return f"{type(error).__name__}: {error} ({frame.filename}, line {frame.lineno})"
