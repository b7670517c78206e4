"""An experiment's days: every instance, sigma, policy and seed."""

import dataclasses
import itertools
import os
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from os import PathLike
from typing import Any, NamedTuple, Self

import numpy as np

from dvrp_agents.playing.briefing import short_form
from dvrp_agents.playing.digests import describe_settings, describe_source
from dvrp_agents.plumbing.user_code import UserCode
from dvrp_agents.policies import AgentPolicy, Policy, PolicySpec, World, parse_policy
from dvrp_agents.policies.saved_model import saved_model_at
from dvrp_gym import Settings
from dvrp_gym.envs.setup import INSTANCE_KEYWORDS, MODEL_KEYWORDS
from dvrp_gym.errors import SettingsError, check_count, suggest
from dvrp_gym.instances import Generated, Source, Spec, resolve
from dvrp_gym.traffic.trips import TripDelays

AGENT_KEYWORDS = (
    "env_id",
    "observation",
    "preview",
    "tolerances",
    "review_interval",
    "vecnormalize",
)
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

    @classmethod
    def of(
        cls,
        instance: Spec,
        policies: Sequence[PolicySpec],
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
        models = [p for p in policies if isinstance(p, str | PathLike) and saved_model_at(p)]
        if acting.get("vecnormalize") is not None and len(models) != 1:
            raise SettingsError(
                f"vecnormalize is for one Stable-Baselines3 model, and there are {len(models)}. "
                "For several, save model_vecnormalize.pkl beside each model.zip."
            )
        parsed = [parse_policy(policy, scenario, **acting) for policy in policies]
        parsed = [dataclasses.replace(policy, name=one_line(policy.name)) for policy in parsed]
        if not parsed:
            raise SettingsError("Give at least one policy.")
        for name, count in Counter(policy.name for policy in parsed).items():
            if count > 1:
                raise SettingsError(f"The policy {name!r} is given twice.")
        grid = cls(
            _label(resolve(instance, **reading)),
            {variant.sigma: variant for variant in variants},
            scenario,
            {policy.name: policy for policy in parsed},
            days,
        )
        if (count := len(grid.sources) * len(grid.settings) * len(parsed) * len(days)) > MAX_DAYS:
            raise SettingsError(
                f"That is {count:,} days, and a run holds at most {MAX_DAYS:,}. "
                "Split the seeds over several runs with --first-seed."
            )
        for source in grid.sources.values():
            if not isinstance(source, Generated):
                variants[0].fleet(source)
                variants[0].check(source)
        for policy in parsed:
            policy.check(grid.world(next(grid.keys())))
        return grid

    def keys(self) -> Iterator[Key]:
        """In the order of the finished ``episodes.csv``."""
        for sigma, instance, policy in itertools.product(
            self.settings, self.sources, self.policies
        ):
            for seed in self.seeds:
                yield Key(instance, policy, seed, sigma)

    def world(self, key: Key) -> World:
        return World(self.sources[key.instance], self.settings[key.sigma], self.scenario)

    def user_code(self) -> UserCode:
        """The user's modules that this process has imported, and that a worker needs."""
        names = [n for p in self.policies.values() if isinstance(p, AgentPolicy) for n in p.shared]
        models = [settings.delay_model for settings in self.settings.values()]
        return UserCode.of(*map(sys.modules.get, names), *models)

    def caption(self, sigma: float) -> str:
        """The scenario, the delays and the dispatcher."""
        settings = self.settings[sigma]
        model = settings.delay_model
        delays = f"{model if isinstance(model, str) else type(model).__name__} delays"
        if model in ("normal", "incidents"):
            delays = f"sigma {sigma:g}"
        elif isinstance(model, TripDelays):
            delays = (
                f"delays of {one_line(os.path.basename(model.reading.path or ''))}, "
                f"planned times x{model.scale:.3g}"
            )
        return f"scenario {self.scenario}, {delays}, dispatcher {settings.dispatcher_name()}"

    def briefing(self) -> list[str]:
        return short_form(list(self.sources.values()), list(self.settings.values()))

    def remarks(self) -> list[str]:
        """How each model from a file was played."""
        world, policies = self.world(next(self.keys())), self.policies.values()
        return [p.played_with(world) for p in policies if isinstance(p, AgentPolicy) and p.loaded]

    def describe(self) -> dict[str, Any]:
        """What the rows depend on. Files and policies count by content, not by name."""
        model = describe_settings(next(iter(self.settings.values())))
        return {
            "scenario": self.scenario,
            **model,
            "sigma": list(self.settings),
            "first_seed": self.seeds.start,
            "seeds": len(self.seeds),
            "instances": {name: describe_source(source) for name, source in self.sources.items()},
            "policies": {name: policy.describe() for name, policy in self.policies.items()},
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


def one_line(name: str) -> str:
    """A name fit for a table's cell: no control characters, and no spaces at its ends."""
    return "".join(character if character.isprintable() else " " for character in name).strip()


def _label(sources: list[Source]) -> dict[str, Source]:
    """Instances by name. Another of the same name gets a number, and a repeat is dropped."""
    labelled: dict[str, Source] = {}
    for source in sources:
        name = one_line(source.name) or "instance"
        label, number = name, 1
        while label in labelled and describe_source(labelled[label]) != describe_source(source):
            number += 1
            label = f"{name} ({number})"
        labelled[label] = source
    return labelled
