import pytest

from dvrp_gym.plain_numbers import plain_number


@pytest.mark.parametrize(
    ("value", "digits", "text"),
    [
        (14_670.2, 4, "14,670"),
        (-3600, 3, "-3,600"),
        (999.7, 3, "1,000"),
        (99.97, 3, "100"),
        (0.97412, 4, "0.9741"),
        (-0.0, 3, "0"),
    ],
)
def test_a_large_figure_has_no_exponent_and_a_small_one_keeps_its_digits(value, digits, text):
    assert plain_number(value, digits) == text
