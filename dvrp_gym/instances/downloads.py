"""Find published instance files, which are not shipped, or download them once."""

import hashlib
import os
from collections.abc import Mapping
from pathlib import Path

from dvrp_gym.errors import InstanceError


def find_or_download(name: str, digests: Mapping[str, str], source: str) -> Path:
    """Return the path of the first file in ``digests``. The other files are in its folder.

    They are looked for in each folder of ``$DVRP_GYM_DATA``, then in the cache, and else downloaded
    from ``source``. ``digests`` gives each file's SHA-256, and ``name`` is for the messages.
    """
    folders = os.environ.get("DVRP_GYM_DATA", "")
    for folder in filter(None, folders.split(os.pathsep)):
        for spell in (str, str.lower):
            paths = [Path(folder).expanduser() / spell(file) for file in digests]
            if all(path.is_file() for path in paths):
                return paths[0]

    import pooch  # slow to import

    paths = [Path(pooch.os_cache("dvrp-gym")) / file for file in digests]
    for path, digest in zip(paths, digests.values(), strict=True):
        if path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() == digest:
            continue
        url = f"{os.environ.get('DVRP_GYM_MIRROR', source).rstrip('/')}/{path.name}"
        try:
            pooch.retrieve(url, f"sha256:{digest}", fname=path.name, path=path.parent)
        except (OSError, ValueError) as error:
            cause = "its checksum is wrong" if "hash" in str(error) else type(error).__name__
            searched = f" It is not in $DVRP_GYM_DATA ({folders}) either." if folders else ""
            raise InstanceError(
                f"Could not download {name} ({cause}).{searched} Fetch {url} and save it as "
                f"{path}, or set DVRP_GYM_DATA to a folder that holds {' and '.join(digests)}."
            ) from None
    return paths[0]
