"""What a delay model tells the office, and what it draws once a day."""

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pytest
from scipy import stats

from dvrp_gym import (
    DelayModel,
    InputError,
    Leg,
    Settings,
    Simulation,
    Tail,
    generate_instance,
    simulate,
)
from dvrp_gym.instances.reading import Reading, TripLog
from dvrp_gym.simulation.setting_fields import DELAY_MODELS
from dvrp_gym.traffic.overruns import Overruns
from dvrp_gym.traffic.trips import TripDelays
from scripts.district_jam import DistrictJam

LEG = Leg(0, 1, 100.0, 120.0, 600.0)
INSTANCE = generate_instance("random-field", 60, seed=0)
LOG = TripLog(planned=np.full(99, 20.0), actual=np.linspace(1, 99, 99), reading=Reading("trips"))


class Exponential(DelayModel):
    def sample(self, rng, leg):
        return rng.exponential(15)


@pytest.mark.parametrize("waited", [0, 12])
@pytest.mark.parametrize(
    "model",
    [
        *(make(Settings()) for make in DELAY_MODELS.values()),
        Overruns(0.7),
        TripDelays(LOG),
        Exponential(),
    ],
    ids=lambda model: type(model).__name__,
)
def test_the_tail_is_that_of_the_models_draws(model, waited):
    rng = np.random.default_rng(1)
    delays = np.array([model.sample(rng, LEG) for _ in range(40_000)])
    longer = delays[delays > waited]
    expected = len(longer) / len(delays), longer.mean(), np.median(longer)
    assert model.tail(LEG, waited) == pytest.approx(expected, rel=0.05 if model.built_in else 0.2)
    assert model.tail(LEG, 1e6) == (0, 1e6, 1e6)


def test_a_model_learns_which_vehicle_drives():
    class SlowVan(DelayModel):
        def sample(self, rng, leg):
            return 6.0 * (leg.vehicle == 1)

    day = simulate(INSTANCE, delay_model=SlowVan(), vehicles=4)
    assert {e.vehicle for e in day.events if e.kind == "delay"} == {1}
    assert day.mean_delay == 1.5


def jam_day(seed, until, **rules):
    day = Simulation(INSTANCE, Settings.of("field", delay_model=DistrictJam(), **rules), seed)
    while day.advance(until) is not None:
        pass
    return day


def test_the_office_and_a_fork_do_not_know_the_real_jam():
    day = jam_day(0, until=0, tracking=None)
    jams = Counter(day.fork(seed)._future.delays.jam for seed in range(320))
    assert len(jams) == 16 and stats.chisquare(list(jams.values())).pvalue > 0.001
    k = day.advance()
    assert len({day.fork(seed).median_arrival(k) for seed in range(16)}) == 1


def test_the_office_asks_the_model_in_which_no_jam_is_drawn():
    class Asked(DistrictJam):
        def tail(self, leg, waited):
            jams.add(self.jam)
            return Tail(1, waited, waited)

    jams = set()
    simulate(INSTANCE, delay_model=Asked(), expect_delays=True)
    assert jams == {None}


def test_a_fork_draws_the_jam_that_the_office_has_seen():
    day = jam_day(0, until=math.inf)
    assert {day.fork(seed)._future.delays.jam for seed in range(5)} == {day._future.delays.jam}


def test_the_seen_legs_hold_only_what_has_happened():
    day = Simulation(INSTANCE, Settings.of("live", delay_model="proportional"), 0)
    for _ in range(12):
        day.tolerate(day.advance(), 5)
    k = day.advance()
    seen, kinds = day.seen_legs(), Counter(event.kind for event in day.events)
    assert kinds["divert"] and sum(not one.has_arrived for one in seen) > kinds["divert"]
    assert all(one.leg.planned_arrival + one.delay <= day.now + 1e-9 for one in seen)
    vehicle = day.dispatcher.vehicles[k]
    assert (vehicle.leg(k, 600), 0, False, vehicle.estimate - day.now) in seen


def test_a_day_that_is_no_model_is_refused():
    @dataclass
    class Forgetful(Exponential):
        def draw_day(self, rng, seen):
            pass

        def mean(self, horizon):
            return 15

    with pytest.raises(InputError, match=r"Forgetful\.draw_day"):
        simulate(INSTANCE, delay_model=Forgetful())
