"""The distribution of each year's total of a column, worked out exactly."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from actuary_cli.arrays import Flags, Floats, Ints, ratio, sums_by
from actuary_cli.capital.risk_units import ORDINARY, RiskUnits
from actuary_cli.capital.risks import AccidentRisk
from actuary_cli.stochastic.distribution import Distribution
from actuary_cli.stochastic.enumeration import added_up
from actuary_cli.stochastic.individual_risks import IndividualRisks

# The grid's effect on a layer's mean is of second order, so it can be far coarser than for a quantile.
TOLERANCE = 0.05
FEWEST_POINTS = 2**13
ODDS_BAND, AMOUNT_BAND = 0.25, 0.02
EVENT_POINTS = 2**15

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
        present = units.chain.occupancy[[units.transitions[index][0] for index in deaths], : paid.shape[1]]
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
        probability = np.minimum(self.probability, 1 - 1e-16)
        odds = np.clip(np.log(probability / (1 - probability)) / ODDS_BAND, -127, 127).astype(np.int64) + 128
        size = np.log(np.abs(self.amount) + 1e-30) / AMOUNT_BAND + 4096
        keys, band = np.unique(
            ((self.year * 256 + odds) * 2 + (self.amount < 0)) * 8192 + size.astype(np.int64),
            return_inverse=True,
        )
        expected = self.count * probability * self.amount
        count, mean = sums_by(band, self.count), sums_by(band, expected)
        variance = sums_by(band, expected * self.amount * (1 - probability))
        merged = ratio(mean**2, mean**2 + count * variance)
        return Claims(self.base, keys // (256 * 2 * 8192), merged, ratio(mean, count * merged), count)

    def total(self, year: int) -> Distribution:
        chosen = self.year == year
        found = _total(self.probability[chosen], self.amount[chosen], self.count[chosen])
        return Distribution(found.values + self.base[year], found.probabilities)

    def in_events(
        self, year: int, lives: float, accidents: AccidentRisk, fewest: int
    ) -> tuple[Floats, Floats]:
        """The claims of one accident that kills at least `fewest`, and the expected number of each a year."""
        chosen = self.year == year
        amount, share = self.amount[chosen], self.probability[chosen] * self.count[chosen] / lives
        amounts, rates = [np.zeros(1)], [np.zeros(1)]
        for size, probability in zip(accidents.sizes, accidents.probabilities, strict=True):
            victims = int(min(size, lives))
            if victims >= fewest and len(amount):
                # Each amount is split between its two neighbours on the grid, which keeps the mean.
                largest = max(EVENT_POINTS // victims, 64)
                step = amount.max() / largest
                below, beyond = np.divmod(np.round(amount / step, 9), 1)
                one = sums_by(below.astype(np.intp), share * (1 - beyond), largest + 2)
                one += sums_by(below.astype(np.intp) + 1, share * beyond, largest + 2)
                one[0] += 1 - one.sum()
                points = 1 << (largest * victims).bit_length()
                together = np.fft.irfft(np.fft.rfft(one, points) ** victims, points)
                possible = np.flatnonzero(together > 1e-14)
                amounts.append(step * possible)
                rates.append(accidents.frequency * probability * together[possible])
        return np.concatenate(amounts), np.concatenate(rates)


def compound(amounts: Floats, rates: Floats) -> Distribution:
    """The total of Poisson numbers of some amounts, as that of very many unlikely trials."""
    trials = 1e12
    distinct, which = np.unique(amounts, return_inverse=True)
    return _total(sums_by(which, rates) / trials, distinct, np.full(len(distinct), trials))


def _total(probability: Floats, amount: Floats, count: Floats) -> Distribution:
    if not len(probability):
        return Distribution(np.zeros(1), np.ones(1))
    # Rare claims have a tiny deviation, so the grid is set against that of a year which has one.
    surprises = np.clip((np.minimum(probability, 1 - probability) * count)[amount != 0].sum(), 1e-12, 1)
    tolerance = TOLERANCE / float(np.sqrt(surprises))
    return added_up(
        IndividualRisks.of_deaths(probability, count), amount, tolerance, FEWEST_POINTS
    ).distribution


def _two_points(paid: Floats, probabilities: Floats) -> tuple[Floats, Floats, Floats]:
    """The lower value, the chance of the upper and their gap, that keep the first three moments."""
    mean, nothing = (paid * probabilities).sum(axis=0), np.maximum(1 - probabilities.sum(axis=0), 0)
    variance = ((paid - mean) ** 2 * probabilities).sum(axis=0) + nothing * mean**2
    lean = ratio(((paid - mean) ** 3 * probabilities).sum(axis=0) - nothing * mean**3, variance)
    gap = np.sqrt(lean**2 + 4 * variance)
    probability = (1 - ratio(lean, gap)) / 2
    return mean - probability * gap, probability, gap
