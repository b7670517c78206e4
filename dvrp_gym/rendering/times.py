"""Times as the user's file has them: on the clock, or as plain numbers."""

from matplotlib.axes import Axes
from matplotlib.ticker import MultipleLocator

from dvrp_gym.instances import Instance
from dvrp_gym.instances.units import convert, time_of_day

_STEPS = (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440)
"""Minutes between ticks."""


def with_unit(text: str, unit: str | None) -> str:
    return f"{text} ({unit})" if unit else text


def label_time(axes: Axes, instance: Instance, most_ticks: int = 12) -> None:
    """Label the horizontal axis, once its limits are set."""
    unit = instance.reading.unit
    if not instance.reading.clock:
        axes.set_xlabel(with_unit("time", unit))
        return
    first, last = axes.get_xlim()
    least = convert(last - first, unit, "minutes") / most_ticks
    step = next((step for step in _STEPS if step >= least), 1440 * (1 + least // 1440))
    axes.xaxis.set_major_locator(MultipleLocator(convert(step, "minutes", unit)))
    axes.xaxis.set_major_formatter(lambda time, _: time_of_day(time, unit))
    axes.set_xlabel("time of day")
