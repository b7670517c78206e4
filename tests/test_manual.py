"""The manual's examples run, and the reference is whole."""

import doctest
import importlib
import inspect
import json
import re
from pathlib import Path

import pytest
import typer

import dvrp_agents
import dvrp_gym
from dvrp_agents.cli import app
from tests.helpers import run_script

ROOT = Path(__file__).parents[1]
COMMANDS = typer.main.get_command(app).commands
EXPORTS = {
    f"{package.__name__}.{name}": getattr(package, name)
    for package in (dvrp_gym, dvrp_agents)
    for name in package.__all__
}
WITH_EXAMPLES = [
    ".".join(path.relative_to(top).with_suffix("").parts).removesuffix(".__init__")
    for top, package in ((ROOT, "dvrp_gym"), (ROOT / "agents", "dvrp_agents"))
    for path in sorted((top / package).rglob("*.py"))
    if ">>> " in path.read_text()
]


@pytest.mark.extra
def test_the_tutorial_runs(tmp_path):
    import nbformat
    from nbclient import NotebookClient

    notebook = nbformat.read(ROOT / "docs/tutorial.ipynb", as_version=4)
    notebook.cells[1].source += "\nSTEPS, DAYS = 512, 3"
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    assert "image/png" in notebook.cells[7].outputs[0].data
    assert re.search("Benchmark 3.*mine.*field-100", str(notebook.cells[-1].outputs))


def test_the_tutorial_shows_its_outputs():
    cells = json.loads((ROOT / "docs/tutorial.ipynb").read_text())["cells"]
    printing = [cell for cell in cells if "print(" in "".join(cell["source"])]
    assert printing
    assert all(cell["outputs"] for cell in printing)


@pytest.mark.slow
@pytest.mark.parametrize("page", ["README.md", "docs/experiments.md", "docs/own-agent.md"])
def test_a_pages_python_runs(page, tmp_path):
    snippets = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
    code = re.sub(r"\b\d+_000\b", "64", "\n".join(snippets))
    (tmp_path / "example.py").write_text(re.sub(r"seeds=\d+", "seeds=2, jobs=1", code))
    printed = run_script(tmp_path / "example.py", cwd=tmp_path)
    assert printed.count("Figures are means") == code.count("tables()") > 0


@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_the_docstrings_examples(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    failed, tried = doctest.testmod(importlib.import_module(module))
    assert (failed, tried > 0) == (0, True)


@pytest.mark.parametrize("name", [name for name, thing in EXPORTS.items() if callable(thing)])
def test_every_export_describes_its_arguments_and_what_it_returns(name):
    thing = EXPORTS[name]
    text = inspect.getdoc(thing)
    if inspect.isclass(thing) and issubclass(thing, Exception):
        assert text != inspect.getdoc(thing.__base__)
        return
    signature = inspect.signature(thing)
    if inspect.isfunction(thing) and signature.return_annotation is not None:
        assert "Returns:" in text
    for parameter in signature.parameters.values():
        if parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            assert re.search(rf"Args:.*\b{parameter.name}:", text, re.DOTALL), parameter.name


def test_every_command_in_the_manual_has_the_flags_that_it_is_given():
    text = "".join(page.read_text() for page in (ROOT / "README.md", *ROOT.glob("docs/*.md")))
    lines = re.findall(rf"(?:dvrp-gym|\./run) ({'|'.join(COMMANDS)}) ((?:.*\\\n)*[^`\n]*)", text)
    assert {name for name, _ in lines} == set(COMMANDS)
    for name, words in lines:
        flags = {flag for one in COMMANDS[name].params for flag in (*one.opts, *one.secondary_opts)}
        assert set(re.findall(r"--[\w-]+", words)) <= flags, words


def test_the_reference_lists_every_name_and_the_version_is_one():
    listed = re.findall(r"`(\w+)`", (ROOT / "docs/api.md").read_text())
    assert {*dvrp_gym.__all__, *dvrp_agents.__all__, *COMMANDS} <= set(listed)
    for file in ("pyproject.toml", "CITATION.cff", "docs/changelog.md"):
        assert dvrp_gym.__version__ in (ROOT / file).read_text()
