import errno
import os
import runpy
import shutil
import signal
import struct
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import numba
import pytest
from llvmlite.binding import ffi
from numba.core.caching import IndexDataCacheFile
from numba.experimental import jitclass, structref

import dvrp_gym
from dvrp_gym.dispatch import compilation
from dvrp_gym.dispatch.compilation import inline

DAY = "import dvrp_gym as d; print(d.simulate(d.generate_instance(seed=0)).summary()['cost'])"
TWO_WORKERS = f"""
import multiprocessing
for _ in range(2):
    multiprocessing.get_context("spawn").Process(target=exec, args=[{DAY!r}]).start()
"""


@pytest.fixture
def start(tmp_path):
    """Starts a day in a copy of the package that has never been compiled."""
    source = Path(dvrp_gym.__file__).parent
    shutil.copytree(source, tmp_path / "dvrp_gym", ignore=shutil.ignore_patterns("__pycache__"))
    clean = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}

    def launch(code=DAY, **variables):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        return subprocess.Popen(
            [sys.executable, "-c", code],
            cwd=tmp_path,
            env=clean | variables,
            preexec_fn=partial(signal.signal, signal.SIGINT, signal.SIG_DFL),
            **pipes,
        )

    return launch


def test_an_inner_kernel_is_compiled_once_and_to_no_machine_code():
    """This pins the private names of numba that shortcuts.py overrides."""
    assert compilation.HAS_SHORTCUTS
    double = inline(lambda x: 2 * x)
    assert numba.njit(lambda x: double(1) + double(2) + double(x))(3) == 12
    (compiled,) = double.overloads.values()
    assert compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name) == 0


@pytest.mark.slow
def test_workers_compile_together_and_an_edited_callee_is_never_stale(start, tmp_path):
    both, said = start(TWO_WORKERS).communicate()
    first, second = both.splitlines(keepends=True)
    assert first == second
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
def test_it_runs_with_nowhere_to_write_and_without_a_private_name(start, tmp_path):
    blocked = tmp_path / "dvrp_gym/dispatch/__pycache__"
    blocked.touch()  # a file where the folder would go stops root too
    code = f"import numba.core.codegen as c; del c.JITCodeLibrary; {DAY}"
    code += "; print(d.dispatch.compilation.HAS_SHORTCUTS)"
    shown, said = start(code, HOME=str(blocked), XDG_CACHE_HOME=str(blocked)).communicate()
    expected = dvrp_gym.simulate(dvrp_gym.generate_instance(seed=0)).summary()["cost"]
    assert shown.split() == [str(expected), "False"]
    assert said.count("compiling") == 1 and "NUMBA_CACHE_DIR" in said and "shortcuts" in said
    assert not list(tmp_path.rglob("*.nbi"))


@pytest.mark.parametrize(
    "name",
    [
        "cpu._options_mixin._nrt",
        "codegen.CPUCodeLibrary._finalize_final_module",
        "codegen.JITCPUCodegen.set_env",
        "dispatcher._DispatcherBase.get_call_template",
    ],
)
def test_the_shortcuts_are_refused_where_numba_lacks_a_name(name, monkeypatch):
    monkeypatch.delattr(f"numba.core.{name}")
    with pytest.raises(ImportError, match=name.rpartition(".")[2]):
        runpy.run_path(compilation.shortcuts.__file__)


@pytest.mark.slow
def test_ctrl_c_does_not_wait_for_the_compiler(start, tmp_path):
    process = start("from dvrp_agents.cli import main; import sys; sys.argv += ['compare']; main()")
    assert "compiling" in process.stderr.readline()
    time.sleep(0.3)
    process.send_signal(signal.SIGINT)
    said = process.communicate()[1]
    assert process.returncode == 130 and "Interrupted" in said and "Traceback" not in said
    assert not list(tmp_path.rglob("*descend*.nbc"))


def test_llvmlite_has_the_lock_that_keeps_its_calls_apart():
    """This pins the private name that compiler_thread.py uses."""
    held = []
    callbacks = lambda: held.append(True), lambda: None
    ffi.register_lock_callback(*callbacks)
    with ffi.lib._lock:
        assert held
    ffi.unregister_lock_callback(*callbacks)


def scaled(x):
    return 1234.5 * x


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Gets a small entry point as a new process would, and says whether it had to compile."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    def had_to_compile():
        monkeypatch.setattr(compilation, "_compiled", {})
        assert compilation.entry_point(scaled, lambda: (1.0,))(2.0) == 2469
        return bool(compilation._compiled["scaled"][1].stats.cache_misses)

    return had_to_compile


DAMAGES = {
    "empty": lambda content: b"",
    "cut short": lambda content: content[: len(content) // 2],
    "another constant": lambda content: content.replace(
        struct.pack("d", 1234.5), struct.pack("d", 1234.75)
    ),
}


@pytest.mark.parametrize(
    ("ending", "damage"),
    [("nbi", "empty"), ("nbi", "cut short"), ("nbc", "cut short"), ("nbc", "another constant")],
)
def test_a_damaged_cache_is_made_anew(load, tmp_path, ending, damage):
    assert [load(), load()] == [True, False]
    (file,) = tmp_path.rglob(f"*.{ending}")
    file.write_bytes(DAMAGES[damage](file.read_bytes()))
    assert [load(), load()] == [True, False]


def failing(number):
    def fail(*_, **__):
        raise OSError(number, os.strerror(number))

    return fail


def test_a_damaged_cache_that_cannot_be_deleted_is_not_used(load, tmp_path, monkeypatch):
    load()
    (file,) = tmp_path.rglob("*.nbc")
    file.write_bytes(DAMAGES["another constant"](file.read_bytes()))
    monkeypatch.setattr(Path, "unlink", failing(errno.EROFS))
    assert load()


@pytest.mark.parametrize("step", ["_save_index", "_save_data"])
def test_a_full_disk_under_the_cache_costs_only_time(load, step, monkeypatch):
    with monkeypatch.context() as full:
        full.setattr(IndexDataCacheFile, step, failing(errno.ENOSPC))
        full.setattr(Path, "touch", failing(errno.ENOSPC))
        assert [load(), load()] == [True, True]
    assert [load(), load()] == [True, False]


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
