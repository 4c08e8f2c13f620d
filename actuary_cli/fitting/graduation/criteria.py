"""The criteria by which a curve is fitted, each as minus a log-likelihood."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import xlog1py, xlogy

from actuary_cli.arrays import Flags, Floats, ratio
from actuary_cli.fitting.graduation.experience import Experience


class Loss(NamedTuple):
    """What each cell adds to the criterion, and its derivatives in the cell's rate."""

    value: Floats
    first: Floats
    second: Floats


@dataclass(frozen=True)
class Criterion:
    description: str
    loss: Callable[[Floats, Floats, Floats], Loss]
    """Of events N, exposure R and rates μ."""
    probabilities: bool = False
    """Whether the rates are yearly probabilities on initial exposure, and not intensities."""
    needs_events: bool = False

    def cells(self, experience: Experience) -> Flags:
        """The cells that count."""
        return experience.events > 0 if self.needs_events else experience.observed

    def information(self, exposure: Floats, rates: Floats) -> Floats:
        """The expected information about each cell's rate."""
        return ratio(exposure, rates * (1 - rates) if self.probabilities else rates)


def _poisson(events: Floats, exposure: Floats, rates: Floats) -> Loss:
    # Measured from the crude rates, the sum stays small and keeps its last digits.
    value = exposure * rates - events - xlogy(events, ratio(exposure * rates, events))
    return Loss(value, exposure - events / rates, events / rates**2)


def _least_squares(events: Floats, exposure: Floats, rates: Floats) -> Loss:
    expected = exposure * rates
    squared = events**2 / expected
    return Loss((events - expected) ** 2 / expected / 2, (exposure - squared / rates) / 2, squared / rates**2)


def _normal(events: Floats, exposure: Floats, rates: Floats) -> Loss:
    value, first, second = _least_squares(events, exposure, rates)
    return Loss(value + np.log(rates) / 2, first + 0.5 / rates, second - 0.5 / rates**2)


def _binomial(events: Floats, exposure: Floats, rates: Floats) -> Loss:
    survivors = exposure - events
    crude = np.clip(events / exposure, 1e-9, 1 - 1e-9)
    value = -xlogy(events, rates / crude) - xlog1py(survivors, (crude - rates) / (1 - crude))
    return Loss(
        np.where(rates < 1, value, np.inf),
        survivors / (1 - rates) - events / rates,
        survivors / (1 - rates) ** 2 + events / rates**2,
    )


CRITERIA = {
    "poisson": Criterion("Poisson likelihood", _poisson),
    "normal": Criterion("normal likelihood", _normal),
    "least-squares": Criterion("minimum chi-square", _least_squares),
    "gamma": Criterion("gamma likelihood", _poisson, needs_events=True),
    "binomial": Criterion("binomial likelihood", _binomial, probabilities=True),
}


def log_likelihood(experience: Experience, rates: Floats, *, probabilities: bool) -> float | None:
    """Σ (N ln μ − Rμ), or Σ (N ln p + (R − N) ln(1 − p)). None if the rates rule out what happened."""
    events, exposure = experience.events, experience.exposure
    rest = xlog1py(exposure - events, -rates) if probabilities else -exposure * rates
    terms = np.concatenate([xlogy(events, rates), rest])
    return float(terms.sum()) if np.isfinite(terms).all() else None
