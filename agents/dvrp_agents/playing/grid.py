"""An experiment's days: every instance, sigma, policy and seed."""

import itertools
import sys
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np

from dvrp_agents.agents import PolicyError
from dvrp_agents.playing.briefing import short_form
from dvrp_agents.playing.digests import describe_settings, describe_source
from dvrp_agents.plumbing.user_code import UserCode
from dvrp_agents.plumbing.wording import worded
from dvrp_agents.policies import AgentPolicy, Policy, World
from dvrp_agents.policies.failures import cause_of
from dvrp_agents.policies.lineup import Policies, one_line, parse_lineup
from dvrp_agents.policies.wishes import AGENT_KEYWORDS
from dvrp_agents.policies.world import chosen_settings
from dvrp_gym import Settings
from dvrp_gym.envs.setup import INSTANCE_KEYWORDS, MODEL_KEYWORDS
from dvrp_gym.errors import SettingsError, check_count, suggest
from dvrp_gym.instances import Generated, Source, Spec, resolve

MAX_DAYS = 5_000_000


class Key(NamedTuple):
    instance: str
    policy: str
    seed: int
    sigma: float

    @classmethod
    def of(cls, row: dict[str, Any]) -> Self:
        return cls(*(row[name] for name in cls._fields))


@dataclass(frozen=True)
class Grid:
    sources: dict[str, Source]
    settings: dict[float, Settings]
    """By sigma."""
    scenario: str
    policies: dict[str, Policy]
    seeds: range
    notes: list[str] = field(default_factory=list)
    """How each of the user's models was played, and what was assumed."""

    @classmethod
    def of(
        cls,
        instance: Spec,
        policies: Policies,
        seeds: int,
        first_seed: int = 0,
        sigma: float | Sequence[float] | None = None,
        scenario: str = "paper",
        **keywords: Any,
    ) -> Self:
        """Check everything that can be checked before the first day is played."""
        reading, model, acting = split_keywords(keywords)
        first_seed = check_count("first_seed", first_seed, least=0)
        days = range(first_seed, first_seed + check_count("seeds", seeds, most=MAX_DAYS))
        variants = [Settings.of(scenario, **model, **one) for one in sigma_keywords(sigma)]
        parsed = parse_lineup(policies, scenario, variants[0], **acting)
        grid = cls(
            _label(resolve(instance, **reading), variants[0]),
            {variant.sigma: variant for variant in variants},
            scenario,
            parsed,
            days,
        )
        if grid.size > MAX_DAYS:
            raise SettingsError(
                f"That is {grid.size:,} days, and a run holds at most {MAX_DAYS:,}. "
                "Split the seeds over several runs with --first-seed."
            )
        for source in grid.sources.values():
            if not isinstance(source, Generated):
                variants[0].fleet(source)
            variants[0].check(source)
        return replace(grid, notes=grid._try_policies())

    def _try_policies(self) -> list[str]:
        """Refuse a policy that does not fit. Returns the remarks on the others."""
        remarks, first = [], self.world(next(self.keys()))
        for policy in self.policies.values():
            world = first.choosing(policy.choices)
            try:
                policy.check(world)
                remarks.append(policy.played_with(world))
            except Exception as error:
                raise PolicyError(
                    f"The policy {policy.name} cannot be played: {cause_of(error)}"
                ) from error
            if caution := policy.caution(world):
                warnings.warn(caution, stacklevel=4)
                remarks.append(caution)
            if policy.run_of:
                others = [run for run in self.policies.values() if run.run_of == policy.run_of]
                if self.dispatcher(policy) != self.dispatcher(others[0]):
                    raise SettingsError(
                        f"The runs of {policy.run_of!r} differ in their dispatcher."
                    )
        return [remark for remark in remarks if remark]

    @property
    def first_settings(self) -> Settings:
        """Those of the first sigma. The other sigmas have the same rules."""
        return next(iter(self.settings.values()))

    @property
    def size(self) -> int:
        """The number of days."""
        return len(self.settings) * len(self.sources) * len(self.policies) * len(self.seeds)

    def keys(self) -> Iterator[Key]:
        """In the order of the finished ``episodes.csv``."""
        for sigma, instance, policy in itertools.product(
            self.settings, self.sources, self.policies
        ):
            for seed in self.seeds:
                yield Key(instance, policy, seed, sigma)

    def world(self, key: Key) -> World:
        return World(self.sources[key.instance], self.settings[key.sigma], self.scenario)

    def dispatcher(self, policy: Policy | None = None) -> str:
        """The name of a policy's dispatcher, or of the one that the task has."""
        settings = self.first_settings
        return chosen_settings(settings, policy.choices if policy else {}).dispatcher_name()

    def user_code(self) -> UserCode:
        """The user's modules that this process has imported, and that a worker needs."""
        objects = [own for settings in self.settings.values() for own in settings.users_objects()]
        for policy in self.policies.values():
            objects.append(policy.choices.get("optimiser"))
            if isinstance(policy, AgentPolicy):
                names = policy.shared + (policy.maker.shared if policy.maker else ())
                objects += map(sys.modules.get, names)
        return UserCode.of(*objects)

    def runs_users_code(self) -> list[str]:
        """The policies whose days depend on code of the user's."""
        if self.first_settings.users_objects():
            return list(self.policies)
        return [
            name
            for name, policy in self.policies.items()
            if policy.choices.get("optimiser") is not None
            or (isinstance(policy, AgentPolicy) and (policy.from_user or policy.maker))
        ]

    def caption(self, sigma: float) -> str:
        """The scenario, the delays and the dispatcher."""
        settings = self.settings[sigma]
        delays = one_line(settings.delays().caption())
        return f"scenario {self.scenario}, {delays}, dispatcher {settings.dispatcher_name()}"

    def briefing(self) -> list[str]:
        return short_form(list(self.sources.values()), list(self.settings.values()))

    def remarks(self) -> list[str]:
        return [worded(note) for note in self.notes]

    def describe(self) -> dict[str, Any]:
        """What the rows depend on. Files and policies count by content, not by name."""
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
            "policies": policies,
        }


def sigma_keywords(sigma: Any) -> list[dict[str, Any]]:
    """The keywords for each of one or several sigmas. None leaves it to the scenario."""
    if sigma is None:
        return [{}]
    several = isinstance(sigma, Sequence | np.ndarray) and not isinstance(sigma, str) and len(sigma)
    return [{"sigma": one} for one in (sigma if several else [sigma])]


def split_keywords(keywords: dict[str, Any]) -> list[dict[str, Any]]:
    """The keywords of the instances, of the model and of the agents' environments."""
    groups = (INSTANCE_KEYWORDS, MODEL_KEYWORDS, AGENT_KEYWORDS)
    known = list(itertools.chain(*groups))
    for name in keywords:
        if name not in known:
            raise SettingsError(f"Unknown keyword {name!r}.{suggest(name, known)}")
    return [{name: keywords[name] for name in group if name in keywords} for group in groups]


def _label(sources: list[Source], settings: Settings) -> dict[str, Source]:
    """Instances by name. Another of the same name gets a number, and a repeat is dropped."""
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
