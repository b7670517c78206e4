import hashlib
import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

from dvrp_agents import Network, benchmark, read_episodes
from dvrp_agents.analysis.rows import ALL_MEASURES, Key
from dvrp_agents.experiments import benchmarking
from dvrp_agents.playing.days import run_days
from dvrp_agents.plumbing.workers import Workers
from dvrp_agents.suite import baselines
from dvrp_agents.suite.tasks import SUITES, Suite
from dvrp_gym import InputError
from tests.helpers import run

pytestmark = pytest.mark.usefixtures("data")
TASKS = SUITES["standard"].tasks
EVERY_TASK = [task for suite in SUITES.values() for task in suite.tasks.values()]


def slow_if_large(task):
    return pytest.param(
        task, id=task.name, marks=[pytest.mark.slow] if task.instances != "C2" else []
    )


@pytest.mark.parametrize("task", list(map(slow_if_large, EVERY_TASK)))
def test_a_sample_of_the_shipped_days_is_played_again(task):
    sizes = dict.fromkeys(task.baselines(), task.days)
    if task.hindsight_days:
        sizes["hindsight"] = task.hindsight_days
    grid = task.grid(list(sizes))
    stored = baselines.baseline_rows(task, task.days)
    assert {name: len(stored[name]) for name in stored.keys() - benchmarking._RETIRED} == sizes
    rng = np.random.default_rng(task.number)
    for name in grid.players:
        if name != "hindsight" or task.name in ("live-C2", "live-Lyon"):
            row = stored[name][rng.integers(sizes[name])]
            key = Key(*grid.sources, name, row["seed"], grid.settings.sigma)
            (again,) = run_days(grid, [key], Workers(1))
            known = [measure for measure in ALL_MEASURES if measure in row]
            assert [again[m] for m in known] == pytest.approx([row[m] for m in known], rel=1e-6)


def test_the_figures_that_version_0_2_stored_are_still_there():
    digest = hashlib.sha256()
    for task in TASKS.values():
        record = task.grid("fixed:0").record()
        stored = benchmarking.with_baselines(task, record, [], folder_format=1)
        for name in sorted({row["policy"] for row in stored.rows} - {"informed"}):
            digest.update(stored.costs(name).tobytes())
    assert digest.hexdigest()[:16] == "6d89df3168adee02"


def test_a_folder_of_version_0_4_shows_that_versions_networks():
    task = SUITES["field"].tasks["field-100"]
    then, now = (
        benchmarking.with_baselines(task, task.grid("fixed:0").record(), [], folder_format)
        for folder_format in (3, 4)
    )
    saved = 1 - then.costs("pretrained").mean() / then.costs("fixed:3unit").mean()
    assert round(100 * saved, 1) == 5.1
    assert then.costs("pretrained").tolist() != now.costs("pretrained").tolist()
    assert {row["policy"] for row in then.rows} == {row["policy"] for row in now.rows}


def test_every_day_has_a_seed_of_its_own_and_the_instances_share_them_evenly():
    grids = [task.grid(["fixed:0"]) for task in EVERY_TASK]
    assert len({seed for grid in grids for seed in grid.seeds}) == 10 * 600 + 4 * 144 + 5 * 240
    for grid in grids:
        (source,) = grid.sources.values()
        if hasattr(source, "instances"):
            turns = [source.instance(seed) for seed in grid.seeds]
            assert len({turns.count(instance) for instance in source.instances}) == 1


def test_the_transfer_suite(capsys):
    whole = benchmark(suite="transfer")
    whole.overview().print()
    assert "its cost" in capsys.readouterr().out and "its cost" not in whole.overview().latex()
    assert whole.complete and whole.summary()["version"] == 2
    assert list(whole.standings) == ["live-C1", "live-400", "live-Lyon", "incidents-careful-RC2"]
    assert whole.tables()[2].title.startswith("live-400: 144 days of random-rc")
    assert "informed" not in whole.scores() and "read the future" in whole.references().title
    flags = "benchmark --suite transfer --task live-Lyon --days 3 --policy mine=what-if --json"
    scores = json.loads(run(*flags.split(), "--jobs=1").stdout)["scores"]
    assert scores["mine"] == pytest.approx(scores["what-if"])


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
        (tmp_path / f"{scenario}.npz").write_bytes(Network.pretrained(scenario).to_bytes())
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
    task = replace(TASKS["live-C2"], days=2, hindsight_days=1)
    monkeypatch.setitem(SUITES, "standard", Suite(1, 2, {task.name: task}))
    remade = np.load(benchmarking.remake_baselines(tmp_path, jobs=1))
    names = json.loads(remade["about"].item())["tasks"][task.name]["policies"]
    shipped = baselines.baseline_rows(task, 2)
    assert set(names) == set(shipped)
    expected = np.array([[row["cost"] for row in shipped[name]] for name in names])
    expected[names.index("hindsight"), 1] = np.nan
    np.testing.assert_allclose(remade["live-C2 cost"], expected, rtol=1e-9)


@pytest.mark.parametrize(("folder_format", "is_shown"), [(3, True), (4, False), (5, False)])
def test_only_earlier_folders_show_the_retired_networks(folder_format, is_shown):
    task = TASKS["live-C2"]
    result = benchmarking.with_baselines(
        task, task.grid("fixed:inf", 2).record(), [], folder_format
    )
    assert ("pretrained:0.2" in {row["policy"] for row in result.rows}) == is_shown
