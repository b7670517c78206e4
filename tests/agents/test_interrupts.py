import multiprocessing
import signal
import subprocess
import threading
import time
from contextlib import suppress

import numpy as np
import psutil
import pytest
from loky.process_executor import _ExecutorManagerThread

from dvrp_agents import compare
from dvrp_agents.plumbing.interrupts import deferred_interrupt, stop_if_interrupted
from dvrp_agents.plumbing.workers import Workers, count_jobs
from dvrp_gym import Settings, Simulation, generate_instance
from tests.helpers import COMMAND, interrupt


@pytest.fixture(autouse=True)
def usual_handler():
    """A test run in the background starts with Ctrl-C ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def press():
    signal.raise_signal(signal.SIGINT)


@pytest.mark.parametrize(
    ("then", "reached"), [(stop_if_interrupted, [1]), (press, [1]), (lambda: None, [1, 2])]
)
def test_ctrl_c_waits_for_a_safe_point_a_second_press_or_the_end(then, reached):
    steps = []
    with pytest.raises(KeyboardInterrupt), deferred_interrupt():
        with deferred_interrupt():
            press()
        steps.append(1)
        then()
        steps.append(2)
    assert steps == reached
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_a_programs_own_handler_is_kept():
    heard = []
    signal.signal(signal.SIGINT, lambda *_: heard.append(1))
    with deferred_interrupt():
        press()
        stop_if_interrupted()
        assert heard == [1]


def test_the_day_under_way_is_saved(tmp_path):
    class Impatient:
        env_id = "DVRPTW-Tolerance-v1"

        def __init__(self, env):
            press()

        def predict(self, observation, **_):
            return 0, None

    with pytest.raises(KeyboardInterrupt):
        compare(policies=Impatient, customers=10, seeds=3, jobs=1, out=tmp_path)
    assert (tmp_path / "episodes.csv").read_text().count("\n") == 2


@pytest.mark.slow
def test_stopping_just_after_a_task_is_handed_in_crashes_no_thread(monkeypatch):
    crashes = []
    monkeypatch.setattr(threading, "excepthook", crashes.append)
    wake = _ExecutorManagerThread.wait_result_broken_or_wakeup
    monkeypatch.setattr(  # as on a busy machine
        _ExecutorManagerThread,
        "wait_result_broken_or_wakeup",
        lambda manager: (wake(manager), time.sleep(0.03))[0],
    )

    def endless_tasks_then_stop(count):
        yield from [1e6] * count
        raise KeyboardInterrupt

    for jobs in (2, 3) * 3:
        with pytest.raises(KeyboardInterrupt):
            list(Workers(jobs).map(time.sleep, endless_tasks_then_stop(2 * jobs - 1), jobs))
    assert not crashes
    assert "LokyProcess" not in str(multiprocessing.active_children())
    with Workers(2) as workers:
        assert list(workers.map(abs, range(-9, 0), 9)) == list(range(9, 0, -1))


@pytest.mark.slow
def test_ctrl_c_while_the_workers_start(tmp_path):
    def starting():
        with suppress(psutil.Error):
            return any(
                "LokyProcess" in str(worker.cmdline()) and worker.cpu_times().user > 0.05
                for command in psutil.Process().children()
                for worker in command.children()
            )

    flags = ["compare", "--seeds=500", "--jobs=2", "--out", tmp_path]
    said, status = interrupt(flags, starting, signal.SIGINT)
    assert status == 130 and "Traceback" not in said, said


def test_a_daemonic_worker_plays_its_days_itself(monkeypatch):
    monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)
    assert count_jobs(None) == count_jobs(4) == 1


@pytest.mark.slow
def test_a_long_day_reports_and_stops(tmp_path):
    with subprocess.Popen(
        [*COMMAND, "simulate", "--customers=5000"],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        first = process.stderr.readline()
        process.send_signal(signal.SIGINT)
        assert "first plan" in first or "served" in first
        assert "Traceback" not in process.stderr.read() and process.wait() == 130


def test_a_large_search_pauses_for_python():
    day = Simulation(generate_instance(customers=900, seed=0), Settings(dynamic_share=1))
    dispatcher, calls = day.dispatcher, []
    for customer in range(1, 901):
        dispatcher.insert(customer)
    descend = dispatcher._search._descend
    dispatcher._search._descend = lambda *arguments: calls.append(1) or descend(*arguments)
    everyone = np.ones(len(dispatcher.vehicles), bool)
    assert dispatcher._search.reoptimise(dispatcher.plan, day.now, everyone) > len(calls) > 1
