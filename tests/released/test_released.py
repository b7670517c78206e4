"""What a released version played and stored. The files here are never made again."""

import csv
import itertools
import json
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

from dvrp_agents import Network, compare, load_results, read_episodes, train
from dvrp_agents.cli import app
from dvrp_gym import InputError, Simulation, read_events
from tests.helpers import play, released_env, run

RELEASE = Path(__file__).parent / "f9abf09"
SECOND = Path(__file__).parent / "399fe56"
THIRD = Path(__file__).parent / "974145b"
FOURTH = Path(__file__).parent / "e7227fc"
FIFTH = Path(__file__).parent / "0.5.0"
DAYS = [
    json.loads(line)
    for release in (RELEASE, SECOND, THIRD, FOURTH, FIFTH)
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
    env, actions = released_env(day), itertools.cycle(day["actions"])
    observations, rewards, info = play(env, lambda _: next(actions), day["seed"])
    assert observations[0].tolist() == pytest.approx(day["first_observation"], abs=1e-5)
    assert (len(rewards), rewards[:3]) == (day["steps"], same(day["first_rewards"]))
    assert {name: info[name] for name in day["summary"]} == same(day["summary"])
    besides = {"action_mask", "projected_cost", "seed", "instance_index"}
    assert set(info) - besides == set(day["summary"]) - besides


@pytest.fixture
def no_day_is_played(monkeypatch):
    monkeypatch.setattr(Simulation, "__init__", None)
    monkeypatch.setenv("DVRP_GYM_DATA", "")  # and no instance is read


def in_one_spelling(name):
    return name.replace("sigma", "unit")


MORE = FOURTH / "more-results"
RESULTS = [release / "results" for release in (RELEASE, SECOND, THIRD, FOURTH, FIFTH)]
RESULTS += [THIRD / "own-results", THIRD / "tracking-results"]
RESULTS += [MORE / name for name in ("sweep", "mixed", "fleet")]
RESULTS += [FIFTH / "sweep"]


@pytest.mark.parametrize("folder", RESULTS, ids=lambda path: "/".join(path.parts[-2:]))
def test_results_give_their_figures_again(folder, no_day_is_played, tmp_path):
    result = load_results(folder)
    assert [row["cost"] for row in result.rows] == [row["cost"] for row in read_episodes(folder)]
    result.save(tmp_path)
    assert list(tmp_path.glob("*.png")) and (tmp_path / "advice.txt").read_text().strip()
    if not (folder / "summary.csv").exists():
        return
    was, now = (
        list(csv.DictReader((one / "summary.csv").read_text().splitlines()))
        for one in (folder, tmp_path)
    )
    was.sort(key=lambda row: row["policy"] == "rollout")  # which has become a reference
    now.sort(key=lambda row: row["policy"] == "rollout")
    for old, new in zip(was, now, strict=True):
        for name in old.keys() & {"policy", "baseline", "dispatcher", "runs", "reassignment_fee"}:
            assert in_one_spelling(new[name]) == in_one_spelling(old[name])
        for name in old.keys() & {"sigma", "cost", "difference", "win_rate", "gain", "end"}:
            assert float(new[name]) == same(float(old[name]))
        is_reference = old["policy"] in ("rollout", "informed", "hindsight")
        assert (new["verdict"] == "reads the future") == is_reference


def test_the_table_of_format_3_has_the_same_figures(no_day_is_played):
    text = (FOURTH / "results/table.md").read_text().replace("| moved |", "| reassigned |")
    header, _, *rows = (line[2:-2].split(" | ") for line in text.splitlines() if "|" in line)
    (loaded,) = load_results(FOURTH / "results").tables()
    for was, now in zip(rows, loaded.rows, strict=True):
        old, new = dict(zip(header, was, strict=True)), dict(zip(loaded.header, now, strict=True))
        assert new.pop("policy").startswith(old["policy"])
        assert new.pop("% saved (95% CI)").startswith(old["% saved"].removesuffix("%"))
        assert new.items() < old.items() and len(new) == 8


def test_the_names_that_we_chose_are_respelled_and_a_wait_is_never_guessed(no_day_is_played):
    fleet = load_results(MORE / "fleet")
    assert "fixed:4unit" in {row["policy"] for row in fleet.rows}
    assert fleet.outline.entrant("fixed:4unit").unit == "tolerance unit"
    assert load_results(RELEASE / "results").standings()[0].policy == "fixed:1sigma"


@pytest.mark.parametrize("release", [MORE, FIFTH])
def test_a_reproduction_gives_its_figures_again(release, no_day_is_played):
    was = stored("reproduce/summary.json", release)
    now = load_results(release / "reproduce").summary()
    assert now["claims"] == was["claims"]
    assert now["classes"]["C2"]["ours"].tolist() == was["classes"]["C2"]["ours"]


def test_a_metric_that_had_the_name_of_a_newer_column_stays_a_metric(tmp_path):
    folder = shutil.copytree(FOURTH / "results", tmp_path / "results")
    record = stored("settings.json", folder)
    record["settings"]["metrics"] = {"Moves": "digest"}
    (folder / "settings.json").write_text(json.dumps(record))
    header, *lines = (folder / "episodes.csv").read_text().splitlines()
    rows = [f"{header},Moves", *(f"{line},1.5" for line in lines)]
    (folder / "episodes.csv").write_text("\n".join(rows))
    standing = load_results(folder).standings()[0]
    assert (standing.metrics, standing.moves) == ({"Moves (metric)": 1.5}, None)


def test_a_measure_that_a_format_lacks_is_named():
    with pytest.raises(InputError, match="did not measure on_time"):
        load_results(RELEASE / "results", rank_by="on_time")


@pytest.mark.parametrize("release", [RELEASE, FOURTH])
def test_a_run_of_another_version_does_not_go_on(release, tmp_path):
    copy = shutil.copytree(release, tmp_path / "copy")
    before = {path: path.read_bytes() for path in copy.rglob("*") if path.is_file()}
    with pytest.raises(InputError, match=r"another version.*load_results"):
        compare(policies=POLICIES, customers=30, seeds=3, jobs=1, out=copy / "results")
    with pytest.raises(InputError, match=r"another version.*can still be played"):
        train(copy / "policy", customers=20, envs=1, jobs=1)
    assert {path: path.read_bytes() for path in copy.rglob("*") if path.is_file()} == before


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


def test_the_event_log_of_format_2_opens_and_is_played_again(tmp_path):
    flags = [*LIVE, "--policy=estimate:0.5sigma", "--seed=2", "--json"]
    printed = run("simulate", *flags, "--events", tmp_path / "new.jsonl").stdout
    assert json.loads(printed) == same(stored("events-summary.json", SECOND))
    old, new = read_events(SECOND / "events.jsonl"), read_events(tmp_path / "new.jsonl")
    assert [event.as_dict() for event in new] == [same(event.as_dict()) for event in old]


def test_a_training_mix_opens():
    network = Network.load(THIRD / "mix")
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
    "folder",
    [*(one / "benchmark" for one in (SECOND, THIRD, FOURTH, FIFTH)), MORE / "bare-benchmark"],
)
def test_a_benchmark_gives_its_figures_again(folder, no_day_is_played, tmp_path):
    load_results(folder).save(tmp_path)
    was, now = stored("summary.json", folder), stored("summary.json", tmp_path)
    for policy, score in was["scores"].items():
        assert now["scores"][policy]["score"] == same(score["score"])
    ((task, standings),) = now["tasks"].items()
    by_name = {standing["policy"]: standing for standing in standings}
    for old in was["tasks"][task]:
        new = by_name[in_one_spelling(old["policy"])]
        assert (new["cost"], new["difference"]) == same((old["cost"], old["difference"]))
    if (folder / task / "episodes.csv").exists():
        assert [one.cost for one in load_results(folder / task).standings()] == [
            standing["cost"] for standing in standings
        ]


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


def test_the_event_log_of_format_4_opens_and_is_played_again(tmp_path, monkeypatch):
    words = "simulate --customers 30 --scenario city --withdrawn-share 0.1 --breakdown-share 0.3"
    words += " --tracking none --expect-delays --policy fixed:2unit --seed 1 --events new.jsonl"
    assert printed(words, tmp_path, monkeypatch) == same(stored("events-summary.json", FIFTH))
    old, new = read_events(FIFTH / "events.jsonl"), read_events(tmp_path / "new.jsonl")
    assert [event.as_dict() for event in new] == [same(event.as_dict()) for event in old]
    kinds = {"expect", "overrun", "finish", "withdraw", "breakdown", "reinsert"}
    assert kinds <= {event.kind for event in old}


@pytest.mark.parametrize(
    ("words", "summary"),
    [
        ("--customers 30 --scenario city --seed 6 --policy policy", "policy-summary.json"),
        ("--config fleet/fleet.toml --policy fixed:2unit --seed 2", "fleet/summary.json"),
    ],
)
def test_a_training_folder_of_format_4_and_a_crews_record_play_the_same_days(
    words, summary, monkeypatch
):
    assert printed(f"simulate {words}", FIFTH, monkeypatch) == same(stored(summary, FIFTH))


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        ("--instance random-field --customers 30 --seed 1 --state state.json", "state-advice.json"),
        ("--config fleet/fleet.toml --state fleet/1015.json", "fleet/advice.json"),
    ],
)
def test_a_state_of_format_2_gets_the_same_advice(words, advice, monkeypatch):
    now, was = printed(f"advise {words}", FIFTH, monkeypatch), stored(advice, FIFTH)
    assert now["routes"] == was["routes"]
    assert now["decisions"] == [same(decision) for decision in was["decisions"]]
