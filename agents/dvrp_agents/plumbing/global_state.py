"""Context managers that change state of the user's whole process, and then restore it."""

import os
import random
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import cloudpickle
import numpy as np

_TORCH_VARIABLE = "TORCHINDUCTOR_CACHE_DIR"
"""torch sets this variable when the first optimiser is made, and again whenever it is needed."""


@contextmanager
def shared_generators() -> Iterator[None]:
    """Restore the global generators of ``random``, NumPy and torch after the block."""
    with ExitStack() as undo:
        undo.callback(random.setstate, random.getstate())
        undo.callback(np.random.set_state, np.random.get_state(legacy=False))
        if torch := sys.modules.get("torch"):
            undo.callback(torch.set_rng_state, torch.get_rng_state())
            if torch.cuda.is_initialized():
                undo.callback(torch.cuda.set_rng_state_all, torch.cuda.get_rng_state_all())
        yield


def seed_shared_generators(for_python: int, for_numpy: int) -> None:
    random.seed(for_python)
    np.random.seed(for_numpy)
    if torch := sys.modules.get("torch"):
        torch.default_generator.manual_seed(for_python)
        if torch.cuda.is_initialized():
            torch.cuda.manual_seed_all(for_python)


@contextmanager
def evaluation_mode(agent: Any) -> Iterator[None]:
    """Put every torch network that this thread calls in the block into evaluation mode."""
    thread = threading.get_ident()
    with ExitStack() as undo:

        def switch(network: Any, inputs: Any = None) -> None:
            if network.training and threading.get_ident() == thread:
                for layer in network.modules():
                    undo.callback(setattr, layer, "training", layer.training)
                    layer.training = False

        if torch := sys.modules.get("torch"):
            undo.enter_context(torch.nn.modules.module.register_module_forward_pre_hook(switch))
            if "torch._dynamo" in sys.modules:  # each new hook would make torch compile again
                undo.enter_context(torch.compiler.set_stance("force_eager"))
            if isinstance(agent, torch.nn.Module):
                switch(agent)
        yield


@contextmanager
def classes_of_its_own() -> Iterator[None]:
    """Unpickle into new classes in the block, or cloudpickle would rewrite the user's originals."""
    known = cloudpickle.cloudpickle._DYNAMIC_CLASS_TRACKER_BY_ID
    users = dict(known)
    known.clear()
    try:
        yield
    finally:
        known.clear()
        known.update(users)


@contextmanager
def torch_on_one_thread() -> Iterator[None]:
    """Run torch on one thread: the days need the cores, and the order of a sum must not vary."""
    if (torch := sys.modules.get("torch")) is None:
        yield
        return
    threads, had_variable = torch.get_num_threads(), _TORCH_VARIABLE in os.environ
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)
        if not had_variable:
            os.environ.pop(_TORCH_VARIABLE, None)
