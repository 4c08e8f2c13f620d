from types import SimpleNamespace

import numpy as np
import pytest

from actuary_cli.fitting.trends.checks import FailedCheck, failed_checks
from actuary_cli.fitting.trends.choice import CandidateModel, in_order_of_choice
from actuary_cli.fitting.trends.fitter import fit_model
from actuary_cli.fitting.trends.models import MODELS
from actuary_cli.fitting.trends.population import PopulationData
from actuary_cli.fitting.trends.projection import TrendProjection

AGES, YEARS, HORIZON = np.arange(20, 91), np.arange(1990, 2020), 30
X, AHEAD = AGES[:, None], np.maximum(np.arange(len(YEARS) + HORIZON) - len(YEARS) + 1, 0)


def failures(bend=0.0, improvement=0.02):
    """Gompertz mortality with a steady improvement, and `bend` added to the logarithm of its rates."""
    deaths = 1e6 * np.exp(-10 + 0.09 * X - improvement * (YEARS - 2000))
    population = PopulationData(AGES, YEARS, deaths, np.full(deaths.shape, 1e6))
    projection = TrendProjection(fit_model(MODELS["cbd"], population, "log"), HORIZON)
    projection.predictor[:] += bend
    return [check.name for check in failed_checks(projection)]


@pytest.mark.parametrize(
    ("bend", "failed"),
    [
        (0.0, []),
        (0.8 * (X < 25), []),  # an accident hump
        (-0.2 * (X == 60), []),  # 10% below the age before
        (-0.3 * (X == 60), ["age-order"]),  # 19% below it
        (-0.095 * (np.clip(X, 45, 57) - 45), ["age-order"]),  # a slow fall over twelve years of age
        (0.17 * (X == 85), []),
        (0.2 * (X == 85), ["oldest-ages"]),
        (0.019 * AHEAD, []),  # improvement all but stops
        (0.025 * AHEAD, ["life-expectancy"]),
        (-0.01 * AHEAD, []),
        (-0.04 * AHEAD, ["pace"]),
    ],
)
def test_each_check_tells_a_sound_table_from_its_own_fault(bend, failed):
    assert failures(bend) == failed


def test_life_expectancy_may_go_on_falling_if_it_fell_in_the_data():
    assert failures(improvement=-0.01) == []


def order(**models):
    """Each model is its BIC, its back-test error and the severity of a failed check."""
    candidates = [
        CandidateModel(
            SimpleNamespace(fit=SimpleNamespace(bic=bic, model=SimpleNamespace(name=name))),
            [FailedCheck("pace", "", severity)] if severity else [],
            SimpleNamespace(error=error) if error else None,
        )
        for name, (bic, error, severity) in models.items()
    ]
    return "".join(each.name for each in in_order_of_choice(candidates))


def test_the_checks_come_first_then_the_back_test_then_bic():
    assert order(a=(1, 0.01, 1.5), b=(2, 0.11, 0), c=(3, 0.09, 0), d=(4, 0.05, 0)) == "cdba"
    assert order(a=(1, 0.025, 0), b=(2, 0.01, 0)) == "ab"
    assert order(a=(1, None, 0), b=(2, 0.05, 0)) == "ba"
    assert order(a=(1, None, 0), b=(2, None, 0)) == "ab"
    assert order(a=(1, 0.01, 3.0), b=(2, 0.05, 1.1)) == "ba"
