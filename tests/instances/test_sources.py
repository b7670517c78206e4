import functools
import hashlib
import http.server
import os
import pickle
import shutil
import threading
from pathlib import Path

import numpy as np
import pytest

from dvrp_gym import InputError, Instance, generate_instance, load_instance
from dvrp_gym.instances import GENERATORS, published, resolve

DIGESTS = set(Path(published.__file__).with_suffix(".sha256").read_text().splitlines())
ARRAYS = {"coords": [(0, 0), (3, 4)], "ready": [0, 1], "due": [9, 5]}


def test_arrays_make_a_read_only_instance():
    instance = pickle.loads(
        pickle.dumps(load_instance(ARRAYS | {"service": 2}, vehicles=3, confirm="long-legs"))
    )
    assert (instance.travel_times[0, 1], instance.service.tolist(), instance.vehicles) == (
        5,
        [0, 2],
        3,
    )
    with pytest.raises(ValueError, match="read-only"):
        instance.due[0] = 1
    with pytest.raises(AttributeError, match="replace"):
        instance.vehicles = 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"due": [9, 0]}, "Row 1: due"),
        ({"due": [0, 5]}, "no horizon"),
        ({"due": [9, np.inf]}, "Row 1: due is inf"),
        ({"due": [9]}, "due has shape"),
        ({"ready": ["a", "b"]}, "array of numbers"),
        ({"coords": None}, "needs travel_times"),
        ({"travel_times": [[0, -1], [1, 0]]}, "negative"),
        ({"ready": np.zeros(10**5)}, "limit is 5,000"),
        ({"demand": [0, -1]}, "Row 1: the demand .* negative"),
        ({"demand": [1]}, "demand has shape"),
        ({"capacity": 0}, "capacity must be"),
        ({"vehicles": 0}, "vehicles must be"),
    ],
)
def test_bad_arrays(change, message):
    with pytest.raises(InputError, match=message):
        Instance(**(ARRAYS | change))


@pytest.mark.parametrize("kind", GENERATORS)
def test_a_generators_name_and_a_seed_give_its_instance(kind):
    np.testing.assert_equal(
        vars(generate_instance(kind, 13, seed=4)), vars(load_instance(kind, customers=13, seed=4))
    )


def test_clusters_are_tighter_than_uniform_points():
    def nearest(kind):
        times = generate_instance(kind, 400, seed=0).travel_times
        return np.sort(times, axis=1)[:, 1].mean()

    assert nearest("random-c") < 0.8 * nearest("random-rc")


def test_solomon_classes_have_the_papers_fleets(data):
    assert [instance.vehicles for instance in resolve("rc2")] == [4, 3, 3, 3, 4, 3, 3, 3]
    assert len(resolve(["R1", "C1", "RC1", "R2", "C2", "RC2"])) == 56
    assert load_instance(data / "solomon/RC201.txt").vehicles == 25
    assert set((data / "solomon/SHA256SUMS").read_text().splitlines()) <= DIGESTS


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """An empty cache, and a loopback server for the folder that this returns."""
    (served := tmp_path / "served").mkdir()
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=served)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        monkeypatch.delenv("DVRP_GYM_DATA", raising=False)
        monkeypatch.setenv("DVRP_GYM_MIRROR", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr("pooch.os_cache", lambda name: tmp_path / "cache")
        yield served
        server.shutdown()


def test_a_download_is_checked_and_cached(data, mirror, tmp_path):
    real = (data / "solomon/R201.txt").read_bytes()
    (mirror / "R201.txt").write_bytes(real.replace(b"707", b"708"))
    with pytest.raises(InputError, match="checksum is wrong"):
        load_instance("R201")
    assert not list((tmp_path / "cache").iterdir())
    (mirror / "R201.txt").write_bytes(real)
    assert load_instance("R201").ready[1] == 707
    (mirror / "R201.txt").unlink()
    assert load_instance("R201").vehicles == 4


def test_without_the_source_the_error_says_which_file_to_put_where(mirror, tmp_path):
    with pytest.raises(InputError, match="DVRP_GYM_DATA") as error:
        load_instance("C205")
    assert f"save it as {tmp_path / 'cache/C205.txt'}" in str(error.value)


def test_lyon_is_found_in_any_folder_or_downloaded_and_checked(data, mirror, tmp_path, monkeypatch):
    suite = data / "traffic/lyon-suite"
    shutil.copy(suite / "Rifki-2.vrp.json", mirror)
    with pytest.raises(InputError, match=r"Could not download Rifki-2.*Rifki-2\.atf\.json\.gz"):
        published.locate("Rifki-2")
    shutil.copy(suite / "Rifki-3.atf.json.gz", mirror / "Rifki-2.atf.json.gz")
    with pytest.raises(InputError, match="checksum is wrong"):
        published.locate("Rifki-2")
    (mirror / "Rifki-2.atf.json.gz").unlink()
    shutil.copy(suite / "Rifki-2.atf.json.gz", mirror)
    assert published.locate("Rifki-2") == tmp_path / "cache/Rifki-2.vrp.json"
    assert load_instance(published.locate("Rifki-2")).customers == 60

    monkeypatch.setenv("DVRP_GYM_DATA", os.pathsep.join([str(data / "solomon"), str(suite)]))
    assert published.locate("Rifki-4") == suite / "Rifki-4.vrp.json"
    for path in suite.iterdir():
        assert f"{hashlib.sha256(path.read_bytes()).hexdigest()}  {path.name}" in DIGESTS


def test_arrays_are_checked_too_and_only_once():
    arrays = {"coords": [(0, 0), (500, 0)], "ready": [0, 0], "due": [99, 99]}
    with pytest.raises(InputError, match=r"round trip takes 1,000,.*long-legs"):
        Instance(**arrays)
    assert Instance(**arrays, confirm="long-legs").replace(vehicles=2).vehicles == 2
