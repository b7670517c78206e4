"""Rule 35, and the count of the search's moves."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dvrp_gym import Settings, Simulation, generate_instance, simulate
from dvrp_gym.simulation.dispatcher import Dispatcher
from tests.helpers import Shuffler, instances, model_keywords

INSTANCE = generate_instance("random-field", 40, seed=0)


@given(instances(20), model_keywords, st.sampled_from([None, Shuffler()]), st.integers(0, 99))
def test_each_search_counts_its_moves_and_saves_enough_for_them(instance, rules, optimiser, seed):
    def owners(office):
        return {c: k for k in range(len(office.vehicles)) for c in office.plan.customers(k)}

    def watched(office, *modified):
        before, cost = owners(office), office.projected_cost()
        changed = reoptimise(office, *modified)
        counts.append(len(before.items() - owners(office).items()))
        if counts[-1] and office.min_saving:
            assert cost - office.projected_cost() > office.min_saving - 1e-6
        return changed

    counts, reoptimise = [], Dispatcher.reoptimise
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Dispatcher, "reoptimise", watched)
        assert simulate(instance, 5, seed, optimiser=optimiser, **rules).moves == sum(counts)


@pytest.mark.parametrize("more", [{}, {"dispatcher": "thorough"}, {"optimiser": Shuffler()}])
def test_the_first_plan_is_free_and_later_ones_stay(more):
    free, steady = (
        Simulation(INSTANCE, Settings.of("field", min_saving=x, **more)) for x in (0, 1e9)
    )
    assert free.plans == steady.plans
    free.run(20), steady.run(20)
    assert free.moves > 0 == steady.moves and steady.reassignments > 0


def test_auto_is_a_hundredth_of_the_horizon():
    auto, six = (simulate(INSTANCE, 20, scenario="field", min_saving=x) for x in ("auto", 6))
    assert auto.events == six.events != simulate(INSTANCE, 20, scenario="field").events
