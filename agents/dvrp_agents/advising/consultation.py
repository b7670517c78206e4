"""``advise`` reads the task and the state, asks the policy, and adds caveats to its answer."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from dvrp_agents.advising import checks
from dvrp_agents.advising.advice import Advice
from dvrp_agents.advising.asking import (
    Role,
    answered,
    ask,
    left_to_arrive,
    reopened,
    role_of,
    with_the_news,
    without_moves,
)
from dvrp_agents.advising.outcome import moved_from
from dvrp_agents.advising.savings import Subject, futures_of, sample
from dvrp_agents.agents import PolicyError
from dvrp_agents.analysis.advice import TURNING_BACK
from dvrp_agents.file_summary import summarise_files
from dvrp_agents.playing.grid import Grid, split_keywords
from dvrp_agents.plumbing.progress import say
from dvrp_agents.plumbing.wording import worded
from dvrp_agents.policies.agent_player import AgentPlayer
from dvrp_agents.policies.lineup import Labelled
from dvrp_agents.policies.player import Player
from dvrp_agents.policies.resolving import Policy
from dvrp_agents.policies.task import Task
from dvrp_gym import InputError, Instance, Settings, Simulation, load_instance
from dvrp_gym.dispatch.loads import ROUNDING
from dvrp_gym.envs.reassign import look_again
from dvrp_gym.errors import SettingsError, check_count
from dvrp_gym.instances import Spec
from dvrp_gym.simulation.copy_detector import FORKS
from dvrp_gym.simulation.decision import DELAY, REQUEST
from dvrp_gym.simulation.scenarios import default_scenario, lacks_delays
from dvrp_gym.simulation.state import State, StateSpec
from dvrp_gym.simulation.state_file import load_state, with_fleet_of, with_new_jobs_of
from dvrp_gym.simulation.state_rules import saved_rules
from dvrp_gym.simulation.vehicle import vehicle_name

_MOST_SAMPLES = 1_000_000
_NEEDED_FOR_FUTURES = {
    "sigma": "the scenario fleet has no delays of its own. Give a log of past `trips`, a `sigma` "
    "in the instance's time unit, or a `delay_model`.",
    "tracking": "the state has an estimated arrival whose error is unknown. Give `tracking=0` if "
    "estimates are exact, or their error, as in `tracking=0.5`.",
}
"""What the present state does not need, but a simulated future does."""
_PLANS_IGNORE_ESTIMATES = (
    "This dispatcher plans without the estimates: it assumes that an overdue vehicle arrives now. "
    "Set `plan_on_estimate=True` to plan with the estimates."
)


def advise(
    instance: Spec,
    state: StateSpec,
    policy: Policy | Labelled = "what-if",
    *,
    samples: int = 0,
    seed: int = 0,
    progress: bool = False,
    **keywords: Any,
) -> Advice:
    """Return what a policy would do now, given a fleet's present state. See docs/advice.md.

    Args:
        instance: One instance, as for the environments. It must hold all but the 'new' stops.
        state: A dict such as ``Simulation.state`` returns, or the path of a JSON file.
        policy: One policy of any kind that ``compare`` takes. ``informed`` and ``hindsight``
            are refused, since a state has no future to read.
        samples: The number of futures to simulate, to estimate what each decision saves.
        seed: The seed of those futures, of the policy's random draws, and of a generated instance.
        progress: Whether to print a summary of how your files were read.
        **keywords: ``scenario``, and the keywords of ``compare`` that describe a day or an agent.
            They must agree with any rules that the state holds.

    Returns:
        The advice, with its ``decisions``, ``routes`` and next ``state``.

    Raises:
        InputError: The state, a keyword or a file is wrong, or the policy failed.

    Examples:
        >>> stops = {"coords": [(0, 0), (20, 0)], "ready": [0, 0], "due": [600, 60], "vehicles": 2}
        >>> late = {"id": "A", "from": 0, "left": 0, "to": 1, "planned": 20, "estimate": 150}
        >>> vehicles = [late, {"id": "B", "at": 0}]
        >>> state = {"format": 1, "now": 30, "served": [], "vehicles": vehicles}
        >>> advise(stops, state, scenario="field").routes
        {'A': [], 'B': ['1']}
    """
    from dvrp_gym.simulation.state_reader import read_state  # slow to import

    seed = check_count("seed", seed, least=0)
    if check_count("samples", samples, least=0, most=_MOST_SAMPLES) == 1:
        raise SettingsError("`samples` must be 2 or more, because one sample gives no interval.")
    stored, source = loaded = load_state(state)
    scenario = keywords.pop("scenario", None)
    reading, model, acting = split_keywords(keywords)
    files = load_instance(instance, seed=seed, **reading)
    instance = with_new_jobs_of(loaded, files)
    if rules := saved_rules(stored, source):
        model, scenario = rules.completing(scenario, model), scenario or rules.scenario
    scenario = scenario or default_scenario([instance])
    assumed = _settings_from_the_state(stored, instance, scenario, model)
    if samples:
        _check_futures(assumed, "`samples` simulates the rest of the day")
    grid = _grid_of_one(instance, policy, seed, scenario=scenario, **model | acting | assumed)
    if progress:
        say(summarise_files([files], grid.settings, "the state says who is still to call"))

    (key,), (adviser,) = grid.keys(), grid.players.values()
    task = grid.task(key.instance, key.policy)
    if rules:
        stated = replace(task.settings, tracking=None) if "tracking" in assumed else task.settings
        rules.check(stated, instance)
    before = read_state(stored, source, instance, task.settings)
    role, is_saved = role_of(adviser, task), stored.get("fingerprint") is not None
    asked = reopened(with_the_news(before, instance, task.settings, is_saved), adviser, task, role)
    if isinstance(adviser, AgentPlayer) and not role.reassigns and adviser.acts != "random":
        checks.check_the_moment(adviser.name, asked)
    day = ask(adviser, task, asked, seed)
    if FORKS in task.findings:
        _check_futures(assumed, f"The policy {key.policy} simulates the rest of the day")
    kept, savings = without_moves(asked, day), {}
    checks.check_silent_vehicles(before, kept, has_delays="sigma" not in assumed)
    if samples and (others := _other_choices(adviser, task, role, asked, day)):
        futures = futures_of(seed, samples)
        checks.check_estimates(kept, futures)
        savings = sample(adviser, task, day, others, futures)

    notes = [worded(note) for note in (*_notes_on(asked, day, role), *grid.cautions)]
    title = f"The policy is {key.policy}, under {grid.outline().caption(key.policy)}"
    advice = Advice(before, day, kept, savings, title, notes)
    if assumed.keys() & _NEEDED_FOR_FUTURES:  # the next call must not take these for rules
        del advice.state["settings"]
        if rules:
            advice.state["settings"] = stored["settings"]
    return advice


def _settings_from_the_state(
    stored: Mapping[str, Any], instance: Instance, scenario: str, model: dict[str, Any]
) -> dict[str, Any]:
    """Return the settings that take the state as it is written, where the task omits them."""
    implied: dict[str, Any] = {"sigma": 0.0} if lacks_delays(scenario, model) else {}
    if not (model.get("vehicles") or model.get("crew") or instance.vehicles):
        implied["vehicles"] = with_fleet_of(stored, instance, Settings()).vehicles
    listed = stored.get("vehicles")
    has_an_estimate = isinstance(listed, list | tuple) and any(
        isinstance(entry, Mapping) and entry.get("estimate") is not None for entry in listed
    )
    if has_an_estimate and "tracking" not in model and Settings.usual(scenario).tracking is None:
        implied["tracking"] = 0.0
    return implied


def _check_futures(assumed: dict[str, Any], cause: str) -> None:
    for name, missing in _NEEDED_FOR_FUTURES.items():
        if name in assumed:
            raise SettingsError(f"{cause}, but {missing}")


def _grid_of_one(instance: Instance, policy: Any, seed: int, **keywords: Any) -> Grid:
    grid = Grid.of(instance, policy, 1, seed, **keywords)
    if len(grid.players) > 1:
        raise InputError(f"Advice needs one policy, but {len(grid.players)} were given. Name one.")
    (adviser,) = grid.players.values()
    if isinstance(adviser, AgentPlayer) and adviser.acts in ("informed", "hindsight"):
        raise PolicyError(
            f"{adviser.name} is a reference that reads the future, but a state has no future. "
            "Choose a policy, such as what-if."
        )
    return grid


def _other_choices(
    policy: Player, task: Task, role: Role, asked: State, day: Simulation
) -> dict[Subject, Simulation]:
    """For each decision that had an alternative, return the day with that alternative taken."""
    others: dict[Subject, Simulation] = {}
    for k in asked.late_vehicles():
        if moved_from(day, k):
            others[DELAY, k] = ask(policy, task, left_to_arrive(asked, k), day.seed)
        elif day.dispatcher.alternative(k) is not None:
            others[DELAY, k] = moved = day.copy()
            moved.reassign(k)
            if role.reassigns:
                look_again(moved, k, lost_one=True, review_interval=0.0)
    if (fee := day.settings.subcontract_fee) is not None:
        for caller in asked.calling:
            other = answered(asked, caller, None if caller in day.subcontracted else fee)
            others[REQUEST, caller] = ask(policy, task, other, day.seed)
    return others


def _notes_on(asked: State, day: Simulation, role: Role) -> Iterator[str]:
    if asked.calling and not role.answers_calls:
        yield "This policy does not answer requests, so the dispatcher accepted every caller."
    if asked.unplanned and role.answers_calls:
        yield (
            "The dispatcher inserted the customers in 'unplanned'. To have the policy answer "
            "them, list them in 'calling'."
        )
    for entry in (asked.vehicles[k] for k in asked.late_vehicles()):
        if entry.review > asked.now:
            yield f"The state already has a tolerance for {vehicle_name(entry.id)}, which is kept."
    has_an_estimate = any(entry.vehicle.estimate is not None for entry in asked.vehicles)
    if has_an_estimate and not day.settings.plan_on_estimate:
        yield _PLANS_IGNORE_ESTIMATES
    if any(event.kind == "divert" for event in day.events):
        yield TURNING_BACK
    if (capacity := day.dispatcher.capacity) is not None:
        for name, room in zip(day.vehicle_ids, day.dispatcher.free_room(), strict=True):
            if room < -ROUNDING * capacity:
                yield (
                    f"No vehicle has room for all the customers, so the plan puts {-room:.12g} "
                    f"more than the capacity on {vehicle_name(name)}."
                )
