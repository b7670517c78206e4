import csv
import json
import math
import random
import signal
from pathlib import Path

import gymnasium
import numpy as np
import pytest

from dvrp_agents import FixedTolerance, PolicyError, compare, read_episodes, reproduce
from dvrp_agents.analysis.outline import Entrant
from dvrp_agents.analysis.ranking import Ranking
from dvrp_agents.analysis.statistics import interval
from dvrp_agents.paper import published
from dvrp_agents.paper.reproduction import Reproduction
from dvrp_agents.policies.rules import PAPER_POLICIES
from dvrp_gym import ENV_IDS, InputError, generate_instance, simulate
from scripts.coverage import POLICIES, coverage
from tests.helpers import interrupt, play, run

SMALL = {"customers": 15, "seeds": 3, "jobs": 1}


def test_rows_are_the_environments_days():
    result = compare(
        "random-c", ["fixed:0.5sigma", "fixed:7"], sigma=[4, 20], first_seed=5, **SMALL
    )
    assert len(result.rows) == 12
    for row in result.rows:
        env = gymnasium.make(ENV_IDS[0], instance="random-c", customers=15, sigma=row["sigma"])
        play(env, lambda _: 2, row["seed"])
        summary = env.unwrapped.simulation.summary()
        if row["policy"] == "fixed:7":
            instance = env.unwrapped.simulation.instance
            summary = simulate(instance, 7, row["seed"], sigma=row["sigma"]).summary()
        assert summary.items() < row.items()


def rank(values, names):
    ranking = Ranking(values, [Entrant(name, name) for name in names], sigma=16)
    return ranking.ranking(ranking.best_of(PAPER_POLICIES))


def test_standings_worked_out_by_hand():
    costs = [[10, 20, 30, 40], [11, 19, 33, 41], [8, 18, 28, 38], [15, 25, 35, 40.0]]
    values = np.array(costs)[None, :, :, None].repeat(6, axis=3)
    policies = ["fixed:inf", "fixed:0", "what-if", "random"]
    what_if, never, at_once, chance = rank(values, policies)
    assert (what_if.policy, what_if.baseline, what_if.verdict) == ("what-if", "fixed:inf", "better")
    assert (what_if.difference_low, what_if.difference_high, what_if.difference_percent) == (
        -2,
        -2,
        -8,
    )
    assert (never.verdict, at_once.verdict) == ("baseline", "not significant")
    assert (at_once.difference, at_once.win_rate, chance.tie_rate) == (1, 0.25, 0.25)
    assert rank(values[:, :, :1], policies)[0].verdict == "needs 2 seeds"


@pytest.mark.parametrize("seeds", [3, 5, 30])
def test_intervals_cover_the_mean_95_percent_of_the_time(seeds):
    low, high = interval(np.random.default_rng(0).normal(size=(seeds, 1500)))
    assert 0.93 < np.mean((low < 0) & (high > 0)) < 0.97


@pytest.mark.parametrize("scenario", ["paper", "spare-fleet", "incidents"])
def test_intervals_cover_the_differences_of_real_days(scenario):
    """The file holds the costs of seeds 0 to 999, as scripts/coverage.py plays them."""
    costs = np.load(Path(__file__).with_name("real_costs.npz"))[scenario].astype(float)
    rows = compare("random-rc", POLICIES, scenario=scenario, first_seed=7, seeds=1, jobs=1).rows
    assert [row["cost"] for row in rows] == pytest.approx(costs[:, 7], rel=1e-6)
    assert min(coverage(costs, 20, trials=500)) > 0.9


@pytest.mark.parametrize(("differing", "verdict"), [(0, "too few"), (5, "too few"), (12, "better")])
def test_ties_are_no_evidence(differing, verdict):
    values = np.full((1, 2, 20, 6), 100.0)
    values[0, 1, :differing] -= 1 + np.arange(differing)[:, None] / 10
    policies = ["fixed:inf", "what-if"]
    (standing,) = (s for s in rank(values, policies) if s.policy == "what-if")
    assert standing.verdict.startswith(verdict)
    assert math.isnan(standing.difference_low) == (verdict == "too few")


def test_instances_that_move_together_do_not_narrow_the_interval():
    values = np.random.default_rng(0).uniform(size=(1, 2, 8, 6))
    policies = ["fixed:0", "random"]
    one, many = (rank(v, policies)[1] for v in (values, values.repeat(9, axis=0)))
    assert one.difference_high == pytest.approx(many.difference_high)


class Whimsical:
    """Draws from the shared generators, and remembers earlier steps."""

    env_id = "DVRPTW-Tolerance-v1"

    def __init__(self, env):
        self.env, self.steps = env, 0

    def predict(self, observation, **_):
        self.steps += 1
        draws = np.random.randint(8) + random.randrange(8) + self.env.action_space.sample()
        return (draws + self.steps) % 8, None


def test_rows_do_not_depend_on_the_workers():
    policies = ["fixed:0", "random", "rollout", Whimsical]
    serial, parallel = (compare(policies=policies, **SMALL | {"jobs": jobs}) for jobs in (1, 2))
    assert serial.rows == parallel.rows


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
@pytest.mark.slow
def test_an_interrupted_run_resumes_to_the_same_files(how, tmp_path):
    flags = ["compare", "--customers=40", "--seeds=40", "--jobs=2", "--out", tmp_path / "broken"]
    flags += ["--trace", "--policy=fixed:0", "--policy=fixed:inf", "--policy=what-if"]
    episodes = tmp_path / "broken/episodes.csv"
    said, status = interrupt(
        flags, lambda: episodes.exists() and episodes.stat().st_size > 999, how
    )
    assert status != 0 and "Traceback" not in said, said
    assert 0 < episodes.read_text().count("\n") < 120
    run(*flags, "--jobs=1")
    run(*flags, "--jobs=1", "--out", tmp_path / "whole")
    tables = ("episodes.csv", "decisions.csv", "summary.csv", "table.md", "table.tex")
    for name in (*tables, "cost_by_tolerance.png"):
        assert (tmp_path / "broken" / name).read_bytes() == (tmp_path / "whole" / name).read_bytes()


def test_only_missing_days_are_played_and_a_torn_line_is_one(tmp_path):
    played = []

    def counting(env):
        played.append(env.simulation.seed)
        return Whimsical(env)

    counting.env_id = Whimsical.env_id
    first = compare(policies=counting, out=tmp_path, **SMALL)
    whole = (tmp_path / "episodes.csv").read_bytes()
    (tmp_path / "episodes.csv").write_bytes(whole[:-1])
    played.clear()
    assert compare(policies=counting, out=tmp_path, **SMALL).rows == first.rows
    stored, torn, checked_for_repeating = [0, 1], [2], [0, 2]
    assert played == stored + torn + checked_for_repeating
    assert (tmp_path / "episodes.csv").read_bytes() == whole


def test_a_folder_with_anything_else_is_refused_and_untouched(tmp_path):
    instance = generate_instance(customers=8, seed=0)
    settings = {"instance": instance, "policies": "fixed:0", "seeds": 2, "jobs": 1, "out": tmp_path}
    compare(**settings)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for change, message in [
        ({"sigma": 4}, r"sigma: 16.0 there, 4.0 now"),
        ({"seeds": 3}, "seeds: 2 there"),
        ({"instance": instance.replace(service=3)}, "digest"),
        ({"policies": "fixed:1"}, "policies"),
    ]:
        with pytest.raises(InputError, match=message):
            compare(**settings | change)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
    (tmp_path / "settings.json").unlink()
    with pytest.raises(InputError, match="holds other files"):
        compare(**settings)


def test_a_factory_with_other_parameters_is_another_policy(tmp_path):
    def always(tolerance):
        return lambda env: FixedTolerance(env, tolerance)

    compare(policies=always(1), env_id=Whimsical.env_id, out=tmp_path, **SMALL)
    with pytest.raises(InputError, match="digest"):
        compare(policies=always(2), env_id=Whimsical.env_id, out=tmp_path, **SMALL)


class FailsOnSeed1(Whimsical):
    def predict(self, observation, **_):
        return 1 // (self.env.simulation.seed - 1) % 8, None


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_failing_policy_is_reported_with_its_day(jobs, tmp_path):
    message = "FailsOnSeed1 failed on instance random-rc, seed 1, sigma 16: ZeroDivisionError"
    with pytest.raises(PolicyError, match=message):
        compare(policies=["fixed:0", FailsOnSeed1], out=tmp_path, **SMALL | {"jobs": jobs})
    assert jobs > 1 or len(read_episodes(tmp_path)) == 4


def test_users_text_stays_text(tmp_path):
    name = r"=1+1|<b>[red]$\bad_{%&"
    instance = generate_instance(customers=8, seed=0).replace(name=name)
    policy = type(name, (Whimsical,), {})
    result = compare([instance, "random-r"], [policy, "fixed:0"], out=tmp_path, **SMALL)
    assert read_episodes(tmp_path) == result.rows
    assert result.rows[0]["instance"] == result.rows[0]["policy"] == name
    for table in ("episodes.csv", "summary.csv"):
        cells = [c for row in csv.reader((tmp_path / table).read_text().splitlines()) for c in row]
        assert f"'{name}" in cells and name not in cells
    assert r"=1+1\|&lt;b&gt;\[red\]\$\\bad\_{%&amp;" in (tmp_path / "table.md").read_text()
    assert r"\$\textbackslash{}bad\_\{\%\&" in (tmp_path / "table.tex").read_text()


def test_episodes_format_1_opens(tmp_path):
    (tmp_path / "episodes.csv").write_text(
        "instance,policy,seed,sigma,cost,travel_time,customer_lateness,depot_lateness,"
        'reassignments,cancellations\r\n"\'=a,b",fixed:0,3,16.0,6.5,3.5,2.0,1.0,4,2\r\n',
        encoding="utf-8-sig",
    )
    (row,) = read_episodes(tmp_path)
    assert list(row.values()) == ["=a,b", "fixed:0", 3, 16, 6.5, 3.5, 2, 1, 4, 2]


def test_episodes_that_a_spreadsheet_saved_are_read_but_never_overwritten(tmp_path):
    settings = {"policies": "fixed:0", "out": tmp_path, **SMALL}
    rows, path = compare(**settings).rows, tmp_path / "episodes.csv"
    edited = path.read_text().replace(",", ";").replace("\n", ";remark\n")
    path.write_text(edited)
    assert read_episodes(path) == rows
    with pytest.raises(InputError, match="saved by another program"):
        compare(**settings)
    assert path.read_text() == edited


def rows_like(cost):
    return [
        {
            "sigma": s,
            "instance": f"{c}01",
            "policy": p,
            "seed": seed,
            "cost": (1 + seed / 10) * cost(c, s, t),
        }
        for s in published.SIGMAS
        for c in published.TABLES
        for t, p in enumerate(PAPER_POLICIES)
        for seed in range(5)
    ]


def test_the_papers_own_tables_reproduce_its_main_claims():
    result = Reproduction(rows_like(lambda c, s, t: 1234 * published.TABLES[c][s][t]))
    assert result.log_ratio == pytest.approx(0, abs=1e-12)
    held = [verdict.verdict.startswith("reproduced") for verdict in result.verdicts]
    assert held == [True, True, True, False, True, True]  # without noise, any difference is real


def test_flat_tables_reproduce_no_gain():
    result = Reproduction(rows_like(lambda c, s, t: 100))
    cells = [
        math.log(cell)
        for table in published.TABLES.values()
        for row in table.values()
        for cell in row
    ]
    assert result.log_ratio == pytest.approx(sum(cells) / 96)
    assert result.verdicts[-1].verdict == "not reproduced (0 of 6)"


def test_reproduce_writes_its_tables_and_figure(data, tmp_path):
    printed = run("reproduce", "--instance=C2", "--sigma=1", "--seeds=2", "--out", tmp_path).stdout
    assert "3.18" in printed and "Reacting at once" in printed
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert min(summary["classes"]["C2"]["ours"][0]) == 1
    assert (tmp_path / "reproduction.png").exists() and len(read_episodes(tmp_path)) == 128
    with pytest.raises(InputError, match="1, 4, 16 and 32"):
        reproduce(sigma=5)
