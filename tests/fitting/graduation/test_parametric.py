import numpy as np
import pytest
from scipy.optimize import minimize

from actuary_cli.errors import InputError
from actuary_cli.fitting.graduation.criteria import CRITERIA, log_likelihood
from actuary_cli.fitting.graduation.curves import RateFormula
from actuary_cli.fitting.graduation.experience import Experience
from actuary_cli.fitting.graduation.parametric import fit_curve
from actuary_cli.fitting.graduation.terms import AgeScale, fractional_terms

RESCALED = AgeScale(0, 70, 50, "chebyshev")
POISSON = CRITERIA["poisson"]
AGES = np.arange(30.0, 91)


def values(graduation):
    return [parameter.value for parameter in graduation.parameters]


def exactly(rates, ages=AGES, durations=None):
    exposure = np.linspace(9000, 2000, len(rates))
    return Experience(ages, exposure, exposure * rates, durations)


@pytest.mark.parametrize(
    ("criterion", "printed", "within"),
    [
        ("poisson", [-3.55303, 4.3166], 1e-4),
        ("normal", [-3.587, 4.664], 5e-4),
        ("least-squares", [-3.5125, 4.343], 1e-4),
        ("gamma", [-3.54279, 4.331], 2e-3),
    ],
)
def test_gompertz_coefficients_of_the_thesis_annex_3_1(deaths, criterion, printed, within):
    found = fit_curve(deaths, RateFormula(age=RESCALED), CRITERIA[criterion])
    assert values(found) == pytest.approx(printed, abs=within)


def test_standard_error_and_likelihood_of_the_thesis_annex_3_1(deaths):
    found = fit_curve(deaths, RateFormula(age=RESCALED), POISSON)
    assert found.parameters[0].std_error == pytest.approx(0.039234, abs=1e-6)
    assert log_likelihood(deaths, found.fitted, probabilities=False) == pytest.approx(-3003.23021, abs=1e-5)


def test_raw_powers_beat_the_printed_inception_fit(inceptions):
    found = fit_curve(inceptions, RateFormula((0, 4), AgeScale(offset=0)), POISSON)
    assert values(found) == pytest.approx(
        [-1.70665543, 0.0743288337, -0.00255282013, 2.42189192e-05], rel=1e-6
    )
    assert log_likelihood(inceptions, found.fitted, probabilities=False) > -24707.1727


def test_makeham_counts_a_negative_rate_as_zero(deaths):
    t, died = (deaths.ages - 70) / 50, deaths.events > 0

    def loss(point):
        rates = np.maximum(point[0] / 100 + np.exp(point[1] + point[2] * t), 1e-300)
        return deaths.exposure @ rates - deaths.events[died] @ np.log(rates[died])

    best = minimize(loss, [0, -3.5, 4.3], method="Nelder-Mead", options={"xatol": 1e-8, "fatol": 1e-11})
    found = fit_curve(deaths, RateFormula((1, 2), RESCALED), POISSON)
    assert values(found) == pytest.approx(best.x / [100, 1, 1], rel=1e-4)
    assert found.fitted[0] < 0


@pytest.mark.parametrize("criterion", ["poisson", "least-squares", "gamma", "binomial"])
@pytest.mark.parametrize("logit", [False, True])
def test_exact_data_give_back_their_curve(criterion, logit):
    t = (AGES + 0.5 - 70) / 50
    curve = 0.002 + 0.001 * t + np.exp(-3.6 + 4.5 * t - 0.3 * (2 * t**2 - 1))
    experience = exactly(curve / (1 + curve) if logit else curve)
    found = fit_curve(
        experience, RateFormula((2, 3), AgeScale(0.5, 70, 50, "chebyshev"), logit), CRITERIA[criterion]
    )
    assert values(found) == pytest.approx([0.002, 0.001, -3.6, 4.5, -0.3], rel=1e-4)


def test_the_polynomials_change_the_coefficients_but_not_the_rates(deaths):
    fits = [
        fit_curve(deaths, RateFormula((0, 3), AgeScale(0, 70, 50, name)), POISSON)
        for name in ("powers", "chebyshev", "legendre")
    ]
    assert [fit.parameters[2].value / fits[0].parameters[2].value for fit in fits] == pytest.approx(
        [1, 1 / 2, 2 / 3]
    )
    assert fits[1].fitted == pytest.approx(fits[2].fitted)


def test_a_flat_binomial_rate_has_the_textbook_error():
    experience = Experience(AGES[:2], np.array([600.0, 400.0]), np.array([130.0, 70.0]))
    (rate,) = fit_curve(experience, RateFormula((1, 0)), CRITERIA["binomial"]).parameters
    assert (rate.value, rate.std_error) == pytest.approx((0.2, np.sqrt(0.2 * 0.8 / 1000)))


def test_fractional_powers_are_found():
    rates = np.exp(1 - 30 * AGES**-0.5 + 1e-6 * AGES**3)
    found = fit_curve(exactly(rates * 100), RateFormula(age=AgeScale(offset=0), powers=()), POISSON)
    assert "b1·t^-0.5 + b2·t^3" in found.formula
    assert values(found)[1:] == pytest.approx([-30, 1e-6], rel=1e-6)
    assert found.degrees_used == 5


def test_a_repeated_power_brings_in_the_logarithm():
    assert fractional_terms(np.array([4.0]), [0, 0.5, 0.5], "age")[0] == pytest.approx(
        [np.log(4), 2, 2 * np.log(4)]
    )


def test_a_two_way_curve_with_interaction():
    ages, durations = (grid.ravel() for grid in np.meshgrid(AGES[:30:5], [0.1, 0.3, 1, 2, 5], indexing="ij"))
    rates = np.exp(
        4 - 0.04 * ages - 5 * durations**0.5 + durations + ages * (0.01 * durations**0.5 - 0.005 * durations)
    )
    curve = RateFormula(age=AgeScale(offset=0), duration_powers=(0.5, 1), interaction=True)
    found = fit_curve(exactly(rates, ages, durations), curve, POISSON)
    assert values(found) == pytest.approx([4, -0.04, -5, 1, 0.01, -0.005])


def test_deaths_at_the_last_age_alone_fix_no_slope():
    with pytest.raises(InputError, match="too few ages"):
        fit_curve(exactly(0.01 * (AGES == 90)), RateFormula(), POISSON)


def test_a_fit_without_an_optimum_is_refused():
    # A straight line is the limit of Makeham curves whose coefficients grow for ever.
    with pytest.raises(InputError, match="did not converge"):
        fit_curve(exactly(0.001 * np.sqrt(AGES - 29)), RateFormula((1, 2)), POISSON)
