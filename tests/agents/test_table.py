"""A comparison at a glance: in the terminal, in a paper, and in the figure."""

import re
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from dvrp_agents import Entry, compare
from dvrp_agents.analysis import plots
from dvrp_agents.analysis.tables import Table, write_tables
from dvrp_agents.cli import app
from dvrp_agents.policies.rules import PAPER_POLICIES

ROOT = Path(__file__).parents[2]
FLEET = ROOT / "docs/fleet"
NETWORKS = ["pretrained", "pretrained-tolerance"]
TINY = {"customers": 10, "seeds": 2, "jobs": 1}


@pytest.fixture(autouse=True)
def a_wide_terminal(monkeypatch):
    monkeypatch.setenv("COLUMNS", "160")


def own_fleet(policies=None, **keywords):
    files = {"matrix": FLEET / "matrix.csv", "trips": FLEET / "trips.csv", "scale_to_trips": True}
    return compare(FLEET / "stops.csv", policies, seeds=2, jobs=1, **files, **keywords)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("task", "others"),
    [
        ({}, ["what-if", *NETWORKS]),
        ({"scenario": "city"}, ["what-if", *NETWORKS]),
        ({"scenario": "field", "tracking": None}, ["what-if:expected", *NETWORKS]),
        ({"scenario": "field", "tracking": None, "expect_delays": True}, ["what-if", *NETWORKS]),
        (
            {"scenario": "field", "subcontract_fee": 60},
            ["subcontract-late:0", "pretrained-dispatch", "pretrained-tolerance"],
        ),
        ({"scenario": "field", "reassignment_fee": 500}, ["what-if"]),
        ({"scenario": "live", "tracking": None}, ["what-if:expected"]),
    ],
)
def test_the_default_policies_suit_the_rules(task, others):
    result = compare(**TINY | task | {"seeds": 1})
    assert [one.name for one in result.outline.entrants] == [*PAPER_POLICIES, *others]
    assert ("did not play" in result.tables()[0].note) == (len(others) == 1)


def test_the_whole_output_is_short_and_ends_with_the_advice(tmp_path):
    flags = ["compare", "--scenario=field", "--seeds=8", "--jobs=1", f"--out={tmp_path}"]
    printed = CliRunner().invoke(app, flags, catch_exceptions=False).stdout
    lines = printed.splitlines()
    assert len(lines) < 27 and max(map(len, lines)) <= 100  # the progress bar is one more line
    assert re.match("policy +cost +on time +reassigned +moves +% saved", lines[1])
    assert printed.split("\n\n")[-1].split() == (tmp_path / "advice.txt").read_text().split()


def test_details_make_room_and_the_manual_explains_every_column(capsys):
    policies = {"runs": ["fixed:0", "fixed:5"], "rule": Entry("what-if", dispatcher="careful")}
    rules = {"scenario": "field", "subcontract_fee": 9, "withdrawn_share": 0.1, "capacity": 40}
    rules |= {"breakdown_share": 0.1, "vehicles": 2, "rank_by": "depot_lateness"}
    (table,) = compare(policies=policies, **TINY, **rules).tables()
    table.print()
    printed = capsys.readouterr().out
    assert max(map(len, printed.splitlines())) <= 100
    assert re.search("policy +dispatcher +runs +cost +depot .*gain", printed)
    assert "wins" not in printed and "| wins |" in table.markdown() and len(table.header) == 19
    manual = (ROOT / "docs/experiments.md").read_text()
    assert [name for name in table.header if f"`{name.split(' (')[0]}`" not in manual] == []


def test_the_table_for_a_paper_is_narrow_and_names_none_of_the_users_files():
    latex = own_fleet().tables()[0].latex()
    (caption,) = re.findall(r"\\caption\{(.*)\}", latex)
    assert len(caption.split()) < 45 and caption.count(". ") == 1 and "dispatcher" in caption
    assert not re.search(r"csv|/|=", caption)
    assert r"\label{tab:fleet-stops" in latex and r"{tabular}{lrrrl}" in latex
    assert r"\% saved (95\% CI)" in latex and re.search(r"\(\$-\$\d+\.\d, ", latex)


def test_each_table_in_a_file_has_its_own_label_and_text_stays_text(tmp_path):
    rows = [["a--b -1", "-1 (-2, +1)"]]
    write_tables([Table("T", ["", ""], rows, "lr", label=f"x {c}") for c in "東西"], tmp_path)
    latex = (tmp_path / "table.tex").read_text()
    assert re.findall("tab:(.*)}", latex) == ["x", "x-2"]
    assert "a-{}-b -1 & $-$1 ($-$2, +1)" in latex


@pytest.mark.parametrize(("rank_by", "scale"), [("cost", 1), ("on_time", 100)])
def test_the_figure_shows_each_training_run(rank_by, scale, tmp_path, monkeypatch):
    figures, names = [], ["fixed:0", "fixed:1unit", "what-if"]
    monkeypatch.setattr(plots, "save_figure", lambda figure, stem: figures.append(figure))
    task = TINY | {"customers": 30, "sigma": 60, "rank_by": rank_by, "baseline": "fixed:inf"}
    compare(policies=["fixed:inf", {"mine": names}], out=tmp_path, **task)
    apart = {one.policy: one for one in compare(policies=["fixed:inf", *names], **task).standings()}
    values, gains = (
        next(line.get_xdata() for line in axes.lines if line.get_fillstyle() == "none")
        for axes in figures[0].axes
    )
    assert values == pytest.approx([scale * apart[name].ranked_value for name in names])
    assert gains == pytest.approx([apart[name].shown_gain()[0] for name in names])
    assert np.ptp(gains) > 0
