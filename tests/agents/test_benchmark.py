import json
import shutil

import numpy as np
import pytest

from dvrp_agents import benchmark, compare, read_episodes
from dvrp_agents.analysis.standings import MEASURES
from dvrp_agents.experiments import benchmarking
from dvrp_agents.suite import baselines
from dvrp_agents.suite.tasks import DAYS, TASKS, Task
from dvrp_gym import InputError
from tests.helpers import run

pytestmark = pytest.mark.usefixtures("data")


@pytest.mark.parametrize("task", TASKS.values(), ids=TASKS)
def test_a_sample_of_the_shipped_days_is_played_again(task):
    grid = task.grid(task.baselines())
    stored = baselines.baseline_rows(task, grid)
    assert list(stored) == task.baselines() and {len(rows) for rows in stored.values()} == {DAYS}
    rng = np.random.default_rng(task.number)
    for name, policy in grid.policies.items():
        row = stored[name][rng.integers(DAYS)]
        summary = policy.play(grid.world(next(grid.keys())), row["seed"]).summary()
        assert [summary[m] for m in MEASURES] == pytest.approx([row[m] for m in MEASURES], rel=1e-6)


def test_every_day_has_a_seed_of_its_own_and_the_instances_share_them_evenly():
    grids = [task.grid(["fixed:0"]) for task in TASKS.values()]
    assert len({seed for grid in grids for seed in grid.seeds}) == 10 * DAYS
    names = [grids[0].sources["RC2"].instance(seed).name for seed in grids[0].seeds]
    assert {names.count(f"RC20{n}") for n in range(1, 9)} == {DAYS // 8}


def test_the_score_is_the_mean_saving_and_needs_the_whole_suite():
    whole = benchmark()
    savings = [-task["what-if"].difference_percent for task in whole.standings.values()]
    score = whole.scores()["what-if"]
    assert whole.complete and score["low"] < score["score"] == pytest.approx(np.mean(savings))
    part = benchmark("fixed:1.5sigma", tasks="spare-fleet-RC2", days=8, jobs=1)
    assert not part.complete and "not the score" in part.overview().rows[-1][0]
    assert part.standings["spare-fleet-RC2"]["fixed:1.5sigma"].verdict != "baseline"


def test_only_the_users_policy_is_played_and_it_resumes(tmp_path):
    for scenario in ("live", "paper"):
        shutil.copy(
            f"{baselines.resources.files('dvrp_agents')}/pretrained/{scenario}.npz", tmp_path
        )
    flags = "benchmark --policy {scenario}.npz --task live-C2 --task paper-RC2 --days 4"
    flags += " --out run --json"
    first = json.loads(run(*flags.split(), cwd=tmp_path).stdout)
    assert first["scores"]["{scenario}.npz"] == pytest.approx(first["scores"]["pretrained"])
    episodes = tmp_path / "run/live-C2/episodes.csv"
    assert {row["policy"] for row in read_episodes(episodes)} == {"{scenario}.npz"}
    episodes.write_text("".join(episodes.read_text().splitlines(keepends=True)[:3]))
    assert json.loads(run(*flags.split(), cwd=tmp_path).stdout) == first
    assert "dispatcher careful" in (tmp_path / "run/live-C2/table.md").read_text()
    assert (tmp_path / "run/savings.png").exists()


def test_what_would_change_the_suite_is_refused(data, tmp_path, monkeypatch):
    with pytest.raises(InputError, match="frozen benchmark"):
        benchmark("fixed:0", sigma=4)
    folder = shutil.copytree(data / "solomon", tmp_path / "solomon", copy_function=shutil.copyfile)
    (folder / "RC203.txt").write_text((folder / "RC204.txt").read_text())
    monkeypatch.setenv("DVRP_GYM_DATA", str(folder))
    with pytest.raises(InputError, match="not Solomon's own"):
        benchmark()


def test_remaking_gives_the_shipped_figures(tmp_path, monkeypatch):
    task, whole = TASKS["paper-C2"], Task.grid
    monkeypatch.setattr(benchmarking, "TASKS", {task.name: task})
    monkeypatch.setattr(Task, "grid", lambda self, policies: whole(self, policies, 2))
    remade = np.load(benchmarking.remake_baselines(tmp_path, jobs=1))["paper-C2 cost"]
    shipped = baselines.baseline_rows(task, task.grid(["fixed:0"])).values()
    np.testing.assert_allclose(
        remade, [[row["cost"] for row in rows] for rows in shipped], rtol=1e-9
    )


def test_a_folder_of_the_earlier_pretrained_policy_goes_on_with_it(tmp_path):
    days = {"customers": 40, "scenario": "spare-fleet", "seeds": 3, "jobs": 1, "out": tmp_path}
    earlier = [row["cost"] for row in compare(policies="pretrained:0.1", **days).rows]
    for name in ("settings.json", "episodes.csv"):
        (tmp_path / name).write_text(
            (tmp_path / name).read_text().replace("pretrained:0.1", "pretrained")
        )
    with pytest.warns(UserWarning, match=r"earlier pretrained:0\.1"):
        assert [row["cost"] for row in compare(policies="pretrained", **days).rows] == earlier
