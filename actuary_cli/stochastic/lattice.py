"""The exact engine: the distribution of a total over independent lives, by one Fourier transform."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from actuary_cli.arrays import Floats, Ints
from actuary_cli.stochastic.distribution import Distribution
from actuary_cli.stochastic.grid import Departures, grid_for
from actuary_cli.stochastic.individual_risks import IndividualRisks

Waves: TypeAlias = NDArray[np.complex128]

# Above these odds of a departure the series is slow, and a life's transform is multiplied in directly.
SERIES_ODDS = 0.5
SERIES_ODDS_OF_SEVERAL = (0.1, 0.03, 0.01, 0.003, 0.001, 0.0)
# A term of the series costs about as much as this many complex products, before any life is in it.
TERM_OVERHEAD = 1000
SERIES_REMAINDER = 1e-13
NEGLIGIBLE_WAVE = 1e-26
SMALLEST_FACTOR = 1e-10


@dataclass(frozen=True, eq=False)
class _Group:
    """Lives with the same number of steps. Outcome j is that of taking steps j and up."""

    steps: Ints
    departures: Departures
    outcomes: Ints
    """Which outcome each departure is."""
    likeliest: Ints
    settled: float
    """The total if every life has its likeliest outcome."""
    direct: Ints = field(default_factory=lambda: np.zeros(0, np.intp))
    """The lives whose transforms are multiplied in directly, and not through the series."""

    @classmethod
    def of(cls, steps: Ints, probability: Floats, weights: Floats, count: Floats) -> "_Group":
        if len(steps) > 1:
            steps = np.take_along_axis(steps, np.argsort(probability[steps], axis=0, kind="stable"), 0)
        probability, weights = probability[steps], weights[steps]
        if len(steps) == 1:
            likely = probability > 0.5
            departures = Departures(
                np.minimum(probability, 1 - probability), np.where(likely, -weights, weights), count
            )
            outcomes = likely.astype(np.intp)
            return cls(steps, departures, outcomes, 1 - outcomes, float((weights * count)[likely].sum()))
        probabilities = np.diff(np.minimum(probability, 1), axis=0, prepend=0.0, append=1.0)
        totals = np.vstack([np.cumsum(weights[::-1], axis=0)[::-1], np.zeros(len(count))])
        order = np.argsort(-probabilities, axis=0, kind="stable")
        probabilities, totals = (
            np.take_along_axis(probabilities, order, 0),
            np.take_along_axis(totals, order, 0),
        )
        departures = Departures(probabilities[1:], totals[1:] - totals[0], count)
        return cls(steps, departures, order[1:], order[:1], float((totals[0] * count).sum()))

    @cached_property
    def odds(self) -> Floats:
        probability = self.departures.probability
        odds: Floats = probability / (1 - probability.sum(axis=0))
        return odds

    def with_direct(self, frequencies: int) -> "_Group":
        """Choose the lives to multiply in directly. The series of one with many outcomes has many terms."""
        ways, odds = len(self.steps), self.odds.sum(axis=0)

        def work(limit: float) -> float:
            below = odds[(odds <= limit) & (odds > 0)]
            order = math.ceil(math.log(SERIES_REMAINDER) / math.log(below.max())) if len(below) else 0
            terms = math.comb(order + ways, ways) / ways
            return terms * (TERM_OVERHEAD + len(below) / 8) + int((odds > limit).sum()) * ways * frequencies

        limit = SERIES_ODDS if ways == 1 else min(SERIES_ODDS_OF_SEVERAL, key=work)
        return replace(self, direct=np.flatnonzero(odds > limit))


@dataclass(frozen=True)
class _Term:
    """One power product in the series of count · log(1 + Σ odds · z^position), for the lives that need it."""

    powers: tuple[int, ...]
    lives: Ints
    coefficient: Floats
    position: Ints


class Lattice:
    """The total of `weights` over the steps that the lives take.

    The error from the grid is about `tolerance` standard deviations at most, and none if the weights have a
    common unit. `distribution.error` has the bound that was reached.
    """

    def __init__(
        self, steps: IndividualRisks, weights: Floats, tolerance: float = 0.005, fewest_points: int = 2**16
    ):
        self._size = len(weights)
        self._groups = [
            _Group.of(index, steps.probability, weights, steps.count[lives]) for lives, index in steps.groups
        ]
        grid = self._grid = grid_for([group.departures for group in self._groups], tolerance, fewest_points)
        # Enough departures damp all but a few hundred frequencies to nothing.
        damped = sum(float(group.departures.expected.sum()) for group in self._groups) > -math.log(
            NEGLIGIBLE_WAVE
        )
        self._groups = [group.with_direct(256 if damped else grid.points // 2) for group in self._groups]
        self._transform = self._multiplied(self._series_transform())
        wrapped = np.fft.irfft(self._transform, grid.points)
        probabilities = np.maximum(np.roll(wrapped, -grid.first), 0)
        start = sum(group.settled for group in self._groups) + grid.offset
        values = start + grid.step * np.arange(grid.first, grid.first + grid.points)
        self.distribution = Distribution(values, probabilities / probabilities.sum(), grid.error)

    def taken(self, weights: Floats) -> Floats:
        """For each step, E[1{a given copy of its life takes it} · weight], with a weight for each value."""
        grid, mask = self._grid, self._grid.points - 1
        overall = float((weights * self.distribution.probabilities).sum())
        crossed = np.conj(self._transform) * np.fft.rfft(np.roll(weights, grid.first))
        shifted = np.fft.irfft(crossed, grid.points)
        found = np.zeros(self._size)
        for group, positions in zip(self._groups, grid.positions, strict=True):
            # Differentiating the series in a departure's odds gives the transform with that departure made.
            departed = np.zeros(positions.shape)
            for term in _series(group, positions):
                effect = term.coefficient * shifted[term.position & mask]
                for row, power in enumerate(term.powers):
                    departed[row, term.lives] += power * effect
            departed /= group.departures.count
            departed[:, group.direct] = self._departed_directly(group, positions, crossed)
            by_outcome = np.zeros((len(positions) + 1, positions.shape[1]))
            np.put_along_axis(by_outcome, group.outcomes, departed, 0)
            np.put_along_axis(by_outcome, group.likeliest, overall - departed.sum(axis=0), 0)
            found[group.steps] = np.cumsum(by_outcome, axis=0)[:-1]
        return found

    def _series_transform(self) -> Waves:
        points = self._grid.points
        logs = np.zeros(points)
        for group, positions in zip(self._groups, self._grid.positions, strict=True):
            for term in _series(group, positions):
                np.add.at(logs, term.position & (points - 1), term.coefficient)
        exponent = np.fft.rfft(logs)
        exponent -= exponent[0]
        alive = exponent.real > np.log(NEGLIGIBLE_WAVE)
        transform = np.zeros(len(exponent), np.complex128)
        transform[alive] = np.exp(exponent[alive])
        return transform

    def _multiplied(self, transform: Waves) -> Waves:
        """Multiply in the other lives. Each damps the transform, so ever fewer frequencies need work."""
        alive = np.flatnonzero(transform)
        for group, positions in zip(self._groups, self._grid.positions, strict=True):
            done = 0
            while done < len(group.direct):
                lives = group.direct[done : done + 1 + 2**16 // len(alive)]
                done += len(lives)
                _, factors = self._factors(group, positions, lives, alive)
                count = group.departures.count[lives, None]
                transform[alive] *= (factors if (count == 1).all() else factors**count).prod(axis=0)
                alive = alive[np.abs(transform[alive]) > NEGLIGIBLE_WAVE]
        kept = np.zeros(len(transform), np.complex128)
        kept[alive] = transform[alive]
        return kept

    def _factors(self, group: _Group, positions: Ints, lives: Ints, frequencies: Ints) -> tuple[Waves, Waves]:
        """The transforms of some lives (rows) at some frequencies: by departure, and in all."""
        mask = self._grid.points - 1
        probability = group.departures.probability[:, lives, None]
        parts = (
            probability * _roots(self._grid.points)[((positions[:, lives, None] & mask) * frequencies) & mask]
        )
        whole = parts.sum(axis=0) + (1 - probability.sum(axis=0))
        # `taken` divides by these, so none may be 0.
        return parts, np.where(np.abs(whole) < SMALLEST_FACTOR, SMALLEST_FACTOR, whole)

    def _departed_directly(self, group: _Group, positions: Ints, crossed: Waves) -> Floats:
        if not len(group.direct):
            return np.zeros((len(positions), 0))
        alive, points = np.flatnonzero(self._transform), self._grid.points
        # A real transform stores each frequency but the first and the last for two.
        folded = crossed[alive] * np.where((alive == 0) | (2 * alive == points), 1, 2) / points
        found = np.zeros((len(positions), len(group.direct)))
        size = 1 + 2**16 // len(alive)
        for first in range(0, len(group.direct), size):
            parts, whole = self._factors(group, positions, group.direct[first : first + size], alive)
            found[:, first : first + size] = (np.conj(parts / whole) * folded).sum(axis=2).real
        return found


@lru_cache(maxsize=2)
def _roots(points: int) -> Waves:
    """The roots of unity, which the lattices of one mixture share."""
    return np.asarray(np.exp(-2j * np.pi / points * np.arange(points)))


def _series(group: _Group, positions: Ints) -> Iterator[_Term]:
    ways, size = positions.shape
    count = group.departures.count.copy()
    count[group.direct] = 0
    pending = [_Term((0,) * ways, np.arange(size), count, np.zeros(size, np.int64))]
    while pending:
        parent = pending.pop()
        order = sum(parent.powers)
        # Raising only the last power used, or a later one, reaches each product once.
        for way in range(max((way for way in range(ways) if parent.powers[way]), default=0), ways):
            powers = tuple(power + (index == way) for index, power in enumerate(parent.powers))
            lives = parent.lives if len(parent.lives) < size else slice(None)
            coefficient = parent.coefficient * group.odds[way, lives] * (-order / powers[way] if order else 1)
            term = _Term(powers, parent.lives, coefficient, parent.position + positions[way, lives])
            needed = np.abs(coefficient) > SERIES_REMAINDER / size
            if 2 * np.count_nonzero(needed) <= len(needed):
                term = _Term(powers, term.lives[needed], coefficient[needed], term.position[needed])
            if len(term.lives):
                yield term
                pending.append(term)
