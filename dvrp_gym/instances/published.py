"""Solomon's (1987) 56 instances and the benchmark's three of Lyon, which are downloaded once.

Lyon's are from Rifki, Chiabaut and Solnon (2020), as curated by ANR-MAMUT. ``published.sha256`` has
the digest of each file at its pinned source.
"""

import os
from pathlib import Path

from dvrp_gym.errors import InstanceError

_LYON_SOURCE = (
    "https://raw.githubusercontent.com/ANR-MAMUT/MAMUT-routing-TDVRPTW-Rifki2020"
    "/f154057730219cfadaad623b93785bc1c3d38527/n=60"
)
_SOLOMON_SOURCE = (
    "https://raw.githubusercontent.com/PyVRP/VRPLIB/6d3c0a2f86de8478196e8758490fc3551ad81417"
    "/tests/data/cvrplib/Vrp-Set-Solomon"
)

# The vehicles in the best-known solution with the fewest routes, in instance order.
_FLEETS = {
    "R1": (19, 17, 13, 9, 14, 12, 10, 9, 11, 10, 10, 9),
    "C1": (10,) * 9,
    "RC1": (14, 12, 11, 10, 13, 11, 11, 10),
    "R2": (4, 3, 3, 2, 3, 3, 2, 2, 3, 3, 2),
    "C2": (3,) * 8,
    "RC2": (4, 3, 3, 3, 4, 3, 3, 3),
}
CLASSES = {
    group: tuple(f"{group}{number:02d}" for number in range(1, len(fleets) + 1))
    for group, fleets in _FLEETS.items()
}
FLEETS = {
    name: vehicles
    for group, fleets in _FLEETS.items()
    for name, vehicles in zip(CLASSES[group], fleets, strict=True)
}
LYON = ("Rifki-2", "Rifki-3", "Rifki-4")


def locate(name: str) -> Path:
    """Return an instance's file from ``$DVRP_GYM_DATA`` or the cache. Download it if needed."""
    source, files = _SOLOMON_SOURCE, [f"{name}.txt"]
    if name in LYON:
        source, files = _LYON_SOURCE, [f"{name}.vrp.json", f"{name}.atf.json.gz"]
    folders = os.environ.get("DVRP_GYM_DATA", "")
    for folder in filter(None, folders.split(os.pathsep)):
        for spell in (str, str.lower):
            paths = [Path(folder).expanduser() / spell(file) for file in files]
            if all(path.is_file() for path in paths):
                return paths[0]

    import pooch  # slow to import

    listed = Path(__file__).with_suffix(".sha256").read_text().split()
    digests = dict(zip(listed[1::2], listed[::2], strict=True))
    paths = [Path(pooch.os_cache("dvrp-gym")) / file for file in files]
    for path in paths:
        url = f"{os.environ.get('DVRP_GYM_MIRROR', source).rstrip('/')}/{path.name}"
        try:  # a file that is there, and has its digest, is not fetched again
            pooch.retrieve(url, f"sha256:{digests[path.name]}", fname=path.name, path=path.parent)
        except (OSError, ValueError) as error:
            cause = "its checksum is wrong" if "hash" in str(error) else type(error).__name__
            searched = f" It is not in $DVRP_GYM_DATA ({folders}) either." if folders else ""
            raise InstanceError(
                f"Could not download {name} ({cause}).{searched} Fetch {url} and save it as "
                f"{path}, or set DVRP_GYM_DATA to a folder that holds {' and '.join(files)}."
            ) from None
    return paths[0]
