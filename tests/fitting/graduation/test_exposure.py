import numpy as np
import pytest

from actuary_cli.fitting.graduation.experience import Experience
from actuary_cli.fitting.graduation.exposure import exposed_to_risk
from actuary_cli.fitting.graduation.standard import compare


def test_central_exposure_against_a_loop_over_lives():
    random = np.random.default_rng(3)
    entry = random.uniform(40, 50, 200)
    leaving, died, count = (
        entry + random.uniform(0, 6, 200),
        random.random(200) < 0.3,
        random.integers(1, 4, 200),
    )
    found = exposed_to_risk(entry, leaving, died, count.astype(float), initial=False)
    for age, exposure, deaths in zip(found.ages, found.exposure, found.events, strict=True):
        lived = np.maximum(np.minimum(leaving, age + 1) - np.maximum(entry, age), 0)
        assert (exposure, deaths) == pytest.approx((count @ lived, count @ (died & (leaving // 1 == age))))


def test_initial_exposure_runs_to_the_end_of_the_year_of_death():
    entry, leaving, died = np.array([40.5, 40.0]), np.array([41.25, 41.0]), np.array([True, True])
    found = exposed_to_risk(entry, leaving, died, np.ones(2), initial=True)
    assert (found.exposure[:2].tolist(), found.events[:2].tolist()) == ([1.5, 1.0], [1, 1])


@pytest.mark.parametrize("initial", [False, True])
def test_the_factor_is_the_one_that_scales_the_table(initial):
    standard, exposure = np.linspace(0.01, 0.5, 20), np.full(20, 1000.0)
    deaths = 1.3 * standard * exposure
    experience = Experience(np.arange(20.0), exposure if initial else exposure - deaths / 2, deaths)
    assert compare(experience, standard, initial=initial).factor == pytest.approx(1.3)
