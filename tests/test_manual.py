import os
import re
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import dvrp_agents
import dvrp_gym

ROOT = Path(__file__).parents[1]


def test_the_tutorial_runs(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    notebook = nbformat.read(ROOT / "docs/tutorial.ipynb", as_version=4)
    notebook.cells[1].source += "\nSTEPS, DAYS = 512, 3"
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    assert "dispatcher careful" in str(notebook.cells[-3].outputs)
    assert "image/png" in notebook.cells[-1].outputs[0].data


PIPELINES = re.findall(
    r"## (\w+)[^\n]*\n[^#]*?```python\n(.*?)```",
    (ROOT / "docs/pipelines.md").read_text(),
    re.DOTALL,
)


@pytest.mark.parametrize(("name", "code"), PIPELINES, ids=[name for name, _ in PIPELINES])
def test_the_pipelines_examples_run(name, code, tmp_path):
    (tmp_path / "example.py").write_text(re.sub(r"\d+_000\b", "64", code))
    variables = os.environ | {"MINARI_DATASETS_PATH": str(tmp_path)}
    assert subprocess.check_output([sys.executable, "example.py"], cwd=tmp_path, env=variables)


def test_the_reference_lists_every_name_and_the_version_is_one():
    reference = (ROOT / "docs/api.md").read_text().split()
    for package in (dvrp_gym, dvrp_agents):
        assert {f"{package.__name__}.{name}" for name in package.__all__} <= set(reference)
    for file in ("pyproject.toml", "CITATION.cff", "docs/changelog.md"):
        assert dvrp_gym.__version__ in (ROOT / file).read_text()
