"""A policy is played with the user's code as it is now, and that code is left as it was."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.slow
def test_the_code_of_a_notebook(tmp_path):
    script = shutil.copy(Path(__file__).with_name("notebook.py"), tmp_path / "script.py")
    command = [sys.executable, "-W", "error::UserWarning", script]
    pairs = json.loads(subprocess.check_output(command, cwd=tmp_path))
    assert len(pairs) == 9
    assert [name for name, (got, true) in pairs.items() if got != true] == []
