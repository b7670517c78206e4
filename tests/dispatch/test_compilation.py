import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest
from numba.experimental import jitclass, structref

import dvrp_gym
from dvrp_gym.dispatch.compilation import inline

FREE_ROOM = """
import dvrp_gym
from dvrp_gym.dispatch import Plan, Search, make_problem
from dvrp_gym.traffic import Forecast
problem = make_problem(dvrp_gym.generate_instance(customers=2), Forecast(0, 1, [1]), capacity=3)
print(Search(problem, 1).free_room(Plan.empty(1, 3, 0)))
"""


def test_an_inner_kernel_is_compiled_once_and_to_no_machine_code():
    """This pins the private names of numba that shortcuts.py overrides."""
    double = inline(lambda x: 2 * x)
    assert numba.njit(lambda x: double(1) + double(2) + double(x))(3) == 12
    (compiled,) = double.overloads.values()
    assert compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name) == 0


@pytest.mark.slow
def test_a_kernel_is_compiled_once_and_an_edited_callee_is_never_stale(tmp_path):
    source = Path(dvrp_gym.__file__).parent
    shutil.copytree(source, tmp_path / "dvrp_gym", ignore=shutil.ignore_patterns("__pycache__"))
    clean = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}

    def free_room():
        done = subprocess.run(
            [sys.executable, "-c", FREE_ROOM],
            cwd=tmp_path,
            env=clean,
            capture_output=True,
            text=True,
        )
        return done.stdout.strip(), done.stderr.count("compiling")

    assert [free_room(), free_room()] == [("[3.]", 1), ("[3.]", 0)]
    callee = tmp_path / "dvrp_gym/dispatch/problem.py"  # the kernel itself is in loads.py
    callee.write_text(callee.read_text() + "# An edit.\n")
    assert free_room() == ("[3.]", 1)


def test_a_users_own_numba_code_compiles():
    @jitclass([("count", numba.int64)])
    class Counter:
        def __init__(self):
            self.count = 7

    made = {}
    exec("def twice(x): return x + x", made)
    assert Counter().count == 7 and numba.njit(made["twice"])(4) == 8


def test_a_users_own_structref_compiles():
    @structref.register
    class PointType(numba.types.StructRef):
        pass

    class Point(structref.StructRefProxy):
        pass

    structref.define_proxy(Point, PointType, ["x"])
    assert numba.njit(lambda point: point.x)(Point(2.5)) == 2.5
