"""A user's metrics: functions of a finished day, each of which becomes a column of the rows."""

from collections.abc import Callable, Collection, Mapping
from numbers import Real
from typing import Any, TypeAlias, cast

from dvrp_agents.policies.lineup import one_line
from dvrp_agents.policies.snapshots import UserFunction
from dvrp_gym import InputError, Simulation
from dvrp_gym.errors import SettingsError, shown

MetricSpecs: TypeAlias = Mapping[str, Callable[[Simulation], float] | str]
Metrics: TypeAlias = dict[str, UserFunction]
_LARGEST = 1e100
"""The statistics sum a metric's squares, which must stay finite."""
_LONGEST_NAME = 200


def parse_metrics(given: MetricSpecs | None, taken: Collection[str]) -> Metrics:
    """Parse the user's metrics. No name may match a column in ``taken``, even in another case."""
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise SettingsError(f"metrics must be a dict from names to functions, not {given!r}.")
    metrics, titles = {}, {name.lower() for name in taken}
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
        metrics[name] = _resolve(name, function)
    return metrics


def _resolve(name: str, function: Any) -> UserFunction:
    if callable(function) or (isinstance(function, str) and ":" in function):
        metric = UserFunction.of(function, lambdas_by_code=True)
        with metric.code.entered():
            if callable(metric.load()):
                return metric
    raise SettingsError(
        f"The metric {name!r} must be a function of a finished day, or name one as file.py:name. "
        f"It is {function!r}."
    )


def describe_metrics(metrics: Metrics) -> dict[str, Any]:
    """Return what a folder records of the metrics. With none it is empty, as in older folders."""
    if not metrics:
        return {}
    return {"metrics": {name: metric.digest for name, metric in metrics.items()}}


def measure(metric: UserFunction, day: Simulation) -> float:
    """Return a metric's value on a day. True counts as 1, so its mean is a share of the days."""
    with metric.code.entered():
        value = metric.load()(day)
    if getattr(value, "ndim", None) == 0:  # numpy's or torch's
        value = value.item()
    if not isinstance(value, Real) or not -_LARGEST < cast(float, value) < _LARGEST:
        raise InputError(
            f"it returned {shown(value)}, which is not one finite number below {_LARGEST:g}."
        )
    return float(value)
