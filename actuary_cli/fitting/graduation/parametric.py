"""Fitting a formula to an experience."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import product

import numpy as np
from scipy.linalg import block_diag
from scipy.special import expit

from actuary_cli.arrays import Floats
from actuary_cli.errors import InputError
from actuary_cli.fitting.graduation.criteria import CRITERIA, Criterion
from actuary_cli.fitting.graduation.curves import RateFormula
from actuary_cli.fitting.graduation.experience import Experience, Graduation, Parameter
from actuary_cli.fitting.graduation.terms import usual_powers
from actuary_cli.fitting.likelihood import Optimum, Slope, covariance, minimise

LINEAR, EXPONENT, DURATION = range(3)
"""The three parts of a curve: those of the a, b and c coefficients."""
LARGEST_EXPONENT = 300
TIE_DECIMALS = 7
"""Fits that agree to this many decimals are equally good, and the first is kept on every machine."""


def fit_curve(experience: Experience, curve: RateFormula, criterion: Criterion) -> Graduation:
    """Fit a curve, with standard errors from the expected information."""
    problems = [_Problem(experience, candidate, criterion) for candidate in _candidates(experience, curve)]
    problems = [problem for problem in problems if problem.identified]
    if not problems:
        raise InputError(
            f"The events fall at too few {'ages' if experience.durations is None else 'ages and durations'} "
            f"to tell the coefficients of {curve.name} apart. Fit fewer, with a lower --order."
        )
    fits = [(problem, best) for problem in problems if (best := problem.solve())]
    if not fits:
        raise InputError(
            f"{curve.name} did not converge by {criterion.description}: these data leave it without a best "
            "fit. Try a lower --order, another --criterion, or --ages that have more events."
        )
    half_bic = np.log(max(experience.events.sum(), np.e)) / 2
    problem, best = min(fits, key=lambda fit: round(fit[1].value + half_bic * fit[0].size, TIE_DECIMALS))
    chosen = problem.curve
    values, errors = problem.estimates(best.point)
    names = [name for part in chosen.coefficients() for name in part]
    # A power picked from the data costs a degree of freedom, as a coefficient does.
    picked = len(chosen.powers or ()) - len(curve.powers or ())
    picked += len(chosen.duration_powers) - len(curve.duration_powers)
    return Graduation(
        f"{chosen.name}{' with duration' if chosen.duration_powers else ''} by {criterion.description}",
        problem.rates(values),
        list(map(Parameter, names, values.tolist(), errors.tolist())),
        degrees_used=problem.size + picked,
        formula=chosen.formula,
    )


def _candidates(experience: Experience, curve: RateFormula) -> list[RateFormula]:
    ages: Sequence[tuple[float, ...] | None] = [curve.powers]
    durations: Sequence[tuple[float, ...]] = [curve.duration_powers]
    if curve.powers == ():
        ages = usual_powers(curve.age.terms(experience.ages, 2)[:, 1])
    if experience.durations is not None and not curve.duration_powers:
        durations = usual_powers(experience.durations)
    return [replace(curve, powers=age, duration_powers=time) for age, time in product(ages, durations)]


class _Problem:
    """One curve on the cells that count. Its terms are made orthonormal, as raw powers are near collinear."""

    def __init__(self, experience: Experience, curve: RateFormula, criterion: Criterion) -> None:
        self.curve, self.criterion = curve, criterion
        cells = criterion.cells(experience)
        self.counted = experience.only(cells)
        self.overall = float(self.counted.events.sum() / self.counted.exposure.sum())
        self.designs = curve.designs(experience)
        self.used = [design[cells] for design in self.designs]
        self.part = np.repeat([LINEAR, EXPONENT, DURATION], [design.shape[1] for design in self.designs])
        self.size = len(self.part)

    @property
    def identified(self) -> bool:
        """Whether the cells with events fix the coefficients. Those without would let some go to −∞."""
        linear, exponent, duration = (design[self.counted.events > 0] for design in self.used)
        if len(linear) < self.size:
            return False
        for design in (linear, np.hstack([exponent if exponent.size else linear, duration])):
            scaled = design / np.maximum(np.abs(design).max(axis=0), 1e-300)
            if design.size and np.linalg.matrix_rank(scaled, tol=1e-11) < design.shape[1]:
                return False
        return True

    def solve(self) -> Optimum | None:
        """The best optimum from a few starts: the polynomial outside the exponent can leave several."""
        found = [optimum for start in self._starts() if (optimum := minimise(self._slope, start)).converged]
        return min(found, key=lambda optimum: round(optimum.value, TIE_DECIMALS), default=None)

    def estimates(self, point: Floats) -> tuple[Floats, Floats]:
        """The coefficients of the curve's own terms, and their standard errors."""
        _, polynomial, growing, gradient = self._pieces(point)
        rates, first, _ = self._rate(polynomial + growing)
        weights = self.criterion.information(self.counted.exposure, rates) * first**2
        spread = self._to_terms @ covariance((gradient.T * weights) @ gradient) @ self._to_terms.T
        return self._to_terms @ point, np.sqrt(np.diag(spread))

    def rates(self, coefficients: Floats) -> Floats:
        """For every row of the experience. A polynomial may take them below zero."""
        linear, exponent, duration = (
            design @ coefficients[self.part == part] for part, design in enumerate(self.designs)
        )
        growing = np.exp(np.minimum(exponent, LARGEST_EXPONENT)) * (EXPONENT in self.part)
        value: Floats = (linear + growing) * np.exp(np.minimum(duration, LARGEST_EXPONENT))
        return value / (1 + np.abs(value)) if self.curve.logit else value

    @cached_property
    def _to_terms(self) -> Floats:
        triangles = [np.linalg.qr(design).R for design in self.used if design.size]
        inverse: Floats = np.linalg.inv(block_diag(*triangles))
        return inverse

    @cached_property
    def _terms(self) -> list[Floats]:
        """The orthonormal terms of each part, with zeros for the coefficients of the other parts."""
        orthonormal = np.hstack(self.used) @ self._to_terms
        return [orthonormal * (self.part == part) for part in (LINEAR, EXPONENT, DURATION)]

    def _starts(self) -> list[Floats]:
        linear_one, exponent_one, _ = (terms.sum(axis=0) for terms in self._terms)
        level = min(self.overall, 0.5) if self.criterion.probabilities else self.overall
        if EXPONENT not in self.part:
            return [linear_one * level]
        if LINEAR not in self.part:
            return [exponent_one * np.log(level)]
        plain = self.criterion if self.criterion.probabilities else CRITERIA["poisson"]
        exponential = _Problem(
            self.counted, replace(self.curve, order=(0, self.curve.order[1])), plain
        ).solve()
        if exponential is None:
            return []
        start = np.concatenate([np.zeros(self.curve.order[0]), exponential.point])
        return [start + linear_one * share * level for share in (0.0, 0.1, 0.5)]

    def _pieces(self, point: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """The duration factor, the two summands of the curve with that factor, and the curve's gradient."""
        linear, exponent, duration = self._terms
        factor = np.exp(duration @ point)
        polynomial = (linear @ point) * factor
        growing = np.exp(exponent @ point) * factor * (EXPONENT in self.part)
        gradient = linear.T * factor + duration.T * polynomial + (exponent + duration).T * growing
        return factor, polynomial, growing, gradient.T

    def _rate(self, value: Floats) -> tuple[Floats, Floats, Floats]:
        """The rate for a value of the curve, with its first and second derivatives."""
        first, second = np.ones_like(value), np.zeros_like(value)
        if LINEAR in self.part:
            # Below zero the rate is zero. The corner is rounded a little for Newton's method.
            width = 1e-6 * self.overall
            first = expit(value / width)
            second = first * (1 - first) / width
            value = width * np.logaddexp(0, value / width)
        value = np.maximum(value, 1e-90)
        if not self.curve.logit:
            return value, first, second
        rest = 1 / (1 + value)
        return value * rest, first * rest**2, second * rest**2 - 2 * first**2 * rest**3

    def _slope(self, point: Floats) -> Slope:
        linear, exponent, duration = self._terms
        factor, polynomial, growing, gradient = self._pieces(point)
        rates, first, second = self._rate(polynomial + growing)
        loss = self.criterion.loss(self.counted.events, self.counted.exposure, rates)
        pull = loss.first * first
        crossed = (linear.T * pull * factor) @ duration
        hessian = (
            (gradient.T * (loss.second * first**2 + loss.first * second)) @ gradient
            + ((exponent + duration).T * pull * growing) @ (exponent + duration)
            + (duration.T * pull * polynomial) @ duration
            + crossed
            + crossed.T
        )
        return Slope(float(loss.value.sum()), gradient.T @ pull, hessian)
