"""A real scheduler and two workers on 127.0.0.1, which are not shown the client's files."""

import json
import os
import shutil
import subprocess
import sys
from contextlib import ExitStack

import pytest

from dvrp_agents import Network, read_episodes
from tests.helpers import COMMAND, run, wait_for

NEIGHBOURLY = """
from rule import ACTION

class Policy:
    def predict(self, observation, **_):
        return ACTION, None
"""
FILES = {
    "rule.py": "ACTION = 2\n",
    "mine.py": """
import os, signal, pathlib, rule

class Policy:
    def predict(self, observation, **_):
        if os.environ.get("DOOMED") and not pathlib.Path("died").exists():
            pathlib.Path("died").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return rule.ACTION, None
""",
    "v1/test.py": NEIGHBOURLY,
    "v1/rule.py": "ACTION = 0",
    "v2/test.py": NEIGHBOURLY,
    "v2/rule.py": "ACTION = 7",
    "v2/pipeline.py": """
import gymnasium, rule

class Checked(gymnasium.ActionWrapper):
    def action(self, action):
        assert rule.ACTION == 7
        return action

def make_env(**task):
    return Checked(gymnasium.make("dvrp_gym:DVRPTW-Tolerance-v1", **task))
""",
    "measures.py": "def events(day):\n    return len(day.events)",
    "search.py": """
class Sometimes:
    def improve(self, plan):
        return plan.descent() if plan.rng.random() < 0.5 else plan.routes
""",
    "trips.csv": "planned,actual\n" + "".join(f"{5 + i % 7},{5 + i * i % 23}\n" for i in range(40)),
    "stops.csv": "x,y,ready,due\n0,0,0,200\n"
    + "".join(f"{i},{i * 7 % 20},{5 * i},90\n" for i in range(12)),
}


@pytest.mark.extra
def test_a_cluster_gives_the_same_rows_though_a_worker_is_killed(tmp_path):
    client, remote = tmp_path / "client", tmp_path / "remote"
    client.mkdir(), remote.mkdir()
    for name, text in FILES.items():
        (client / name).parent.mkdir(exist_ok=True)
        (client / name).write_text(text)
    (client / "net.npz").write_bytes(Network.pretrained("tolerance").to_bytes())
    flags = [
        "compare",
        "--instance=stops.csv",
        "--instance=random-r",
        "--customers=20",
        "--scenario=paper",
        "--vehicles=2",
        "--trips=trips.csv",
        "--trips-options=confirm=few-trips",
    ]
    flags += ["--seeds=15", "--policy=fixed:0", "--policy=mine:Policy", "--policy=net.npz"]
    flags += ["--make-env=v2/pipeline.py:make_env", "--optimiser=search.py:Sometimes"]
    flags += ["--policy=v1/test.py:Policy", "--policy=v2/test.py:Policy"]
    flags += ["--metric=measures.py:events", "--trace"]
    run(*flags, "--out", tmp_path / "local", cwd=client)

    with ExitStack() as stack:

        def start(command, folder, **variables):
            process = subprocess.Popen(
                command, cwd=folder, env=os.environ | variables, stderr=subprocess.PIPE, text=True
            )
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        dask, where = [sys.executable, "-m", "dask"], remote / "scheduler.json"
        local_only = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
        start([*dask, "scheduler", "--port=0", f"--scheduler-file={where}", *local_only], remote)
        wait_for(lambda: where.exists() and where.read_text().endswith("}"))
        address = json.loads(where.read_text())["address"]
        comparing = start(
            [*COMMAND, *flags, "--cluster", address, "--out", tmp_path / "far"], client
        )
        assert any("first worker" in line for line in comparing.stderr)
        shutil.rmtree(client)  # whatever the workers need must now travel

        worker = [*dask, "worker", address, "--no-nanny", "--nthreads=2", *local_only]
        doomed = start(worker, remote, DOOMED="1")
        wait_for(lambda: (remote / "died").exists() or comparing.poll() is not None)
        start(worker, remote)
        said = comparing.communicate(timeout=180)[1]
        assert (comparing.returncode, doomed.poll()) == (0, -9), said
    for name in ("episodes.csv", "decisions.csv"):
        assert (tmp_path / "far" / name).read_bytes() == (tmp_path / "local" / name).read_bytes()
    rows = read_episodes(tmp_path / "far")
    assert all(row["events"] > 20 for row in rows)
    eager, first, second = (
        [row["reassignments"] for row in rows if row["policy"].startswith(name)]
        for name in ("fixed:0", "v1", "v2")
    )
    assert eager == first and any(first) and not any(second)
