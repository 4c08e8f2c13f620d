"""Cubic B-splines."""

import numpy as np
from scipy.interpolate import BSpline

from actuary_cli.arrays import Floats

DEGREE = 3


def spline_basis(ages: Floats, knots: Floats) -> Floats:
    """The splines with these knots between the first and the last age, by age and spline."""
    ends = np.ones(DEGREE + 1)
    return _evaluated(ages, np.concatenate([ages[0] * ends, knots, ages[-1] * ends]))


def even_spline_basis(ages: Floats, pieces: int) -> Floats:
    """Splines on evenly spaced knots that run on past both ends, as a difference penalty needs."""
    steps = np.arange(-DEGREE, pieces + DEGREE + 1) / pieces
    return _evaluated(ages, ages[0] + (ages[-1] - ages[0]) * steps)


def _evaluated(ages: Floats, knots: Floats) -> Floats:
    basis: Floats = BSpline.design_matrix(ages, knots, DEGREE, extrapolate=True).toarray()
    return basis
