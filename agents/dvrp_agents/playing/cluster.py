"""Playing batches of days on a Dask cluster."""

import itertools
import sys
from collections.abc import Generator, Iterator

from dvrp_agents.playing.batches import Batch, Outcome, describe_failure, play_batch
from dvrp_agents.playing.grid import Grid
from dvrp_agents.plumbing.extras import require
from dvrp_gym import InputError

_IN_FLIGHT_PER_THREAD = 4


def play_on_cluster(
    address: str, grid: Grid, batches: Iterator[Batch]
) -> Generator[Outcome, None, None]:
    """Play the batches on Dask. Each is self-contained, so Dask can repeat it if a worker dies."""
    require("cluster", "--cluster")
    from distributed import Client, as_completed

    try:
        client = Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address!r}: {error}") from None
    with client:
        if not client.nthreads():
            print("Waiting for the cluster's first worker.", file=sys.stderr)
        running: dict[object, Batch] = {}
        finished = as_completed(loop=client.loop)

        def top_up() -> None:
            room = _IN_FLIGHT_PER_THREAD * max(sum(client.nthreads().values()), 2) - len(running)
            for batch in itertools.islice(batches, max(room, 0)):
                future = client.submit(play_batch, batch, pure=False)
                running[future] = batch
                finished.add(future)

        top_up()
        for futures in finished.batches():
            for future in futures:
                batch = running.pop(future)
                try:
                    outcome = future.result()
                except Exception as error:
                    key = batch.keys[0]
                    outcome = Outcome([], describe_failure(key, error, grid.settings[key.sigma]))
                yield outcome
            top_up()
