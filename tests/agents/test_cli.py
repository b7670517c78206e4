import json
import os
import re
from pathlib import Path

import pytest
from typer.testing import CliRunner

from dvrp_agents.cli import app, main
from dvrp_agents.policies.rules import PAPER_POLICIES
from dvrp_gym import generate_instance, read_events, simulate
from tests.helpers import run, run_process, run_script

ROOT = Path(__file__).parents[2]


@pytest.mark.slow
def test_compare_with_no_arguments_needs_no_download(tmp_path):
    printed = run("compare", cwd=tmp_path).stdout
    ranked = re.findall(r"^(\S+) +(\d+) .*%", printed, re.MULTILINE)
    assert {name for name, _ in ranked} == {
        *PAPER_POLICIES,
        "what-if",
        "pretrained",
        "pretrained-tolerance",
    }
    assert "never reassign" in printed
    assert [int(cost) for _, cost in ranked] == sorted(int(cost) for _, cost in ranked)


def test_compare_on_a_solomon_class(data):
    done = run("compare", "--instance", "RC2", "--sigma", 16, "--seeds", 1, "--json")
    standings = json.loads(done.stdout)
    assert {(s["policy"], s["days"]) for s in standings} == {
        (name, 8) for name in (*PAPER_POLICIES, "what-if", "pretrained", "pretrained-tolerance")
    }
    assert "88/88" in done.stderr


def test_simulate_passes_its_flags_on_and_writes_its_files(tmp_path):
    flags = (
        "--customers 20 --seed 3 --policy fixed:5 --factors 1,2 --max-segment none --plan-for-delay"
    )
    outputs = "--json --events new/day.jsonl --plot day.png"
    done = run("simulate", *flags.split(), *outputs.split(), cwd=tmp_path)
    instance = generate_instance(customers=20, seed=3)
    day = simulate(instance, 5, 3, factors=(1, 2), max_segment=None, plan_for_delay=True)
    assert json.loads(done.stdout) == day.summary()
    assert read_events(tmp_path / "new/day.jsonl") == day.events
    assert (tmp_path / "day.png").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("compare --sigma -1", "sigma must be"),
        ("compare --vehicles 0", "vehicles must be"),
        ("compare --seeds 0", "seeds must be"),
        ("compare --seeds 10000000", "seeds must be"),
        ("compare --seeds 1000000", "11,000,000 days"),
        ("compare --factors 1e308", "each of the --factors"),
        ("compare --instance random-rx", "Did you mean 'random-r"),
        ("compare --policy whatif", "Did you mean 'what-if'"),
        ("compare --policy fixed:-1", "tolerance of 0 or more"),
        ("compare --policy nowhere:make", "No module named 'nowhere'"),
        ("compare --policy .", "holds no policy.npz"),
        ("compare --factors a,b", "--factors must be"),
        ("compare --out stops.csv", "is a file"),
        ("compare --instance stops.csv", "--trips.*--sigma"),
        ("compare --instance stops.csv --sigma 1", "--vehicles"),
        ("compare --seeds 400000 --vehicles 2 --vehicles 3", "8,800,000 days"),
        ("compare --scenario field --sigma 16", "--sigma has no effect"),
        ("compare --jobs 2 --cluster tcp://127.0.0.1:9", "leave out --jobs"),
        ("benchmark --remake --out new --json", "takes no"),
        ("inspect stops.csv --reassignment-fee 3", "does not use --reassignment-fee"),
        ("inspect --trips stops.csv --vehicles 3", "does not use --vehicles"),
        ("simulate --instance .", "cannot be read"),
        ("simulate --plot day.txt", "must end in .png"),
        (
            "simulate --instance stops.csv --vehicles 1 --sigma 1 --events stops.csv",
            "would overwrite",
        ),
        ("simulate --events stops.csv/log", "stops.csv"),
    ],
)
def test_bad_input_ends_in_one_message(arguments, message, tmp_path, monkeypatch):
    (tmp_path / "stops.csv").write_text("x,y,ready,due\n0,0,0,9\n1,1,0,9\n")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.argv", ["dvrp-gym", *arguments.split()])
    monkeypatch.setattr("dvrp_agents.plumbing.wording._flags", set())
    with pytest.raises(SystemExit, match=f"^Error: .*{message}"):
        main()


@pytest.mark.parametrize(
    "arguments",
    [
        "inspect --make-env no.py:f",
        "reproduce --env-id a",
        "train --vecnormalize a",
        "benchmark --config a",
    ],
)
def test_a_command_has_no_flag_that_it_never_uses(arguments):
    done = CliRunner().invoke(app, arguments.split())
    assert done.exit_code == 2 and "No such option" in done.output


def test_inspect_reads_the_stops_once_when_it_saves_a_record(tmp_path, monkeypatch):
    (tmp_path / "stops.csv").write_text("id,x,y,ready,due\nЖЛД,0,0,0,9\n1,1,1,0,9\n", "cp1251")
    monkeypatch.chdir(tmp_path)
    flags = ["inspect", "stops.csv", "--vehicles=1", "--rounding=one-decimal", "--json"]
    plain = json.loads(CliRunner().invoke(app, flags, catch_exceptions=False).stdout)
    monkeypatch.delattr("dvrp_gym.instances.sources.read_instance")  # the record has its own import
    saving = CliRunner().invoke(app, [*flags, "--save=fleet.toml"], catch_exceptions=False)
    assert json.loads(saving.stdout) == plain and plain["warnings"]


@pytest.mark.slow
def test_a_name_that_the_stream_cannot_hold_is_shown_by_its_codes(tmp_path):
    (tmp_path / "Łódź.csv").write_text("x,y,ready,due\n0,0,0,9\n1,1,0,9\n")
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONIOENCODING": "cp1252"}}
    for command in ("simulate", "compare"):
        done = run_process(
            command,
            "--instance=Łódź.csv",
            "--sigma=1",
            "--vehicles=1",
            encoding="cp1252",
            **options,
        )
        assert "\\u0141ód\\u017a" in done.stdout


def test_a_disabled_compiler_is_named():
    done = run_process("simulate", ok=False, env=os.environ | {"NUMBA_DISABLE_JIT": "1"})
    assert "Unset NUMBA_DISABLE_JIT" in done.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("script", "expected"),
    [
        ("attention_ppo.py 1024 --days 2", "attention"),
        ("set_network.py 1024 --days 1 --jobs 1", "set network"),
        ("own_policy.py", "TightRoutesFirst"),
        ("own_delay_model.py", "fixed:inf"),
        ("district_jam.py", "what-if"),
    ],
)
def test_the_example_scripts(script, expected, tmp_path):
    name, *arguments = script.split()
    printed = run_script(ROOT / "scripts" / name, *arguments, cwd=tmp_path)
    assert re.search(rf"\n{expected} +\d+", printed)


def test_the_examples_from_the_command_line():
    flags = "--policy scripts/own_policy.py:TightRoutesFirst --seeds 2 --json --jobs 2 "
    flags += "--delay-model scripts/own_delay_model.py:LongLegsSuffer"
    (standing,) = json.loads(run("compare", *flags.split(), cwd=ROOT).stdout)
    assert standing["days"] == 2
