"""An experiment's days: every instance, policy and seed."""

import itertools
import os
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, Self

from dvrp_agents.agents import PolicyError
from dvrp_agents.analysis.outline import Outline, units_of
from dvrp_agents.analysis.rows import Key, one_line
from dvrp_agents.playing.metrics import Metrics, describe_metrics
from dvrp_agents.plumbing.files import plain
from dvrp_agents.policies.agent_player import AgentPlayer
from dvrp_agents.policies.built_in import default_policies
from dvrp_agents.policies.entry import AGENT_KEYWORDS
from dvrp_agents.policies.lineup import Policies, players_of
from dvrp_agents.policies.pairing import check_pairing
from dvrp_agents.policies.player import Player
from dvrp_agents.policies.task import Task, describe_settings, describe_source, with_choices
from dvrp_gym import InputError, Instance, Settings
from dvrp_gym.envs.config import INSTANCE_KEYWORDS, MODEL_KEYWORDS
from dvrp_gym.errors import SettingsError, check_count, suggest
from dvrp_gym.instances import Generated, Source, Spec, resolve
from dvrp_gym.instances.doubts import Confirmed
from dvrp_gym.instances.options import ReadOptions
from dvrp_gym.simulation.copy_detector import CALLERS, COPIES
from dvrp_gym.simulation.scenarios import default_scenario

MAX_DAYS = 5_000_000
_FORESIGHT = {
    COPIES: "played copies of the environment or read a true arrival, and so saw the future",
    CALLERS: "planned on forks of the day, and a fork knows who is still to call",
}


@dataclass(frozen=True)
class Grid:
    sources: dict[str, Source]
    settings: Settings
    scenario: str
    players: dict[str, Player]
    seeds: range
    metrics: Metrics = field(default_factory=dict)
    reading: dict[str, Any] = field(default_factory=dict)
    """The keywords with which the instances were made or read."""
    records: dict[str, Any] = field(default_factory=dict)
    """How each agent is played, for ``settings.json``."""
    cautions: list[str] = field(default_factory=list)
    """The warnings about the policies. A table repeats them, since it outlives the run."""
    findings: set[tuple[str, str]] = field(default_factory=set)
    """Pairs of a policy's name and what the ``CopyDetector`` saw. They grow as days are played."""

    @classmethod
    def of(
        cls,
        instance: Spec,
        policies: Policies | None,
        seeds: int,
        first_seed: int = 0,
        scenario: str | None = None,
        **keywords: Any,
    ) -> Self:
        """Make a grid, and check everything that can be checked before the first day is played."""
        reading, model, acting = split_keywords(keywords)
        first_seed = check_count("first_seed", first_seed, least=0)
        days = range(first_seed, first_seed + check_count("seeds", seeds, most=MAX_DAYS))
        sources = resolve(instance, **reading)
        scenario = scenario or default_scenario(sources)
        if model.get("sigma") is None:
            model.pop("sigma", None)
        settings = Settings.of(scenario, **model).for_sources(sources)
        if "sigma" in model:
            settings.check_sigma()
        remarks: list[str] = []
        if policies is None:
            policies, remarks = default_policies(settings, scenario)
        players = players_of(policies, scenario, settings, acting)
        reading = {name: value for name, value in reading.items() if value is not None}
        grid = cls(_by_name(sources, settings), settings, scenario, players, days, reading=reading)
        grid.cautions.extend(remarks)
        check_days(grid.size)
        for source in sources:
            if not isinstance(source, Generated):
                settings.fleet(source)
            settings.check(source)
        check_pairing(sources[0], settings, first_seed)
        for player in players.values():
            with as_policy_error(f"The policy {player.name} cannot be played"):
                grid._admit(player)
        dispatchers: dict[str, str] = {}
        for one in grid.outline().entrants:
            if dispatchers.setdefault(one.label, one.dispatcher) != one.dispatcher:
                raise SettingsError(
                    f"The runs of {one.label!r} differ in their dispatcher. Give each dispatcher a "
                    "label of its own."
                )
        return grid

    @property
    def size(self) -> int:
        """The number of days."""
        return len(self.sources) * len(self.players) * len(self.seeds)

    def keys(self) -> Iterator[Key]:
        """Yield the key of each day, in the order of the finished ``episodes.csv``."""
        for instance, policy in itertools.product(self.sources, self.players):
            for seed in self.seeds:
                yield Key(instance, policy, seed, self.settings.sigma)

    def task(self, instance: str, policy: str) -> Task:
        settings = with_choices(self.settings, self.players[policy].choices)
        return Task(self.sources[instance], settings, self.scenario)

    def runs_users_code(self, policy: str) -> bool:
        is_for_all = bool(self.settings.users_objects() or self.metrics)
        return is_for_all or self.players[policy].runs_users_code

    def warn_of_foresight(self) -> None:
        for name, finding in sorted(self.findings):
            if finding in _FORESIGHT and not self.players[name].is_reference:
                self._warn(
                    f"{name} {_FORESIGHT[finding]}. So it is a reference, with no verdict. "
                    'A policy may plan on env.unwrapped.fork(seed, callers="new").'
                )

    def describe(self) -> dict[str, Any]:
        """Return all that the rows depend on. Files and policies count by content, not by name."""
        model, policies = describe_settings(self.settings), {}
        for name, player in self.players.items():
            policies[name] = player.describe() | {"label": player.label}
            if player.choices:
                own = describe_settings(with_choices(self.settings, player.choices))
                policies[name] |= {key: own[key] for key in own if own[key] != model[key]}
            if player.is_reference:
                policies[name]["reference"] = True
        sources = self.sources.items()
        return {
            "scenario": self.scenario,
            **model,
            "first_seed": self.seeds.start,
            "seeds": len(self.seeds),
            "instances": {name: describe_source(one, self.settings) for name, one in sources},
            "time_units": {k: one.reading.unit for k, one in sources if isinstance(one, Instance)},
            "policies": policies,
            **describe_metrics(self.metrics),
        }

    def record(self) -> dict[str, Any]:
        """Return what ``settings.json`` holds of this grid. The analysis needs nothing else."""
        # The columns and options of a saved record would fill several lines.
        reading = {name: one for name, one in self.reading.items() if not isinstance(one, dict)}
        if "matrix" in reading:
            paths = ReadOptions(matrix=reading["matrix"]).matrices()
            reading["matrix"] = [os.path.basename(path) for path in paths]
        if "confirm" in reading:
            reading["confirm"] = ",".join(Confirmed.of(reading["confirm"]).words)
        shown = {
            "delays": self.settings.delays().caption(),
            "reading": reading,
            "units": {
                k: units_of(one, self.settings, self.seeds) for k, one in self.sources.items()
            },
            "has_priorities": any(source.has_priorities for source in self.sources.values()),
            "warnings": self.cautions,
        }
        record = {"settings": self.describe(), "shown": shown, "records": self.records}
        return plain(record | {"findings": sorted(self.findings)})

    def outline(self) -> Outline:
        return Outline.of(self.record())

    def _admit(self, player: Player) -> None:
        """Check that a policy fits every instance, and store its record and cautions."""
        tasks = [self.task(instance, player.name) for instance in self.sources]
        for task in tasks:
            player.check(task)
        if not isinstance(player, AgentPlayer):
            return
        player.check_proof()
        self.records[player.name] = player.record(tasks[0])
        self._warn(player.unfinished)
        if player.network:
            self._warn(player.network.caution(tasks[0].settings, player.name))

    def _warn(self, caution: str) -> None:
        if caution:
            warnings.warn(caution, stacklevel=5)
            self.cautions.append(caution)


def check_days(days: int) -> None:
    if days > MAX_DAYS:
        raise SettingsError(
            f"These instances, policies, seeds and swept values make {days:,} days, and a run "
            f"holds at most {MAX_DAYS:,}. Split the seeds over several runs with `first_seed`."
        )


def cause_of(error: BaseException) -> str:
    """Return an error's text. An error that is not ours also gets its type, file and line."""
    text = str(error)
    if not isinstance(error, InputError):
        frame = traceback.extract_tb(error.__traceback__)[-1]
        text = f"{type(error).__name__}: {error} ({frame.filename}, line {frame.lineno})."
    return " ".join([text, *getattr(error, "__notes__", ())])


@contextmanager
def as_policy_error(failure: str) -> Iterator[None]:
    """Turn any error of the block into a ``PolicyError``: these words, and then the cause."""
    try:
        yield
    except Exception as error:
        raise PolicyError(f"{failure}: {cause_of(error)}") from error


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
