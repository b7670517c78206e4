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
os.environ["DVRP_GYM_MIRROR"] = "http://127.0.0.1:9"  # no test may reach the real source

DATA = Path(os.environ.get("DVRP_GYM_TEST_DATA", Path(__file__).parents[2] / "shared"))


@pytest.fixture(scope="session", autouse=True)
def compiled():
    Simulation(generate_instance(customers=2, seed=0))


@pytest.fixture
def data(monkeypatch):
    if not (DATA / "solomon").is_dir():
        reason = f"the benchmark files are not in {DATA}; set DVRP_GYM_TEST_DATA"
        pytest.fail(reason) if os.environ.get("CI") else pytest.skip(reason)
    monkeypatch.setenv("DVRP_GYM_DATA", str(DATA / "solomon"))
    return DATA
