import numpy as np
import pytest

from actuary_cli.errors import InputError
from actuary_cli.fitting.graduation import smoothers
from actuary_cli.fitting.graduation.curves import RateFormula
from actuary_cli.fitting.graduation.dynamic import dynamic_regression
from actuary_cli.fitting.graduation.experience import Experience
from actuary_cli.fitting.graduation.terms import AgeScale

AGES = np.arange(30.0, 80)
EXPOSURE = np.random.default_rng(1).uniform(500, 5000, len(AGES))


def exactly(rates, exposure=EXPOSURE):
    return Experience(AGES, exposure, exposure * rates)


def polynomial(degree):
    return np.polyval([0.03, -0.02, 0.01, 0.05][3 - degree :], (AGES - 50) / 30)


@pytest.mark.parametrize(
    ("degree", "smooth"),
    [
        (1, lambda data: smoothers.moving_average(data, [1, 2, 3, 2, 1])),
        (3, lambda data: smoothers.moving_average(data, smoothers.SPENCER)),
        (1, lambda data: smoothers.whittaker(data, 1e6)),
        (2, lambda data: smoothers.whittaker(data, 1e6, differences=3)),
        (0, lambda data: smoothers.kernel_average(data, "normal", 4, by_exposure=True)),
        (0, lambda data: smoothers.kernel_average(data, "laplace", 4, by_exposure=False)),
        (1, lambda data: smoothers.local_polynomial(data, 1, "laplace", 4)),
        (2, lambda data: smoothers.local_polynomial(data, 2, "normal", 9)),
    ],
)
def test_each_reproduces_polynomials_of_its_order_and_no_higher(degree, smooth):
    found = smooth(exactly(polynomial(degree)))
    assert found.fitted[found.kept] == pytest.approx(polynomial(degree)[found.kept], abs=1e-11)
    higher = 0.05 + ((AGES - 50) / 30) ** (degree + 1) / 50
    assert np.nanmax(np.abs(smooth(exactly(higher)).fitted - higher)) > 1e-6


def test_spencer_loses_ten_ages_at_each_end():
    assert AGES[smoothers.moving_average(exactly(polynomial(1)), smoothers.SPENCER).kept].tolist() == list(
        range(40, 70)
    )


def test_a_moving_average_refuses_a_hole_in_the_middle():
    with pytest.raises(InputError, match="no exposure at age 55"):
        smoothers.moving_average(exactly(polynomial(1), EXPOSURE * (AGES != 55)), [1, 1, 1])


def test_whittaker_keeps_the_deaths_and_their_mean_age(deaths):
    expected = deaths.exposure * smoothers.whittaker(deaths).fitted
    assert [expected.sum(), expected @ deaths.ages] == pytest.approx([692, deaths.events @ deaths.ages])


def test_whittaker_solves_its_normal_equations(deaths):
    bends = np.diff(np.eye(len(deaths.ages)), 2, axis=0)
    wanted = np.linalg.solve(np.diag(deaths.weights) + 50 * bends.T @ bends, deaths.weights * deaths.crude)
    assert smoothers.whittaker(deaths, 50).fitted == pytest.approx(wanted)


def test_the_two_kernel_estimators_by_hand(inceptions):
    kernel = np.exp(-(((inceptions.ages - 30) / 3) ** 2) / 2)
    found = [
        smoothers.kernel_average(inceptions, "normal", 3, by_exposure=by).fitted[7] for by in (True, False)
    ]
    assert found == pytest.approx(
        [
            kernel @ inceptions.events / (kernel @ inceptions.exposure),
            kernel @ inceptions.crude / kernel.sum(),
        ]
    )


def test_the_bandwidth_is_the_best_when_each_age_is_really_left_out(inceptions):
    def error(width):
        kernel = np.exp(-np.abs(inceptions.ages - inceptions.ages[:, None]) / width) - np.eye(42)
        predicted = kernel @ inceptions.events / (kernel @ inceptions.exposure)
        return inceptions.exposure @ (inceptions.crude - predicted) ** 2

    chosen = smoothers.kernel_average(inceptions, "laplace", by_exposure=True).parameters[0].value
    assert error(chosen) <= min(map(error, np.linspace(0.5, 20, 80)))


def test_a_spline_finds_its_knot():
    rates = polynomial(3) + 1e-5 * np.maximum(AGES - 61.5, 0) ** 3
    assert smoothers.cubic_spline(exactly(rates), [61.5]).fitted == pytest.approx(rates)
    assert smoothers.cubic_spline(exactly(rates), 1).parameters[0].value == pytest.approx(61.5, abs=1e-3)


def test_dynamic_regression_leaves_a_gompertz_law_alone():
    rates = np.exp(-10 + 0.1 * AGES)
    assert dynamic_regression(exactly(rates), RateFormula(), 0.9).fitted == pytest.approx(rates)


def test_dynamic_regression_of_the_thesis_annex_3_1(deaths):
    """The thesis does not give the filter's start, which still shows at the young ages."""
    found = dynamic_regression(deaths, RateFormula(age=AgeScale(0, 70, 50)), 0.95).by_age
    rows = np.isin(deaths.ages, [80, 90, 100, 108])
    assert found["b0"][rows] == pytest.approx([-3.570, -3.565, -3.499, -3.411], abs=1e-3)
    assert found["b1"][rows] == pytest.approx([4.271, 4.495, 4.093, 3.562], abs=3e-3)
