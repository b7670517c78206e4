import pytest

from dvrp_agents import compare
from dvrp_agents.policies.rules import parse_rule
from dvrp_gym import Settings, generate_instance, simulate
from scripts.readings import READINGS, Default, ReadingPolicy
from tests.audit import audit


@pytest.mark.parametrize("name", READINGS)
def test_each_reading_plays_possible_days_of_its_own(name):
    reading, keywords = READINGS[name]
    model, differs = Settings(sigma=32, vehicles=4, **keywords), False
    for seed, tolerance in enumerate((0, 0, 8, 32)):
        instance = generate_instance(customers=60, seed=seed)
        day = reading(instance, model, seed)
        summary = day.run(tolerance)
        assert audit(instance, model, day.events) == pytest.approx(summary["cost"])
        assert 0 < summary["delay_time"] < summary["travel_time"]
        differs |= day.events != simulate(instance, tolerance, seed, sigma=32, vehicles=4).events
    assert differs == (name != "default")


def test_a_figure_that_a_reading_adds_to_the_summary_reaches_the_rows():
    policy = ReadingPolicy(**vars(parse_rule("fixed:1sigma")), reading=Default)
    (row,) = compare(policies=[policy], customers=20, seeds=1, jobs=1).rows
    assert 0 < row["delay_time"] < row["travel_time"]
