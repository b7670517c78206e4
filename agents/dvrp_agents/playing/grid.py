"""An experiment's days: every instance, sigma, policy and seed."""

import itertools
import re
import traceback
import warnings
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from dvrp_agents.agents import PolicyError
from dvrp_agents.playing.file_summary import summarise_files
from dvrp_agents.playing.metrics import Metrics, describe_metrics
from dvrp_agents.plumbing.wording import worded
from dvrp_agents.policies import AgentPolicy, Policy, World
from dvrp_agents.policies.acting import FINDINGS
from dvrp_agents.policies.entry import AGENT_KEYWORDS
from dvrp_agents.policies.lineup import Policies, one_line, parse_lineup
from dvrp_agents.policies.rules import Rule
from dvrp_agents.policies.task import chosen_settings
from dvrp_agents.policies.task_record import (
    changed_settings,
    describe_settings,
    describe_source,
    dispatcher_names,
)
from dvrp_agents.policies.training_record import Misfit
from dvrp_gym import InputError, Instance, NormalDelays, Settings
from dvrp_gym.envs.setup import INSTANCE_KEYWORDS, MODEL_KEYWORDS
from dvrp_gym.errors import SettingsError, check_count, check_list, suggest
from dvrp_gym.instances import Generated, Source, Spec, instance_for, resolve
from dvrp_gym.instances.doubts import Confirmed
from dvrp_gym.simulation.lookout import COPIES, FORKS
from dvrp_gym.simulation.settings import default_scenario

MAX_DAYS = 5_000_000
MAX_POINTS = 1_000
"""The most values of sigma, and the most combinations of swept values, in one run."""


class Key(NamedTuple):
    instance: str
    policy: str
    seed: int
    sigma: float

    @classmethod
    def of(cls, row: dict[str, Any]) -> Self:
        return cls(*(row[name] for name in cls._fields))

    def day(self, settings: Settings | None = None) -> str:
        """Name the day for a message, with its sigma if the delay model of ``settings`` uses it."""
        day = f"instance {self.instance}, seed {self.seed}"
        if settings is not None and getattr(settings.delays(), "sigma", None) == self.sigma:
            day += f", sigma {self.sigma:g}"
        return day


@dataclass(frozen=True)
class Grid:
    sources: dict[str, Source]
    settings: dict[float, Settings]
    """The settings for each sigma."""
    scenario: str
    policies: dict[str, Policy]
    seeds: range
    reading: dict[str, Any] = field(default_factory=dict)
    """The keywords with which the instances were made or read."""
    notes: list[str] = field(default_factory=list)
    """Sentences on how each of the user's policies was played."""
    cautions: list[str] = field(default_factory=list)
    """The warnings about the policies. A table repeats them, since it outlives the run."""
    records: dict[str, Any] = field(default_factory=dict)
    """By policy, what we understood the policy to be, for ``settings.json``."""
    findings: set[tuple[str, str]] = field(default_factory=set)
    """Pairs of a policy's name and a key of ``FINDINGS``, which are added as days are played."""
    metrics: Metrics = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        instance: Spec,
        policies: Policies,
        seeds: int,
        first_seed: int = 0,
        sigma: float | Sequence[float] | None = None,
        scenario: str | None = None,
        **keywords: Any,
    ) -> Self:
        """Make a grid, and check everything that can be checked before the first day is played."""
        reading, model, acting = split_keywords(keywords)
        first_seed = check_count("first_seed", first_seed, least=0)
        days = range(first_seed, first_seed + check_count("seeds", seeds, most=MAX_DAYS))
        sigmas, sources = sigma_keywords(sigma), resolve(instance, **reading)
        scenario = scenario or default_scenario(sources)
        variants = [Settings.of(scenario, **model, **one).for_sources(sources) for one in sigmas]
        if sigma is not None:
            variants[0].check_sigma()
        parsed = parse_lineup(policies, scenario, variants[0], **acting)
        grid = cls(
            _by_name(sources, variants[0]),
            {variant.sigma: variant for variant in variants},
            scenario,
            parsed,
            days,
            {name: value for name, value in reading.items() if value is not None},
        )
        check_days(grid.size)
        for source in grid.sources.values():
            if not isinstance(source, Generated):
                variants[0].fleet(source)
            for variant in variants:
                variant.check(source)
        for policy in list(parsed.values()):
            try:
                grid._admit(policy)
            except Exception as error:
                raise PolicyError(
                    f"The policy {policy.name} cannot be played: {cause_of(error)}"
                ) from error
        for label in {policy.run_of for policy in parsed.values()} - {""}:
            if len({grid.dispatcher(run) for run in parsed.values() if run.run_of == label}) > 1:
                raise SettingsError(
                    f"The runs of {label!r} differ in their dispatcher. Give each dispatcher a "
                    "label of its own."
                )
        return grid

    def _admit(self, policy: Policy) -> None:
        """Check that a policy fits every instance, and store its record, notes and cautions."""
        settings = chosen_settings(self.first_settings, policy.choices)
        worlds = [World(source, settings, self.scenario) for source in self.sources.values()]
        try:
            for world in worlds:
                policy.check(world)
        except Misfit:  # a raw observation that was made for all the instances is larger
            if not isinstance(policy, AgentPolicy) or policy.padded_for or len(worlds) == 1:
                raise
            self.policies[policy.name] = replace(policy, padded_for=self._largest_sources())
            return self._admit(self.policies[policy.name])
        policy.check_training(worlds[0])
        self.records[policy.name] = policy.record(worlds[0])
        for caution in policy.cautions(worlds[0]):
            warnings.warn(caution, stacklevel=4)
            self.cautions.append(caution)
        if sentence := policy.played_with(worlds[0]):
            self.notes.append(sentence.replace(policy.name, self.shown(policy.name)))

    def _largest_sources(self) -> tuple[Source, ...]:
        """Return the instance with the most customers, and the one with the most vehicles."""
        sources, fleet = self.sources.values(), self.first_settings.fleet
        return (
            max(sources, key=lambda source: source.customers),
            max(sources, key=lambda source: fleet(instance_for(source, 0))),
        )

    @property
    def first_settings(self) -> Settings:
        """The settings of the first sigma. The other sigmas have the same rules."""
        return next(iter(self.settings.values()))

    @property
    def size(self) -> int:
        """The number of days."""
        return len(self.settings) * len(self.sources) * len(self.policies) * len(self.seeds)

    def keys(self) -> Iterator[Key]:
        """Yield the key of each day, in the order of the finished ``episodes.csv``."""
        for sigma, instance, policy in itertools.product(
            self.settings, self.sources, self.policies
        ):
            for seed in self.seeds:
                yield Key(instance, policy, seed, sigma)

    def world(self, key: Key) -> World:
        return World(self.sources[key.instance], self.settings[key.sigma], self.scenario)

    def reporting_world(self, key: Key) -> World:
        """Return a day's world for play in this process. It reports to ``findings``."""
        return replace(self.world(key), report=lambda found: self.findings.add((key.policy, found)))

    def dispatcher(self, policy: Policy | None = None) -> str:
        """Return the name of a policy's dispatcher, or without a policy the task's."""
        return self._dispatchers[policy.name if policy else None]

    @cached_property
    def _dispatchers(self) -> dict[str | None, str]:
        settings = self.first_settings
        own = [chosen_settings(settings, policy.choices) for policy in self.policies.values()]
        return dict(zip([None, *self.policies], dispatcher_names([settings, *own]), strict=True))

    @cached_property
    def shown_labels(self) -> dict[str, str]:
        """The labels that people read in another spelling than the one that rows and files have.

        A label that we chose, such as ``fixed:4sigma``, is shown as ``fixed:4unit`` where the
        tolerance unit is not sigma.
        """
        shown = {}
        for label, spelling in self._unit_spellings().items():
            choices = self.policies[label].choices
            settings = [chosen_settings(one, choices) for one in self.settings.values()]
            if not all(map(unit_is_sigma, settings)):
                shown[label] = spelling
        return shown

    def shown(self, label: str) -> str:
        """Return a label as tables, advice and plots show it."""
        return self.shown_labels.get(label, label)

    def stored_label(self, given: str) -> str:
        """Return the label that the rows have, for a label in either spelling."""
        spellings = self._unit_spellings()
        return next((label for label in spellings if spellings[label] == given), given)

    def _unit_spellings(self) -> dict[str, str]:
        """Spell each label that we chose with "unit", unless another policy has that spelling."""
        taken = {*self.policies, *(policy.label for policy in self.policies.values())}
        spellings = {
            name: re.sub(r"(?<=\d)sigma\b", "unit", name)
            for name, policy in self.policies.items()
            if isinstance(policy, Rule) and policy.named_by_us and not policy.run_of
        }
        return {label: spelling for label, spelling in spellings.items() if spelling not in taken}

    def references(self) -> set[str]:
        """Return the labels of the policies that read the future, by design or in copies."""
        return {
            policy.label
            for name, policy in self.policies.items()
            if policy.reads_the_future or (name, COPIES) in self.findings
        }

    def runs_users_code(self) -> list[str]:
        """Return the names of the policies whose rows depend on the user's code."""
        if self.first_settings.users_objects() or self.metrics:
            return list(self.policies)
        return [
            name
            for name, policy in self.policies.items()
            if policy.choices.get("optimiser") is not None
            or (isinstance(policy, AgentPolicy) and (policy.from_user or policy.maker))
        ]

    def feature_names(self) -> tuple[str, ...]:
        """Return every feature that a trace records for any policy on any instance."""
        names: list[str] = []
        for policy, source in itertools.product(self.policies.values(), self.sources.values()):
            world = World(source, self.first_settings, self.scenario).choosing(policy.choices)
            names += policy.feature_names(world)
        return tuple(dict.fromkeys(names))

    def caption(self, sigma: float, policy: Policy | None = None) -> str:
        """Name the scenario, the delays, every setting that was changed, and the dispatcher."""
        delays = self.settings[sigma].delays().caption()
        parts = [f"scenario {self.scenario}", delays, *self.changes()]
        parts.append(f"dispatcher {self.dispatcher()}")
        if self.dispatcher(policy) != self.dispatcher():
            parts.append(f"replaced by the policy's own: {self.dispatcher(policy)}")
        return one_line(", ".join(parts))

    def changes(self) -> list[str]:
        changed = self.reading | changed_settings(self.first_settings, self.scenario)
        if isinstance(changed.get("matrix"), list):  # a list shows a path as PosixPath('a.csv')
            changed["matrix"] = " and ".join(map(str, changed["matrix"]))
        if "confirm" in changed:
            changed["confirm"] = ",".join(Confirmed.of(changed["confirm"]).words)
        # The columns and options of a saved record would fill several lines.
        return [f"{name}={value}" for name, value in changed.items() if not isinstance(value, dict)]

    def file_summary(self, calling: str = "") -> list[str]:
        """Return a few lines on what was read from the user's files."""
        return summarise_files(list(self.sources.values()), list(self.settings.values()), calling)

    def remarks(self) -> list[str]:
        return [worded(note) for note in (*self.notes, *self._found({FORKS}))]

    def warn_of_findings(self) -> None:
        for sentence in self._found(FINDINGS.keys() - {FORKS}):
            warnings.warn(sentence, stacklevel=4)
            self.cautions.append(sentence)

    def _found(self, kinds: Collection[str]) -> list[str]:
        return [
            FINDINGS[kind].format(name=name)
            for name, kind in sorted(self.findings)
            if kind in kinds and not self.policies[name].reads_the_future
        ]

    def describe(self) -> dict[str, Any]:
        """Return all that the rows depend on. Files and policies count by content, not name."""
        settings = self.first_settings
        model, policies = describe_settings(settings), {}
        for name, policy in self.policies.items():
            policies[name] = policy.describe()
            if policy.choices:
                own = describe_settings(chosen_settings(settings, policy.choices))
                policies[name] |= {key: own[key] for key in own if own[key] != model.get(key)}
        return {
            "scenario": self.scenario,
            **model,
            "sigma": list(self.settings),
            "first_seed": self.seeds.start,
            "seeds": len(self.seeds),
            "instances": {
                name: describe_source(source, settings) for name, source in self.sources.items()
            },
            "time_units": {
                name: source.reading.unit
                for name, source in self.sources.items()
                if isinstance(source, Instance)
            },
            "policies": policies,
            **describe_metrics(self.metrics),
        }


def check_days(days: int) -> None:
    if days > MAX_DAYS:
        raise SettingsError(
            f"These instances, policies, seeds and swept values make {days:,} days, and a run "
            f"holds at most {MAX_DAYS:,}. Split the seeds over several runs with `first_seed`."
        )


def unit_is_sigma(settings: Settings) -> bool:
    """Whether one tolerance unit is the sigma of the paper's delays."""
    delays = settings.delays()
    return isinstance(delays, NormalDelays) and delays.sigma > 0 and not settings.tolerance_unit


def cause_of(error: BaseException) -> str:
    """Return an error's text. An error that is not ours also gets its type, file and line."""
    if isinstance(error, InputError):
        return str(error)
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return f"{type(error).__name__}: {error} ({frame.filename}, line {frame.lineno})"


def sigma_keywords(sigma: Any) -> list[dict[str, Any]]:
    """Return a dict of keywords for each sigma. None leaves sigma to the scenario."""
    if sigma is None:
        return [{}]
    if isinstance(sigma, Sequence | np.ndarray) and not isinstance(sigma, str):
        return [{"sigma": one} for one in check_list("sigma", sigma, most=MAX_POINTS)]
    return [{"sigma": sigma}]


def split_keywords(keywords: dict[str, Any]) -> list[dict[str, Any]]:
    """Split keywords into those of the instances, the model and the agents' environments."""
    groups = (INSTANCE_KEYWORDS, MODEL_KEYWORDS, AGENT_KEYWORDS)
    known = list(itertools.chain(*groups))
    for name in keywords:
        if name not in known:
            raise SettingsError(f"Unknown keyword {name!r}.{suggest(name, known)}")
    return [{name: keywords[name] for name in group if name in keywords} for group in groups]


def _by_name(sources: list[Source], settings: Settings) -> dict[str, Source]:
    """Key instances by name. A repeat is dropped, and another of the same name gets a number."""
    labelled: dict[str, Source] = {}
    for source in sources:
        name = one_line(source.name) or "instance"
        label, number = name, 1
        while label in labelled and (
            describe_source(labelled[label], settings) != describe_source(source, settings)
        ):
            number += 1
            label = f"{name} ({number})"
        labelled[label] = source
    return labelled
