"""An output replaces only a file of its own kind."""

import pytest
from typer.testing import CliRunner

from dvrp_agents import replay
from dvrp_agents.cli import app
from dvrp_gym import InputError, write_events

OUTPUTS = [
    *(("--events", name) for name in ("fleet.toml", "mine.py", "day.jsonl")),
    *(("--plot", f"day.{suffix}") for suffix in ("png", "pdf", "svg", "jpg")),
    ("--animate", "day.gif"),
    ("--html", "index.html"),
]


def simulate(flag, path):
    words = ["simulate", "--customers=2", flag, str(path)]
    CliRunner().invoke(app, words, catch_exceptions=False)


@pytest.mark.parametrize(("flag", "name"), OUTPUTS)
def test_a_users_file_is_left_alone(flag, name, tmp_path):
    (path := tmp_path / name).write_text(text := '{"format": 1, "now": "10:40"}\n')
    with pytest.raises(InputError, match=name):
        simulate(flag, path)
    assert path.read_text() == text


@pytest.mark.parametrize(("flag", "name"), OUTPUTS[2:])
def test_our_own_output_is_replaced(flag, name, tmp_path, monkeypatch):
    monkeypatch.setattr("dvrp_gym.rendering.figures.animate_day.__defaults__", ("", 2))
    simulate(flag, path := tmp_path / name)
    first = path.read_bytes()
    path.write_bytes(first + b"stale")
    simulate(flag, path)
    assert first and not path.read_bytes().endswith(b"stale")


def test_the_functions_refuse_too(tmp_path):
    (path := tmp_path / "index.html").write_text("<!doctype html><title>Mine</title>")
    for write in (lambda: write_events([], path), lambda: replay(customers=2, out=path)):
        with pytest.raises(InputError, match="not replaced"):
            write()
