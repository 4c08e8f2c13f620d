"""A product on any multi-state model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from actuary_cli.arrays import Floats, Ints
from actuary_cli.basis.assumptions import Basis, BestEstimate
from actuary_cli.basis.causes import Cause
from actuary_cli.basis.lookup import Lookup, stored_as
from actuary_cli.basis.transitions.model import MultistateModel
from actuary_cli.contracts.events import Condition, Event, Kind, Peril
from actuary_cli.contracts.faults import Fault
from actuary_cli.contracts.model_points import DATED, ModelPoints
from actuary_cli.contracts.multistate.assumptions import assumptions_of
from actuary_cli.contracts.multistate.bookings import booked
from actuary_cli.contracts.multistate.chain import MultistateChain
from actuary_cli.contracts.multistate.chain_states import ChainStates
from actuary_cli.contracts.multistate.faults import policy_faults, rate_faults
from actuary_cli.contracts.multistate.life_years import LifeYears, Starts
from actuary_cli.contracts.multistate.process import Process
from actuary_cli.contracts.multistate.terms import PolicyTerms, StreamAmounts
from actuary_cli.contracts.pricing import Promises, priced
from actuary_cli.contracts.projection import PricedCover, Projection
from actuary_cli.contracts.riders import Rider
from actuary_cli.contracts.timing import OnTransition


@dataclass(frozen=True, eq=False)
class MultistateProduct:
    """Annuities in states and lump sums on transitions, paid for by premiums in the first state."""

    name: str
    basis: Basis
    best_estimate: BestEstimate
    models: Lookup[MultistateModel]
    """They differ only in the mortality that they take from the basis."""
    expected_models: Lookup[MultistateModel]
    """The same, with the best estimate's mortality."""
    terms: PolicyTerms
    revisable: bool = False

    @property
    def kind(self) -> str:
        return "multistate"

    @property
    def riders(self) -> Sequence[Rider]:
        return ()

    @property
    def block_columns(self) -> Sequence[str]:
        return (DATED, *map(stored_as, (*self.models.headers, *self.expected_models.headers)))

    @property
    def model(self) -> MultistateModel:
        """One of the models, for its states and transitions."""
        return self.models.values[0]

    @property
    def assumptions(self) -> Sequence[str]:
        return assumptions_of(ChainStates(self.model, self.terms))

    def years(self, points: ModelPoints) -> Ints:
        return self.ends(points) + self.terms.run_off

    def ends(self, points: ModelPoints) -> Ints:
        """The policy years from issue to the end of the cover."""
        last_age = max(space.model.omega or 0 for space in self._spaces(points))
        term = points.whole("term")
        return np.where(term > 0, term + points.whole("deferral"), last_age + 1 - points.entrants.age)

    def faults(self, points: ModelPoints) -> Sequence[Fault]:
        pricing, expected = self._spaces(points)
        found = policy_faults(pricing, points, self.ends(points))
        for space in (pricing, expected)[: 1 + (expected.model is not pricing.model)]:
            found += rate_faults(space, points, self.years(points))
        return found

    def payments(self, points: ModelPoints) -> list[StreamAmounts]:
        """By years since issue."""
        return self._spaces(points)[0].terms.payments(points, self.ends(points), self.model.deaths)

    def project(self, points: ModelPoints) -> Projection:
        new, column = ModelPoints(points.frame.with_columns(fraction=0.0)).at_issue()
        promises = self._promises(new, dated=bool(points.number("fraction").any()))
        projection = priced(promises, points, self.basis, self.years(points), column)
        pricing, expected = projection.pricing, projection.best_estimate
        assert isinstance(pricing, MultistateChain)
        if promises.best_estimate is promises.pricing:
            expected = replace(pricing, lapse_until=expected.lapse_until)
        cover = replace(projection.main, factors=_yearly_factors(projection))
        if pricing.process.space.semi_markov:
            cover = replace(cover, reserves=self._restarted(projection, points))
        covers: dict[str | None, PricedCover] = {None: cover}
        return replace(projection, best_estimate=expected, covers=covers)

    def _spaces(self, points: ModelPoints) -> tuple[ChainStates, ChainStates]:
        """For pricing and for the best estimate, on a block's own mortality and frequency."""
        terms = (
            self.terms if points.lacks("frequency")[0] else replace(self.terms, frequency=points.frequency)
        )
        pricing, expected = (
            ChainStates(next((model for model, _ in each.split(points.frame[:1])), self.model), terms)
            for each in (self.models, self.expected_models)
        )
        return pricing, expected

    def _promises(self, points: ModelPoints, dated: bool) -> Promises:
        space, expected_space = self._spaces(points)
        expiry = self.years(points) - 1 + points.number("last_year")
        flows, averages = booked(space, self.payments(points), dated)

        def process(space: ChainStates, constant_force: bool) -> Process:
            lived = LifeYears.of(space.model, points, expiry)
            return Process(space, lived, Starts.at_issue(len(points)), (), constant_force)

        pricing = MultistateChain.at_issue(process(space, False), averages, expiry, self.basis.interest)
        months, curve = np.arange(12 * pricing.shape[0] + 1) / 12, self.best_estimate.curve
        other_interest = not np.allclose(curve.at(months), self.basis.curve.at(months), rtol=1e-12, atol=0)
        other_interest &= any(not (e.timing.at_year_start or e.timing.at_year_end) for e in averages.values())
        constant_force, expected = bool(space.model.periods) and self.best_estimate.periods > 1, pricing
        if other_interest or constant_force or expected_space.model is not space.model:
            expected = MultistateChain.at_issue(
                process(expected_space, constant_force),
                averages,
                expiry,
                self.basis.interest,
                curve if other_interest else None,
            )

        elapsed, terms = np.arange(pricing.shape[0])[:, None], space.terms
        paying, regular = terms.premium_years(points, self.ends(points)), points.whole("premium_term") != 1
        return Promises(
            pricing=pricing,
            best_estimate=expected,
            sums={None: terms.benefits[0].index(elapsed, points) * (elapsed < expiry)},
            benefits={None: {event: due for event, due in flows.items() if event.kind is not Kind.PREMIUM}},
            premiums={event: due for event, due in flows.items() if event.kind is Kind.PREMIUM},
            regular_premium=terms.premium_law.at(elapsed) * (elapsed < paying) * regular,
            claims=self._claims(space),
            lapse_until=np.minimum(paying, expiry) * regular,
        )

    def _claims(self, space: ChainStates) -> dict[Peril, list[Event]]:
        found, timing = dict[Peril, list[Event]](), OnTransition(paid=self.terms.claims)
        for (origin, target), causes in space.causes.items():
            if Cause.DEATH in causes:
                found.setdefault(Peril(origin), []).append(
                    Event(Kind.DEATH, Condition.of(origin, target), timing)
                )
        return found

    def _restarted(self, projection: Projection, points: ModelPoints) -> Floats:
        """A semi-Markov chain depends on its start, so its reserves take only the premium from issue."""
        chain, cover, curve = projection.pricing, projection.main, self.basis.curve
        premiums = cover.reserve_premiums * chain.values(projection.premiums, curve)
        reserves: Floats = chain.values(cover.benefits, curve) - premiums
        reserves[0, 0] = np.where(points.duration == 0, cover.reserves[0, 0], reserves[0, 0])
        return reserves


def _yearly_factors(projection: Projection) -> dict[Condition, Floats]:
    """A transition that cannot happen in a year pays nothing in it."""
    year = projection.pricing.whole_years
    return {
        condition: year.factors[condition]
        if condition in year.factors
        else 1.0 * (year.transitions[condition.origin, min(condition.targets or ())] > 0)
        for condition in (event.condition for event in projection.main.benefits)
        if condition in year.factors or condition.targets
    }
