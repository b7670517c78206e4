"""Other people's instance files are not part of the repository.

They are looked for in ``$DVRP_GYM_TEST_DATA``, by default a folder ``shared`` beside the checkout,
under ``solomon``, ``solomon-best-known``, ``formats`` and ``traffic``.
"""

import os
from pathlib import Path

import pytest
from hypothesis import settings

from dvrp_gym import Simulation, generate_instance

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")
os.environ["MPLBACKEND"] = "Agg"
os.environ["OMP_NUM_THREADS"] = "1"
os.environ["LOKY_MAX_CPU_COUNT"] = "1"  # so that only a test which asks for jobs starts workers
os.environ["DVRP_GYM_MIRROR"] = "http://127.0.0.1:9"  # no test may reach the real source

DATA = Path(os.environ.get("DVRP_GYM_TEST_DATA", Path(__file__).parents[2] / "shared"))


def pytest_addoption(parser):
    parser.addoption("--all", action="store_true", help="Also run the tests marked extra or slow.")


def pytest_collection_modifyitems(config, items):
    """Tests that are named, by their file or with -k or -m, run even without --all."""
    named = config.option.keyword or config.option.markexpr
    if config.getoption("--all") or named or config.args_source is config.ArgsSource.ARGS:
        return
    left_out = [item for item in items if any(map(item.get_closest_marker, ("extra", "slow")))]
    config.hook.pytest_deselected(items=left_out)
    items[:] = [item for item in items if item not in left_out]


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _fail_if_skipped_in_ci((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _fail_if_skipped_in_ci((yield))


def _fail_if_skipped_in_ci(report):
    if os.environ.get("CI") and report.skipped and not hasattr(report, "wasxfail"):
        report.outcome, report.longrepr = "failed", f"Nothing may skip in CI: {report.longrepr}"
    return report


@pytest.fixture(scope="session", autouse=True)
def compiled():
    Simulation(generate_instance(customers=2, seed=0))


@pytest.fixture
def data(monkeypatch):
    if not (DATA / "solomon").is_dir():
        pytest.skip(f"the benchmark files are not in {DATA}; set DVRP_GYM_TEST_DATA")
    folders = [DATA / "solomon", DATA / "traffic/lyon-suite"]
    monkeypatch.setenv("DVRP_GYM_DATA", os.pathsep.join(map(str, folders)))
    return DATA
