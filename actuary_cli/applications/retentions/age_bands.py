"""Retentions that vary from life to life, as a short table by age at issue."""

from dataclasses import dataclass

import numpy as np

from actuary_cli.applications.retentions.lives import LivesAtRisk
from actuary_cli.applications.retentions.rounding import rounded
from actuary_cli.arrays import Floats
from actuary_cli.reinsurance.retention import Retention

BAND_YEARS = 10
FIGURES = 2


@dataclass(frozen=True)
class AgeBand:
    """Both ages are included."""

    age_from: int
    age_to: int
    retention: float


def age_bands(lives: LivesAtRisk, retentions: Floats) -> list[AgeBand]:
    """Each decade gets its lives' average, rounded down. Neighbours that agree are joined."""
    counted = lives.people > 0
    people, ages, retentions = lives.people[counted], lives.issue_age[counted], retentions[counted]
    decades, decade = np.unique(ages // BAND_YEARS, return_inverse=True)
    averages = np.bincount(decade, people * retentions) / np.bincount(decade, people)
    amounts = np.array([rounded(average, FIGURES) for average in averages])
    changes = np.flatnonzero(np.diff(amounts)) + 1
    starts = [int(ages.min()), *(decades[changes] * BAND_YEARS).tolist()]
    ends = [*(start - 1 for start in starts[1:]), int(ages.max())]
    return list(map(AgeBand, starts, ends, amounts[[0, *changes]].tolist()))


def as_retention(bands: list[AgeBand]) -> Retention:
    bounds = tuple(float(band.age_to) for band in bands[:-1])
    return Retention(tuple(band.retention for band in bands), bounds, "issue_age")
