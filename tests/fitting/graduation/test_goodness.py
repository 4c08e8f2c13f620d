from itertools import combinations

import numpy as np
import pytest

from actuary_cli.fitting.graduation import goodness
from actuary_cli.fitting.graduation.experience import Experience


def judged(experience, rates, coefficients, variance_ratio=1.0):
    expected = experience.exposure * rates
    groups = goodness.group_cells(experience, expected, variance_ratio=variance_ratio)
    return {
        verdict.test: verdict for verdict in goodness.run_tests(experience, expected, groups, coefficients)
    }


@pytest.mark.parametrize(
    ("b0", "b1", "printed"),
    [
        (-3.55303, 4.3166, (19, 0.3776, 21, 0.5124, 0.4243, 38.294, 0.5019)),
        (-3.587, 4.664, (23, 0.8256, 20, 0.412, 0.8652, 38.9588, 0.4717)),
        (-3.5125, 4.343, (17, 0.1744, 19, 0.3233, 0.4604, 35.6755, 0.6223)),
    ],
)
def test_the_thesis_annex_3_1_at_its_printed_coefficients(deaths, b0, b1, printed):
    tests = judged(deaths, np.exp(b0 + b1 * (deaths.ages - 70) / 50), 2)
    signs, runs, chi = tests["signs"], tests["runs"], tests["chi-square"]
    found = (
        *(signs.statistic, signs.p_value, runs.statistic, runs.p_value),
        *(tests["kolmogorov-smirnov"].statistic, chi.statistic, chi.p_value),
    )
    assert found == pytest.approx(printed, abs=2e-4)
    assert tests["kolmogorov-smirnov"].accepted == (printed[4] < 0.58)


def test_the_thesis_annex_3_2_needs_its_variance_ratio(inceptions):
    rates = np.exp(np.polyval([0.000025, -0.002686, 0.080844, -1.798], inceptions.ages))
    tests = judged(inceptions, rates, 4, variance_ratio=2.3)
    assert [tests[name].p_value for name in ("signs", "runs", "chi-square")] == pytest.approx(
        [0.5612, 0.9797, 0.3151], abs=1e-4
    )
    assert not judged(inceptions, rates, 4)["chi-square"].accepted


@pytest.mark.parametrize("positives", [0, 1, 3, 4, 8])
def test_runs_against_every_order(positives):
    orders = [np.where(np.isin(range(8), places), 1.0, -1.0) for places in combinations(range(8), positives)]
    counts = np.array([1 + np.count_nonzero(np.diff(order)) for order in orders])
    assert [goodness.runs(order).p_value for order in orders] == pytest.approx(
        [np.mean(counts <= count) for count in counts]
    )


def test_serial_correlation_objects_to_long_waves_only():
    assert not goodness.serial_correlation(np.sin(np.arange(40) / 4)).accepted
    alternating = goodness.serial_correlation(np.tile([1.0, -1.0], 20))
    assert (alternating.statistic, alternating.accepted) == (pytest.approx(-39 / 40), True)


def test_a_short_remainder_joins_the_last_group():
    expected = np.array([1.0, 3, 1, 7, 2, 4, 1, 1])
    groups = goodness.group_cells(Experience(np.arange(8.0), expected, expected), expected)
    assert groups.number.tolist() == [0, 0, 0, 1, 2, 2, 2, 2]


def test_two_way_tables_merge_margins_before_cells():
    expected = np.array([[20.0, 4, 1], [2, 1, 1], [9, 2, 2], [30, 3, 2]])
    ages, durations = np.indices(expected.shape, float).reshape(2, -1)
    cells = Experience(ages, expected.ravel(), expected.ravel(), durations)
    number = goodness.group_cells(cells, expected.ravel()).number.reshape(expected.shape)
    assert number.tolist() == [[0, 3, 3], [1, 4, 4], [1, 4, 4], [2, 5, 5]]


def test_third_differences_vanish_on_a_parabola_only():
    ages = np.arange(1.0, 8)
    assert goodness.third_differences(ages**2) == (0, 0)
    assert goodness.third_differences(ages**3) == pytest.approx((24, 6 * (1 + 1 / 8 + 1 / 27 + 1 / 64)))
