import numpy as np
import pytest

from actuary_cli.basis.trend import Trend

LOADINGS = np.column_stack([np.ones(3), [-20.0, 0, 20]])
COVARIANCE = np.array([[1e-4, 4e-6], [4e-6, 1e-6]])
CENTRAL = np.log([[0.01, 0.009], [0.02, 0.018], [0.5, 0.4]])
TREND = Trend("log", 60, LOADINGS, CENTRAL, COVARIANCE, observations=9)


def test_the_first_year_has_the_fitted_covariance_and_the_first_component_matters_most():
    first = TREND.deviations(np.eye(2)[None])[0]
    assert first @ first.T == pytest.approx(COVARIANCE)
    largest = np.linalg.eigvalsh(LOADINGS @ COVARIANCE @ LOADINGS.T)[-1]
    assert np.sum((LOADINGS @ first[:, 0]) ** 2) == pytest.approx(largest)


def test_deviations_are_those_of_a_walk_whose_drift_is_estimated_anew_each_year():
    trend = Trend("log", 60, LOADINGS[:, :1], CENTRAL, np.array([[0.25]]), observations=9)
    noise = np.array([1.0, -2, 0.5, 0, 0])
    steps = [-1.0] * 9
    for shock in noise:
        steps.append(np.mean(steps) + 0.5 * shock)
    wanted = np.cumsum(np.array(steps[9:]) + 1)
    assert trend.deviations(noise[:, None, None]).ravel() == pytest.approx(wanted)


def test_ratios_hold_the_nearest_age_and_year():
    found = TREND.ratio(np.array([0, 61, 140]), 99, np.array([[0.1, 0], [0.01, 0]]))
    forces = np.array([0.009, 0.018, 0.4])
    assert found[:, 0] == pytest.approx(np.expm1(-forces * np.exp([-0.1, 0.1, 0.3])) / np.expm1(-forces))
    assert found[:, 1].tolist() == [1, 1, 1]


def test_under_the_logit_link_the_odds_are_scaled():
    trend = Trend("logit", 60, np.ones((1, 1)), np.log([[0.25]]), np.eye(1), observations=9)
    assert trend.ratio(np.array([60]), 0, np.log([[4.0]])).item() == pytest.approx(0.5 / 0.2)
