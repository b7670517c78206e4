"""The answer in plain words, and in minutes."""

import re
from dataclasses import replace

import numpy as np
import pytest

from dvrp_agents import compare, read_episodes
from dvrp_agents.analysis.section import Section
from dvrp_agents.experiments import Comparison
from dvrp_agents.experiments.idling import idle_lateness
from dvrp_agents.playing.grid import Grid
from dvrp_agents.policies.rules import PAPER_POLICIES
from dvrp_gym import InputError, load_instance, simulate

DAYS = {"vehicles": 3, "speed": 30, "jobs": 1}
TINY = {"customers": 8, "seeds": 2, "jobs": 1}


@pytest.fixture
def stops(tmp_path):
    rng, lines = np.random.default_rng(0), ["lat,lon,ready,due,demand", "45,5,8:00,18:00,0"]
    for hour in rng.integers(8, 15, 15):
        north, east = rng.normal(0, 0.03, 2)
        lines.append(f"{45 + north:.4f},{5 + east:.4f},{hour}:00,{hour + 1}:00,10")
    (path := tmp_path / "stops.csv").write_text("\n".join(lines))
    return path


def made_up(stops, costs, baseline=None):
    """A comparison with these costs, by policy and seed."""
    seeds = len(next(iter(costs.values())))
    grid = Grid.of(stops, list(costs), seeds, sigma=10, vehicles=3, speed=30)
    parts = dict.fromkeys(["travel_time", "customer_lateness", "depot_lateness"], 0)
    parts |= {"reassignments": 0, "cancellations": 0, "on_time": 0.9, "overload": 0}
    rows = [key._asdict() | parts | {"cost": costs[key.policy][key.seed]} for key in grid.keys()]  # noqa: SIM118
    return Comparison([Section(grid.outline(), rows, baseline=baseline)])


def test_the_advice_follows_from_the_figures(stops):
    day, wobble = np.linspace(500, 1500, 20), np.tile([0.05, -0.05], 10)
    costs = {
        "fixed:0": 1.5 * day,
        "fixed:0.5sigma": (1.01 + wobble) * day,
        "fixed:15min": day,
        "fixed:2unit": (1.01 - wobble) * day,
        "fixed:inf": 1.25 * day,
        "what-if": 0.9 * day,
        "random": 0.81 * day,
    }
    result = made_up(stops, costs)
    assert result.recommended() == "fixed:15min"
    assert result.advice().splitlines() == [
        "The best fixed tolerance is to wait 15 minutes for a late vehicle, and then reassign "
        "(fixed:15min). Allowing for luck, that saves 20.0% (95% interval: 20.0% to 20.0%) against "
        "never reassigning. Then 90.0% of the customers are served on time. Waiting 5 minutes or "
        "20 minutes is not significantly worse.",
        "The best other policy, random, saves 19.0% (95% interval: 19.0% to 19.0%) against "
        "fixed:15min. It saves 10.0% (95% interval: 10.0% to 10.0%) against what-if.",
    ]
    names = {row[0] for row in result.tables()[0].rows}
    assert {"fixed:2unit (20 min)", "fixed:inf (for ever)", "fixed:15min", "what-if"} < names


def test_a_verdict_follows_the_interval_that_the_table_and_the_advice_give(stops):
    rng, close_cases = np.random.default_rng(0), 0
    for _ in range(60):
        base = 1000 * rng.lognormal(0, 1, 12)
        result = made_up(stops, {"fixed:inf": base, "what-if": base * rng.lognormal(0.3, 0.5, 12)})
        (row,) = (row for row in result.tables()[0].rows if row[0] == "what-if")
        (standing,) = (one for one in result.standings() if one.policy == "what-if")
        ends = re.search(r"interval: (\S+)% to (\S+)%", result.advice()).groups()
        assert {end.lstrip("-") for end in ends} == {*re.findall(r"[\d.]+", row[-2])[1:]}
        holds_0 = ends[0].startswith("-")
        assert (row[-1] == "not significant") == holds_0 == ("not significant" in result.advice())
        close_cases += holds_0 != (standing.difference_low < 0 < standing.difference_high)
    assert close_cases > 3


@pytest.mark.parametrize("baseline", [None, "fixed:inf"])
def test_no_verdict_says_that_a_wait_beats_an_advice_never_to_reassign(stops, baseline):
    rng, seen = np.random.default_rng(0), set()
    for _ in range(40):
        costs = dict(zip(PAPER_POLICIES, rng.normal(950, 100, (8, 20)), strict=True))
        result = made_up(stops, costs | {"fixed:inf": [1000] * 20}, baseline)
        verdicts = {one.policy: one.verdict for one in result.standings()}
        says_a_wait_wins = "better" in verdicts.values() or verdicts["fixed:inf"] == "worse"
        assert says_a_wait_wins == (result.recommended() != "fixed:inf")
        seen |= {*verdicts.values()}
    assert {"may be luck", "worse" if baseline is None else "better"} < seen


def test_luck_among_equal_waits_names_no_winner(stops):
    rng, advised, cheapest = np.random.default_rng(0), 0, 0
    for _ in range(100):
        costs = dict(zip(PAPER_POLICIES, rng.normal(1000, 100, (8, 20)), strict=True))
        result = made_up(stops, costs)
        advised += result.recommended() != "fixed:inf"
        cheapest += result.standings()[0].policy != "fixed:inf"
    assert advised < 5 and cheapest > 75
    assert "no gain from reassigning" in result.advice() and "(fixed:inf)" in result.advice()


def test_the_choice_of_a_wait_does_not_inflate_its_saving(stops):
    rng, said, plain = np.random.default_rng(0), [], []
    for _ in range(40):
        costs = dict(zip(PAPER_POLICIES, rng.normal(800, 100, (8, 20)), strict=True))
        result = made_up(stops, costs | {"fixed:inf": [1000] * 20})
        said.append(float(re.search(r"that saves ([\d.]+)%", result.advice())[1]))
        plain.append(100 - result.standings()[0].cost / 10)
    assert np.mean(said) == pytest.approx(20, abs=1) and np.mean(plain) > 22


def test_a_recommendation_needs_never_reassigning_and_one_point_of_a_sweep():
    with pytest.raises(InputError, match="fixed:inf"):
        compare(policies=["fixed:0", "fixed:5"], **TINY).recommended()
    swept = compare(policies=["fixed:0", "fixed:inf"], vehicles=[2, 3], **TINY)
    assert swept.recommended(vehicles=3) == "fixed:inf"
    with pytest.raises(InputError, match="vehicles"):
        swept.recommended()


def test_where_nothing_is_significant_it_says_how_many_seeds_would_tell(stops):
    noise = np.tile([100.0, -100.0], 10)
    advice = made_up(stops, {"fixed:1unit": [1000] * 20, "fixed:inf": 1020 + noise}).advice()
    assert "No difference in this table is significant with 20 seeds." in advice
    needed = int(re.search(r"Roughly (\d+) seeds", advice)[1])
    assert needed == pytest.approx((2.8 * 100 / 20) ** 2, rel=0.3)  # the textbook's, for 80% power


def test_minutes_are_minutes_in_any_time_unit(stops):
    names = ["fixed:15min", "fixed:0.25h", "fixed:15", "fixed:1.5unit", "fixed:1.5sigma"]
    result = compare(stops, names, sigma=10, seeds=4, **DAYS)
    assert len({tuple(result.costs(name)) for name in names}) == 1
    minutes = load_instance(stops, speed=30)
    arrays = {name: 60 * getattr(minutes, name) for name in ("ready", "due", "travel_times")}
    seconds = minutes.replace(reading=replace(minutes.reading, unit="seconds"), **arrays)
    in_seconds = compare(seconds, names[:2], sigma=600, seeds=4, vehicles=3, jobs=1)
    assert in_seconds.costs("fixed:15min") == pytest.approx(60 * result.costs("fixed:15min"))
    assert "waiting 15 minutes" in in_seconds.advice()
    with pytest.raises(InputError, match=r"time unit.*random-rc"):
        compare(policies="fixed:15min", jobs=1)


def test_our_names_have_one_spelling_and_a_label_is_found_in_either(tmp_path):
    days = {"policies": ["fixed:all", "fixed:5sigma"], "out": tmp_path, **TINY}
    result = compare(baseline="fixed:1sigma", **days)
    labels = {*PAPER_POLICIES, "fixed:5sigma"}
    assert {row[0] for row in result.tables()[0].rows} == labels > {"fixed:4unit"}
    assert {row["policy"] for row in read_episodes(tmp_path)} == labels
    assert {standing.baseline for standing in result.standings()} == {"fixed:1unit"}
    for costs in (result.costs, result.costs_by_run):
        assert costs("fixed:4unit").tolist() == costs("fixed:4sigma").tolist()
    with pytest.raises(InputError, match=r"which are fixed:0, fixed:0\.25unit"):
        compare(baseline="fixed:6unit", **days)


def test_the_share_on_time_is_that_of_the_event_log(stops):
    (row,) = compare(stops, "fixed:0", sigma=90, confirm="delays", seeds=1, **DAYS).rows
    instance = load_instance(stops, speed=30, vehicles=3, confirm="delays")
    served = [event for event in simulate(instance, 0, sigma=90).events if event.served]
    share = np.mean([event.time <= instance.due[event.customer] for event in served])
    assert 0 < row["on_time"] == share < 1


def test_idle_waiting_is_named_where_it_causes_the_depot_lateness(stops):
    days = {"policies": ["fixed:1unit", "fixed:inf"], "seeds": 6, "sigma": 20, **DAYS}
    waiting, going = (compare(stops, go_home_after=share, **days) for share in (None, 0.8))
    assert "go_home_after" in waiting.advice() and "go_home_after" not in going.advice()
    assert going.standings()[0].depot_lateness < waiting.standings()[0].depot_lateness / 2
    busy = load_instance(stops, speed=30, vehicles=1).replace(service=60)
    day = simulate(busy, sigma=16)
    assert day.summary()["depot_lateness"] > 0 == idle_lateness(day)
    assert (
        "go_home_after"
        not in compare(busy, ["fixed:0", "fixed:inf"], sigma=16, seeds=3, jobs=1).advice()
    )


def test_an_overload_is_shown_only_where_there_is_one(stops):
    days = {"policies": ["fixed:0", "fixed:inf"], "seeds": 2, "scenario": "paper", **DAYS}
    roomy, tight = (compare(stops, capacity=capacity, **days) for capacity in (80, 40))
    assert "overload" not in roomy.tables()[0].header and "capacity" not in roomy.advice()
    assert "overload" in tight.tables()[0].header and "more than their capacity" in tight.advice()
