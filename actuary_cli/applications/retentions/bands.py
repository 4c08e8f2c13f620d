"""Retentions that vary from life to life, as a short table by age at issue."""

from dataclasses import dataclass

import numpy as np

from actuary_cli.applications.retentions.exposure import Exposure
from actuary_cli.applications.retentions.rounding import rounded
from actuary_cli.arrays import Floats
from actuary_cli.reinsurance.retention import Retention

BAND_YEARS = 10
FIGURES = 2


@dataclass(frozen=True)
class Band:
    """Both ages are included."""

    age_from: int
    age_to: int
    retention: float


def age_bands(lives: Exposure, retentions: Floats) -> list[Band]:
    """Each decade gets its lives' average, rounded down. Neighbours that agree are joined."""
    decades, decade = np.unique(lives.issue_age // BAND_YEARS, return_inverse=True)
    averages = np.bincount(decade, lives.count * retentions) / np.bincount(decade, lives.count)
    amounts = np.array([rounded(average, FIGURES) for average in averages])
    changes = np.flatnonzero(np.diff(amounts)) + 1
    starts = [int(lives.issue_age.min()), *(decades[changes] * BAND_YEARS).tolist()]
    ends = [*(start - 1 for start in starts[1:]), int(lives.issue_age.max())]
    return list(map(Band, starts, ends, amounts[[0, *changes]].tolist()))


def as_retention(bands: list[Band]) -> Retention:
    bounds = tuple(float(band.age_to) for band in bands[:-1])
    return Retention(tuple(band.retention for band in bands), bounds, "issue_age")
