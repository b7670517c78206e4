"""Intervals of percentages, and of labels with several training runs."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from dvrp_agents import Entry, compare, read_episodes
from dvrp_agents.analysis.statistics import interval, log_ratio_errors, saving_interval, with_runs
from dvrp_agents.cli.options import split_label
from dvrp_gym import InputError
from scripts.coverage import percent_coverage, run_coverage

SMALL = {"customers": 20, "seeds": 8, "jobs": 1, "sigma": 32}


def skewed(rng, *shape):
    return 1000 * rng.lognormal(0, 1, shape)


def test_a_saving_allows_for_the_baselines_variation_and_stays_below_100():
    rng, right = np.random.default_rng(0), []
    for _ in range(200):
        baseline = skewed(rng, 1, 20)
        costs = 500 + 0.05 * baseline
        _, low, high = saving_interval([costs], [baseline])
        right.append(low <= 100 * (0.95 - 0.5 / np.exp(0.5)) <= high)
        assert high < 100
    assert np.mean(right) > 0.9


def test_a_saving_that_is_the_same_share_of_every_day_is_certain():
    baseline = skewed(np.random.default_rng(0), 1, 30)
    assert saving_interval([0.8 * baseline], [baseline]) == pytest.approx((20, 20, 20))
    both = saving_interval([0.8 * baseline, 5 * baseline], [baseline, 10 * baseline])
    assert both == pytest.approx((35, 35, 35))


@pytest.mark.parametrize("scenario", ["paper", "spare-fleet", "incidents"])
def test_percentages_of_real_days_are_covered(scenario):
    costs = np.load(Path(__file__).with_name("real_costs.npz"))[scenario].astype(float)
    assert min(percent_coverage(costs, 50, trials=300)) > 0.9
    own, base = costs[4, :50], costs[0, :50]  # the script measures the interval that is printed
    ends = np.ravel(interval(log_ratio_errors(own[:, None], base[:, None])))[::-1]
    printed = saving_interval([own[None]], [base[None]])[1:]
    assert printed == pytest.approx(100 * (1 - own.mean() / base.mean() * np.exp(ends)))


def test_where_only_the_runs_vary_the_interval_is_students():
    means = np.array([3.0, 5.0, 10.0])
    expected = stats.t.interval(0.95, 2, means.mean(), stats.sem(means))
    assert with_runs(6, 6, 6, means) == pytest.approx(expected)


@pytest.mark.parametrize(("runs", "least", "most"), [(1, 0, 0.9), (3, 0.9, 1), (5, 0.9, 1)])
def test_runs_are_covered_where_one_run_is_not(runs, least, most):
    rng = np.random.default_rng(0)
    baseline = skewed(rng, 500)
    costs = baseline * rng.normal(0.9, 0.04, (100, 1)) * rng.lognormal(0, 0.1, (100, 500))
    for share in run_coverage(costs, baseline, runs, seeds=50, trials=150):
        assert least < share <= most


def test_the_runs_of_a_label_share_one_row(tmp_path):
    names = ["fixed:0", "fixed:1unit", "what-if"]
    apart = compare(policies=[*names, "fixed:inf"], **SMALL)
    means = [apart.costs(name).mean() for name in names]
    result = compare(policies={"=mine": names, "never": "fixed:inf"}, out=tmp_path, **SMALL)
    (mine,) = (standing for standing in result.standings() if standing.policy == "=mine")
    assert (mine.runs, mine.days, mine.baseline) == (3, 8, "never")
    assert (mine.cost, mine.best_run, mine.worst_run) == pytest.approx(
        (np.mean(means), min(means), max(means))
    )
    student = stats.t.ppf(0.975, 2) * stats.sem(means)
    assert mine.difference_high - mine.difference > student
    assert result.costs("=mine #2").tolist() == apart.costs("fixed:1unit").tolist()
    assert read_episodes(tmp_path) == result.rows
    assert (
        f"| 3 | {mine.cost:.1f} | {min(means):.1f} to {max(means):.1f}"
        in (tmp_path / "table.md").read_text()
    )


@pytest.mark.parametrize(
    ("policies", "message"),
    [
        ({}, "at least one"),
        ({"mine": []}, "has no policy"),
        ({3: "fixed:0"}, "must be some text"),
        (["what-if", {"what-if": "fixed:0"}], "given twice"),
        ({"a": ["fixed:0", "fixed:1"], "a #1": "fixed:2"}, "given twice"),
        ({"mine": ["fixed:all", "fixed:1"]}, "eight policies"),
        ({"mine": ["what-if", "informed"]}, "mix a reference"),
        ({"mine": ["fixed:0", Entry("fixed:1", dispatcher="careful")]}, "differ in their disp"),
    ],
)
def test_labels_that_would_mislead_are_refused(policies, message):
    with pytest.raises(InputError, match=message):
        compare(policies=policies, **SMALL)


@pytest.mark.parametrize(
    ("text", "label", "spec"),
    [
        ("lr=3e-4=what-if", "lr=3e-4", "what-if"),
        ("a=1, b=2=fixed:1unit", "a=1, b=2", "fixed:1unit"),
        ("runs/lr=0.1", None, "runs/lr=0.1"),
        ("mine=runs/lr=0.1", "mine", "runs/lr=0.1"),
        ("lr=0.1=runs/lr=0.1", "lr=0.1", "runs/lr=0.1"),
        ("lr=0.2=runs/lr=0.2", "lr=0.2", "runs/lr=0.2"),  # missing, so the error names it whole
    ],
)
def test_a_label_may_hold_an_equals_sign(text, label, spec, tmp_path, monkeypatch):
    (tmp_path / "runs/lr=0.1").mkdir(parents=True)
    monkeypatch.chdir(tmp_path)
    assert split_label(text) == (label, spec)


@pytest.mark.parametrize(
    ("seeds", "released"),
    [
        (20, [0.10392113856555962, 8.663795296831182]),
        (1000, [4.41144367696944, 8.519635225264366]),
        (1001, [4.4131184197521485, 8.170600184478426]),
    ],
)
def test_an_interval_is_the_one_that_0_3_gave(seeds, released):
    samples = np.random.default_rng(seeds).lognormal(0, 2, (seeds, 1))
    assert np.ravel(interval(samples)) == pytest.approx(released, rel=1e-12)


def test_the_resamples_are_drawn_once_for_a_whole_report(monkeypatch):
    samples = skewed(np.random.default_rng(0), 1100, 2)
    together = np.array(interval(samples))
    monkeypatch.setattr(np.random, "default_rng", None)
    assert np.ravel(interval(samples[:, 1:])) == pytest.approx(together[:, 1])
