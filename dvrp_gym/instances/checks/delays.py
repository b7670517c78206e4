"""Check that delays are in scale with the legs, and a log's trips with each other."""

import numpy as np

from dvrp_gym.instances.distances import typical_legs
from dvrp_gym.instances.instance import Instance
from dvrp_gym.instances.readers.cells.text import TextFile
from dvrp_gym.instances.reading import STOP_LIST
from dvrp_gym.instances.units import convert
from dvrp_gym.plain_numbers import plain_number

FEW_TRIPS = 50
_GAP = 8
"""A delay this many times the next longest is suspect. In 18,000 real trips, the most is 1.5."""


def check_delays(instance: Instance, mean: float, caption: str) -> None:
    """Check a delay model that ignores a leg's length and has this ``mean``."""
    times, reading = instance.travel_times, instance.reading
    leg, unit = float(np.median(typical_legs(times))), reading.unit
    is_tiny = mean < leg / 100 or (unit is not None and convert(mean, unit, "seconds") < 15)
    if mean and (is_tiny or mean > 5 * leg > 0):
        reading.confirmed.require(
            "delays",
            reading.path or instance.name,
            f"with {caption}, the delays are {'tiny' if is_tiny else 'huge'} beside the legs: the "
            f"mean delay is {plain_number(mean)} {unit or 'time units'}, and a typical leg takes "
            f"{plain_number(leg, 4)}. Give `sigma` in that unit, or a log of `trips`.",
        )
    if not mean or reading.format != STOP_LIST:
        return
    repeats = np.flatnonzero((times == 0).argmax(axis=1) < np.arange(len(times)))
    if len(repeats) >= instance.customers / 20:
        twin = (times[repeats[0]] == 0).argmax()
        reading.confirmed.require(
            "same-place",
            reading.path,
            f"{len(repeats)} stops are at the same place as another stop, such as "
            f"{instance.ids[repeats[0]]!r} and {instance.ids[twin]!r}. With normal, incidents or "
            f"heavy-tailed delays, even a leg of length 0 is delayed, by {plain_number(mean)} on "
            'average. Merge such stops, or use `delay_model="proportional"` or a log of `trips`.',
        )


def check_log(file: TextFile, planned: np.ndarray, actual: np.ndarray, lines: np.ndarray) -> None:
    excess = actual - np.median(actual / planned) * planned
    if len(planned) < FEW_TRIPS:
        file.doubt(
            "few-trips",
            f"the delays rest on only {len(planned)} trips, of which {(excess > 1e-9).sum()} were "
            "late. So few trips may miss the rare long delays that decide the advice. Give a log "
            "of a few hundred trips.",
        )
    worst = np.argsort(-excess)[: 2 + len(excess) // 20]
    usual = np.maximum(excess[worst[1:]], np.median(planned))
    if len(gaps := np.flatnonzero(excess[worst[:-1]] > _GAP * usual)):
        odd, first = worst[: gaps[-1] + 1], worst[0]
        others = f" It is one of {len(odd)} such trips." if len(odd) > 1 else ""
        file.doubt(
            "long-trips",
            f"the trip on line {lines[first]} took {actual[first]:,.6g} but was planned to take "
            f"{planned[first]:,.6g}, which is far out of scale with the other trips.{others} If "
            "its end was logged late, leave it out with "
            f'`trips_options="longest={0.9 * actual[odd].min():.0f}"`.',
        )
