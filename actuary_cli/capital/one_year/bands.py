"""Merging a large book's similar outcomes, so that the exact engine can add it up many times over."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from actuary_cli.arrays import Flags, Floats, Ints, ratio, sums_by
from actuary_cli.capital.one_year.sums_at_risk import ALWAYS, NEVER, SumsAtRisk, Thresholds, fitting_shocks
from actuary_cli.capital.risks import Risks
from actuary_cli.stochastic.banding import RiskBands

# The most that are left unmerged: steps, if a level risk has them added up many times over; and the steps of
# units that have more than two, which cost far more, with a level risk and without.
MOST_STEPS, MOST_IN_LONG_UNITS = 20_000, (200, 600)
ODDS_WIDTH = 0.1
# A quantile moves by (z² − 1) / 6 of a change in the third moment over the variance. This is for z = 3.
SKEWNESS_EFFECT = 4 / 3
# Below this probability only the expected number of exits matters, so the odds of a band may differ freely.
RARE = 0.004
# A unit of several steps stays whole if it leaves with the first probability, or with the second if its
# amount is above this many standard deviations of the total.
LIKELY, LIKELY_IF_LARGE, LARGE = 0.3, 0.02, 1.0


@dataclass(frozen=True, eq=False)
class BandedSums:
    """Bands of like outcomes, followed by the units that stay whole."""

    sums: SumsAtRisk
    book: SumsAtRisk
    whole: Flags
    """By step of the book."""
    outcomes: Ints
    """The book's steps whose outcomes went into a band."""
    band: Ints
    """By outcome."""
    error: float
    """About how far the small change in the total's third moment moves its value at risk."""

    def of_book(self, taken: Floats, factor: float, pandemic: float) -> Floats:
        """From the bands' probabilities in a tail to those of the book's steps, given its mean shocks."""
        book, bands = self.book, len(taken) - int(self.whole.sum())
        found = book.outcome_probability(book.in_tail(factor, pandemic))
        found[self.outcomes] *= ratio(taken, self.sums.in_tail(factor, pandemic))[self.band]
        found = book.up_to_each(found)
        found[self.whole] = taken[bands:]
        return found


@dataclass(frozen=True, eq=False)
class Banding:
    """Each outcome of a unit becomes a risk of its own, and those within 2% in amount are merged.

    A unit's outcomes exclude each other, and separate risks do not. Their probabilities are therefore
    multiplied, and their amounts divided, by the one factor that restores the unit's variance.
    """

    sums: SumsAtRisk
    risks: Risks

    @cached_property
    def needed(self) -> bool:
        sizes = np.bincount(self.sums.unit)
        many = self.risks.level is not None and sizes.sum() > MOST_STEPS
        return bool(many or sizes[sizes > 2].sum() > MOST_IN_LONG_UNITS[self.risks.level is None])

    @cached_property
    def _probabilities(self) -> list[Floats]:
        """Of each outcome, under each fitting shock."""
        sums = self.sums
        return [
            sums.outcome_probability(sums.probability(factor, excess > 0))
            for factor, excess in fitting_shocks(self.risks)
        ]

    def of(self, amounts: Floats) -> BandedSums:
        """`amounts` is by total and step. Bands go by the first total."""
        book, probability = replace(self.sums, amounts=amounts), self._probabilities[0]
        outcomes, heads = self.sums.of_outcomes(amounts), self.sums.step_heads
        mean = probability * outcomes[0]
        square, several = (
            book.by_unit(mean * outcomes[0]),
            np.bincount(book.unit, minlength=len(book.heads)) > 1,
        )
        leaving, shrunk = (
            book.by_unit(probability),
            1 - ratio(book.by_unit(mean) ** 2 - book.by_unit(mean**2), square),
        )
        large = square > leaving * LARGE**2 * float(square @ book.heads)
        whole = several & (leaving > np.where(large, LIKELY_IF_LARGE, LIKELY))

        chosen = np.flatnonzero(~whole[book.unit] & outcomes.any(axis=0))
        spread = 1 / shrunk[book.unit[chosen]]
        own, count = outcomes.take(chosen, axis=1) / spread, heads[chosen]
        bands = RiskBands.of(
            np.maximum(probability[chosen] * spread, RARE), own[0], count, odds_width=ODDS_WIDTH
        )
        bands = replace(bands, own_probability=probability[chosen] * spread)
        lives, size = count * spread, len(bands.example)
        values = [
            np.append([0, 1], sums_by(bands.member, each[chosen] * lives, size) / bands.count)
            for each in self._probabilities
        ]
        steps = np.arange(size, dtype=np.int32) + ALWAYS + 1
        merged = SumsAtRisk(
            np.arange(size),
            np.stack([steps, steps, np.full(size, NEVER)]),
            Thresholds.fitted(np.array(values), np.zeros(size + 2, np.int16)),
            np.array([bands.average(each) for each in own]),
            bands.count,
            np.zeros(size, np.intp),
        )
        joined = SumsAtRisk.joined([merged, book.of_units(whole)]) if whole.any() else merged
        third = float((count * np.abs((spread - 1) * probability[chosen] * own[0] ** 3)).sum())
        error = SKEWNESS_EFFECT * float(ratio(third, square @ book.heads))
        return BandedSums(joined, self.sums, whole[book.unit], chosen, bands.member, error)
