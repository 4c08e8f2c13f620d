import pytest

from actuary_cli.applications.cents import apportion, to_cents


@pytest.mark.parametrize(
    ("amount", "cents"),
    [(1.005, 101), (0.125, 13), (-0.125, -13), (0.004999, 0), (123456789012.34, 12345678901234)],
)
def test_half_a_cent_rounds_away_from_zero(amount, cents):
    assert to_cents(amount) == cents


def test_spare_cents_go_to_the_largest_remainders():
    # The exact parts are 4.2, 1.75 and 1.05.
    assert apportion(7, {"A": 0.6, "B": 0.25, "C": 0.15}) == {"A": 4, "B": 2, "C": 1}
    assert apportion(-7, {"A": 0.6, "B": 0.25, "C": 0.15}) == {"A": -4, "B": -2, "C": -1}


def test_ties_go_by_share_and_then_by_name():
    assert apportion(5, {"A": 0.3, "B": 0.7}) == {"A": 1, "B": 4}
    assert apportion(100, {"C": 1 / 3, "A": 1 / 3, "B": 1 / 3}) == {"A": 34, "B": 33, "C": 33}
