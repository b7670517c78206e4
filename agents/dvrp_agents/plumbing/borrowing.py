"""What belongs to the user's whole process, changed for a block and then put back."""

import os
import random
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy as np

_TORCH_VARIABLE = "TORCHINDUCTOR_CACHE_DIR"
"""torch sets it when the first optimiser is made, and again whenever it needs it."""


@contextmanager
def shared_generators() -> Iterator[None]:
    """The block may seed and draw from those of ``random``, NumPy and torch."""
    with ExitStack() as undo:
        undo.callback(random.setstate, random.getstate())
        undo.callback(np.random.set_state, np.random.get_state(legacy=False))
        if torch := sys.modules.get("torch"):
            undo.callback(torch.set_rng_state, torch.get_rng_state())
            if torch.cuda.is_initialized():
                undo.callback(torch.cuda.set_rng_state_all, torch.cuda.get_rng_state_all())
        yield


@contextmanager
def torch_on_one_thread() -> Iterator[None]:
    """The networks are tiny, the cores belong to the days, and a sum's order must not vary."""
    import torch

    threads, had_variable = torch.get_num_threads(), _TORCH_VARIABLE in os.environ
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)
        if not had_variable:
            os.environ.pop(_TORCH_VARIABLE, None)
