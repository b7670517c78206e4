"""What goes into a replay. ``test_replay_page.py`` looks at it in a browser."""

import json
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

from dvrp_agents import Entry, compare, replay
from dvrp_agents.cli import app
from dvrp_gym import InputError
from tests.helpers import instances, model_keywords

DAY = {"scenario": "field", "customers": 20}


def content_of(page):
    return json.loads(re.search('application/json">(.*?)</script>', page.html)[1])


def test_it_is_the_day_that_compare_plays():
    policies = ["fixed:1unit", "what-if"]
    page = replay(policies=policies, seed=4, **DAY)
    rows = compare(policies=policies, first_seed=4, seeds=1, jobs=1, **DAY).rows
    assert [day.summary()["cost"] for day in page.days.values()] == [row["cost"] for row in rows]
    assert page.html == replay(policies=policies, seed=4, **DAY).html


@settings(max_examples=25)
@given(instances(), model_keywords, st.integers(0, 99))
def test_any_day_can_be_told(instance, keywords, seed):
    policies = ["fixed:0", Entry("random", env_id="DVRPTW-Dispatch-v1")]
    page = replay(instance, policies, seed=seed, **keywords)
    for side, day in zip(content_of(page)["sides"], page.days.values(), strict=True):
        totals = {
            name: tally[-1]["total"] if tally else 0 for name, tally in side["tallies"].items()
        }
        printed = day.summary() | {"moves": day.moves}
        del printed["cost"]
        assert totals | side["allDay"] == pytest.approx(printed, abs=1e-4)
    told = [entry for entry in side["decisions"] if entry["intervenes"]]
    moves = [event for event in day.events if event.kind in ("reassign", "subcontract", "assign")]
    assert [entry["customer"] for entry in told] == [event.customer for event in moves]


@pytest.mark.parametrize("seed", range(4))
def test_two_tolerances_first_differ_when_neither_is_asked(seed):
    page = replay(policies=["fixed:1unit", "fixed:inf"], scenario="field", customers=40, seed=seed)
    content, events = content_of(page), page.days["fixed:1unit"].events
    loss = next(event for event in events if event.kind == "reassign")
    past = events[: events.index(loss)]
    delay = [e for e in past if e.kind == "delay" and e.vehicle == loss.vehicle][-1]
    short, never = (side["stance"] for side in content["sides"])
    assert short["known"] == never["known"]
    assert f"expected at {delay.estimated_arrival:.1f}" in short["known"]
    assert short["chosen"].endswith(
        f"{delay.time:.1f} stands: Wait up to 10.0 min, and then reassign."
    )


def test_waits_share_an_entry_only_while_the_case_is_the_same():
    patient = Entry(act=lambda observation: 0, env_id="DVRPTW-Reassign-v1")
    page = replay(policies={"waits": patient}, scenario="field", customers=40, seed=5)
    entries = content_of(page)["sides"][0]["decisions"]
    about = [one["known"] for one in entries if one["title"] == "Vehicle 1 is late for customer 34"]
    assert "costs 41.4 more" in about[0] and "saves 22.1" in about[1]
    assert max(entry["looks"] for entry in entries) > 2


def test_a_page_of_100_customers_is_under_a_megabyte():
    restless = Entry("random", env_id="DVRPTW-Dispatch-v1", review_interval=0.1)
    assert len(replay(policies=["fixed:0", restless], scenario="field").html.encode()) < 1_000_000


def test_a_reference_and_another_dispatcher_are_named():
    page = replay(policies=["informed", Entry("fixed:inf", dispatcher="paper")], **DAY)
    content = content_of(page)
    reference, other = content["sides"]
    assert reference["name"] == "informed (a reference: it reads the future)"
    assert (reference["dispatcher"], other["dispatcher"]) == (None, "paper")
    assert content["difference"]["time"] == content["start"]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"policies": "fixed:all"}, "8 policies"),
        ({"instance": ["random-r", "random-c"]}, "2 instances"),
        ({"sigma": [1, 2]}, "sigma must"),
        ({"out": "stops.csv"}, "must end in .html"),
    ],
)
def test_what_is_wrong_is_refused(keywords, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=message):
        replay(customers=5, **keywords)


def test_simulate_writes_the_page_for_two_policies(tmp_path):
    path = tmp_path / "new/day.html"
    flags = ["simulate", "--scenario=field", "--customers=20", "--policy=a=fixed:0"]
    flags += ["--policy=what-if", f"--html={path}"]
    printed = CliRunner().invoke(app, [*flags, "--json"], catch_exceptions=False).stdout
    page = replay(policies=[{"a": "fixed:0"}, "what-if"], **DAY)
    assert path.read_text(encoding="utf-8") == page.html
    assert json.loads(printed) == {name: day.summary() for name, day in page.days.items()}
    with pytest.raises(InputError, match="--events"):
        CliRunner().invoke(app, [*flags, f"--events={tmp_path / 'log'}"], catch_exceptions=False)
