"""A list in the place of a number is one comparison for each value."""

import csv
import json

import numpy as np
import pytest
from typer.testing import CliRunner

from dvrp_agents import compare, read_episodes
from dvrp_agents.analysis.sweeps import SWEEPABLE
from dvrp_agents.cli import app
from dvrp_agents.cli.flags import FLAGS
from dvrp_gym import InputError

DAYS = {"scenario": "field", "customers": 30, "tracking": None, "seeds": 3, "jobs": 1}
POLICIES = ["fixed:0", "what-if"]


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("reassignment_fee", [None, 0, 30.5]),
        ("vehicles", np.array([3, 2])),
        ("customers", range(10, 13, 2)),
        ("review_interval", (0.02, 9)),
    ],
)
def test_each_value_is_the_comparison_that_it_would_be_alone(name, values):
    whole = compare(policies=iter(POLICIES), **DAYS | {name: values})
    alone = [compare(policies=POLICIES, **DAYS | {name: value}) for value in values]
    assert alone[0].rows != alone[-1].rows
    rows = [row for one in alone for row in one.rows]
    assert all(row.items() < ours.items() for row, ours in zip(rows, whole.rows, strict=True))
    assert [row[name] for row in whole.rows] == [value for value in values for _ in range(6)]
    assert [s.gain for s in whole.standings()] == [s.gain for c in alone for s in c.standings()]
    assert whole.costs("what-if").tolist() == [c for one in alone for c in one.costs("what-if")]
    last = whole.costs_by_run("what-if", **{name: values[-1]})
    assert last.tolist() == alone[-1].costs_by_run("what-if").tolist()

    *tables, overview = whole.tables()
    assert [table.rows for table in tables] == [one.tables()[0].rows for one in alone]
    savings = [s.saving()[0] for one in alone for s in one.standings() if s.policy == "what-if"]
    (cells,) = (row[1:] for row in overview.rows if row[0] == "what-if")
    assert [float(cell.split()[0]) for cell in cells] == pytest.approx(savings, abs=0.051)
    assert whole.advice().count(f"With {name}=") == len(values)


@pytest.mark.slow
def test_a_sweeps_folder_holds_each_part_and_the_whole_and_resumes(tmp_path):
    days = {"policies": "fixed:0", "out": tmp_path, "sigma": [4, 8], **DAYS, "scenario": "paper"}
    result = compare(subcontract_fee=[None, 9], vehicles=[2, 2.0], **days)
    assert read_episodes(tmp_path) == result.rows and len(result.rows) == 12
    summary = list(csv.DictReader((tmp_path / "summary.csv").read_text().splitlines()))
    assert [row["subcontract_fee"] for row in summary] == ["none", "9", "none", "9"]
    assert "sigma=8, subcontract_fee=9, vehicles=2" in result.tables()[-1].header
    before = {name: (tmp_path / name).read_bytes() for name in ("episodes.csv", "sweep.png")}
    part = tmp_path / "sigma=8,subcontract_fee=9,vehicles=2/episodes.csv"
    part.write_bytes(part.read_bytes()[:-150])
    compare(vehicles=[2], subcontract_fee=[None, 9], **days)
    assert before == {name: (tmp_path / name).read_bytes() for name in before}
    for other in ({"subcontract_fee": [None, 8]}, {"subcontract_fee": [None, 9], "seeds": 2}):
        with pytest.raises(InputError, match="other settings"):
            compare(vehicles=[2], **days | other)


def test_a_wrong_value_is_refused_before_any_day(tmp_path):
    for values, message in (([1, -1], "reassignment_fee must be"), ([], "a list of 1 to")):
        with pytest.raises(InputError, match=message):
            compare(policies=POLICIES, reassignment_fee=values, out=tmp_path, **DAYS)
    assert not list(tmp_path.iterdir())


def test_a_sweep_that_changes_nothing_is_a_warning():
    with pytest.warns(UserWarning, match="Sweeping `turn_back` changed no day"):
        compare(policies="fixed:0", turn_back=[1, 2], **DAYS)


def test_every_flag_that_takes_a_number_sweeps_when_repeated():
    assert {name for name, flag in FLAGS.items() if flag.type in (int, float)} < set(SWEEPABLE)
    flags = ["compare", "--customers=10", "--seeds=1", "--jobs=1", "--json", "--policy=fixed:0"]
    flags += ["--reassignment-fee=none", "--reassignment-fee=10", "--vehicles=3"]
    free, dear = json.loads(CliRunner().invoke(app, flags, catch_exceptions=False).stdout)
    assert (free["swept"], dear["swept"]) == ({"reassignment_fee": None}, {"reassignment_fee": 10})
    assert dear["fees"] == 10 * dear["reassignments"] > 0


@pytest.mark.parametrize(
    ("keywords", "limit"),
    [
        ({"vehicles": range(10**9)}, "1,000"),
        ({"sigma": range(10**30)}, "1,000"),
        ({"vehicles": range(1, 100), "customers": range(1, 100)}, "1,000"),
        ({"vehicles": range(1, 7), "seeds": 10**6}, "5,000,000"),
        ({"policies": range(10**9)}, "10,000"),
        ({"priorities": range(10**9)}, "10,000"),
        ({"policies": "random", "tolerances": range(10**9)}, "10,000"),
    ],
)
def test_limits_count_everything(keywords, limit):
    with pytest.raises(InputError, match=limit):
        compare(**{"policies": "fixed:0", "jobs": 1} | keywords)
