"""The likelihood as a function of the loadings alone.

With β held, a model is linear in all its other parameters. Solving for those at every step straightens the
curved ridge along which a cohort trend trades against a period trend. It also lets the search cross the
loadings at which the two trends cannot be told apart, where they would otherwise run off to infinity.
"""

import numpy as np

from actuary_cli.arrays import Floats
from actuary_cli.fitting.likelihood import Slope, minimise
from actuary_cli.fitting.trends.predictor import Predictor

MOST_REGRESSIONS = 12


def regressed(predictor: Predictor, point: Floats, around: Floats, *, settle: bool = True) -> Floats:
    """Keep the loadings and find the rest by reweighted least squares, from the predictor `around`."""
    counts, linear = predictor.counts, ~predictor.loadings
    point = point.copy()
    partners = predictor.by_cell(point)[1]
    for _ in range(MOST_REGRESSIONS if settle else 1):
        expected = counts.expected(around)
        weights = counts.variance(expected)
        working = weights * (around - predictor.by_cell(point)[0]) + counts.deaths - expected
        normal = predictor.curvature(partners, weights, only_linear=True)[np.ix_(linear, linear)]
        point[linear] += _solved(normal, predictor.gradient(partners, working)[linear])
        before, around = around, predictor.by_cell(point)[0]
        if not weights @ (around - before) ** 2 > 1e-4:
            break
    return point


def climb_profile(predictor: Predictor, start: Floats) -> Floats:
    """The best point found by moving the loadings of `start`."""
    loadings, linear = predictor.loadings, ~predictor.loadings
    best, lowest = start, np.inf

    def profile(position: Floats) -> Slope:
        nonlocal best, lowest
        point: Floats = np.zeros(len(start))
        point[loadings] = position
        point = regressed(predictor, point, predictor.by_cell(best)[0])
        whole = predictor.slope(point)
        if whole.value < lowest:
            best, lowest = point, whole.value
        coupling = whole.hessian[np.ix_(linear, loadings)]
        response = _solved(whole.hessian[np.ix_(linear, linear)], coupling)
        return Slope(
            whole.value,
            whole.gradient[loadings] - response.T @ whole.gradient[linear],
            whole.hessian[np.ix_(loadings, loadings)] - coupling.T @ response,
        )

    minimise(profile, start[loadings], rounds=6)
    return best


def _solved(matrix: Floats, right: Floats) -> Floats:
    # The sliver on the diagonal gives an answer even where the loadings leave a direction undetermined.
    try:
        return np.linalg.solve(matrix + np.diag(1e-14 * np.diag(matrix) + 1e-100), right)
    except np.linalg.LinAlgError:
        return np.full(right.shape, np.nan)
