"""Transition rates that depend on age, or on the age at onset and the length of a spell."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from actuary_cli.arrays import Floats, Ints
from actuary_cli.basis.mortality import LAST_AGE_OF_LAWS


class TransitionLaw(ABC):
    @property
    @abstractmethod
    def ages(self) -> tuple[int, int] | None:
        """The first and last whole age that it serves, or None for all."""


class AgeLaw(TransitionLaw):
    @abstractmethod
    def at(self, age: Floats) -> Floats:
        """The rate at exact ages."""


class DurationLaw(TransitionLaw):
    @abstractmethod
    def between(self, onset: Floats, durations: Floats) -> Floats:
        """The intensity integrated between neighbouring `durations`, which have a row for each onset age."""


@dataclass(frozen=True)
class Makeham(AgeLaw):
    """a + b·c^x, which is flat when b is 0."""

    a: float
    b: float = 0.0
    c: float = 1.0

    @property
    def ages(self) -> None:
        return None

    def at(self, age: Floats) -> Floats:
        return self.a + self.b * self.c ** np.minimum(age, LAST_AGE_OF_LAWS + 1)


@dataclass(frozen=True, eq=False)
class AgeTable(AgeLaw):
    """A rate for each year of age, constant within it."""

    first_age: int
    rates: Floats

    @property
    def ages(self) -> tuple[int, int]:
        return self.first_age, self.first_age + len(self.rates) - 1

    def at(self, age: Floats) -> Floats:
        return np.take(self.rates, np.floor(age).astype(np.intp) - self.first_age, mode="clip")


@dataclass(frozen=True, eq=False)
class DurationTable(DurationLaw):
    """An intensity for each year of age at onset (rows) and band of duration (columns)."""

    first_age: int
    starts: Floats
    """The duration at which each band begins, from 0. The last band has no end."""
    rates: Floats

    @property
    def ages(self) -> tuple[int, int]:
        return self.first_age, self.first_age + len(self.rates) - 1

    def fastest(self, onset: Ints) -> Floats:
        """The highest intensity of a spell that begins at each whole age."""
        return np.take(self.rates.max(axis=1), onset - self.first_age, mode="clip")

    @cached_property
    def _before_band(self) -> Floats:
        return np.cumulative_sum(self.rates[:, :-1] * np.diff(self.starts), axis=1, include_initial=True)

    def between(self, onset: Floats, durations: Floats) -> Floats:
        row = np.clip(np.floor(onset).astype(np.intp) - self.first_age, 0, len(self.rates) - 1)[:, None]
        band = np.searchsorted(self.starts, durations, side="right") - 1
        total = self._before_band[row, band] + self.rates[row, band] * (durations - self.starts[band])
        return np.diff(total, axis=1)


# The formulas were fitted to working ages. Past 80 their cubic makes everybody sick for ever.
CMI_AGES = (15, 79)
WEEKS_A_YEAR = 52.18


@dataclass(frozen=True)
class CmiInception(AgeLaw):
    """Falling sick, from the Continuous Mortality Investigation's 1975-78 experience."""

    @property
    def ages(self) -> tuple[int, int]:
        return CMI_AGES

    def at(self, age: Floats) -> Floats:
        age = np.minimum(age, CMI_AGES[1] + 1)
        return np.exp(-1.798 + age * (0.080844 + age * (-0.002686 + age * 0.000025)))


@dataclass(frozen=True)
class CmiRecovery(DurationLaw):
    """Recovering, from the same experience. After five years only the attained age matters."""

    @property
    def ages(self) -> tuple[int, int]:
        return CMI_AGES

    def at(self, onset: Floats, duration: Floats) -> Floats:
        held = np.minimum(duration, 5)
        root = np.sqrt(np.minimum(held, 1 + 0.36235 * (held - 1)))
        early = 1 + 1.41934 * np.maximum(4 - WEEKS_A_YEAR * held, 0)
        level = 51.0578 - 2.686334 * early * root * (onset + duration - held - 50)
        rate: Floats = np.maximum(level, 0) * np.exp(-4.914 * root)
        return rate

    def between(self, onset: Floats, durations: Floats) -> Floats:
        # The intensity has a cusp at z = 0 but is smooth in √z, so that is where Gauss's rule is applied.
        roots = np.sqrt(durations)
        middle, half = (roots[:, 1:] + roots[:, :-1]) / 2, np.diff(roots, axis=1) / 2
        points = middle + np.array([-1, 1])[:, None, None] * half / np.sqrt(3)
        total: Floats = (self.at(onset[:, None], points**2) * 2 * points).sum(axis=0) * half
        return total
