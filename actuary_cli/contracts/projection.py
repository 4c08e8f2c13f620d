"""What every product comes down to: chains, unit cash flows, premiums and reserves by policy year."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from actuary_cli.arrays import Flags, Floats, Ints, ratio
from actuary_cli.basis.assumptions import Basis, BestEstimate
from actuary_cli.basis.causes import Cause
from actuary_cli.contracts.chain import Chain
from actuary_cli.contracts.clock import Clock
from actuary_cli.contracts.events import Condition, Event, Peril, Transition, UnitCashFlows
from actuary_cli.contracts.faults import Fault
from actuary_cli.contracts.model_points import ModelPoints
from actuary_cli.contracts.riders import Rider
from actuary_cli.contracts.step import added_to, picked


@dataclass(frozen=True, eq=False)
class PricedCover:
    """The main cover or a rider, per unit of its own sum. Tables are by policy year and model point."""

    sums: Floats
    """The amount insured in each year."""
    benefits: UnitCashFlows
    single_premium: Floats
    """By model point: the value of the benefits at issue, or of a renewable term's current year."""
    net_premium: Floats
    """By model point: the level yearly premium of the same value."""
    reserve_premiums: Floats
    """The yearly premiums that the reserves allow for. Under Zillmer they repay the initial expense too."""
    gross_premiums: Floats
    """Yearly, without the part that is the same for any sum."""
    reserves: Floats
    """By state, anniversary 0 ... years, and model point."""
    factors: Mapping[Condition, Floats] = field(default_factory=dict)
    """The shares of a multi-state cover's benefits that are paid, on average, over whole policy years."""

    def strain(self, transition: Transition, interest: float = 0.0) -> Floats:
        """What a transition costs beyond staying put, in benefits and reserve, at the start of its year."""
        origin, target = transition
        cost: Floats = (self.reserves[target, 1:] - self.reserves[origin, 1:]) / (1 + interest)
        for event, amounts in self.benefits.items():
            if more := event.condition.follows(transition) - event.condition.follows((origin, origin)):
                paid = amounts * self.factors[event.condition] if event.condition in self.factors else amounts
                cost = cost + paid * (more * event.timing.over_year(interest))
        return cost


@dataclass(frozen=True, eq=False)
class Projection:
    """A block's model points from their current policy year on: row 0 of every table is that year.

    Nothing here depends on how far into that year a policy is.
    """

    years: Ints
    """By model point: the policy years left, the current one included."""
    basis: Basis
    pricing: Chain
    best_estimate: Chain
    """With the same transitions. The block adds the lapse rates."""
    covers: Mapping[str | None, PricedCover]
    """The main cover under None, and each rider under its name."""
    premiums: UnitCashFlows
    """Per unit of yearly premium."""
    regular_premium: Floats
    """By model point: the current year's premium per unit, or 0 if it is a single premium or none."""
    premium_value: Floats
    """By model point: the value at issue of a yearly premium of 1."""
    policy_fee: Floats
    """The part of the yearly gross premium that is the same for any sum."""
    claims: Mapping[Peril, Sequence[Event]]
    """How the sum at risk for each peril is paid."""
    since_issue: Floats
    """The main cover's sum at risk in state 0: at issue, and then in each policy year since."""
    renewable: bool = False

    @property
    def main(self) -> PricedCover:
        return self.covers[None]

    @property
    def in_term(self) -> Flags:
        return np.arange(self.pricing.shape[0])[:, None] < self.years

    def net_outgo(self, cover: PricedCover) -> UnitCashFlows:
        """A cover's benefits, and as negative amounts the premiums that its reserve allows for."""
        return {
            **cover.benefits,
            **{event: -due * cover.reserve_premiums for event, due in self.premiums.items()},
        }

    def reserves_between(
        self, cover: PricedCover, clock: Clock, rows: range, point: Ints | None, phase: Ints
    ) -> dict[int, Floats]:
        """The reserves at each policy's phase of some policy years, by state.

        V(k + a) = the rest of the year's benefits less premiums + Σ p(a → 1) · v^(1 − a) · V(k + 1)
        """
        outgo = {event: amounts[: rows.stop] for event, amounts in self.net_outgo(cover).items()}
        step, found = self.pricing.rest_of_year(outgo, self.basis.curve, clock, rows, point, phase)
        discount, later = (
            self.basis.curve.at(1 - clock.fractions)[phase],
            range(rows.start + 1, rows.stop + 1),
        )
        for state in [state for state, reserves in enumerate(cover.reserves) if reserves.any()]:
            closing = picked(cover.reserves[state], later, point) * discount
            arrivals = {key[0]: each for key, each in step.transitions.items() if key[1] == state}
            for origin, probability in (
                arrivals | ({} if state in step.living else {state: np.ones(1)})
            ).items():
                added_to(found, origin, probability * closing)
        return found

    def sum_at_risk(self, cover: PricedCover, state: int) -> Floats:
        """A cover's part in the strain of a death claim from `state`, in each policy year."""
        main = cover is self.main
        return sum_at_risk(cover if main else replace(cover, benefits={}), self.pricing, self.claims, state)


def sum_at_risk(
    cover: PricedCover, chain: Chain, claims: Mapping[Peril, Sequence[Event]], state: int
) -> Floats:
    """The strain of the plainest deaths that bring a claim: those with the fewest causes."""
    targets = {end for event in claims.get(Peril(state), ()) for end in event.condition.targets or ()}
    deaths = [(state, end) for end in sorted(targets) if Cause.INCEPTION not in chain.causes[state, end]]
    if not deaths:
        return np.zeros(cover.sums.shape)
    fewest = min(len(chain.causes[each]) for each in deaths)
    deaths = [each for each in deaths if len(chain.causes[each]) == fewest]
    if len(deaths) == 1:
        return cover.strain(deaths[0])
    weights = [chain.transitions[each] + 1e-30 for each in deaths]
    weighted = [weight * cover.strain(each) for weight, each in zip(weights, deaths, strict=True)]
    return ratio(np.sum(weighted, axis=0), np.sum(weights, axis=0))


class Product(Protocol):
    """A kind of policy with its bases."""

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
    def riders(self) -> Sequence[Rider]: ...

    @property
    def block_columns(self) -> Sequence[str]:
        """Further columns in which the model points of one block must agree."""

    @property
    def assumptions(self) -> Sequence[str]:
        """Approximations and choices to name in the output."""

    def faults(self, points: ModelPoints) -> Sequence[Fault]: ...

    def years(self, points: ModelPoints) -> Ints:
        """The policy years from issue to the end of each model point's projection."""

    def project(self, points: ModelPoints) -> Projection: ...
