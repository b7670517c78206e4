"""An environment's keywords as pipelines pass them: in one dict, from YAML, or set later on."""

import functools
import os
from collections.abc import Callable, Mapping
from typing import Any, TypeVar, cast

import numpy as np

F = TypeVar("F", bound=Callable[..., None])


def takes_config(init: F) -> F:
    """Let a constructor take its keywords as one dict, as RLlib passes them.

    A dict with windows in it is an instance's arrays, as before.
    """

    @functools.wraps(init)
    def construct(self: Any, *given: Any, **keywords: Any) -> None:
        if (
            len(given) == 1
            and isinstance(given[0], Mapping)
            and not {"ready", "due"} & set(given[0])
        ):
            keywords = {**given[0], **keywords}
            given = given[1:]
        init(self, *given, **keywords)

    return cast(F, construct)


def for_json(value: Any) -> Any:
    """Text for paths and lists for arrays, which make the same environment."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, dict):
        return {key: for_json(item) for key, item in value.items()}
    return type(value)(map(for_json, value)) if type(value) in (list, tuple) else value
