"""Adding up a book's policies life by life, into the sums that a retention applies to."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from actuary_cli.applications.retentions.lives import LivesAtRisk
from actuary_cli.applications.retentions.outcomes import (
    ACCIDENTAL,
    ANY_DEATH,
    DISABLEMENT,
    LAST_DEATH,
    NATURAL,
    ClaimOutcomes,
)
from actuary_cli.applications.retentions.periods import PolicyPeriods
from actuary_cli.arrays import Flags, Floats, Ints, distinct, ratio, sums_by
from actuary_cli.contracts.book import Book, Chunk
from actuary_cli.contracts.faults import Fault, rider_faults, table_faults
from actuary_cli.contracts.model_points import ModelPoints
from actuary_cli.contracts.projection import Product
from actuary_cli.reinsurance.retention import ROUND_OFF
from actuary_cli.reinsurance.risk_premium import RiskPremium
from actuary_cli.stochastic.blocks import Workers

# Where the reserve equals the benefit, round-off leaves up to this share of the sum insured at risk.
NOTHING_AT_RISK = 1e-10
# A rider with no main sum at risk is kept under any real retention. It is measured by this share of itself.
RIDER_ALONE = 1e-4


@dataclass(frozen=True)
class RiskSurvey:
    """A book's lives at risk, with what had to be decided to get them."""

    lives: LivesAtRisk
    products: list[str]
    """Those that have a policy with something at risk."""
    averaged: int
    """The lives whose policies have different death rates."""
    netted: int
    """The lives on which a policy that gains from a death offsets one that loses."""


def survey(book: Book, cover: RiskPremium, workers: Workers) -> RiskSurvey:
    """Add up each life's policies. Its rates are their averages, weighted by the positive sums at risk."""
    found = list(book.map(partial(_ChunkAtRisk, cover), workers, "Sums at risk"))
    exposed = np.zeros((2, book.policies.height), bool)
    for chunk in found:
        exposed[chunk.exposed] = True
    for part, among in enumerate(exposed):
        if among.any():
            book.check(partial(_rate_faults, cover, part), among)
    return RiskSurvey(
        _joined([chunk.lives for chunk in found]),
        book.points[np.unique(book.point[exposed.any(axis=0)])]["product"]
        .unique(maintain_order=True)
        .to_list(),
        sum(chunk.averaged for chunk in found),
        sum(chunk.netted for chunk in found),
    )


class _ChunkAtRisk:
    def __init__(self, cover: RiskPremium, chunk: Chunk) -> None:
        periods = PolicyPeriods.of(chunk, cover)
        amount, measure, netted = _sums_at_risk(periods)
        kept = measure > 0
        periods = PolicyPeriods(*(each[kept] for each in vars(periods).values()))
        amount, measure, netted = amount[kept], measure[kept], netted[kept]
        self.exposed = periods.renewed.astype(np.intp), periods.row

        # A last-death policy needs both lives to die, so it claims apart from their other policies.
        apart = np.where(periods.last_death, periods.row, -1)
        example, group = _distinct(periods.person, periods.start, apart)
        first, risk = _distinct(group, measure)
        opening = _opening(periods, amount)
        outcomes, death = _outcomes(periods, amount, apart, example, group, first, risk, measure[first])

        def by_risk(values: Floats) -> Floats:
            return sums_by(risk, values, len(first)) / measure[first]

        counted = _one_for_each_person(periods.person, measure, opening)
        self.lives = LivesAtRisk(
            at_risk=measure[first],
            reinsurance_rate=by_risk(periods.reinsurance_rate * amount + periods.rider_premium),
            count=periods.count[first],
            people=sums_by(risk[counted], periods.count[counted], len(first)),
            opening_share=by_risk(amount * (opening & (periods.person == periods.first_person))),
            age=_highest(risk, periods.age),
            issue_age=_highest(risk, periods.issue_age),
            outcomes=outcomes,
        )
        differs = _highest(group, periods.death * (amount > 0)) > death * (1 + ROUND_OFF)
        self.averaged = int(periods.count[counted][differs[group[counted]]].sum())
        self.netted = int(periods.count[counted][netted[counted]].sum())


def _sums_at_risk(periods: PolicyPeriods) -> tuple[Floats, Floats, Flags]:
    """Each netted sum at risk, what the retention is measured against, and whether any was netted."""
    _, life = _distinct(periods.person, periods.start)
    strain = np.maximum(periods.at_risk, 0)
    total, positive, insured = (
        sums_by(life, each)[life] for each in (periods.at_risk, strain, periods.sum_insured)
    )
    total = np.where(total > NOTHING_AT_RISK * insured, total, 0)
    _, policy = _distinct(periods.row, periods.start)
    amount, riders = strain * ratio(total, positive), periods.accident_sum + periods.disability_sum
    measure = np.where(amount > 0, _highest(policy, total)[policy], RIDER_ALONE * riders)
    return amount, measure, positive > total * (1 + NOTHING_AT_RISK)


def _outcomes(
    periods: PolicyPeriods,
    amount: Floats,
    apart: Ints,
    example: Ints,
    group: Ints,
    first: Ints,
    risk: Ints,
    measure: Floats,
) -> tuple[ClaimOutcomes, Floats]:
    """Up to three outcomes for each group of policies that claim together, and its death probability."""
    sums = (amount, periods.accident_sum, periods.disability_sum)
    death, accident, disablement = (
        np.minimum(sums_by(group, probability * ratio(each, sums_by(group, each)[group]), len(example)), 1)
        for each, probability in zip(
            sums, (periods.death, periods.accident, periods.disablement), strict=True
        )
    )
    main, extra, disability = (sums_by(risk, each, len(first)) / measure for each in sums)
    has_rider, length = sums_by(group, sums[1], len(example)) > 0, _highest(group, periods.length)
    plain = np.where(periods.last_death[example], LAST_DEATH, np.where(has_rider, NATURAL, ANY_DEATH))
    causes = np.stack([plain, np.full(len(plain), ACCIDENTAL), np.full(len(plain), DISABLEMENT)])
    probabilities = np.stack([np.maximum(death - accident, 0), accident, disablement])
    multiples = np.stack([main, (main + extra) * has_rider[group[first]], disability])

    _, policy = _distinct(periods.unit, periods.row)
    alone = (_highest(periods.unit, policy) == -_highest(periods.unit, -policy))[periods.unit]
    claimant = np.where(alone, periods.first_person, periods.person)[example]
    kind, term = np.nonzero(multiples * length[group[first]])
    own = group[first][term]
    lead, outcome = _distinct(claimant[own], apart[example][own], own, kind)
    order, kind_of, group_of = np.argsort(outcome, kind="stable"), kind[lead], own[lead]
    found = ClaimOutcomes(
        _distinct(claimant[group_of], apart[example][group_of])[1],
        causes[kind_of, group_of],
        probabilities[kind_of, group_of],
        length[group_of],
        periods.count[example][group_of],
        outcome[order],
        term[order],
        multiples[kind, term][order],
    )
    return found, death


def _opening(periods: PolicyPeriods, amount: Floats) -> Flags:
    """Whether each period is the first in which its person has a main sum at risk."""
    _, person = _distinct(periods.person)
    earliest = -_highest(person, np.where(amount > 0, -periods.start, -periods.end.max(initial=0)))
    return np.asarray((amount > 0) & (periods.start == earliest[person]))


def _one_for_each_person(person: Ints, measure: Floats, among: Flags) -> Ints:
    """The one with the largest sum, since a life is ceded as soon as any of its policies is."""
    order = np.flatnonzero(among)[np.lexsort((-measure[among], person[among]))]
    return np.asarray(order[np.diff(person[order], prepend=-1) != 0])


def _distinct(*keys: Ints | Floats) -> tuple[Ints, Ints]:
    return distinct(*keys) if len(keys[0]) else (np.zeros(0, np.intp), np.zeros(0, np.intp))


def _highest(group: Ints, values: Any) -> Any:
    found = np.full(group.max(initial=-1) + 1, values.min(initial=0))
    np.maximum.at(found, group, values)
    return found


def _joined(several: Sequence[LivesAtRisk]) -> LivesAtRisk:
    """A book with nothing but riders at risk has no retention to choose, and so comes out empty."""
    size = None if any(each.people.any() for each in several) else 0
    outcomes = [each.outcomes for each in several]
    lengths = {
        "claimant": [each.claimant.max(initial=-1) + 1 for each in outcomes],
        "outcome": [len(each.cause) for each in outcomes],
        "risk": [len(each.at_risk) for each in several],
    }

    def joined(parts: Sequence[object], name: str) -> Any:
        arrays = [getattr(each, name) for each in parts]
        if name in lengths:
            arrays = [
                each + first for each, first in zip(arrays, np.cumsum([0, *lengths[name]]), strict=False)
            ]
        return np.concatenate(arrays)[:size]

    arrays = {name: joined(several, name) for name in LivesAtRisk.__annotations__ if name != "outcomes"}
    return LivesAtRisk(
        **arrays, outcomes=ClaimOutcomes(*(joined(outcomes, name) for name in ClaimOutcomes.__annotations__))
    )


def _rate_faults(cover: RiskPremium, part: int, product: Product, points: ModelPoints) -> list[Fault]:
    """The reinsurer's tables have to serve only the coming twelve months, and only the policies at risk."""
    assert cover.rates
    year, today = points.duration + part, ModelPoints(points.frame.with_columns(duration=0))
    found: list[Fault] = []
    for life, age in zip(points.lives, ("{age}", "{age_2}"), strict=False):
        rates = points.rates(cover.rates, life, int(year.max()) + 1)[year, np.arange(len(points))]
        when = f"for the age after {age}, which it reaches within the year" if part else f"at age {age}"
        found.append((np.isnan(rates), f"there is no rate {when}; extend the table"))
    found += table_faults(cover.rates, today, today.duration, today.duration + 1 + part)
    found = [(wrong, f"under plenos.reinsurance_rate, {why}") for wrong, why in found]
    for rider in product.riders:
        if rates_of_rider := dict(cover.rider_rates).get(rider.name):
            faults = rider_faults(rider, rates_of_rider, points, year, year + 1)
            found += [(wrong, f"under plenos.rider_rates, {why}") for wrong, why in faults]
    return found
