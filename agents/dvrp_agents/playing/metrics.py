"""What is measured on a finished day. Each of a user's metrics becomes a column of the rows."""

from collections.abc import Callable, Collection, Mapping
from numbers import Real
from typing import Any, TypeAlias, cast

from dvrp_agents.analysis.rows import COLUMNS, OF_RULES, Row, one_line
from dvrp_agents.playing.decisions import DECISIONS_FILE
from dvrp_agents.plumbing.digests import digest_of
from dvrp_agents.plumbing.user_code import UserCode
from dvrp_gym import InputError, Simulation
from dvrp_gym.errors import SettingsError, shown

MetricSpecs: TypeAlias = Mapping[str, Callable[[Simulation], float] | str]
Metrics: TypeAlias = dict[str, UserCode]
_LARGEST = 1e100
"""The statistics sum a metric's squares, which must stay finite."""
_LONGEST_NAME = 200


def parse_metrics(given: MetricSpecs | None, taken: Collection[str] = ()) -> Metrics:
    """Parse the user's metrics. No name may match a column or ``taken``, in any letter case."""
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise SettingsError(f"metrics must be a dict from names to functions, not {given!r}.")
    metrics, titles = {}, {name.lower() for name in (*COLUMNS, *OF_RULES, DECISIONS_FILE, *taken)}
    for name, function in given.items():
        if not isinstance(name, str) or not name or one_line(name) != name or ":" in name:
            raise SettingsError(
                f"A metric's name must be one line of text, with no colon and no space at its "
                f"ends, not {name!r}."
            )
        if len(name) > _LONGEST_NAME:
            raise SettingsError(f"A metric's name may have at most {_LONGEST_NAME} characters.")
        if name.lower() in titles:
            raise SettingsError(
                f"The results already have a column {name!r}. Give that metric another name."
            )
        titles.add(name.lower())
        metrics[name] = UserCode.function(f"The metric {name!r}", function)
    return metrics


def describe_metrics(metrics: Metrics) -> dict[str, Any]:
    return {"metrics": {name: digest_of(one.value, one.digest) for name, one in metrics.items()}}


def built_in_measures(day: Simulation) -> Row:
    summary, due = day.summary(), day.dispatcher.due
    summary.pop("diversions", None)  # one for each customer whom a late vehicle lost
    overload = summary.pop("overload", 0.0)
    punctual = sum(arrival <= due[customer] for customer, arrival in day.served.items())
    on_time = punctual / len(day.served) if day.served else 1.0  # only the served count
    return summary | {"on_time": on_time, "overload": overload, "moves": day.moves}


def measure(metric: UserCode, day: Simulation) -> float:
    """Return a metric's value on a day. True counts as 1, so its mean is a share of the days."""
    with metric.neighbours.entered():
        value = metric.value(day.copy())  # whatever it changes, the next metric does not see
    if getattr(value, "ndim", None) == 0:  # numpy's or torch's
        value = value.item()
    if not isinstance(value, Real) or not -_LARGEST < cast(float, value) < _LARGEST:
        raise InputError(
            f"it returned {shown(value)}, which is not one finite number below {_LARGEST:g}."
        )
    return float(value)
