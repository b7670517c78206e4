"""A folder gives the result of its run again, from its rows and its record alone."""

import json

import numpy as np
import pytest

from dvrp_agents import Entry, benchmark, compare, load_results, reproduce
from dvrp_gym import InputError, Simulation

TOLERANCE = "DVRPTW-Tolerance-v1"
DAYS = {"customers": 12, "seeds": 3, "jobs": 1}
POLICIES = [
    "fixed:all",
    "fixed:15min",
    {"mine": ["fixed:3", "what-if"], "informed": "informed"},
    Entry("fixed:1unit", dispatcher="careful", tolerance_unit=4),
]


def files(folder):
    names = "summary.*", "table.*", "advice.txt", "*.png"
    return {path.name: path.read_bytes() for name in names for path in folder.glob(name)}


@pytest.mark.parametrize(
    "run",
    [
        lambda out: compare(
            policies=POLICIES,
            scenario="field",
            metrics={"end": lambda day: day.now},
            rank_by="end",
            baseline="mine",
            out=out,
            **DAYS,
        ),
        lambda out: compare(["random-r", "random-c"], sigma=[4, 9], out=out, **DAYS),
        lambda out: compare(policies="fixed:0", subcontract_fee=[None, 5], out=out, **DAYS),
        lambda out: benchmark(
            {"a": ["slack:1", "random"]}, tasks="live-C2", days=2, out=out, jobs=1
        ),
        lambda out: reproduce(instance="C2", sigma=[1, 4], seeds=1, out=out, jobs=1),
    ],
    ids=["compare", "sigmas", "fees", "benchmark", "reproduce"],
)
@pytest.mark.slow
def test_a_folder_gives_what_its_run_gave(run, data, tmp_path, monkeypatch):
    result = run(tmp_path / "run")
    monkeypatch.setattr(Simulation, "__init__", None)
    loaded = load_results(tmp_path / "run")
    assert type(loaded) is type(result) and loaded.tables() == result.tables()
    loaded.save(str(tmp_path / "again"))
    assert files(tmp_path / "again") == files(tmp_path / "run") != {}


def test_the_days_can_be_ranked_anew(tmp_path):
    days = {"policies": ["fixed:0", "fixed:inf"], **DAYS}
    compare(out=tmp_path, **days)
    ranking = {"rank_by": "on_time", "baseline": "fixed:0"}
    assert load_results(tmp_path, **ranking).tables() == compare(**days, **ranking).tables()


def test_rows_that_a_spreadsheet_sorted_and_saved_are_the_same_days(tmp_path):
    result = compare(policies=["fixed:0", "fixed:inf"], out=tmp_path, **DAYS)
    header, *lines = (tmp_path / "episodes.csv").read_text().splitlines(keepends=True)
    (tmp_path / "episodes.csv").write_text(
        "".join(["My days\n\n", header, *lines[::-1]]).replace(",", ";").replace(".", ",")
    )
    assert load_results(tmp_path).rows == result.rows


def test_the_counts_of_the_rules_in_use_are_stored_and_shown(tmp_path):
    rules = {"withdrawn_share": 0.3, "breakdown_share": 0.5, "crew": {"Ann": [], "Bob": []}}
    result = compare(policies="what-if:expected", vehicles=2, out=tmp_path, **DAYS | rules)
    (table,), (standing,) = load_results(tmp_path).tables(), result.standings()
    assert [table] == result.tables() and standing.verdict == "baseline"
    cells = dict(zip(table.header, table.rows[0], strict=True))
    for name in ("moves", "withdrawn", "breakdowns"):
        assert cells[name] == f"{np.mean([row[name] for row in result.rows]):.1f}" != "0.0"


def without(key):
    return lambda text: json.dumps({k: v for k, v in json.loads(text).items() if k != key})


@pytest.mark.parametrize(
    ("name", "harm", "cause"),
    [
        ("episodes.csv", lambda text: text[: text.rindex("random-rc")], "lacks 1 of its 3 days"),
        ("episodes.csv", lambda text: text + text.splitlines()[1], "a day twice"),
        ("settings.json", lambda text: text[:99], "is damaged"),
        ("settings.json", without("shown"), "is damaged"),
        ("settings.json", lambda text: text.replace('"format": 4', '"format": 9'), "newer"),
        ("settings.json", lambda text: text.replace('"compare"', '"train"'), "holds a train run"),
    ],
)
def test_a_folder_that_is_not_whole_is_refused(name, harm, cause, tmp_path):
    with pytest.raises(InputError, match="not a run's folder"):
        load_results(tmp_path)
    compare(policies="fixed:0", out=tmp_path, **DAYS)
    (tmp_path / name).write_text(harm((tmp_path / name).read_text()))
    with pytest.raises(InputError, match=cause):
        load_results(tmp_path)


def test_days_that_were_refused_after_the_last_one_give_no_table(tmp_path):
    unseeded = Entry(act=lambda seen: np.random.default_rng().integers(8), env_id=TOLERANCE)
    with pytest.raises(InputError, match="random numbers"):
        compare(policies=unseeded, out=tmp_path, **DAYS | {"customers": 60})
    with pytest.raises(InputError, match="not finish"):
        load_results(tmp_path)
