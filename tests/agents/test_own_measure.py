"""Metrics, ``rank_by``, ``select_by``, ``baseline``, and tables that explain themselves."""

import csv
import json
import math
import threading
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from dvrp_agents import Network, compare, read_episodes, train
from dvrp_agents.analysis import plots
from dvrp_agents.analysis.criterion import Criterion
from dvrp_agents.analysis.outline import Entrant
from dvrp_agents.analysis.ranking import Ranking
from dvrp_agents.analysis.section import Section
from dvrp_agents.analysis.statistics import interval, saving_interval
from dvrp_agents.cli import app
from dvrp_agents.experiments import Comparison
from dvrp_gym import InputError, generate_instance, simulate
from scripts.coverage import tail_coverage

DAYS = {"scenario": "field", "customers": 20, "seeds": 8, "jobs": 1}
TWO = ["fixed:0", "fixed:inf"]
SCALE = {"by": 1}


def worst_lateness(day):
    return max(max(time - day.instance.due[row], 0) for row, time in day.served.items())


def scaled(day):
    return SCALE["by"] * len(day.events)


def cells(table):
    return {row[0].split(" (")[0]: dict(zip(table.header, row, strict=True)) for row in table.rows}


def column(result, policy, name):
    return np.array([row[name] for row in result.rows if row["policy"] == policy])


@pytest.mark.slow
def test_a_metric_is_a_column_everywhere(tmp_path):
    metrics = {"=Worst, late": worst_lateness, "any": lambda day: np.bool_(day.reassignments)}
    instance = generate_instance("random-field", customers=20, seed=0)
    days = {"scenario": "field", "seeds": 4, "metrics": metrics}
    result = compare(instance, TWO, out=tmp_path, jobs=2, **days)
    expected = [worst_lateness(simulate(instance, 0, seed, scenario="field")) for seed in range(4)]
    assert column(result, "fixed:0", "=Worst, late").tolist() == expected and any(expected)
    assert read_episodes(tmp_path) == result.rows == compare(instance, TWO, jobs=1, **days).rows

    (standing,) = (s for s in result.standings() if s.policy == "fixed:0")
    assert standing.metrics == {"=Worst, late": pytest.approx(np.mean(expected)), "any": 1}
    shown = cells(result.tables()[0])["fixed:0"]["=Worst, late"]
    assert float(shown) == pytest.approx(np.mean(expected), abs=0.1)
    summary = csv.DictReader((tmp_path / "summary.csv").read_text().splitlines())
    assert standing.metrics["=Worst, late"] in [float(row["'=Worst, late"]) for row in summary]


def test_a_folder_resumes_with_its_metrics_and_refuses_others(tmp_path, monkeypatch):
    days = {"policies": TWO, "out": tmp_path, **DAYS}
    first = compare(metrics={"a": lambda day: day.now, "b": scaled}, **days)
    path = tmp_path / "episodes.csv"
    whole = path.read_bytes()
    path.write_bytes(whole[:-400])
    again = compare(metrics={"b": scaled, "a": lambda day: day.now}, rank_by="a", **days)
    assert again.rows == first.rows and path.read_bytes() == whole

    for other in (None, {"a": lambda day: day.now + 1, "b": scaled}):
        with pytest.raises(InputError, match=r"other settings \(metrics|again it has a="):
            compare(metrics=other, **days)
    monkeypatch.setitem(SCALE, "by", 2)
    with pytest.raises(InputError, match=r"fixed:0 on instance random-field, seed \d had b=\d+"):
        compare(metrics={"a": lambda day: day.now, "b": scaled}, **days)
    assert path.read_bytes() == whole
    path.write_bytes(whole[:-3] + b"x\n")
    with pytest.raises(InputError, match="column 'b'"):
        compare(metrics={"a": lambda day: day.now, "b": scaled}, **days)


@pytest.mark.slow
def test_a_change_that_the_workers_miss_is_refused(monkeypatch):
    monkeypatch.setitem(SCALE, "by", 2)
    with pytest.raises(InputError, match=r"had b=.* Workers import"):
        compare(policies="fixed:0", metrics={"b": scaled}, **DAYS | {"jobs": 2, "seeds": 2})


@pytest.mark.parametrize(
    ("on_seed_1", "cause"),
    [
        (lambda: 1 / 0, "ZeroDivisionError"),
        (lambda: None, "it returned None"),
        (lambda: math.nan, "it returned nan"),
        (lambda: math.inf, "it returned inf"),
        (lambda: "3", "it returned '3'"),
        (lambda: np.ones(2), "it returned array"),
    ],
)
def test_a_metric_that_fails_is_named_with_its_day(on_seed_1, cause, tmp_path):
    metrics = {"mine": lambda day: on_seed_1() if day.seed == 1 else 0}
    day = "instance random-field, seed 1, as fixed:0 played it"
    with pytest.raises(InputError, match=f"The metric 'mine' failed on {day}: {cause}"):
        compare(policies=TWO, metrics=metrics, out=tmp_path, **DAYS)
    assert len(read_episodes(tmp_path)) == 1


LOCK = threading.Lock()


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"metrics": [scaled]}, "must be a dict"),
        ({"metrics": {"Cost": scaled}}, "column 'Cost'"),
        ({"metrics": {"verdict": scaled}}, "already have a column"),
        ({"metrics": {"vehicles": scaled}, "vehicles": [2, 3]}, "already have a column"),
        ({"metrics": {"a\nb": scaled}}, "one line of text"),
        ({"metrics": {"a": 3}}, "'a'.*function"),
        ({"metrics": {"a": lambda day, lock=LOCK: 1}, "jobs": 2}, "metric 'a'"),
        ({"rank_by": "ontime"}, "Did you mean 'on_time'"),
        ({"rank_by": "fees"}, "rank_by must be"),
        ({"rank_by": "cvar:90"}, "level above 0 and below 1"),
        ({"rank_by": "cvar:"}, "level above 0 and below 1"),
        ({"baseline": "what-if"}, "fixed:0, fixed:inf"),
        ({"trace": True}, "give `out`"),
    ],
)
def test_what_is_wrong_is_refused(keywords, message):
    with pytest.raises(InputError, match=message):
        compare(policies=TWO, **DAYS | keywords)


@pytest.mark.parametrize(
    ("rank_by", "name", "sign"),
    [("on_time", "on_time", 1), ("lost", "lost", -1), ("highest:lost", "lost", 1)],
)
def test_ranks_gains_and_intervals_follow_the_measure(rank_by, name, sign):
    days = {"policies": [*TWO, "slack:1"], "metrics": {"lost": lambda day: day.reassignments - 99}}
    days |= DAYS | {"customers": 40, "seeds": 12}
    result, by_cost = (compare(rank_by=by, **days) for by in (rank_by, "cost"))
    standings = result.standings()
    means = [sign * column(result, s.policy, name).mean() for s in standings]
    assert means == sorted(means, reverse=True)
    base = max(TWO, key=lambda policy: sign * column(result, policy, name).mean())
    (other,) = (s for s in standings if s.policy in TWO and s.policy != base)
    gains = sign * (column(result, other.policy, name) - column(result, base, name))
    (low,), (high,) = interval(gains[:, None])
    assert other.baseline == base and other.gain_rate == (gains > 0).mean()
    assert [other.gain, other.gain_low, other.gain_high] == pytest.approx([gains.mean(), low, high])
    assert other.ranked_low <= other.ranked_value <= other.ranked_high
    assert other.verdict == ("worse" if high < 0 else "not significant")
    assert other.difference == pytest.approx(
        np.mean(result.costs(other.policy) - result.costs(base))
    )
    assert f"({base})" in result.advice() and "are judged by" in result.advice()
    assert result.rows == by_cost.rows


def test_a_measure_that_only_some_rows_have_is_shown_for_those():
    result = compare(policies=TWO, **DAYS)
    for row in result.rows[:8]:  # as the benchmark's oldest baselines have them
        del row["on_time"]
    shares = {
        s.policy: s.on_time for s in Comparison([Section(result.outline, result.rows)]).standings()
    }
    assert shares["fixed:0"] is None and shares["fixed:inf"] > 0
    with pytest.raises(InputError, match="did not measure on_time"):
        Section(result.outline, result.rows, criterion=Criterion.of("", "on_time", ["on_time"]))


def cvar_standing(own, base, level=0.9):
    policies = [Entrant(name, name) for name in TWO]
    values = np.array([own, base], float)[None, ..., None].repeat(6, axis=3)
    ranking = Ranking(values, policies, 16, criterion=Criterion.of("", f"cvar:{level}", []))
    return ranking.standing("fixed:0", "fixed:inf")


def test_cvar_is_the_mean_of_the_dearest_days():
    costs = np.random.default_rng(0).permutation(np.arange(1, 101))
    standing = cvar_standing(costs, costs + 5)
    assert (standing.ranked_value, standing.gain) == pytest.approx((95.5, 5))
    assert (standing.gain_low, standing.verdict) == (pytest.approx(5), "better")  # it is paired
    two_and_a_half = cvar_standing(np.arange(1, 26), np.ones(25)).ranked_value
    assert two_and_a_half == pytest.approx((25 + 24 + 23 / 2) / 2.5)


def test_a_tail_that_hardly_differs_is_no_evidence():
    base = np.arange(1.0, 101)
    own = np.where(base <= 90, base - 1, base)  # which moves only the edge
    assert cvar_standing(own, base).verdict == "too few days differ"


def test_cvars_intervals_cover_real_days():
    costs = np.load(Path(__file__).with_name("real_costs.npz"))["incidents"][[0, 3]].astype(float)
    (gain,), (value,) = tail_coverage(costs, Criterion.of("", "cvar:0.9", []), 100, trials=150)
    assert min(gain, value) > 0.92


def test_too_few_days_for_a_cvar_are_refused():
    with pytest.raises(InputError, match=r"cvar:0.9.*`seeds=100`"):
        compare(policies=TWO, rank_by="cvar:0.9", **DAYS)
    result = compare(policies=TWO, rank_by="cvar:0.5", **DAYS | {"seeds": 20})
    shown = cells(result.tables()[0])["fixed:0"]["cvar:0.5"]
    assert float(shown) == pytest.approx(np.sort(result.costs("fixed:0"))[10:].mean(), abs=0.5)


def test_nearly_equal_seeds_do_not_overflow_the_percentage():
    own = np.array([[1, 1, 1, 1, 1, 1, 1.00001, 1.00002, 1.00003, 90]])
    assert saving_interval([own], [np.full((1, 10), 2.0)])[1] == -math.inf


def test_a_named_baseline_is_what_the_others_are_set_against():
    result = compare(policies=[*TWO, {"rule": "what-if"}], baseline="rule", **DAYS)
    for standing in result.standings():
        saved = np.mean(result.costs("rule") - result.costs(standing.policy))
        assert (standing.baseline, standing.gain) == ("rule", pytest.approx(saved))
    assert "Savings are against rule. " in result.tables()[0].note
    advice = result.advice()
    assert "wait for every late vehicle" in advice and " rule." in advice


def test_better_is_positive_and_the_columns_add_up():
    days = DAYS | {"customers": 60, "reassignment_fee": 7, "travel_weight": 2}
    result = compare(policies=TWO, baseline="fixed:0", **days)
    (table,), best = result.tables(), result.standings()[0]
    row = cells(table)["fixed:inf"]
    assert best.difference < 0 < best.gain
    assert row["% saved (95% CI)"] == "{:+.1f} ({:+.1f}, {:+.1f})".format(*best.saving())
    assert table.note.endswith(
        "The cost is 2 x travel time + 5 x customer lateness + depot lateness + fees. "
        "The fees are 7 x reassignments."
    )
    travel, late, depot, fees, cost = (
        float(cells(table)["fixed:0"][name]) for name in ("travel", "late", "depot", "fees", "cost")
    )
    assert 2 * travel + 5 * late + depot + fees == pytest.approx(cost, abs=5)


def test_a_dozen_long_names_stay_apart_in_the_plot(tmp_path, monkeypatch):
    figures = []
    monkeypatch.setattr(plots, "save_figure", lambda figure, stem: figures.append(figure))
    name = "runs/ppo/learning_rate_0.000{}/entropy_0.01/checkpoints/best_$model$.zip"
    policies = {name.format(n): f"fixed:{n}" for n in range(12)}
    compare(policies=policies, out=tmp_path, **DAYS | {"seeds": 2, "customers": 5})
    (figure,) = figures
    figure.draw_without_rendering()
    labels = figure.axes[0].get_yticklabels()
    assert [label.get_text().replace("\n", "") for label in labels] == list(policies)
    boxes = [label.get_window_extent() for label in labels]
    assert all(box.x0 >= 0 and box.count_overlaps(boxes) == 1 for box in boxes)
    assert figure.axes[1].get_position().width > 0.25


def test_the_flags(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text("def events(day):\n    return len(day.events)")
    flags = ["compare", "--customers=10", "--seeds=2", "--jobs=1", "--json", "--baseline=fixed:0"]
    flags += ["--metric=mine.py:events", "--metric=again=mine.py:events", "--policy=fixed:0"]
    flags += ["--policy=fixed:inf", "--rank-by=highest:again"]
    first, second = json.loads(CliRunner().invoke(app, flags, catch_exceptions=False).stdout)
    assert first["ranked_value"] == first["metrics"]["events"] > second["metrics"]["again"]
    assert first["policy"] == first["baseline"] == "fixed:0"


@pytest.mark.slow
def test_training_keeps_the_policy_that_is_best_by_the_measure(tmp_path):
    run = {"customers": 15, "envs": 2, "steps": 256, "validations": 4, "validation_days": 3}
    run |= {"jobs": 1, "hyperparameters": {"n_steps": 32, "batch_size": 32, "learning_rate": 0.02}}
    dearest = {"select_by": "highest:paid", "metrics": {"paid": lambda day: day.summary()["cost"]}}
    train(tmp_path, **run, **dearest)
    report = json.loads((tmp_path / "validation.json").read_text())
    costs = [point["cost"] for point in report["history"]]
    kept = report["history"][np.argmax(costs)]
    assert min(costs) < max(costs) and Network.load(tmp_path).origin["step"] == kept["step"]
    fixed = json.loads((tmp_path / "baselines.json").read_text())
    assert report["best_fixed_value"] == pytest.approx(max(map(np.mean, fixed.values())))
    assert kept["gain"] == pytest.approx(kept["value"] - report["best_fixed_value"])
    with pytest.raises(InputError, match="select_by: highest:paid there, cost now"):
        train(tmp_path, **run)
    with pytest.raises(InputError, match=r"validation_days=3`.*cvar"):
        train(tmp_path / "tail", **run, select_by="cvar:0.9")
    run |= {"steps": 64, "validations": 1, "validation_days": 12}
    train(tmp_path / "tail", **run, select_by="cvar:0.1")
    (point,) = json.loads((tmp_path / "tail/validation.json").read_text())["history"]
    assert point["value"] > point["cost"]


@pytest.mark.parametrize("metric", [lambda day: 1e308, lambda day: 10**5000], ids=["float", "int"])
def test_a_metric_too_large_to_square_is_refused(metric):
    with pytest.raises(InputError, match="1e\\+100"):
        compare(policies="fixed:0", metrics={"huge": metric}, **DAYS)


@pytest.mark.parametrize("name", [";" * 40, "a|b" * 30])
def test_a_metrics_name_does_not_change_the_separator(name, tmp_path):
    task = {"policies": "fixed:0", "metrics": {name: scaled}, "out": tmp_path} | DAYS
    assert compare(**task).rows == compare(**task).rows == read_episodes(tmp_path)
