import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from dvrp_gym import DelayModel, IncidentDelays, InputError, Leg, NormalDelays
from dvrp_gym.traffic import Draws, Forecast, Stream

PAPER = Forecast(0, 300, (1.25, 0.5, 1.25))
LEG = Leg(0, 1, 0.0, 10.0, 240.0)


@pytest.mark.parametrize(
    ("departure", "distance", "bias", "arrival"),
    [
        (0, 40, 0, 50),
        (75, 40, 0, 110),  # 20 at 1.25, then 20 at 0.5
        (75, 240, 0, 225),  # 20, the whole fast period's 200, and 20
        (400, 8, 0, 410),  # the last factor goes on
        (86.5, 20, 0.1, 106),  # 10 at 1.35, then 10 at 0.6
        (100, 0, 0, 100),
    ],
)
def test_arrivals_worked_out_by_hand(departure, distance, bias, arrival):
    assert PAPER.arrival(departure, distance, bias) == pytest.approx(arrival)


@given(
    st.lists(st.floats(0.2, 3), min_size=1, max_size=6),
    st.floats(0, 400),
    st.floats(0, 100),
    st.floats(0, 300),
    st.floats(-0.1, 0.1),
)
def test_fifo_and_departure_inverts_arrival(factors, time, later, distance, bias):
    forecast = Forecast(0, 300, factors)
    first = forecast.arrival(time, distance, bias)
    assert time <= first <= forecast.arrival(time + later, distance, bias) + 1e-9
    back = forecast.departure(forecast.arrival(time, distance), distance)
    assert back == pytest.approx(time, abs=1e-9)


def test_a_draw_depends_on_its_address_alone():
    draws = Draws(3)
    first = draws.at(Stream.CUSTOMER_LEG, 7, 1).random(9)
    addresses = [(Stream.CUSTOMER_LEG, 7, 0), (Stream.CUSTOMER_LEG, 8, 1), (Stream.HOME_LEG, 7, 1)]
    others = [draws.at(*address).random(9) for address in addresses]
    others += [other.at(Stream.CUSTOMER_LEG, 7, 1).random(9) for other in (Draws(4), Draws(3, 1))]
    assert not set(first) & set(np.concatenate(others))
    assert (draws.at(Stream.CUSTOMER_LEG, 7, 1).random(9) == first).all()


@pytest.mark.parametrize(
    "model", [NormalDelays(16), IncidentDelays(), IncidentDelays(9, 0.4, 0.02)]
)
@pytest.mark.parametrize("waited", [0, 1.5, 20])
def test_mean_and_conditional_draws_agree_with_plain_draws(model, waited):
    rng = np.random.default_rng(0)
    plain = np.array([model.sample(rng, LEG) for _ in range(60_000)])
    assert plain.mean() == pytest.approx(model.mean(LEG.horizon), abs=4 * stats.sem(plain))
    beyond = [model.sample_beyond(rng, LEG, waited) for _ in range(3_000)]
    assert min(beyond) > waited
    assert stats.ks_2samp(beyond, plain[plain > waited]).pvalue > 0.001


def test_tolerance_units():
    assert NormalDelays(16).tolerance_unit(960) == 16
    assert IncidentDelays().tolerance_unit(960) == NormalDelays(0).tolerance_unit(960) == 32


def test_a_users_model_needs_only_sample():
    class Uniform(DelayModel):
        def sample(self, rng, leg):
            return rng.uniform(0, 10)

    rng = np.random.default_rng(0)
    assert 9 < Uniform().sample_beyond(rng, LEG, 9) < 10
    with pytest.raises(InputError, match="Define sample_beyond"):
        Uniform().sample_beyond(rng, LEG, 11)
    with pytest.raises(InputError, match=r"Uniform.*mean"):
        Uniform().mean(100)
