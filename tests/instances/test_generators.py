import hashlib

import numpy as np
import pytest

from dvrp_gym.instances import GENERATORS, generate_instance
from dvrp_gym.instances.generator import most_vehicles


def test_the_released_generators_make_the_instances_of_0_2():
    digest = hashlib.sha256()
    for kind in ("random-r", "random-c", "random-rc"):
        for customers in (1, 13, 100, 200):
            rng = np.random.default_rng(customers)
            for priorities in (None, (1, 5)):  # the second shows that no draw was added
                one = generate_instance(kind, customers, rng, priorities)
                for array in (one.coords, one.ready, one.due, one.service, one.priority):
                    digest.update(array.round(6).tobytes())
                digest.update(bytes([one.vehicles]))
    assert digest.hexdigest()[:16] == "58e5b53b694311c5"


@pytest.mark.parametrize("kind", GENERATORS)
@pytest.mark.parametrize("customers", [1, 13, 100, 300])
def test_each_customer_can_be_served_in_time_and_carried(kind, customers):
    for seed in range(10):
        one = generate_instance(kind, customers, seed)
        out, home = one.travel_times[0], one.travel_times[:, 0]
        assert (out <= one.due).all()
        assert (np.maximum(out, one.ready) + one.service + home <= one.due[0] + 1).all()
        assert 2 <= one.vehicles <= most_vehicles(customers, kind)
        assert one.demand[0] == 0 and one.demand[1:].min() >= 1
        assert one.capacity >= one.demand.sum() / one.vehicles + one.demand.max()


@pytest.mark.parametrize("kind", GENERATORS)
def test_priorities_change_no_demand_and_no_one_vehicle_carries_all(kind):
    plain, urgent = generate_instance(kind, seed=3), generate_instance(kind, 100, 3, (1, 5))
    assert (plain.demand == urgent.demand).all() and plain.capacity == urgent.capacity
    assert (plain.demand != generate_instance(kind, seed=4).demand).any()
    assert plain.capacity < 0.8 * plain.demand.sum()


@pytest.mark.parametrize("kind", ["random-r1", "random-c1", "random-rc1"])
def test_short_days_have_many_vehicles(kind):
    assert all(9 <= generate_instance(kind, seed=seed).vehicles <= 21 for seed in range(50))


def test_a_city_has_short_legs_that_differ_by_direction_and_loose_windows():
    for seed in range(10):
        city = generate_instance("random-city", seed=seed)
        there, back = city.travel_times, city.travel_times.T
        assert np.abs(there - back).sum() > 0.1 * there.sum()
        assert there.mean() < city.horizon / 40
        assert np.mean(city.due - city.ready) > city.horizon / 4


def test_a_generator_of_the_users_has_the_bound_of_a_long_day():
    assert most_vehicles(100, "mine") == most_vehicles(100) == 5
