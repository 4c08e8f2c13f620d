"""The one-year loss by the exact engine."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from actuary_cli.arrays import Floats, Ints, ratio, sums_by
from actuary_cli.capital.mixture import FactorGroup, factor_groups, speed_and_spread
from actuary_cli.capital.one_year.bands import BandedSums, Banding
from actuary_cli.capital.one_year.contributions import InTail
from actuary_cli.capital.one_year.model import OneYearModel
from actuary_cli.capital.one_year.sums_at_risk import SumsAtRisk
from actuary_cli.stochastic.distribution import Distribution, Tail
from actuary_cli.stochastic.enumeration import ExactTotal, added_up
from actuary_cli.stochastic.individual_risks import IndividualRisks

# The grid's bound is aimed at this share of the value at risk, and of the standard deviation at first.
ACCURACY, TOLERANCE = 0.002, 0.005
# What the bounds allow for merging amounts into bands, as a share of the value at risk.
BANDING_ERROR = 0.001
FEW_STEPS = 64
TOTALS_KEPT = 64
NEGLIGIBLE = 1e-14


@dataclass(frozen=True, eq=False)
class ExactLoss:
    """A party's loss as a function of one total over independent risk units, mixed over the shocks.

    P(loss ≤ x) = Σ P(level factor, pandemic or not) · P(loss(total, factor) ≤ x | those shocks)
    """

    model: OneYearModel
    row: int
    sums: SumsAtRisk
    """Its amounts are by row of the scenarios' weights, or are the claims of which all else is a multiple."""
    multiples: Floats | None = None
    """If the total is of claims: each of the model's totals as a multiple of it."""
    bands: BandedSums | None = None

    @classmethod
    def of(cls, model: OneYearModel, row: int, banding: Banding | None = None) -> "ExactLoss":
        """For an account that `has_one_total`."""
        found = _one_total(model, row)
        assert found
        combinations, multiples = found

        def amounts(sums: SumsAtRisk) -> Floats:
            return np.array([sums.combined(each) for each in combinations])

        bands = banding.of(amounts) if banding and banding.needed else None
        return cls(model, row, bands.sums if bands else model.sums.with_amounts(amounts), multiples, bands)

    def solve(self, confidence: float, with_tail: bool = False) -> tuple[Distribution, InTail | None]:
        tolerance, groups = TOLERANCE, self._groups
        while True:
            kept = [self._total(group, tolerance) for group in groups] if len(groups) <= TOTALS_KEPT else None
            parts = list(self._parts(kept, tolerance))
            loss = Distribution.mixture([(1.0, part.distribution()) for part in parts])
            weighty = (
                part.error for part, group in zip(parts, groups, strict=True) if group.weights.sum() > 1e-8
            )
            loss = replace(loss, error=max(weighty) or self._gap_between_factors())
            tail = loss.tail(confidence)
            # One huge, unlikely claim can make the deviation far larger than the quantile.
            if len(groups) > 2 or tolerance < TOLERANCE or loss.error <= ACCURACY * abs(tail.value_at_risk):
                if self.bands:
                    merging = self.bands.error + BANDING_ERROR * abs(tail.value_at_risk)
                    loss = replace(loss, error=loss.error + merging)
                return loss, self._in_tail(tail, parts, kept, tolerance) if with_tail else None
            tolerance *= max(ACCURACY * abs(tail.value_at_risk) / loss.error / 4, 1e-4)

    @cached_property
    def _drift(self) -> float:
        """How far a lasting level factor moves the loss whoever dies, in units of the total."""
        if not self.model.index.scenarios:
            return 0.0
        mean = np.full(2, self.sums.means()[0])
        drift = float(np.diff(self._loss(mean, np.array([1.0, 1.01])))[0]) / 0.01
        if self.multiples is None:
            return drift
        slope = float(self.model.coefficients(self.row)[0] @ self.multiples)
        return drift / max(abs(slope), *np.abs(self.multiples[self.model.read_by_clauses(self.row)]))

    @cached_property
    def _groups(self) -> list[FactorGroup]:
        few = len(self.sums.unit) <= FEW_STEPS
        return factor_groups(
            self.model.risks, self.sums.risks, self.sums.amounts[0], self._drift, each_apart=few
        )

    @cached_property
    def _widening(self) -> tuple[float, float]:
        """The standard deviation of the total over all shocks, and its ratio to that under any one."""
        level = self.model.risks.level
        speed, spread = (
            speed_and_spread(level, self.sums.risks, self.sums.amounts[0], self._drift) if level else (0, 0)
        )
        return math.hypot(speed, spread), math.hypot(1, speed / spread) if spread else 1

    def _gap_between_factors(self) -> float:
        """A lasting shock moves the loss smoothly, so even a total without error stands on a grid."""
        if not self.model.index.scenarios:
            return 0.0
        factors = np.array(sorted({factor for group in self._groups for factor in group.factors.tolist()}))
        return float(
            np.median(np.abs(np.diff(self._loss(np.full(len(factors), self.sums.means()[0]), factors))))
        )

    def _scenario_weights(self, factors: Floats) -> Floats:
        return self.model.scenario_weights(factors, np.zeros((0, len(factors))))

    def _steps(self, factor: float, pandemic: bool) -> tuple[IndividualRisks, Floats]:
        steps = IndividualRisks(self.sums.unit, self.sums.probability(factor, pandemic), self.sums.heads)
        weights = self._scenario_weights(np.array([factor]))[: len(self.sums.amounts)]
        return steps, (self.sums.amounts * weights).sum(axis=0)

    def _total(self, group: FactorGroup, tolerance: float) -> ExactTotal:
        steps, amounts = self._steps(group.factor, group.pandemic)
        if len(self._groups) > 2:
            return added_up(steps, amounts, 2 * tolerance * min(max(self._widening[1], 2), 20), 2**12)
        return added_up(steps, amounts, tolerance, 2**18 if len(amounts) <= FEW_STEPS else 2**16)

    def _loss(self, totals: Floats, factors: Floats) -> Floats:
        """By total and factor, which have the same shape or broadcast as a row and a column."""
        model, shape = self.model, np.broadcast_shapes(totals.shape, factors.shape)
        if self.multiples is None:
            fixed = model.losses(
                np.zeros((len(model.index), 1)), self._scenario_weights(factors.ravel()), rows=[self.row]
            )
            return np.asarray(totals + fixed.reshape(factors.shape))
        totals, factors = (np.broadcast_to(each, shape).ravel() for each in (totals, factors))
        return model.losses(
            self.multiples[:, None] * totals, self._scenario_weights(factors), rows=[self.row]
        ).reshape(shape)

    def _parts(self, kept: list[ExactTotal] | None, tolerance: float) -> Iterator["_ConditionalLosses"]:
        means: dict[bool, dict[float, float]] = {False: {}, True: {}}
        for group in self._groups if self._groups[0].recentred else ():
            steps, amounts = self._steps(group.factor, group.pandemic)
            means[group.pandemic][group.factor] = steps.mean(amounts)
        for number, group in enumerate(self._groups):
            total = (kept[number] if kept else self._total(group, tolerance)).distribution
            possible = np.flatnonzero(total.probabilities * group.weights.max() > NEGLIGIBLE)
            values, probabilities, error = total.values[possible], total.probabilities[possible], total.error
            interval, width = np.arange(len(values)), 0.0
            many = len(group.factors) > 1 or (self.bands and len(self._groups) > 2)
            if many and len(values) and (width := TOLERANCE / 2 * self._widening[0]):
                # The mixture would have millions of values, so those it could hardly tell apart are merged.
                interval = np.cumsum(np.diff(values // width, prepend=values[0] // width) > 0)
                mass = sums_by(interval, probabilities)
                values, probabilities = sums_by(interval, probabilities * values) / mass, mass
            moved, own = np.zeros(len(group.factors)), means[group.pandemic]
            if group.recentred:
                moved = np.interp(group.factors, list(own), list(own.values())) - own[group.factor]
            if self.multiples is None:
                losses, error = (values, self._loss(moved, group.factors)[:, None]), error + width
            else:
                losses = self._loss(values + moved[:, None], group.factors[:, None]), np.zeros((1, 1))
                error, width = (
                    (error + width / 2) * np.abs(ratio(np.diff(losses[0]), np.diff(values))).max(initial=0),
                    0.0,
                )
            yield _ConditionalLosses(losses, width, group.weights, probabilities, error, possible, interval)

    def _in_tail(
        self, tail: Tail, parts: list["_ConditionalLosses"], kept: list[ExactTotal] | None, tolerance: float
    ) -> InTail:
        taken, weights = np.zeros(len(self.sums.unit)), np.zeros(1 + len(self.model.index.scenarios))
        factor = pandemic = 0.0
        for number, (group, part) in enumerate(zip(self._groups, parts, strict=True)):
            inside = tail.weights(part.losses())
            mass = part.weights * np.einsum("fv,v->f", inside, part.probabilities)
            if mass.sum() > 1e-7:
                total = kept[number] if kept else self._total(group, tolerance)
                by_value = np.zeros(len(total.distribution.values))
                by_value[part.possible] = np.einsum("f,fv->v", group.weights, inside)[part.interval]
                taken += total.taken(by_value)
                weights += self._scenario_weights(group.factors) @ mass
                factor, pandemic = (
                    factor + float(group.factors @ mass),
                    pandemic + group.pandemic * float(mass.sum()),
                )
        if self.bands:
            return InTail(self.bands.of_book(taken, factor, pandemic), weights)
        return InTail(self.model.sums.by_chunk(taken), weights)


def has_one_total(model: OneYearModel, row: int) -> bool:
    """Whether an account's loss depends on one total over the book, as the exact engine needs."""
    return _one_total(model, row) is not None


def _one_total(model: OneYearModel, row: int) -> tuple[list[dict[int, float]], Floats | None] | None:
    """The factors on the model's totals that give the amounts of `ExactLoss.sums`, and its `multiples`."""
    chunks = model.sums.chunks
    own = [
        {total: each[total] for total in np.flatnonzero(each).tolist()} for each in model.coefficients(row)
    ]
    read = [
        total for total in model.read_by_clauses(row) if any(sums.amounts[total].any() for sums in chunks)
    ]
    if not read:
        return own, None
    leading = max(chunks, key=lambda sums: np.abs(sums.amounts[read[0]]).max(initial=0))
    largest = leading.amounts[:, np.abs(leading.amounts[read[0]]).argmax()].astype(float)
    multiples = largest / largest[read[0]]
    scale = max(abs(largest[read[0]]), *(np.abs(sums.amounts[0]).max(initial=0) for sums in chunks))
    round_off = max(1e-11, 8 * float(np.finfo(leading.amounts.dtype).eps)) * scale
    for factors in (*own, *({total: 1.0} for total in read[1:])):
        multiple = sum(factor * multiples[total] for total, factor in factors.items())
        for sums in chunks:
            if (np.abs(sums.combined(factors) - sums.combined({read[0]: multiple})) > round_off).any():
                return None
    return [{read[0]: 1.0}], multiples


@dataclass(frozen=True, eq=False)
class _ConditionalLosses:
    """The losses of one group of factors, by factor and by value of the total."""

    terms: tuple[Floats, Floats]
    """They add up to the losses, which are not held, being many."""
    width: float
    """The terms are rounded to multiples of this, unless it is 0."""
    weights: Floats
    """By factor."""
    probabilities: Floats
    """By value."""
    error: float
    possible: Ints
    interval: Ints
    """The total's values that are not negligible, and the column that each went into."""

    def losses(self) -> Floats:
        return self.width * self._places() if self.width else self.terms[0] + self.terms[1]

    def distribution(self) -> Distribution:
        probabilities = np.outer(self.weights, self.probabilities).ravel()
        if self.width:
            places = self._places().ravel()
            first = places.min()
            probabilities = sums_by(places - first, probabilities)
            losses = self.width * (first + np.arange(len(probabilities)))
        else:
            losses = self.losses().ravel()
        return Distribution(losses[probabilities > NEGLIGIBLE], probabilities[probabilities > NEGLIGIBLE])

    def _places(self) -> Ints:
        one, other = (np.rint(each / self.width).astype(np.intp) for each in self.terms)
        return np.asarray(one + other)
