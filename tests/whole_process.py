"""Run by test_process.py in a new interpreter: prints what each use of ours leaves changed.

Other libraries are imported before the first look, since what their import does is theirs.
"""

import gc
import json
import logging
import multiprocessing
import os
import random
import signal
import sys
import warnings
from importlib import import_module

import gymnasium
import loky
import numpy as np
from numba.core import event

SMALL = {"customers": 8, "seeds": 2}


def state():
    seen = {
        "warnings": [warnings.filters, warnings.formatwarning, warnings.showwarning],
        "variables": sorted(os.environ.items()),
        "signals": [signal.getsignal(number) for number in signal.valid_signals()],
        "blocked signals": signal.pthread_sigmask(signal.SIG_BLOCK, []),
        "collector": [gc.isenabled(), gc.get_threshold(), gc.get_freeze_count(), gc.callbacks],
        "generators": [random.getstate(), np.random.get_state()[1].tolist()],
        "numpy": [np.geterr(), np.get_printoptions(), np.random.get_state()[2:]],
        "imports": [sys.path, sys.meta_path, {"mine", "helper", "late"} & set(sys.modules)],
        "interpreter": [sys.stdout, sys.stderr, sys.excepthook, os.getcwd()],
        "logging": [logging.root.handlers, logging.root.level],
        "start method": multiprocessing.get_start_method(allow_none=True),
        "numba's listeners": [one for kind in event._registered.values() for one in kind],
    }
    if torch := sys.modules.get("torch"):
        seen["torch"] = [torch.get_num_threads(), torch.get_rng_state().tolist()]
    if matplotlib := sys.modules.get("matplotlib"):
        seen["matplotlib"] = [dict.copy(matplotlib.rcParams), "matplotlib.pyplot" in sys.modules]
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        seen["figures"] = pyplot.get_fignums()
    return {name: repr(value) for name, value in seen.items()}


def look_at(name, use):
    before = state()
    result = use()
    after = state()
    changes[name] = [part for part in before if before[part] != after[part]]
    return result


def a_day(**keywords):
    env = gymnasium.make("DVRPTW-Reassign-v1", customers=8, **keywords)
    env.reset(seed=0)
    env.step(0)
    env.render()
    return env


def bundles():
    envs = ours.BundledVectorEnv([lambda: gymnasium.make("DVRPTW-Tolerance-v1")] * 2, 2)
    envs.reset(seed=0)
    envs.close()


changes = {}
ours = look_at("import dvrp_gym", lambda: import_module("dvrp_gym"))
agents = look_at("import dvrp_agents", lambda: import_module("dvrp_agents"))
look_at("import the command line", lambda: import_module("dvrp_agents.cli"))

for library in ("matplotlib.figure", "scipy.special", "scipy.linalg", "sympy", "torch"):
    import_module(library)
look_at("a day", lambda: a_day(render_mode="rgb_array"))
look_at("bundles", bundles)
look_at("compare", lambda: agents.compare(out="compared", jobs=1, progress=True, **SMALL))
look_at("a file", lambda: agents.compare(policies="mine.py:Agent", jobs=1, **SMALL))
look_at("a module", lambda: agents.compare(policies="mine:Agent", jobs=1, **SMALL))
users_pool = loky.get_reusable_executor(1)
look_at("workers", lambda: agents.compare(policies="mine:Agent", jobs=2, **SMALL))
assert users_pool.submit(abs, -1).result() == 1

import_module("stable_baselines3")
import_module("matplotlib.pyplot").figure()
sys.modules["torch"].set_num_threads(3)
look_at("a window", lambda: a_day(render_mode="human"))
model = agents.Entry(sys.argv[1], env_id="DVRPTW-Tolerance-v1")
look_at("a model", lambda: agents.compare(policies=model, scenario="live", jobs=1, **SMALL))
run = {"customers": 8, "steps": 64, "envs": 2, "validations": 1, "validation_days": 2}
look_at("train", lambda: agents.train("run", jobs=2, hyperparameters={"n_steps": 32}, **run))
print(json.dumps(changes))
