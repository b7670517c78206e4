"""Compatibility with earlier versions: the v0 info, and keywords as attributes."""

import warnings
from typing import TYPE_CHECKING, Any, ClassVar

from dvrp_gym.envs.setup import KEYWORDS, MODEL_KEYWORDS, Setup
from dvrp_gym.errors import SettingsError
from dvrp_gym.simulation import Simulation

_KEYWORDS = frozenset(KEYWORDS)  # every assignment to an environment looks here
_ADDED_IN_0_3 = ("capacity", "go_home_after", "optimiser", "scale_to_trips")
_ADDED_IN_0_4 = ("plan_on_estimate", "reassignment_fee", "subcontract_fee")
_RESERVED = {"instance", "scenario", *MODEL_KEYWORDS} - {*_ADDED_IN_0_3, *_ADDED_IN_0_4}
"""A subclass cannot have attributes of its own with these names."""


def v0_info(day: Simulation, first: bool, last: bool) -> dict[str, Any]:
    info: dict[str, Any] = {"instance": day.instance.name, "seed": day.seed} if first else {}
    info["projected_cost"] = day.dispatcher.projected_cost()
    if last:
        info["summary"] = day.summary()
    return info


class KeywordAttributes:
    """``env.sigma`` reads a keyword, and ``env.sigma = 4`` is ``env.configure(sigma=4)``.

    Many keywords are everyday words, and users' subclasses have long had attributes of their own
    such as ``self.reward = 0.5``. So in a subclass, a value that such a keyword refuses becomes an
    ordinary attribute. A value that could be meant either way is an error.
    """

    _built_in: ClassVar[bool] = False
    _setup: Setup
    _day: Simulation | None

    if TYPE_CHECKING:

        def configure(self, **keywords: Any) -> None: ...

    def __init_subclass__(cls, built_in: bool = False, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        cls._built_in = built_in

    def __getattr__(self, name: str) -> Any:
        if name in KEYWORDS and "_setup" in vars(self):
            return self._setup.value(name)
        return object.__getattribute__(self, name)  # raises, with the true cause

    def __setattr__(self, name: str, value: Any) -> None:
        if name not in _KEYWORDS or "_setup" not in vars(self) or self._is_own(name, value):
            super().__setattr__(name, value)
        elif self._built_in or name in _RESERVED:
            self.configure(**{name: value})
        else:
            self._set_in_a_subclass(name, value)

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *KEYWORDS})

    def set_wrapper_attr(self, name: str, value: Any, **how: Any) -> Any:
        """Set a keyword or an attribute. A vector environment's ``set_attr`` calls this."""
        if name not in KEYWORDS or self._is_own(name, value):
            return super().set_wrapper_attr(name, value, **how)  # type: ignore[misc]
        self.configure(**{name: value})
        return True

    def _is_own(self, name: str, value: Any) -> bool:
        """Whether this assignment sets a subclass's own attribute, and not the keyword."""
        if hasattr(getattr(type(self), name, None), "__set__"):  # the subclass has a property
            return True
        if name == "instance" and not self._built_in:  # a subclass may note the day's instance
            return value is None or (self._day is not None and value is self._day.instance)
        return name not in _RESERVED and (name in vars(self) or hasattr(type(self), name))

    def _set_in_a_subclass(self, name: str, value: Any) -> None:
        if value is self._setup.value(name):
            return
        if value is not None and self._accepts(name, value):
            raise SettingsError(
                f"{type(self).__name__}.{name} may be your own attribute or the keyword. Rename "
                f"your attribute, or change the keyword with configure({name}=...)."
            )
        vars(self)[name] = value
        warnings.warn(
            f"Setting {type(self).__name__}.{name} made an attribute of your own, because the "
            "keyword of that name cannot have this value.",
            stacklevel=3,
        )

    def _accepts(self, name: str, value: Any) -> bool:
        try:
            self._setup.changed({name: value})
        except (ValueError, TypeError):
            return False
        return True

    def _refuse_unused_attributes(self, given: dict[str, Any]) -> None:
        """Refuse an attribute that is named like a keyword but was never passed as one."""
        for name in sorted(_RESERVED):
            own = vars(self).get(name, getattr(type(self), name, None))
            passed_on = name in given and (name != "instance" or own is given[name])
            if isinstance(own, str | int | float) and not passed_on:
                raise SettingsError(
                    f"{type(self).__name__}.{name} = {own!r} would have no effect on the days. "
                    f"Pass {name} to super().__init__(), or rename the attribute."
                )

    def _refresh_attributes(self, names: set[str]) -> None:
        """Update the attributes that shadow these keywords, so that none hides a new value."""
        for name in names & _RESERVED:
            if name in vars(self) or isinstance(getattr(type(self), name, None), str | int | float):
                vars(self)[name] = self._setup.value(name)
