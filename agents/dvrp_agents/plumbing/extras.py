"""Optional dependencies."""

import sys
from importlib.util import find_spec

from dvrp_gym.errors import InputError

SB3_MODEL = "stable_baselines3.common.base_class.BaseAlgorithm"
_MODULES = {"train": ("stable_baselines3", "tensorboard"), "cluster": ("distributed",)}


def require(extra: str, purpose: str) -> None:
    if not all(find_spec(module) for module in _MODULES[extra]):
        raise InputError(
            f"{purpose} needs the '{extra}' extra. In a checkout of dvrp-gym, run: "
            f'pip install -c constraints.txt ".[{extra}]"'
        )


def is_instance(thing: object, path: str) -> bool:
    """Test ``isinstance`` for a class of an optional library, without importing the library."""
    module, _, name = path.rpartition(".")
    return module in sys.modules and isinstance(thing, getattr(sys.modules[module], name))
