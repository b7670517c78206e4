"""The benchmark's three instances of Lyon, with 60 customers and travel times by time of day.

They are from Rifki, Chiabaut and Solnon (2020), as curated by ANR-MAMUT.
"""

from pathlib import Path

from dvrp_gym.errors import check_choice
from dvrp_gym.instances.downloads import find_or_download

SOURCE = (
    "https://raw.githubusercontent.com/ANR-MAMUT/MAMUT-routing-TDVRPTW-Rifki2020"
    "/f154057730219cfadaad623b93785bc1c3d38527/n=60"
)
NAMES = ("Rifki-2", "Rifki-3", "Rifki-4")
SHA256 = {
    "Rifki-2.atf.json.gz": "f99ba48419f03257c34c6cfea2bb30c10597c01d45a36e6f30029ec9e134cce9",
    "Rifki-2.vrp.json": "25cc7bf8ea412747bcfd082239c46949f35d8e8f9b9cfaa6149eec9d25a219b2",
    "Rifki-3.atf.json.gz": "b244b8822ec264d6db2d77c13817d96ce70202a24892481ddb9e9f61c6c7d8ee",
    "Rifki-3.vrp.json": "1741bfe67de67a839ba45682f4ad6aac8e259881c5ee672edf44a7b3b832b68e",
    "Rifki-4.atf.json.gz": "0dc3a71333adb8b2967609718f9239cc286c9b88af83d9297b81982abb5eef45",
    "Rifki-4.vrp.json": "d9c08ef440a2f850794d6638e4b294bdf0240f37d486d699b67367138a9aa301",
}


def locate(name: str) -> Path:
    """Return the path of the instance's .vrp.json. Download it and its travel times if needed."""
    check_choice("a Lyon instance", name, NAMES)
    files = (f"{name}.vrp.json", f"{name}.atf.json.gz")
    return find_or_download(name, {file: SHA256[file] for file in files}, SOURCE)
