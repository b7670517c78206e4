"""What a released version played and stored. The files here are never made again."""

import importlib
import itertools
import json
import shutil
from pathlib import Path

import gymnasium
import pytest
import typer
from typer.testing import CliRunner

from dvrp_agents import Entry, benchmark, compare, read_episodes, train
from dvrp_agents.cli import app
from dvrp_gym import InputError, read_events
from tests.helpers import play, run

pytestmark = pytest.mark.filterwarnings("ignore:.*begun with other versions")
RELEASE = Path(__file__).parent / "f9abf09"
SECOND = Path(__file__).parent / "399fe56"
THIRD = Path(__file__).parent / "974145b"
FOURTH = Path(__file__).parent / "e7227fc"
DAYS = [
    json.loads(line)
    for release in (RELEASE, SECOND, THIRD, FOURTH)
    for line in (release / "days.jsonl").read_text().splitlines()
]
POLICIES = ["fixed:1sigma", "fixed:inf", "what-if"]
LIVE = ["--customers=30", "--scenario=live"]


def stored(name, release=RELEASE):
    return json.loads((release / name).read_text())


def same(expected):
    return pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("day", DAYS, ids=lambda day: day["keywords"].get("instance", "random"))
def test_days_are_played_as_released(day, request):
    if not day["keywords"].get("instance", "random").startswith("random"):
        request.getfixturevalue("data")
    env, actions = gymnasium.make(day["id"], **day["keywords"]), itertools.cycle(day["actions"])
    observations, rewards, info = play(env, lambda _: next(actions), day["seed"])
    assert observations[0].tolist() == pytest.approx(day["first_observation"], abs=1e-5)
    assert (len(rewards), rewards[:3]) == (day["steps"], same(day["first_rewards"]))
    summary = info.get("summary", info)  # v1's last info is flat
    assert {name: summary[name] for name in day["summary"]} == same(day["summary"])
    assert set(summary) - {"action_mask"} == set(day["summary"])


@pytest.mark.parametrize("kept", [9, 4])
def test_results_open_and_resume(kept, tmp_path):
    folder = shutil.copytree(RELEASE / "results", tmp_path / "results")
    rows, path = read_episodes(folder), folder / "episodes.csv"
    path.write_text("".join(path.read_text().splitlines(keepends=True)[: 1 + kept]))
    flags = [f"--policy={policy}" for policy in POLICIES]
    run("compare", "--customers=30", "--seeds=3", "--jobs=1", *flags, "--out", folder)
    assert len(rows) == 9 and read_episodes(folder) == [same(row) for row in rows]


def test_a_setting_that_a_folder_predates_counts_as_its_default(tmp_path):
    folder, record = (
        shutil.copytree(RELEASE / "results", tmp_path / "a"),
        stored("results/settings.json"),
    )
    del record["settings"]["cascade"]
    (folder / "settings.json").write_text(json.dumps(record))
    settings = {"policies": POLICIES, "customers": 30, "seeds": 3, "jobs": 1, "out": folder}
    assert compare(**settings).rows == read_episodes(RELEASE / "results")
    with pytest.raises(InputError, match="cascade: pinned there, off now"):
        compare(**settings, cascade="off")


def test_a_training_folder_is_accepted(tmp_path):
    folder = shutil.copytree(RELEASE / "policy", tmp_path / "policy")
    settings = {"customers": 20, "steps": 8192, "validations": 1, "validation_days": 4}
    assert train(folder, jobs=1, **settings).env_id == "DVRPTW-Reassign-v0"


def test_the_event_log_opens_and_is_played_again(tmp_path):
    flags = "--customers 30 --policy fixed:0.5sigma --seed 2 --json --events"
    printed = run("simulate", *flags.split(), tmp_path / "new.jsonl").stdout
    assert json.loads(printed) == same(stored("events-summary.json"))
    old, new = read_events(RELEASE / "events.jsonl"), read_events(tmp_path / "new.jsonl")
    assert [event.as_dict() for event in new] == [same(event.as_dict()) for event in old]


@pytest.mark.parametrize(
    ("flags", "summary"),
    [
        ("--customers 30 --policy policy", "policy"),
        ("--instance RC202 --scenario spare-fleet --policy spare-fleet.npz", "spare-fleet"),
    ],
)
def test_policies_play_the_same_days(flags, summary, request):
    if "RC202" in flags:
        request.getfixturevalue("data")
    printed = run("simulate", *flags.split(), "--seed=2", "--json", cwd=RELEASE).stdout
    assert json.loads(printed) == same(stored(f"{summary}-summary.json"))


@pytest.mark.parametrize("kept", [12, 5])
@pytest.mark.filterwarnings("ignore:.*is the earlier pretrained")
def test_live_results_resume_with_their_own_networks(kept, tmp_path):
    folder = shutil.copytree(SECOND / "results", tmp_path / "results")
    rows, path = read_episodes(folder), folder / "episodes.csv"
    path.write_text("".join(path.read_text().splitlines(keepends=True)[: 1 + kept]))
    policies = ["fixed:1sigma", "estimate:1sigma", "pretrained", "pretrained-tolerance"]
    result = compare(policies=policies, customers=30, scenario="live", seeds=3, jobs=1, out=folder)
    assert len(rows) == 12 and result.rows == read_episodes(folder) == [same(row) for row in rows]
    (table,) = result.tables()
    assert {row[table.header.index("on time")] for row in table.rows} == {""}


def test_the_event_log_of_format_2_opens_and_is_played_again(tmp_path):
    flags = [*LIVE, "--policy=estimate:0.5sigma", "--seed=2", "--json"]
    printed = run("simulate", *flags, "--events", tmp_path / "new.jsonl").stdout
    assert json.loads(printed) == same(stored("events-summary.json", SECOND))
    old, new = read_events(SECOND / "events.jsonl"), read_events(tmp_path / "new.jsonl")
    assert [event.as_dict() for event in new] == [same(event.as_dict()) for event in old]


def test_results_of_format_2_resume(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(THIRD, tmp_path / "release"))
    rows, path = read_episodes("results"), Path("results/episodes.csv")
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:3]))
    policies = ["fixed:1unit", "pretrained", "pretrained-tolerance", {"mine": "policy"}]
    compare(policies=policies, customers=30, scenario="live", seeds=3, jobs=1, out="results")
    assert len(rows) == 12 and read_episodes("results") == [same(row) for row in rows]


def test_results_of_the_users_own_policies_resume(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(THIRD, tmp_path / "release"))
    monkeypatch.syspath_prepend(Path.cwd())
    rows, path = read_episodes("own-results"), Path("own-results/episodes.csv")
    path.write_text("".join(path.read_text().splitlines(keepends=True)[::2]))
    policies = importlib.import_module("own_policies").POLICIES
    policies["zip"] = Entry("model.zip", tolerance_unit=4, env_id="DVRPTW-Tolerance-v1")
    task = {"customers": 12, "scenario": "live", "seeds": 2, "jobs": 1, "out": "own-results"}
    assert compare(policies=policies, **task).rows == [same(row) for row in rows]


@pytest.mark.filterwarnings("ignore:.*was not trained for these rules")
def test_results_with_tracking_alone_resume_with_the_networks_of_0_3(tmp_path):
    folder = shutil.copytree(THIRD / "tracking-results", tmp_path / "results")
    rows, path = read_episodes(folder), folder / "episodes.csv"
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:2]))
    task = {"customers": 30, "scenario": "live", "diversion": False, "seeds": 3, "jobs": 1}
    with pytest.warns(UserWarning, match=r"is the earlier pretrained(-tolerance)?:0\.[13]"):
        result = compare(policies=["pretrained", "pretrained-tolerance"], out=folder, **task)
    assert result.rows == [same(row) for row in rows]


def test_a_training_mix_that_predates_a_setting_is_accepted(tmp_path):
    folder = shutil.copytree(THIRD / "mix", tmp_path / "mix")
    settings = {"steps": 64, "envs": 2, "validations": 1, "validation_days": 2, "customers": 10}
    network = train(folder, mix=[{"sigma": 8}, {"scenario": "incidents"}], jobs=1, **settings)
    assert [part["delay_model"] for part in network.trained_on] == ["normal", "incidents"]


@pytest.mark.parametrize("policy", ["policy", "model.zip"])
@pytest.mark.parametrize(("release", "seed"), [(SECOND, 2), (THIRD, 6)])
def test_live_policies_play_the_same_days(policy, release, seed):
    days = {"customers": 30, "scenario": "live", "seeds": 1, "first_seed": seed, "jobs": 1}
    stated = {"env_id": "DVRPTW-Tolerance-v1"} if policy == "model.zip" else {}
    (row,) = compare(policies=release / policy, **stated, **days).rows
    expected = stored(f"{Path(policy).stem}-summary.json", release)
    assert expected.pop("diversions") == row["reassignments"]
    assert {name: row[name] for name in expected} == same(expected)


@pytest.mark.parametrize(
    ("release", "suite", "task", "days", "kept"),
    [
        (SECOND, "standard", "live-RC2", 4, 4),
        (SECOND, "standard", "live-RC2", 4, 2),
        (THIRD, "transfer", "live-C1", 9, 5),
        (FOURTH, "field", "field-30", 4, 2),
    ],
)
def test_a_benchmark_resumes_to_the_same_figures(
    release, suite, task, days, kept, data, tmp_path, monkeypatch
):
    monkeypatch.chdir(shutil.copytree(release, tmp_path / "release"))
    path = Path("benchmark", task, "episodes.csv")
    path.write_text("".join(path.read_text().splitlines(keepends=True)[: 1 + kept]))
    benchmark("policy", suite=suite, tasks=task, days=days, out="benchmark", jobs=1)
    was, now = stored("benchmark/summary.json", release), stored("benchmark/summary.json", Path())
    for policy, score in was["scores"].items():
        assert now["scores"][policy]["score"] == same(score["score"])
    standings = {standing["policy"]: standing for standing in now["tasks"][task]}
    for standing in was["tasks"][task]:
        standing = {name: figure for name, figure in standing.items() if figure != {}}
        assert {name: standings[standing["policy"]][name] for name in standing} == same(standing)


@pytest.mark.parametrize("release", [RELEASE, SECOND, THIRD])
def test_names_and_flags_are_where_they_were(release):
    interface, commands = stored("interface.json", release), typer.main.get_command(app).commands
    for package, names in interface["names"].items():
        assert set(names.split()) <= set(dir(importlib.import_module(package)))
    for command, flags in interface["flags"].items():
        offered = {flag for p in commands[command].params for flag in (*p.opts, *p.secondary_opts)}
        assert set(flags.split()) <= offered


def printed(words, folder, monkeypatch):
    monkeypatch.chdir(folder)
    done = CliRunner().invoke(app, [*words.split(), "--json"], catch_exceptions=False)
    return json.loads(done.stdout)


@pytest.mark.parametrize(
    ("policy", "summary"),
    [("policy", "policy"), ("model.zip --env-id DVRPTW-Reassign-v1", "model")],
)
def test_field_policies_play_the_same_days(policy, summary, monkeypatch):
    words = f"simulate --customers 30 --scenario field --seed 6 --policy {policy}"
    assert printed(words, FOURTH, monkeypatch) == same(stored(f"{summary}-summary.json", FOURTH))


def test_a_saved_state_gets_the_same_advice(monkeypatch):
    words = "advise --instance random-field --customers 30 --scenario field --seed 4"
    advice = printed(f"{words} --state state.json", FOURTH, monkeypatch)
    assert advice["routes"] == stored("state-advice.json", FOURTH)["routes"]


def test_a_fleets_record_plays_the_same_day_in_the_scenario_paper(monkeypatch):
    words = "simulate --config fleet.toml --scenario paper --factors 1 --dispatcher careful"
    summary = printed(f"{words} --policy fixed:2unit --seed 2", FOURTH / "fleet", monkeypatch)
    assert summary == same(stored("fleet/summary.json", FOURTH))


def test_the_event_log_of_format_3_agrees_with_its_summary():
    kinds = [event.kind for event in read_events(FOURTH / "events.jsonl")]
    summary = stored("events-summary.json", FOURTH)
    assert kinds.count("subcontract") == summary["subcontracted"] > 0
    assert kinds.count("reassign") == summary["reassignments"]


def test_traced_results_of_format_3_open_whole(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(FOURTH, tmp_path / "release"))
    policies = ["fixed:1unit", "what-if", "pretrained", {"mine": "policy"}]
    task = {"customers": 30, "scenario": "field", "seeds": 3, "jobs": 1}
    result = compare(policies=policies, out="results", trace=True, **task)
    assert result.rows == read_episodes(FOURTH / "results")
    was, now = (folder / "results/decisions.csv" for folder in (FOURTH, Path()))
    assert now.read_text().count("\n") == was.read_text().count("\n")
