"""The one-year loss by the exact engine."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from actuary_cli.arrays import Floats, Ints, ratio
from actuary_cli.basis.mortality import scaled_rates
from actuary_cli.capital.accounts import Account
from actuary_cli.capital.mixture import ShockPoint, shock_points
from actuary_cli.capital.one_year.exposure import SumsAtRisk
from actuary_cli.capital.one_year.year import Year
from actuary_cli.reinsurance.programme import LedgerLine
from actuary_cli.reinsurance.settlement import lines_read
from actuary_cli.stochastic.banding import RiskBands
from actuary_cli.stochastic.distribution import Distribution, Tail
from actuary_cli.stochastic.enumeration import Law, added_up
from actuary_cli.stochastic.individual_risks import IndividualRisks

# The grid's bound is aimed at this share of the value at risk, and of the standard deviation at first.
ACCURACY, TOLERANCE = 0.002, 0.005
FEW_STEPS = 64
# Under a level risk the lives are added up many times, so beyond this many the near-alike are merged.
STEPS_KEPT_APART = 20_000
ODDS_WIDTH = 0.1


@dataclass(frozen=True, eq=False)
class Total:
    """A party's loss as a function of one total over independent lives."""

    year: Year
    account: Account
    stakes: SumsAtRisk
    """Its weights are by node, to be mixed."""
    heads: Floats
    shifts: Floats
    """By node: what is added to the loss whoever dies."""
    slopes: Floats | None = None
    """If the total is of claims: by node, the multiple of it that is in the loss besides the pieces."""
    multiples: dict[LedgerLine, float] | None = None
    member: Ints | None = None
    """If lives were merged, the step that each of the original ones went into."""

    @cached_property
    def points(self) -> list[ShockPoint]:
        steps = IndividualRisks(self.stakes.life, self.stakes.probability(), self.heads)
        drift = (
            float(self._mix(ShockPoint(1.0, 1.01)) @ self.shifts) / 0.01
            if self.year.exposure.slots.nodes
            else 0.0
        )
        if self.slopes is not None:
            drift /= max(abs(self.slopes[0]), *map(abs, (self.multiples or {}).values()))
        return shock_points(self.year.risks, steps, self.stakes.weights[:, 0], drift)

    def solve(self, confidence: float, with_tail: bool) -> tuple[Distribution, tuple[Floats, Floats] | None]:
        """The distribution and, if asked, the tail's mean of each step's takers and of the nodes' mix."""
        tolerance = TOLERANCE
        while True:
            kept = [self._law(point, tolerance) for point in self.points] if len(self.points) <= 2 else None
            laws = kept or (self._law(point, tolerance) for point in self.points)
            law = Distribution.mixture([self._losses(*pair) for pair in zip(self.points, laws, strict=True)])
            law = replace(law, error=law.error or self._gap_between_points())
            tail = law.tail(confidence)
            # One huge, unlikely claim can make the deviation far larger than the quantile.
            if kept is None or tolerance < TOLERANCE or law.error <= ACCURACY * abs(tail.value_at_risk):
                return law, self._in_tail(tail, kept, tolerance) if with_tail else None
            tolerance *= max(ACCURACY * abs(tail.value_at_risk) / law.error / 4, 1e-4)

    def _gap_between_points(self) -> float:
        """A lasting shock moves the loss smoothly, so even a total without error stands on a grid."""
        if not self.year.exposure.slots.nodes:
            return 0.0
        points = {point.factor: point for point in self.points}.values()
        return float(np.median(np.abs(np.diff([self._mix(point) @ self.shifts for point in points]))))

    def _mix(self, point: ShockPoint) -> Floats:
        return self.year.mix(np.array([point.factor]), np.zeros((0, 1)))[:, 0]

    def _weights(self, point: ShockPoint) -> Floats:
        weights = self.stakes.weights
        return weights[:, 0] if weights.shape[1] == 1 else (weights * self._mix(point)).sum(axis=1)

    def _law(self, point: ShockPoint, tolerance: float) -> Law:
        rate = scaled_rates(self.stakes.rate, point.factor, point.excess)
        steps = IndividualRisks(self.stakes.life, self.stakes.probability(rate), self.heads)
        if len(self.points) > 2:
            return added_up(steps, self._weights(point), 4 * tolerance, 2**12)
        return added_up(steps, self._weights(point), tolerance, 2**18 if len(rate) <= FEW_STEPS else 2**16)

    def _loss(self, point: ShockPoint) -> Callable[[Floats], Floats]:
        mix, stakes = self._mix(point), self.stakes
        mean = IndividualRisks(stakes.life, stakes.probability(), self.heads).mean(self._weights(point))
        shift = float(mix @ self.shifts)
        if self.slopes is None or self.multiples is None:
            return lambda total: total - mean + shift + self.account.pooled(self._expected)
        slope, multiples = float(mix @ self.slopes), self.multiples

        def loss(total: Floats) -> Floats:
            pooled = self.account.pooled(lambda c: self._expected(c) + multiples[c] * (total - mean)[None])
            return slope * (total - mean) + shift + pooled

        return loss

    def _expected(self, line: LedgerLine) -> Floats:
        return np.full((1, 1), self.year.claims[line])

    def _losses(self, point: ShockPoint, law: Law) -> tuple[float, Distribution]:
        totals = law.distribution
        losses, error = self._loss(point)(totals.values), totals.error
        if self.slopes is not None and error:
            error *= float(np.abs(np.diff(losses) / np.diff(totals.values)).max())
        possible = totals.probabilities * point.weight > 1e-16
        return point.weight, Distribution(losses[possible], totals.probabilities[possible], error)

    def _in_tail(self, tail: Tail, kept: list[Law] | None, tolerance: float) -> tuple[Floats, Floats]:
        taken, mix = np.zeros(len(self.stakes.life)), np.zeros(len(self.shifts))
        for index, point in enumerate(self.points):
            law = kept[index] if kept else self._law(point, tolerance)
            weights = tail.weights(self._loss(point)(law.distribution.values))
            taken += point.weight * law.taken(weights)
            mix += point.weight * float((weights * law.distribution.probabilities).sum()) * self._mix(point)
        if self.member is not None:
            taken = (
                ratio(taken, self.stakes.probability())[self.member] * self.year.exposure.steps.probability
            )
        return taken, mix

    def banded(self) -> "Total":
        """Merge ordinary lives with near-alike rates and weights, keeping their expected total."""
        stakes = self.stakes
        # A life with several steps keeps them all, next to each other.
        apart = np.where(np.bincount(stakes.life)[stakes.life] == 1, -1, np.arange(len(stakes.life)))
        bands = RiskBands.of(stakes.rate, stakes.weights[:, 0], self.heads[stakes.life], apart, ODDS_WIDTH)
        weights = np.stack([bands.average(line) for line in stakes.weights.T], axis=1)
        new = np.diff(stakes.life[bands.example], prepend=-1) != 0
        merged = SumsAtRisk(np.cumsum(new) - 1, bands.probability, stakes.share[bands.example], weights)
        return replace(self, stakes=merged, heads=bands.count[new], member=bands.member)


def total_of(year: Year, row: int) -> Total | None:
    """The loss of one of the year's accounts, or None if it depends on more than one total."""
    exposure, account = year.exposure, year.accounts[row]
    coefficients = year.coefficients(account)
    weights = np.zeros((len(exposure.stakes.life), len(coefficients)))
    for node, slot in zip(*np.nonzero(coefficients), strict=True):
        weights[:, node] += coefficients[node, slot] * exposure.stakes.weights[:, slot]
    shifts = coefficients @ exposure.shifts + np.append(0, year.later[row])
    total = Total(year, account, replace(exposure.stakes, weights=weights), exposure.heads, shifts)
    read = {
        c: exposure.stakes.weights[:, exposure.slots.of(c)] for c in lines_read(account.pooled, account.years)
    }
    claims = next((own for own in read.values() if own.any()), None)
    if claims is not None:
        lead, scale = np.abs(claims).argmax(), np.abs(exposure.stakes.weights).max()
        both = np.column_stack([weights, *read.values()])
        multiples = both[lead] / claims[lead]
        if np.abs(both - claims[:, None] * multiples).max() > 1e-11 * scale:
            return None
        stakes = replace(exposure.stakes, weights=claims[:, None])
        by_column = dict(zip(read, multiples[len(shifts) :].tolist(), strict=True))
        total = replace(total, stakes=stakes, slopes=multiples[: len(shifts)], multiples=by_column)
    return total.banded() if year.risks.level and len(weights) > STEPS_KEPT_APART else total
