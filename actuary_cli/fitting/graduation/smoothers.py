"""Graduation without a formula. Each smoother here is linear in the crude rates."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.optimize import minimize, minimize_scalar
from scipy.special import softmax

from actuary_cli.arrays import Floats, ratio
from actuary_cli.errors import InputError
from actuary_cli.fitting.graduation.experience import Experience, Graduation, Parameter
from actuary_cli.fitting.splines import DEGREE, spline_basis

_SPENCER_WING = (-1, -3, -5, -5, -2, 6, 18, 33, 47, 57)
SPENCER = (*_SPENCER_WING, 60, *reversed(_SPENCER_WING))
"""Spencer's 21 terms, which add up to 350."""

KERNELS: dict[str, Callable[[Floats], Floats]] = {
    "normal": lambda distance: -(distance**2) / 2,
    "laplace": lambda distance: -np.abs(distance),
}
"""The logarithm of each kernel, up to a constant."""


def moving_average(experience: Experience, weights: Sequence[float]) -> Graduation:
    """Average the crude rates of neighbouring ages. Half a window is lost at each end."""
    terms, wing = len(weights), len(weights) // 2
    _need(experience, terms + 1, f"A moving average of {terms} terms")
    shares = np.array(weights) / sum(weights)
    crude = np.where(experience.observed, experience.crude, np.nan)
    fitted = np.pad(np.correlate(crude, shares), wing, constant_values=np.nan)
    kept = np.flatnonzero(~np.isnan(fitted))
    if not kept.size or kept[-1] - kept[0] >= len(kept):
        gaps = experience.ages[~experience.observed]
        raise InputError(
            f"A moving average needs a crude rate at every age, and there is no exposure at age "
            f"{', '.join(f'{age:g}' for age in gaps[:8])}. Keep to a run of ages with --ages, or use "
            "--method whittaker."
        )
    name = "Spencer's 21 terms" if tuple(weights) == SPENCER else f"Moving average of {terms} terms"
    parameters = [Parameter(f"w{lag}", float(share)) for lag, share in enumerate(shares, -wing)]
    return Graduation(name, fitted, parameters)


def whittaker(experience: Experience, smoothing: float | None = None, differences: int = 2) -> Graduation:
    """Minimise Σ w·(crude − f)² + λ·Σ (Δf)², with w in proportion to exposure and Δ of the given order."""
    _need(experience, differences + 2, "Whittaker-Henderson")
    roughness = np.diff(np.eye(len(experience.ages)), differences, axis=0)
    roots = np.sqrt(experience.weights)

    def matrix(penalty: float) -> Floats:
        # As least squares and not through the normal equations, which lose the data under a large λ.
        stacked = np.vstack([np.diag(roots), np.sqrt(penalty) * roughness])
        orthogonal, triangle = np.linalg.qr(stacked)
        return np.linalg.solve(triangle, orthogonal[: len(roots)].T * roots)

    return _tuned(experience, "Whittaker-Henderson", matrix, "smoothing", smoothing, (1e-2, 1e8))


def kernel_average(
    experience: Experience, kernel: str = "normal", bandwidth: float | None = None, *, by_exposure: bool
) -> Graduation:
    """Σψ·N / Σψ·R (Copas-Haberman) if `by_exposure`, or else Σψ·(N/R) / Σψ (Nadaraya-Watson)."""
    name = f"{'Copas-Haberman' if by_exposure else 'Nadaraya-Watson'} with a {kernel} kernel"
    _need(experience, 2, name)
    weights = experience.weights if by_exposure else experience.observed.astype(float)

    def matrix(width: float) -> Floats:
        return _kernel_weights(experience.ages, weights, kernel, width)

    return _tuned(experience, name, matrix, "bandwidth", bandwidth, _bandwidths(experience))


def local_polynomial(
    experience: Experience, degree: int = 2, kernel: str = "normal", bandwidth: float | None = None
) -> Graduation:
    """At each age, fit a polynomial to the crude rates, weighted by the kernel and by exposure."""
    name = f"Local polynomial of degree {degree} with a {kernel} kernel"
    _need(experience, degree + 2, name)
    ages = experience.ages

    def matrix(width: float) -> Floats:
        roots = np.sqrt(_kernel_weights(ages, experience.weights, kernel, width))
        distance = (ages - ages[:, None]) / min(width, float(np.ptp(ages)))
        design = distance[:, :, None] ** np.arange(degree + 1) * roots[:, :, None]
        constants: Floats = np.linalg.pinv(design)[:, 0] * roots
        return constants

    return _tuned(experience, name, matrix, "bandwidth", bandwidth, _bandwidths(experience))


def cubic_spline(experience: Experience, knots: Sequence[float] | int) -> Graduation:
    """Least squares weighted by exposure, with knots at the given ages or a number of them placed best."""
    count = knots if isinstance(knots, int) else len(knots)
    _need(experience, count + DEGREE + 2, f"A cubic spline with {count} knots")
    ages = _best_knots(experience, knots) if isinstance(knots, int) else np.sort(np.array(knots, float))
    if count and not experience.ages[0] < ages[0] <= ages[-1] < experience.ages[-1]:
        raise InputError(
            f"--knot-ages must lie between the first and the last age, {experience.ages[0]:g} and "
            f"{experience.ages[-1]:g}."
        )
    if np.linalg.matrix_rank(spline_basis(experience.ages, ages)[experience.observed]) <= count + DEGREE:
        raise InputError("There are too few ages with exposure between the knots. Use fewer knots.")
    placed = "optimised" if isinstance(knots, int) else "fixed"
    parameters = [Parameter(f"knot{number}", float(age)) for number, age in enumerate(ages, 1)]
    return Graduation(f"Cubic spline with {count} {placed} knots", _spline(experience, ages), parameters)


def _spline(experience: Experience, knots: Floats) -> Floats:
    basis, roots = spline_basis(experience.ages, knots), np.sqrt(experience.weights)
    fitted: Floats = basis @ np.linalg.lstsq(basis * roots[:, None], experience.crude * roots)[0]
    return fitted


def _best_knots(experience: Experience, count: int) -> Floats:
    """Start from even spacing. Knots stay a step of age apart, or they would gather round an outlier."""
    ages = experience.ages[experience.observed]
    step = np.ptp(ages) / (len(ages) - 1)
    slack = np.ptp(ages) - step * (count + 1)
    size = float(experience.weights @ experience.crude**2)

    def knots(spacing: Floats) -> Floats:
        placed: Floats = ages[0] + np.cumsum(step + slack * softmax(np.append(spacing, 0)))[:-1]
        return placed

    def error(spacing: Floats) -> float:
        left = experience.weights @ (experience.crude - _spline(experience, knots(spacing))) ** 2
        return float(np.log(left + 1e-20 * size))

    even = np.zeros(count)
    return knots(minimize(error, even, method="L-BFGS-B", bounds=[(-6, 6)] * count).x if count else even)


def _kernel_weights(ages: Floats, weights: Floats, kernel: str, width: float) -> Floats:
    """Each row adds up to 1. Logarithms keep that true far from any data, where the kernel underflows."""
    closeness = KERNELS[kernel]((ages - ages[:, None]) / width)
    shares: Floats = softmax(
        closeness + np.log(weights, out=np.full(len(ages), -np.inf), where=weights > 0), 1
    )
    return shares


def _bandwidths(experience: Experience) -> tuple[float, float]:
    return float(np.diff(experience.ages).max()) / 2, float(np.ptp(experience.ages))


def _tuned(
    experience: Experience,
    name: str,
    matrix: Callable[[float], Floats],
    setting: str,
    given: float | None,
    limits: tuple[float, float],
) -> Graduation:
    """Apply a smoother, by default with the setting that best predicts each age from the others."""

    def left_out_error(logarithm: float) -> float:
        smoother = matrix(np.exp(logarithm))
        others = 1 - np.diag(smoother)
        if others[experience.observed].min() < 1e-9:
            return float(np.finfo(np.float32).max)
        return float(experience.weights @ ratio(experience.crude - smoother @ experience.crude, others) ** 2)

    if given is None:
        grid = np.linspace(np.log(limits[0]), np.log(limits[1]), 25)
        best = int(np.argmin([left_out_error(point) for point in grid]))
        around = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
        given = float(np.exp(minimize_scalar(left_out_error, bounds=around, method="bounded").x))
        name += f", {setting} by leave-one-out validation"
    smoother = matrix(given)
    parameters = [Parameter(setting, given), Parameter("effective_parameters", float(np.trace(smoother)))]
    return Graduation(name, smoother @ experience.crude, parameters)


def _need(experience: Experience, ages: int, method: str) -> None:
    if (found := experience.observed.sum()) < ages:
        raise InputError(f"{method} needs at least {ages} ages with exposure, and there are {found}.")
