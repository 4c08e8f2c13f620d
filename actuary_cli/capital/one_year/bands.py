"""Merging a large book's similar outcomes, so that the exact engine can add it up many times over."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from actuary_cli.arrays import Flags, Floats, Ints, ratio
from actuary_cli.capital.one_year.book_sums import BookSums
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
class _BandedChunk:
    """One chunk's own bands. They lie on the same grid as every other chunk's, so like ones can be joined."""

    sums: SumsAtRisk
    whole: Flags
    """By unit."""
    banded: Flags
    """By step: whether its outcome went into a band."""
    band: Ints
    """By such outcome."""
    examples: Floats
    """The probability and the amount that placed one outcome of each band on the grid."""
    count: Floats
    probabilities: Floats
    """By fitting shock and band."""
    amounts: Floats
    """By total and band."""
    third_moment: float
    """How much of the first total's is lost."""
    kept: SumsAtRisk
    """The units that stay whole."""


@dataclass(frozen=True, eq=False)
class BandedSums:
    """Bands of like outcomes, followed by the units that stay whole."""

    sums: SumsAtRisk
    chunks: Sequence[_BandedChunk]
    band: Ints
    """By band of the chunks in turn: the book's band that it went into."""
    error: float
    """About how far the small change in the total's third moment moves its value at risk."""

    def of_book(self, taken: Floats, factor: float, pandemic: float) -> Iterator[Floats]:
        """From the bands' probabilities in a tail to those of each chunk's steps, given its mean shocks."""
        rise = ratio(taken, self.sums.in_tail(factor, pandemic))[self.band]
        whole = taken[int(self.band.max(initial=-1)) + 1 :]
        for chunk in self.chunks:
            own, bands, steps = chunk.sums, len(chunk.count), len(chunk.kept.unit)
            found = own.outcome_probability(own.in_tail(factor, pandemic))
            found[chunk.banded] *= rise[chunk.band]
            found = own.up_to_each(found)
            found[chunk.whole[own.unit]] = whole[:steps]
            rise, whole = rise[bands:], whole[steps:]
            yield found


@dataclass(frozen=True, eq=False)
class Banding:
    """Each outcome of a unit becomes a risk of its own, and those within 2% in amount are merged.

    A unit's outcomes exclude each other, and separate risks do not. Their probabilities are therefore
    multiplied, and their amounts divided, by the one factor that restores the unit's variance.
    """

    sums: BookSums
    risks: Risks

    @cached_property
    def needed(self) -> bool:
        sizes = np.concatenate([np.bincount(chunk.unit) for chunk in self.sums.chunks])
        many = self.risks.level is not None and sizes.sum() > MOST_STEPS
        return bool(many or sizes[sizes > 2].sum() > MOST_IN_LONG_UNITS[self.risks.level is None])

    def of(self, amounts: Callable[[SumsAtRisk], Floats]) -> BandedSums:
        """`amounts` gives a chunk's, by total and step. Bands go by the first total."""

        def second_moment(sums: SumsAtRisk) -> float:
            squares = sums.of_outcomes(amounts(sums)[0]) ** 2
            return float((squares * sums.outcome_probability(sums.probability()) * sums.step_heads).sum())

        square = float(self.sums.total(second_moment))
        chunks = [self._of_chunk(each, amounts(each), square) for each in self.sums.chunks]
        examples, count, probabilities, own = (
            np.concatenate([getattr(chunk, name) for chunk in chunks], axis=-1)
            for name in ("examples", "count", "probabilities", "amounts")
        )
        bands = replace(
            RiskBands.of(examples[0], examples[1], count, odds_width=ODDS_WIDTH),
            own_probability=probabilities[0],
        )
        size = len(bands.example)
        values = [
            np.append([0, 1], replace(bands, own_probability=each).probability) for each in probabilities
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
        joined = SumsAtRisk.joined([merged, *(chunk.kept for chunk in chunks if chunk.whole.any())])
        error = SKEWNESS_EFFECT * float(ratio(sum(chunk.third_moment for chunk in chunks), square))
        return BandedSums(joined, chunks, bands.member, error)

    def _of_chunk(self, sums: SumsAtRisk, amounts: Floats, second_moment: float) -> _BandedChunk:
        """`second_moment` is that of the whole book's outcomes."""
        probabilities = [
            sums.outcome_probability(sums.probability(factor, excess > 0))
            for factor, excess in fitting_shocks(self.risks)
        ]
        outcomes, probability = sums.of_outcomes(amounts), probabilities[0]
        mean = probability * outcomes[0]
        square, leaving = sums.by_unit(mean * outcomes[0]), sums.by_unit(probability)
        shrunk = 1 - ratio(sums.by_unit(mean) ** 2 - sums.by_unit(mean**2), square)
        large = square > leaving * LARGE**2 * second_moment
        several = np.bincount(sums.unit, minlength=len(sums.heads)) > 1
        whole = several & (leaving > np.where(large, LIKELY_IF_LARGE, LIKELY))

        banded = ~whole[sums.unit] & outcomes.any(axis=0)
        chosen = np.flatnonzero(banded)
        spread, count = 1 / shrunk[sums.unit[chosen]], sums.step_heads[chosen]
        own, raised = (
            outcomes.take(chosen, axis=1) / spread,
            [each[chosen] * spread for each in probabilities],
        )
        placed = np.stack([np.maximum(raised[0], RARE), own[0]])
        bands = replace(
            RiskBands.of(placed[0], placed[1], count, odds_width=ODDS_WIDTH), own_probability=raised[0]
        )
        return _BandedChunk(
            sums,
            whole,
            banded,
            bands.member.astype(np.int32),
            placed[:, bands.example],
            bands.count,
            np.array([replace(bands, own_probability=each).probability for each in raised]),
            np.array([bands.average(each) for each in own]),
            float(np.abs(count * (spread - 1) * probability[chosen] * own[0] * own[0] ** 2).sum()),
            replace(sums, amounts=amounts).of_units(whole),
        )
