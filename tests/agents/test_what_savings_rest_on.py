"""``compare`` on the scenario field, with fees, and with and without turning back."""

import json

import pytest

from dvrp_agents import compare, read_episodes
from dvrp_agents.training.recipe import Recipe
from tests.helpers import run

POLICIES = ["fixed:1sigma", "fixed:4sigma", "fixed:inf", "what-if"]
LIVE = {"scenario": "live", "customers": 25, "seeds": 12, "jobs": 1}


def test_the_advice_names_turning_back_and_the_keyword_that_ends_it():
    last = compare(policies=POLICIES, **LIVE).advice().splitlines()[-1]
    assert "turns back, and that ends its delay" in last and "`diversion=False`" in last
    assert "turn" not in compare(policies=POLICIES, diversion=False, **LIVE).advice()


def test_fees_are_stored_shown_and_resumed(tmp_path):
    task = {"scenario": "field", "customers": 20, "seeds": 3, "jobs": 1, "reassignment_fee": 30}
    result = compare(policies=["fixed:0", "what-if"], out=tmp_path, **task)
    for row in read_episodes(tmp_path):
        assert row["fees"] == 30 * row["reassignments"]
        parts = row["travel_time"] + 5 * row["customer_lateness"] + row["depot_lateness"]
        assert row["cost"] == pytest.approx(parts + row["fees"])
    (table,) = result.tables()
    assert float(table.rows[-1][table.header.index("fees")]) > 0
    path = tmp_path / "episodes.csv"
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:3]))
    assert compare(policies=["fixed:0", "what-if"], out=tmp_path, **task).rows == result.rows


def test_what_if_counts_the_fee():
    def moved(fee):
        task = {"scenario": "field", "customers": 30, "seeds": 4, "jobs": 1}
        return compare(policies="what-if", reassignment_fee=fee, **task).standings()[0]

    assert moved(0).reassignments > moved(1e5).reassignments == 0


def test_field_ranks_both_networks_on_its_own_generator_and_names_its_assumptions():
    result = compare(scenario="field", customers=10, seeds=2, jobs=1)
    assert list(result.outline.time_units) == ["random-field"]
    names = {row["policy"] for row in result.rows}
    assert {"what-if", "pretrained", "pretrained-tolerance"} <= names
    assert "weights of 5 for lateness" in result.advice()


def test_training_on_field_uses_its_generator_part_by_part():
    parts = Recipe.of(tracking=0.5, mix=[{"scenario": "field"}, {}]).parts
    names = [[source.name for source in part.patterns[0].sources] for part in parts]
    assert names == [["random-field"], ["random-rc", "random-r"]]


@pytest.mark.slow
def test_simulate_plays_and_draws_field_with_a_fee(tmp_path):
    flags = ["--scenario=field", "--customers=20", "--reassignment-fee=5", "--policy=fixed:5min"]
    done = run("simulate", *flags, "--json", "--plot", tmp_path / "day.png")
    summary = json.loads(done.stdout)
    assert summary["fees"] == 5 * summary["reassignments"] > 0
    assert (tmp_path / "day.png").stat().st_size > 10_000
