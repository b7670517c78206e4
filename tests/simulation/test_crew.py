"""Rule 36: skills and locks."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dvrp_gym import InputError, Instance, Settings, Simulation, load_config, simulate
from tests.audit import audit
from tests.helpers import STEADY, Shuffler, instances, model_keywords, run
from tests.simulation.test_decisions import answer_at_random

FLEETS = Path(__file__).parents[1] / "fleet/fleets"
CREW = {"Ann": ["gas"], "Bob": []}
JOBS = Instance(
    coords=[(0, 0), (10, 0), (11, 0)],
    ready=[0, 0, 0],
    due=[600] * 3,
    skill=[None, " GAS", "bob"],
    name="jobs",
)


@settings(max_examples=200)
@given(instances(), model_keywords, st.integers(0, 99), st.sampled_from([None, Shuffler()]))
def test_no_rule_gives_a_customer_to_a_vehicle_without_the_skill(instance, rules, seed, optimiser):
    rng = np.random.default_rng(seed)
    crew = {f"van {k}": ["gas"] * (k % 2 == 0) for k in range(instance.vehicles)}
    needs = [[], ["gas"], *([name] for name in crew)]
    instance = instance.replace(skill=[needs[rng.integers(len(needs))] for _ in instance.ids])
    model = Settings(**rules, crew=crew, subcontract_fee=13, optimiser=optimiser)
    day = Simulation(instance, model, seed)
    while (decision := day.next_decision()) is not None:
        answer_at_random(day, decision, rng)
    assert day.finished
    assert audit(instance, model, day.events) == pytest.approx(day.summary()["cost"])


def test_the_crew_is_the_fleet_and_letter_case_does_not_matter():
    day = simulate(JOBS, crew=CREW, sigma=0, **STEADY)
    visits = {e.customer: day.vehicle_ids[e.vehicle] for e in day.events if e.served}
    assert visits == {1: "Ann", 2: "Bob"}


def test_the_last_vehicle_with_a_needed_skill_does_not_break_down():
    rules = Settings(crew=CREW | {"Cy": ["gas"]}, breakdown_share=1e-9, sigma=0, **STEADY)
    day = Simulation(JOBS, rules)
    day._future.breaks_after = [-1, -1, -1]
    day.run()
    assert [e.vehicle for e in day.events if e.kind == "breakdown"] == [0]
    assert {e.customer: e.vehicle for e in day.events if e.served} == {1: 2, 2: 1}


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"vehicles": 2}, "'1' needs 'GAS'.*`crew`"),
        ({"crew": {"Ann": ["gass"], "Bob": []}}, "'1'.*'GAS'.*'gass'"),
        ({"crew": CREW, "vehicles": 3}, "2 names.*3 vehicles.*vehicles=2"),
        ({"crew": {}}, "`crew`"),
        ({"crew": ["Ann", "Bob"]}, "`crew`"),
        ({"crew": {"Ann": None}}, "`crew`.*'Ann'"),
        ({"crew": {"Ann": [], "ann ": []}}, "`crew`.*twice"),
    ],
)
def test_a_crew_that_does_not_fit_is_refused(keywords, cause):
    with pytest.raises(InputError, match=cause):
        simulate(JOBS, **keywords)


def test_a_state_goes_by_the_crews_names_and_keeps_to_their_skills():
    def begin(*vehicles, **lists):
        state = {"format": 2, "now": 0, "served": [], "vehicles": vehicles, **lists}
        return Simulation.from_state(JOBS, state, Settings(crew=CREW))

    ann, bob = ({"id": name, "at": 0} for name in CREW)
    day = begin(bob, ann, unplanned=[1, 2])
    assert [day.dispatcher.plan.customers(k) for k in (0, 1)] == [[1], [2]]
    assert "banned" not in json.dumps(day.state())
    with pytest.raises(InputError, match=r"'Bob'.*skill.*'1'"):
        begin(ann, bob | {"route": [1, 2]})
    with pytest.raises(InputError, match=r"'Bo' is not in the `crew`"):
        begin(ann, bob | {"id": "Bo"}, unplanned=[1, 2])
    with pytest.raises(InputError, match=r"'1' is 'out_of_service'"):
        begin(ann | {"out_of_service": True}, bob, unplanned=[1, 2])


def test_a_stop_list_with_skills_needs_its_crew_which_a_record_keeps(tmp_path):
    files = [
        "--instance",
        FLEETS / "skills.csv",
        "--matrix",
        FLEETS / "town-matrix.csv",
        "--sigma=0",
    ]
    assert "--crew" in run("simulate", *files, "--vehicles=2", ok=False).stderr
    shown = json.loads(run("inspect", *files, "--json").stdout)
    assert "Ann, gas, plumbing" in shown["skills"] and "--crew" in shown["skills"]
    assert (
        json.loads(run("inspect", *files, "--crew=Ann=gas;plumbing", "--json").stdout)["fleet"]
        == "1"
    )
    run(
        "inspect", *files, "--crew", "Bob=plumbing, Ann=gas;plumbing", "--save", tmp_path / "f.toml"
    )
    assert load_config(tmp_path / "f.toml")["crew"] == {
        "Bob": ["plumbing"],
        "Ann": ["gas", "plumbing"],
    }
    run("simulate", "--config", tmp_path / "f.toml", "--events", tmp_path / "day.jsonl")
    events = map(json.loads, (tmp_path / "day.jsonl").read_text().splitlines())
    assert {e["vehicle"] for e in events if e["customer"] in (3, 4)} == {1}
