"""What a multi-state product promises, as streams with an amount for each policy year."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np

from actuary_cli.arrays import Floats, Ints
from actuary_cli.contracts.events import Kind
from actuary_cli.contracts.model_points import ModelPoints
from actuary_cli.contracts.multistate.streams import LumpSum, QualifyingLumpSum, StateAnnuity, Stream
from actuary_cli.contracts.timing import ClaimDate


@dataclass(frozen=True)
class Benefit:
    """An annuity in `state`, or with an `origin` a lump sum on the transition from there to `state`."""

    state: int
    amount: float
    origin: int | None = None
    from_age: int | None = None
    to_age: int | None = None
    """It covers the years from the birthday `from_age` to the birthday `to_age`."""
    growth: float = 0.0
    in_advance: bool = False
    waiting: float = 0.0
    max_payment: float = math.inf
    unbroken: bool = False
    """Whether the annuity ends for good at the first exit from its state."""

    @property
    def counts_duration(self) -> bool:
        return self.waiting > 0 or self.max_payment < math.inf

    @property
    def last_change(self) -> float:
        """The length of spell beyond which it no longer matters how long that is."""
        return self.waiting + (self.max_payment if self.max_payment < math.inf else 0)

    def first_year(self, points: ModelPoints) -> Ints:
        return np.maximum(points.whole("deferral"), (self.from_age or 0) - points.entrants.age)

    def index(self, elapsed: Ints, points: ModelPoints) -> Floats:
        """By years since issue: its growth since the first year that it covers."""
        return np.asarray((1 + self.growth) ** np.maximum(elapsed - self.first_year(points), 0.0))

    def amounts(self, elapsed: Ints, points: ModelPoints, ends: Ints) -> Floats:
        """By years since issue."""
        last = ends if self.to_age is None else np.minimum(ends, self.to_age - points.entrants.age)
        covered = (elapsed >= self.first_year(points)) & (elapsed < last)
        return self.amount * self.index(elapsed, points) * covered


@dataclass(frozen=True)
class PremiumLaw:
    """The premium t years after issue, over the first one: (1 + β₁t + β₂t² + ...) · (1 + growth)^t.

    >>> PremiumLaw(coefficients=(0.1,)).at(np.arange(3))
    array([1. , 1.1, 1.2])
    """

    coefficients: tuple[float, ...] = ()
    growth: float = 0.0

    def at(self, elapsed: Ints) -> Floats:
        polynomial = np.polynomial.polynomial.polyval(elapsed.astype(float), (1.0, *self.coefficients))
        factors: Floats = polynomial * (1 + self.growth) ** elapsed
        return factors


@dataclass(frozen=True, eq=False)
class StreamAmounts:
    """A premium or a benefit, as a stream and what multiplies it."""

    kind: Kind
    stream: Stream
    amounts: Floats
    """By year and model point: per unit of sum insured, or for premiums per unit of the first year's."""


@dataclass(frozen=True)
class PolicyTerms:
    """The benefits of a multi-state product, and how they and the premiums are paid."""

    benefits: tuple[Benefit, ...]
    """The first is the main one, whose growth a policy's current sum follows."""
    frequency: int | None = 1
    """Instalments a year of premiums and annuities. None is continuous."""
    claims: ClaimDate = "year-end"
    premium_law: PremiumLaw = PremiumLaw()
    premium_states: tuple[int, ...] = (0,)

    @property
    def run_off(self) -> int:
        """The years after the cover ends in which a spell that began under it may still earn a lump sum."""
        waits = [benefit.waiting for benefit in self.benefits if benefit.origin is not None]
        return math.ceil(max(waits, default=0))

    def premium_years(self, points: ModelPoints, ends: Ints) -> Ints:
        given, term = points.whole("premium_term"), points.whole("term")
        return np.minimum(np.where(given > 0, given, np.where(term > 0, term, ends)), ends)

    def payments(self, points: ModelPoints, ends: Ints, deaths: Collection[int]) -> list[StreamAmounts]:
        """By years since issue, for covers that end `ends` years after it."""
        elapsed = np.arange(ends.max() + self.run_off)[:, None]
        found = [*self._premiums(elapsed, points, ends)]
        for benefit in self.benefits:
            found += self._benefit(benefit, benefit.amounts(elapsed, points, ends), deaths)
        merged: dict[tuple[Kind, Stream], Floats] = {}
        for each in found:
            merged[each.kind, each.stream] = merged.get((each.kind, each.stream), 0) + each.amounts
        return [StreamAmounts(*key, amounts) for key, amounts in merged.items() if amounts.any()]

    def _premiums(self, elapsed: Ints, points: ModelPoints, ends: Ints) -> Iterator[StreamAmounts]:
        due = self.premium_law.at(elapsed) * (elapsed < self.premium_years(points, ends))
        # What falls on the anniversary is certain, so it is kept apart from the later instalments.
        at_once = np.where(points.whole("premium_term") == 1, 1, 1 / (self.frequency or math.inf))
        for state in self.premium_states:
            yield StreamAmounts(Kind.PREMIUM, StateAnnuity(state, 1, in_advance=True), due * at_once)
            if self.frequency != 1:
                later = StateAnnuity(state, self.frequency, in_advance=True, but_first=True)
                yield StreamAmounts(Kind.PREMIUM, later, due * (1 - at_once))

    def _benefit(self, benefit: Benefit, amounts: Floats, deaths: Collection[int]) -> Iterator[StreamAmounts]:
        state, waiting = benefit.state, benefit.waiting
        if benefit.origin is None:
            stream = StateAnnuity(
                state, self.frequency, benefit.in_advance, waiting, waiting + benefit.max_payment
            )
            yield StreamAmounts(Kind.ANNUITY, stream, amounts)
        elif not waiting:
            kind = Kind.DEATH if state in deaths else Kind.LUMP_SUM
            yield StreamAmounts(kind, LumpSum(benefit.origin, state, paid=self.claims), amounts)
        else:
            # The year of onset fixes the amount. A spell from before issue counts as of the first year.
            for lag in range(math.floor(waiting), math.ceil(waiting) + 1):
                at_onset = amounts[np.maximum(np.arange(len(amounts)) - lag, 0)]
                yield StreamAmounts(
                    Kind.LUMP_SUM, QualifyingLumpSum(state, waiting, lag, paid=self.claims), at_onset
                )
