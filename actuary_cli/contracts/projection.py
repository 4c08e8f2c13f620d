"""What every product comes down to: premiums, reserves and yearly amounts per unit sum, for each cell."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from actuary_cli.arrays import Flags, Floats, Ints, ratio
from actuary_cli.basis.assumptions import Basis, BestEstimate
from actuary_cli.contracts.chain import Chain, Transition, UnitCashFlows
from actuary_cli.contracts.events import END, Kind, Timing
from actuary_cli.contracts.model_points import ModelPoints


@dataclass(frozen=True, eq=False)
class Terms:
    """A product's promises, by years since issue. Past a cell's `years` nothing is paid and nobody moves."""

    years: Ints
    pricing: Chain
    """Its `start` is each cell's state at the valuation. At issue everyone was in state 0."""
    expected: Chain
    """The same moves on the best-estimate basis."""
    benefits: UnitCashFlows
    """Per unit of sum insured."""
    premiums: UnitCashFlows
    """Per unit of yearly premium."""


@dataclass(frozen=True, eq=False)
class Projection:
    """As `Terms`, but by years since the valuation, and priced."""

    years: Ints
    pricing: Chain
    expected: Chain
    benefits: UnitCashFlows
    premiums: UnitCashFlows
    single_premium: Floats
    """The value of the benefits at issue."""
    premium_value: Floats
    """The value at issue of a yearly premium of 1."""
    maintenance_value: Floats
    """The value at issue of a yearly policy expense of 1, with inflation."""
    reserves: Floats
    """By state, time 0 ... years, and cell."""
    since_issue: Floats
    """The sum at risk of state 0 at issue, and then in each policy year."""
    disability_stress: Callable[[float, float, float], Chain] | None = None
    """`expected`, given factors on inception in the first year, on inception later, and on recovery."""

    @property
    def net_premium(self) -> Floats:
        return ratio(self.single_premium, self.premium_value)

    @property
    def in_term(self) -> Flags:
        return np.arange(self.pricing.shape[0])[:, None] < self.years

    def strain(self, transition: Transition, discount: Floats | None = None) -> Floats:
        """What a move costs beyond staying put, in benefits and reserve: as paid, or at its year's start."""
        return _strain(transition, self.benefits, self.reserves, discount)


class Product(Protocol):
    """A kind of policy with its bases. Nothing downstream asks which kind it is."""

    @property
    def name(self) -> str: ...
    @property
    def kind(self) -> str: ...
    @property
    def basis(self) -> Basis: ...
    @property
    def best_estimate(self) -> BestEstimate: ...
    @property
    def revisable(self) -> bool: ...
    @property
    def can_lapse(self) -> bool: ...
    @property
    def assumptions(self) -> Sequence[str]:
        """Approximations to name in the output."""

    def faults(self, points: ModelPoints) -> Sequence[tuple[Flags, str]]:
        """The cells that cannot be valued, with reason and mend. `{column}` shows a policy's value."""

    def years(self, points: ModelPoints) -> Ints:
        """How long each cell's cover runs, from issue."""

    def project(self, points: ModelPoints) -> Projection: ...


def priced(terms: Terms, points: ModelPoints, basis: Basis, column: Ints | None = None) -> Projection:
    """Find premiums by equivalence at issue and reserves by backward recursion, then move to today.

    Cells that were alike at issue can share a `column` of the terms.
    """
    span, width = terms.pricing.shape
    own = np.arange(width) if column is None else column
    discount = basis.curve.discount(span)
    benefits = terms.pricing.values(terms.benefits, discount)
    premiums = terms.pricing.values(terms.premiums, discount)
    # Zillmer's reserve treats the initial expense as one more benefit that the premiums pay for.
    financed = benefits[0, 0] + (basis.expenses.initial if basis.zillmer else 0)
    reserves = benefits - ratio(financed, premiums[0, 0]) * premiums
    reserves[0, 0] = benefits[0, 0] - financed

    upkeep = np.zeros(width)
    if basis.expenses.policy:
        at_issue = replace(terms.pricing, start=np.zeros(width, np.intp))
        elapsed = np.arange(span)[:, None]
        in_force = at_issue.occupancy[at_issue.living, :-1].sum(axis=0) * (elapsed < terms.years)
        upkeep = (in_force * (1 + basis.expenses.inflation) ** elapsed * discount[:-1, None]).sum(axis=0)

    left = terms.years[own] - points.duration
    years = int(left.max())

    def moved(chain: Chain) -> Chain:
        transitions = {
            transition: points.from_now(probability, years, float(transition[0] == transition[1]), own)
            for transition, probability in chain.transitions.items()
        }
        return replace(chain, transitions=transitions, start=chain.start[own])

    def remaining(patterns: UnitCashFlows) -> UnitCashFlows:
        return {event: points.from_now(amounts, years, column=own) for event, amounts in patterns.items()}

    pricing = moved(terms.pricing)
    return Projection(
        years=left,
        pricing=pricing,
        expected=pricing if terms.expected is terms.pricing else moved(terms.expected),
        benefits=remaining(terms.benefits),
        premiums=remaining(terms.premiums),
        single_premium=benefits[0, 0, own],
        premium_value=premiums[0, 0, own],
        maintenance_value=upkeep[own],
        reserves=np.stack([points.from_now(state, years + 1, column=own) for state in reserves]),
        since_issue=_at_risk_since_issue(terms, reserves).take(own, axis=1),
    )


def _strain(
    transition: Transition, benefits: UnitCashFlows, reserves: Floats, discount: Floats | None = None
) -> Floats:
    origin, target = transition
    paid: list[tuple[Timing, Floats]] = [(END, reserves[target, 1:] - reserves[origin, 1:])]
    for event, amounts in benefits.items():
        if difference := event.follows(transition) - event.follows((origin, origin)):
            paid.append((event.timing, amounts * difference))
    return np.asarray(
        sum(cost if discount is None else cost * when.within_year(discount) for when, cost in paid)
    )


def _at_risk_since_issue(terms: Terms, reserves: Floats) -> Floats:
    dead = terms.pricing.dead
    if dead is None:
        return np.zeros(reserves.shape[1:])
    on_death = sum(
        amounts[0]
        for event, amounts in terms.benefits.items()
        if event.kind is Kind.DEATH and event.origin == 0
    )
    at_issue = on_death + reserves[dead, 0] - reserves[0, 0]
    return np.vstack([at_issue, _strain((0, dead), terms.benefits, reserves)])
