"""The distribution of each year's total of a column, worked out exactly."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from actuary_cli.arrays import Flags, Floats, Ints, ratio, sums_by
from actuary_cli.capital.risk_units import ORDINARY, RiskUnits
from actuary_cli.stochastic.banding import RiskBands
from actuary_cli.stochastic.compound import AccidentClaims, compound_binomial
from actuary_cli.stochastic.distribution import Distribution

TWO_AMOUNTS = "give a life that can claim several amounts in a year two with the same three moments"
OUTCOMES_APART = "take the different totals that one life can claim on death as independent"
INDEPENDENT = "take a life's annuities and multistate covers as independent of its policies on other rates"


@dataclass(frozen=True, eq=False)
class YearlyDistribution:
    """Values and their probabilities, a row for each year."""

    values: Floats
    probabilities: Floats

    @classmethod
    def of(cls, years: Sequence[Distribution]) -> "YearlyDistribution":
        kept = [year.probabilities > 1e-17 for year in years]
        values, probabilities = np.zeros((2, len(years), max(map(np.count_nonzero, kept))))
        for row, (year, possible) in enumerate(zip(years, kept, strict=True)):
            size = np.count_nonzero(possible)
            values[row, :size], probabilities[row, :size] = (
                year.values[possible],
                year.probabilities[possible],
            )
        return cls(values, probabilities)

    def mean(self, amounts: Floats) -> Floats:
        return np.asarray((amounts * self.probabilities).sum(axis=1))


@dataclass(frozen=True, eq=False)
class Claims:
    """Independent chances of an amount, on top of a `base` for each year."""

    base: Floats
    year: Ints
    probability: Floats
    amount: Floats
    count: Floats

    @classmethod
    def of(cls, units: RiskUnits, place: int, years: int) -> tuple["Claims", set[str]]:
        """Also names the approximations that it took."""
        paid = units.yearly[:, place]
        probabilities = units.made[:, : paid.shape[1]] * (paid != 0)
        amount = np.take_along_axis(paid, probabilities.argmax(axis=0)[None], 0)[0]
        probability, base = np.minimum(probabilities.sum(axis=0), 1), np.zeros(years)
        mixed = ((probabilities > 0) & (np.abs(paid - amount) > 1e-9 * np.abs(amount))).any(axis=0)
        approximations = set()
        if mixed.any():
            approximations.add(TWO_AMOUNTS)
            low, probability[mixed], amount[mixed] = _two_points(paid[:, mixed], probabilities[:, mixed])
            year, unit = np.nonzero(mixed)
            base += sums_by(year, low * units.count[unit], years)
        life = units.life - units.life[0]
        shared = (np.bincount(life, paid.any(axis=(0, 1)))[life] > 1) & (probability > 0)
        together = shared & (paid[0] == 0) & (units.transitions == ORDINARY)
        if shared.any():
            approximations.add(OUTCOMES_APART if (together == shared).all() else INDEPENDENT)
        year, unit = np.nonzero((probability > 0) & ~together)
        claims = cls(base, year, probability[year, unit], amount[year, unit], units.count[unit])
        if together.any():
            claims = cls.joined([claims, cls._dying_together(units, together, amount, years)])
        return claims, approximations

    @classmethod
    def _dying_together(cls, units: RiskUnits, chosen: Flags, amount: Floats, years: int) -> "Claims":
        """Each unit claims in a year if its life's uniform number is in a stretch of its own.

        The ends of a life's stretches cut them into pieces, each with the sum of the claims that overlap.
        """
        year, unit = np.nonzero(chosen)
        dead_by = np.cumsum(units.made[1], axis=0)[year, unit]
        ends, opens = np.append(dead_by - units.made[1, year, unit], dead_by), np.repeat([1, -1], len(unit))
        year, unit = np.tile(year, 2), np.tile(unit, 2)
        order = np.lexsort((ends, units.life[unit], year))
        widths, sums = np.diff(ends[order]), np.cumsum((opens * amount[year, unit])[order])
        piece = np.flatnonzero((np.cumsum(opens[order])[:-1] > 0) & (widths > 0))
        return cls(np.zeros(years), year[order[piece]], widths[piece], sums[piece], np.ones(len(piece)))

    @classmethod
    def on_accident(cls, units: RiskUnits, place: int, years: int) -> "Claims":
        """What each life would claim in an accident, with the chance that it is there to be struck."""
        deaths = [index for index, transition in enumerate(units.transitions) if transition[1] == units.dead]
        paid = units.yearly[deaths, place]
        present = units.occupancy[[units.transitions[index][0] for index in deaths], : paid.shape[1]]
        # A life's units are struck together; it is taken to be there as long as the likeliest of them.
        if len(deaths) == 1:
            first = np.flatnonzero(np.diff(units.life, prepend=-1))
            there = np.maximum.reduceat(present * (paid != 0), first, axis=2)
            paid, present = ratio(np.add.reduceat(paid * present, first, axis=2), there), there
            count = units.count[first]
        else:
            count = units.count
        transition, year, unit = np.nonzero(paid * present > 0)
        return cls(
            np.zeros(years), year, present[transition, year, unit], paid[transition, year, unit], count[unit]
        )

    @classmethod
    def joined(cls, parts: Sequence["Claims"]) -> "Claims":
        fields = ("year", "probability", "amount", "count")
        arrays = (np.concatenate([getattr(part, name) for part in parts]) for name in fields)
        return cls(np.sum([part.base for part in parts], axis=0), *arrays)

    def banded(self) -> "Claims":
        """Merge near-alike claims, keeping the mean and the variance of each band."""
        bands = RiskBands.of(self.probability, self.amount, self.count, apart=self.year)
        return Claims(self.base, self.year[bands.example], *bands.matching_variance(self.amount), bands.count)

    def total(self, year: int) -> Distribution:
        chosen = self.year == year
        found = compound_binomial(self.probability[chosen], self.amount[chosen], self.count[chosen])
        return Distribution(found.values + self.base[year], found.probabilities)

    def in_events(self, year: int, accidents: AccidentClaims, fewest: int) -> tuple[Floats, Floats]:
        """The claims of one accident that kills at least `fewest`, and the expected number of each a year."""
        chosen = self.year == year
        return accidents.by_event(self.amount[chosen], (self.probability * self.count)[chosen], fewest)


def _two_points(paid: Floats, probabilities: Floats) -> tuple[Floats, Floats, Floats]:
    """The lower value, the chance of the upper and their gap, that keep the first three moments."""
    mean, nothing = (paid * probabilities).sum(axis=0), np.maximum(1 - probabilities.sum(axis=0), 0)
    variance = ((paid - mean) ** 2 * probabilities).sum(axis=0) + nothing * mean**2
    lean = ratio(((paid - mean) ** 3 * probabilities).sum(axis=0) - nothing * mean**3, variance)
    gap = np.sqrt(lean**2 + 4 * variance)
    probability = (1 - ratio(lean, gap)) / 2
    return mean - probability * gap, probability, gap
