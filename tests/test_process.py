"""Importing and calling us leaves the user's process as it was."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

HERE = Path(__file__).parent
POLICY = """
import helper

class Agent:
    env_id = "DVRPTW-Tolerance-v1"
    def __init__(self, env):
        pass

    def predict(self, observation):
        import late
        return late.ACTION, None
"""


@pytest.mark.slow
def test_nothing_is_left_changed(tmp_path):
    for name, text in {"mine": POLICY, "helper": "", "late": "ACTION = 0"}.items():
        (tmp_path / f"{name}.py").write_text(text)
    command = [sys.executable, HERE / "whole_process.py", HERE / "released/974145b/model.zip"]
    usual = {name: text for name, text in os.environ.items() if not name.startswith("TORCH")}
    done = subprocess.run(command, cwd=tmp_path, env=usual, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    changes = json.loads(done.stdout)
    assert "train" in changes
    assert {use: parts for use, parts in changes.items() if parts} == {}
