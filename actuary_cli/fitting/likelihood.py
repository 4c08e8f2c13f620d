"""Maximum likelihood, for every model here that has a likelihood."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeAlias

import numpy as np
from scipy.optimize import minimize

from actuary_cli.arrays import Floats

STEPS_IN_A_ROUND = 15
TOLERANCE = 1e-4
"""The distance left to the optimum, in standard errors, before the last Newton step."""


@dataclass(frozen=True)
class Slope:
    """Minus a log-likelihood at one point, with its first and second derivatives."""

    value: float
    gradient: Floats
    hessian: Floats

    @property
    def finite(self) -> bool:
        return bool(np.isfinite(self.value) and np.isfinite(self.hessian).all())


Objective: TypeAlias = Callable[[Floats], Slope]


@dataclass(frozen=True)
class Optimum:
    point: Floats
    value: float
    converged: bool


def minimise(objective: Objective, start: Floats, rounds: int = 20) -> Optimum:
    """Find a minimum by trust-region Newton steps. The objective is infinite where it is not defined.

    Parameters differ in precision by many orders of magnitude, so each round measures its steps in the
    standard errors at its starting point. A result has converged only if the surface curves upwards in
    every direction and Newton's step is negligible: the optimiser's own verdict is not taken.
    """
    point = start
    with np.errstate(all="ignore"):
        here = objective(point)
        for _ in range(rounds):
            if not here.finite:
                break
            axes, convex = _natural_axes(here.hessian)
            step = axes.T @ here.gradient
            if convex and np.linalg.norm(step) < TOLERANCE:
                polished = point - axes @ step
                there = objective(polished)
                if there.value <= here.value + TOLERANCE:
                    point, here = polished, there
                return Optimum(point, here.value, converged=True)
            moved = _descend(objective, point, axes, radius=float(np.linalg.norm(step)) + 1)
            if np.array_equal(moved, point):
                break
            point, here = moved, objective(moved)
    return Optimum(point, here.value, converged=False)


def covariance(information: Floats) -> Floats:
    """Invert an information matrix whose parameters have very different scales."""
    axes, _ = _natural_axes(information)
    return axes @ axes.T


def _natural_axes(hessian: Floats) -> tuple[Floats, bool]:
    """Axes along which the curvature is ±1, and whether it is +1 along all of them."""
    scale = 1 / np.sqrt(np.maximum(np.abs(np.diag(hessian)), 1e-100))
    curvatures, directions = np.linalg.eigh(hessian * np.outer(scale, scale))
    flat = 1e-14 * max(float(np.abs(curvatures).max()), 1.0)
    axes = scale[:, None] * directions / np.sqrt(np.maximum(np.abs(curvatures), flat))
    return axes, bool(curvatures[0] > flat)


def _descend(objective: Objective, origin: Floats, axes: Floats, radius: float) -> Floats:
    size = len(origin)

    @lru_cache(maxsize=2)
    def slope(position: bytes) -> Slope:
        found = objective(origin + axes @ np.frombuffer(position))
        turned = Slope(found.value, axes.T @ found.gradient, axes.T @ found.hessian @ axes)
        return turned if turned.finite else Slope(np.inf, np.ones(size), np.eye(size))

    result = minimize(  # type: ignore[call-overload]
        lambda position: slope(position.tobytes()).value,
        np.zeros(size),
        jac=lambda position: slope(position.tobytes()).gradient,
        hess=lambda position: slope(position.tobytes()).hessian,
        method="trust-exact",
        options={
            "maxiter": STEPS_IN_A_ROUND,
            "gtol": TOLERANCE / 2,
            "initial_trust_radius": radius,
            "max_trust_radius": 1e3 * radius,
        },
    )
    moved: Floats = origin + axes @ result.x
    return moved
