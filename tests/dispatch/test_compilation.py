import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest

import dvrp_gym
from dvrp_gym.dispatch.compilation import inline

DAY = "import dvrp_gym as d; print(d.simulate(d.generate_instance(seed=0)).summary()['cost'])"


@pytest.fixture
def start(tmp_path):
    """Starts a day in a copy of the package that has never been compiled."""
    source = Path(dvrp_gym.__file__).parent
    shutil.copytree(source, tmp_path / "dvrp_gym", ignore=shutil.ignore_patterns("__pycache__"))
    clean = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}

    def launch(code=DAY, **variables):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        return subprocess.Popen(
            [sys.executable, "-c", code], cwd=tmp_path, env=clean | variables, **pipes
        )

    return launch


def test_an_inner_kernel_is_compiled_once_and_to_no_machine_code():
    """This pins the private names of numba that compilation.py overrides."""
    double = inline(lambda x: 2 * x)
    assert numba.njit(lambda x: double(1) + double(2) + double(x))(3) == 12
    (compiled,) = double.overloads.values()
    assert compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name) == 0


@pytest.mark.slow
def test_workers_compile_together_and_an_edited_callee_is_never_stale(start, tmp_path):
    (first, said), (second, _) = (process.communicate() for process in [start(), start()])
    assert first == second != ""
    assert said.count("compiling") == 1
    assert start().communicate() == (first, "")

    hourly = DAY.replace("(seed=0)", "(seed=0), factors=[1, 2] * 12")
    assert start(hourly).communicate()[1] == ""

    callee = tmp_path / "dvrp_gym/dispatch/legs.py"
    callee.write_text(callee.read_text().replace("cost += hop.late", "cost += 0.0 * hop.late"))
    changed, said = start().communicate()
    assert "compiling" in said
    assert float(changed) > float(first)


@pytest.mark.slow
def test_it_runs_with_nowhere_to_write(start, tmp_path):
    blocked = tmp_path / "dvrp_gym/dispatch/__pycache__"
    blocked.touch()  # a file where the folder would go stops root too
    cost, _ = start(HOME=str(blocked), XDG_CACHE_HOME=str(blocked)).communicate()
    expected = dvrp_gym.simulate(dvrp_gym.generate_instance(seed=0)).summary()["cost"]
    assert float(cost) == expected
    assert not list(tmp_path.rglob("*.nbi"))
