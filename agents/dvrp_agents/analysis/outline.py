"""What was played, as the analysis knows it: read from a folder's record, with no policy in it."""

import math
import re
from dataclasses import dataclass, field
from itertools import starmap
from typing import Any, Self

from dvrp_agents.analysis.captions import dispatcher_in_words, setting_in_words
from dvrp_agents.analysis.rows import MEASURED, one_line
from dvrp_agents.plumbing.files import plain
from dvrp_gym import Settings
from dvrp_gym.errors import SettingsError, suggest
from dvrp_gym.instances import Source, instance_for
from dvrp_gym.instances.options import READ_KEYWORDS
from dvrp_gym.instances.units import convert
from dvrp_gym.plain_numbers import plain_number
from dvrp_gym.simulation.copy_detector import CALLERS, COPIES
from dvrp_gym.simulation.scenarios import name_of_dispatcher
from dvrp_gym.simulation.setting_fields import DECLARED, DISPATCHER_KEYWORDS


@dataclass(frozen=True)
class Entrant:
    """A policy, or one of its training runs."""

    name: str
    label: str
    dispatcher: str = ""
    is_reference: bool = False
    waits: dict[str, list[float]] = field(default_factory=dict)
    """For a fixed tolerance, its waits on each instance. A generator's days may differ in them."""
    unit: str = "time unit"

    def wait(self) -> float:
        """Return the shortest wait, or NaN if this is no fixed tolerance."""
        return min((min(waits) for waits in self.waits.values()), default=math.nan)

    def wait_text(self, instance: str | None = None) -> str:
        """Return the wait as text, such as ``7.5``, or ``5 to 8`` if the days differ."""
        lists = [self.waits[instance]] if instance else self.waits.values()
        waits = [wait for one in lists for wait in one]
        return " to ".join(dict.fromkeys(map(plain_number, (min(waits), max(waits)))))


@dataclass(frozen=True)
class Outline:
    scenario: str
    settings: Settings
    delays: str
    changes: dict[str, Any]
    """Each keyword that differs from the scenario's, except those that the names show."""
    dispatcher: str
    time_units: dict[str, str | None]
    """The instances, each with its time unit if it names one."""
    seeds: range
    entrants: list[Entrant]
    metrics: list[str]
    has_priorities: bool
    warnings: list[str]
    idle_share: float
    """The share of the depot lateness that idle waiting causes, if it was measured."""

    @classmethod
    def of(cls, record: dict[str, Any]) -> Self:
        """Read a record of the present format. ``Grid.record`` makes one."""
        stored, shown = record["settings"], record["shown"]
        values = plain(vars(Settings())) | {
            name: stored[name] for name in DECLARED if name in stored
        }
        seeing = {name for name, finding in record["findings"] if finding in (COPIES, CALLERS)}
        policies: dict[str, dict[str, Any]] = stored["policies"]
        references = {
            one["label"] for k, one in policies.items() if k in seeing or "reference" in one
        }
        dispatcher, *dispatchers = _dispatchers([values, *(values | x for x in policies.values())])
        entrants = []
        for (name, one), own in zip(policies.items(), dispatchers, strict=True):
            is_fixed = "tolerance" in one and name == one["label"]
            waits = _waits(one, shown["units"]) if is_fixed else ()
            entrants.append(Entrant(name, one["label"], own, one["label"] in references, *waits))
        return cls(
            scenario=stored["scenario"],
            settings=settings_of(stored),
            delays=shown["delays"],
            changes=shown["reading"] | _changes(values, stored["scenario"]),
            dispatcher=dispatcher,
            time_units={name: units["time"] for name, units in shown["units"].items()},
            seeds=seeds_of(stored),
            entrants=entrants,
            metrics=list(stored.get("metrics", ())),
            has_priorities=shown["has_priorities"],
            warnings=shown["warnings"],
            idle_share=shown.get("idle_share", 0.0),
        )

    def entrant(self, label: str) -> Entrant:
        """Return a run by its name, or a label's first run."""
        return next(one for one in self.entrants if label in (one.name, one.label))

    def label(self, keyword: str, given: str) -> str:
        """Return the label that a user means. ``fixed:2sigma`` is the same as ``fixed:2unit``."""
        labels = list(dict.fromkeys(one.label for one in self.entrants))
        alike = [label for label in labels if respelled(label) == respelled(str(given))]
        if not alike:
            raise SettingsError(
                f"{keyword} must be one of the policies that play, which are {', '.join(labels)}, "
                f"and not {given!r}.{suggest(str(given), labels)}"
            )
        return given if given in alike else alike[0]

    def measures(self) -> list[str]:
        """Return the columns by which the policies can be ranked."""
        return [*MEASURED, *self.settings.rule_measures, *self.metrics]

    def references(self) -> set[str]:
        return {one.label for one in self.entrants if one.is_reference}

    def tolerances(self) -> list[str]:
        """Return the labels of the fixed tolerances that have the task's own dispatcher."""
        return [
            one.label for one in self.entrants if one.waits and one.dispatcher == self.dispatcher
        ]

    def changes_without_files(self) -> dict[str, Any]:
        """Return the changes, except for those that say how the user's files were read."""
        return {name: value for name, value in self.changes.items() if name not in READ_KEYWORDS}

    def caption(self, policy: str | None = None, with_files: bool = True) -> str:
        """Name the scenario, the delays, every setting that was changed, and the dispatcher.

        Without ``with_files``, the words name none of the user's files, nor how they were read.
        """
        delays, changes = self.delays, self.changes
        if not with_files:
            delays = re.sub("^delays of .*", "delays of a log of trips", delays)
            changes = self.changes_without_files()
        parts = [f"scenario {self.scenario}", delays, *starmap(setting_in_words, changes.items())]
        parts.append(f"dispatcher {dispatcher_in_words(self.dispatcher)}")
        if policy and (own := self.entrant(policy).dispatcher) != self.dispatcher:
            parts.append(f"replaced by the policy's own: {dispatcher_in_words(own)}")
        return one_line(", ".join(parts))


def respelled(name: str) -> str:
    return re.sub(r"^((?:fixed|estimate):[\d.]+)sigma\b", r"\1unit", name)


def settings_of(stored: dict[str, Any]) -> Settings:
    """Return a record's settings, with the defaults in the place of a delay model or optimiser."""
    values = {k: stored[k] for k in DECLARED if k in stored and not isinstance(stored[k], dict)}
    values["scale_to_trips"] = False  # which needs the log of trips
    return Settings(**values)


def seeds_of(stored: dict[str, Any]) -> range:
    return range(stored["first_seed"], stored["first_seed"] + stored["seeds"])


def units_of(source: Source, settings: Settings, seeds: range) -> dict[str, Any]:
    """Return an instance's time unit, and its tolerance units, which may differ from day to day."""
    days = [instance_for(source, seed) for seed in seeds[:3]]
    return {"time": days[0].reading.unit, "tolerance": [settings.unit(day) for day in days]}


def _waits(policy: dict[str, Any], units: dict[str, Any]) -> tuple[dict[str, list[float]], str]:
    """Return a fixed tolerance's waits, in the plainest unit that suits all the instances."""
    amount, own_unit = float(policy["tolerance"]), policy.get("tolerance_unit")
    if policy.get("in_minutes"):
        return {name: [amount] for name in units}, "minute"
    waits = {}
    for name, one in units.items():
        lengths = ([own_unit] if own_unit else one["tolerance"]) if policy["in_units"] else [1]
        if not lengths:  # an earlier format does not record them
            return {name: [amount] for name in units}, "tolerance unit"
        waits[name] = [amount * length for length in lengths]
    if not all(one["time"] for one in units.values()):
        return waits, "time unit"
    for name, one in units.items():
        waits[name] = [convert(wait, one["time"], "minutes") for wait in waits[name]]
    return waits, "minute"


def _dispatchers(variants: list[dict[str, Any]]) -> list[str]:
    """Name the dispatcher of each variant, and number different optimisers of one class."""
    names = []
    namesakes: dict[str, list[Any]] = {}
    for values in variants:
        optimiser = values["optimiser"]
        name = name_of_dispatcher(values | {"optimiser": optimiser and optimiser["class"]})
        known = namesakes.setdefault(name, [])
        if optimiser not in known:
            known.append(optimiser)
        place = known.index(optimiser)
        names.append(f"{name} #{place + 1}" if place else name)
    return names


def _changes(values: dict[str, Any], scenario: str) -> dict[str, Any]:
    usual = plain(vars(Settings.usual(scenario)))
    named = (*DISPATCHER_KEYWORDS, "sigma", "delay_model")
    changed = {k: value for k, value in values.items() if k not in named and value != usual[k]}
    if "crew" in changed:
        changed["crew"] = f"of {len(changed['crew'])}"
    if isinstance(model := values["delay_model"], dict) and model["class"] != "TripDelays":
        changed |= {f"delay {k}": x for k, x in model.items() if isinstance(x, int | float)}
    return changed
