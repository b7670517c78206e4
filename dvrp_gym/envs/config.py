"""An environment's keywords, checked, and all that follows from them."""

import warnings
from collections.abc import Mapping
from typing import Any

from dvrp_gym.errors import SettingsError, check_choice, check_count, check_flag
from dvrp_gym.instances import Generated, Instance, Source, Spec, instance_for, resolve
from dvrp_gym.instances.instance import MAX_CUSTOMERS, MAX_VEHICLES
from dvrp_gym.instances.options import READ_KEYWORDS, TRIP_KEYWORDS, ReadOptions
from dvrp_gym.instances.sources import expand
from dvrp_gym.simulation import Settings
from dvrp_gym.simulation.scenarios import DISPATCHERS, default_instance, default_scenario
from dvrp_gym.simulation.setting_fields import DECLARED
from dvrp_gym.traffic import Draws, Stream

MODEL_KEYWORDS = ("dispatcher", *TRIP_KEYWORDS, *DECLARED)
INSTANCE_KEYWORDS = ("customers", "priorities", *READ_KEYWORDS)
DEFAULTS: dict[str, Any] = {
    "instance": None,
    "scenario": None,
    "observation": "features",
    "pad_to": None,
    "preview": True,
    "reward": "ticks",
}
KEYWORDS = (*DEFAULTS, *INSTANCE_KEYWORDS, *MODEL_KEYWORDS)


def rules_in_use(sources: list[Source], settings: Settings) -> tuple[str, ...]:
    """Return the rules in use that add to the observation."""
    in_use = {
        "estimates": settings.has_estimates,
        "diversion": settings.diversion,
        "priorities": any(source.has_priorities for source in sources),
        "capacity": settings.uses_capacity,
        "overruns": settings.service_spread,
        "withdrawals": settings.withdrawn_share,
        "breakdowns": settings.breakdown_share,
        "skills": settings.crew,
    }
    return tuple(rule for rule, used in in_use.items() if used)


class EnvConfig:
    """Checked keywords, which never change. Pass ``sources`` to avoid reading the files again."""

    def __init__(self, keywords: Mapping[str, Any], sources: list[Source] | None = None) -> None:
        self.keywords = keywords = DEFAULTS | dict(keywords)
        self.sources = sources or resolve(self.value("instance"), **self._given(INSTANCE_KEYWORDS))
        self.scenario = keywords["scenario"] or default_scenario(self.sources)
        settings = Settings.of(self.scenario, **self._given(MODEL_KEYWORDS))
        self.settings = settings.for_sources(self.sources)
        for source in self.sources:
            self.settings.check(source)
        self.in_ticks = check_choice("reward", keywords["reward"], ("cost", "ticks")) == "ticks"
        keywords["preview"] = check_flag("preview", keywords["preview"])

        self.rules = rules_in_use(self.sources, self.settings)
        self.fleet = max(self._largest_fleet(source) for source in self.sources)
        self.places = 1 + max(source.customers for source in self.sources)
        check_choice("observation", keywords["observation"], ("features", "raw", "graph"))
        if keywords["pad_to"] is not None:
            keywords["pad_to"] = customers, vehicles = self._checked_padding(keywords["pad_to"])
            self.places, self.fleet = customers + 1, vehicles
        for source in self.sources:
            self.check_coordinates(source)

    def check_coordinates(self, source: Source) -> None:
        if self.keywords["observation"] != "raw" or isinstance(source, Generated):
            return
        if source.coords is None:
            warnings.warn(
                f"{source.name} has no coordinates, so the raw observation has 0 for every x and "
                'y, and says nothing of distances. Use `observation="graph"` to get travel times.',
                stacklevel=2,
            )

    def value(self, name: str) -> Any:
        """Return the value that a keyword has in effect."""
        if name == "dispatcher":
            return self.settings.dispatcher_name()
        if name == "scenario":
            return self.scenario
        if name == "instance":
            given = self.keywords["instance"]
            return default_instance(self.keywords["scenario"]) if given is None else given
        return vars(self.settings).get(name, self.keywords.get(name))

    def changed(self, changes: Mapping[str, Any]) -> "EnvConfig":
        """Return a config with some keywords replaced. Any result of ``value`` is accepted."""
        changes = {name: new for name, new in changes.items() if not self._is_derived(name, new)}
        same_files = not changes.keys() & {"instance", *INSTANCE_KEYWORDS}
        if same_files and self.keywords["instance"] is None and "scenario" in changes:
            same_files = default_instance(changes["scenario"]) == self.value("instance")
        return EnvConfig(self.keywords | changes, self.sources if same_files else None)

    def looks_like(self, other: "EnvConfig") -> bool:
        """Whether an agent gets the same features, the same unit of reward and the same info."""
        fixed = ("observation", "pad_to", "preview", "reward")
        return (
            all(self.keywords[name] == other.keywords[name] for name in fixed)
            and self.rules == other.rules
            and self.settings.rule_measures == other.settings.rule_measures
        )

    def _is_derived(self, name: str, value: Any) -> bool:
        """Whether the value follows from other keywords, and cannot be given beside them."""
        if name == "dispatcher" and isinstance(value, str) and value not in DISPATCHERS:
            return value == self.settings.dispatcher_name()
        from_trips = self.keywords.get("trips") is not None
        return name == "delay_model" and from_trips and value is self.settings.delay_model

    def draw_instance(self, seed: int, wanted: Spec | None) -> tuple[Instance, int]:
        """Return the day's instance, and its index in ``sources`` or else -1."""
        sources = self.sources
        if wanted is not None:
            sources = [s for s in sources if isinstance(wanted, str) and s.name == wanted]
            reading = ReadOptions(**self._given(READ_KEYWORDS))
            sources = sources or expand(
                wanted, self.value("customers"), reading, self.value("priorities")
            )
        index = Draws(seed).at(Stream.INSTANCE).integers(len(sources)) if len(sources) > 1 else 0
        source = sources[index]
        source_index = self.sources.index(source) if source in self.sources else -1
        if source_index < 0:
            self._check_visitor(source)
        return instance_for(source, seed), source_index

    def _check_visitor(self, source: Source) -> None:
        """Refuse an instance from the options of a reset, if it calls for other rules."""
        scenario = self.keywords["scenario"] or default_scenario([source])
        if scenario != self.scenario or self.settings.for_sources([source]) is not self.settings:
            raise SettingsError(
                f"By default, {source.name} has another scenario or capacity than the environment "
                "has. Make the environment with that `instance`, or name its `scenario` and "
                "`capacity`."
            )

    def _given(self, names: tuple[str, ...]) -> dict[str, Any]:
        return {name: self.keywords[name] for name in names if name in self.keywords}

    def _checked_padding(self, sizes: Any) -> tuple[int, int]:
        if self.keywords["observation"] == "features":
            raise SettingsError(
                '`pad_to` needs `observation="graph"` or `observation="raw"`, because the feature '
                "vector always has the same size."
            )
        if not isinstance(sizes, list | tuple) or len(sizes) != 2:
            raise SettingsError(f"pad_to must be a pair, (customers, vehicles), not {sizes!r}.")
        customers = check_count("the customers in `pad_to`", sizes[0], most=MAX_CUSTOMERS)
        vehicles = check_count("the vehicles in `pad_to`", sizes[1], most=MAX_VEHICLES)
        if customers < self.places - 1 or vehicles < self.fleet:
            raise SettingsError(
                f"`pad_to` has room for {customers} customers and {vehicles} vehicles, but a day "
                f"may have {self.places - 1} customers and {self.fleet} vehicles."
            )
        return customers, vehicles

    def _largest_fleet(self, source: Source) -> int:
        if isinstance(source, Generated):
            vehicles = self.settings.vehicles or source.most_vehicles()
            return vehicles + self.settings.spare_vehicles
        return self.settings.fleet(source)
