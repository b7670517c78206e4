"""An environment's keywords as pipelines pass them, and as ``help`` shows them."""

import functools
import inspect
import os
from collections.abc import Callable, Mapping
from typing import Any, TypeVar, cast

import numpy as np

from dvrp_gym.envs.arguments import Keywords
from dvrp_gym.envs.setup import DEFAULTS
from dvrp_gym.simulation.declaration import as_args
from dvrp_gym.simulation.settings import DECLARED

F = TypeVar("F", bound=Callable[..., None])

_ARGS = """\
    instance: A Solomon name or class, a generator, a path or an ``Instance``. Give a list to
        draw one at each reset. The default is random-rc, or random-field in the scenario field.
    scenario: A preset of the other keywords: paper, spare-fleet, incidents, live, field or fleet.
        The default is fleet for a stop list, and otherwise paper.
    dispatcher: A preset of the planning keywords: paper, careful, responsive or thorough.
    preview: Add the features that preview the reassignment.
    observation: "features" for a vector, "graph" for a dict of arrays for set and graph networks,
        or "raw" for the dict that ``raw_state`` returns.
    pad_to: How many customers and vehicles the graph or raw arrays have room for. By default they
        fit the largest day.
    reward: "cost" in the instance's time unit, or "ticks" in thirtieths of the horizon.
    uniform_info: Give every info the same numeric keys.
    render_mode: "rgb_array", "human" or "ansi".
    customers: The number of customers in a generated instance.
    priorities: The values from which each generated customer draws a priority.
    trips, trips_unit, trips_columns, trips_options: A log of trips to draw the delays from, and
        how to read that log.
"""
_NOTE = """
The other keywords say how to read a file: see ``ReadOptions``. The defaults shown are those of the
paper's scenario and of the v0 id. A scenario, a dispatcher and a v1 id each change some of them.
"""


def takes_keywords(init: F) -> F:
    """Spell out a constructor's ``**keywords`` in its signature and its docstring.

    The constructor also accepts the keywords as one dict, as RLlib passes them, unless the dict
    holds an instance's windows. The constructor's own docstring must end with its Args section.
    """

    @functools.wraps(init)
    def construct(self: Any, *given: Any, **keywords: Any) -> None:
        is_one_dict = len(given) == 1 and isinstance(given[0], Mapping)
        if is_one_dict and not {"ready", "due"} & set(given[0]):
            keywords = {**given[0], **keywords}
            given = given[1:]
        init(self, *given, **keywords)

    own = inspect.getdoc(init) if init.__doc__ else "Args:"
    construct.__doc__ = f"{own}\n{_ARGS}{as_args(DECLARED)}{_NOTE}"
    construct.__signature__ = _spelled_out(inspect.signature(init))  # type: ignore[attr-defined]
    return cast(F, construct)


def _spelled_out(signature: inspect.Signature) -> inspect.Signature:
    *own, _ = signature.parameters.values()
    defaults = DEFAULTS | {name: setting.default for name, setting in DECLARED.items()}
    shared = [
        inspect.Parameter(
            name, inspect.Parameter.KEYWORD_ONLY, default=defaults.get(name), annotation=kind
        )
        for name, kind in Keywords.__annotations__.items()
        if name not in signature.parameters
    ]
    return signature.replace(parameters=[*own, *shared])


def for_json(value: Any) -> Any:
    """Turn paths into text and arrays into lists, which give the same environment."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, dict):
        return {key: for_json(item) for key, item in value.items()}
    return type(value)(map(for_json, value)) if type(value) in (list, tuple) else value
