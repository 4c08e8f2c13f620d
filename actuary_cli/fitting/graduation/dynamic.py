"""Dynamic regression: a curve whose coefficients drift with age (Verrall, 1993)."""

import numpy as np

from actuary_cli.arrays import Floats
from actuary_cli.errors import InputError
from actuary_cli.fitting.graduation.criteria import CRITERIA
from actuary_cli.fitting.graduation.curves import RateFormula
from actuary_cli.fitting.graduation.experience import Experience, Graduation, Parameter
from actuary_cli.fitting.graduation.parametric import fit_curve
from actuary_cli.fitting.likelihood import covariance


def dynamic_regression(experience: Experience, curve: RateFormula, discount: float) -> Graduation:
    """Run a Kalman filter up the ages on ln μ = Σ b(x)·terms, then smooth back down.

    From one age to the next the standard errors of b grow by 1 / discount. The filter starts from the
    static fit, which it gives the weight of one event.
    """
    static = fit_curve(experience, curve, CRITERIA["poisson"])
    terms = curve.designs(experience)[1]
    information = (terms.T * experience.exposure * static.fitted) @ terms / experience.events.sum()
    start = np.array([parameter.value for parameter in static.parameters])
    with np.errstate(all="ignore"):
        states = _filtered(experience, terms, start, covariance(information), discount**2)
        for row in reversed(range(len(states) - 1)):
            states[row] += discount**2 * (states[row + 1] - states[row])
        fitted = np.exp((states * terms).sum(axis=1))
    if not np.isfinite(fitted).all():
        raise InputError(f"The filter loses its way with a --discount of {discount:g}. Use one nearer to 1.")
    return Graduation(
        f"Dynamic regression on {curve.name}",
        fitted,
        [Parameter("discount", discount)],
        formula=curve.formula,
        by_age={parameter.name: states[:, place] for place, parameter in enumerate(static.parameters)},
    )


def _filtered(experience: Experience, terms: Floats, mean: Floats, spread: Floats, kept: float) -> Floats:
    """West and Harrison's update: a gamma prior on each age's rate, and linear Bayes for the coefficients."""
    states = np.empty_like(terms)
    for row, (term, events, exposure) in enumerate(
        zip(terms, experience.events, experience.exposure, strict=True)
    ):
        spread = spread / kept
        gain = spread @ term
        variance = term @ gain
        expected = exposure * np.exp(term @ mean)
        mean = mean + gain / variance * (np.log1p(variance * events) - np.log1p(variance * expected))
        spread = spread - np.outer(gain, gain) * events / (1 + variance * events)
        states[row] = mean
    return states
