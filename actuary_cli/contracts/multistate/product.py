"""A product on any multi-state model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from actuary_cli.arrays import Flags, Ints, ratio
from actuary_cli.basis.assumptions import Basis, BestEstimate
from actuary_cli.basis.transitions.model import Model
from actuary_cli.contracts.events import Condition, Event, Kind, Peril, UnitCashFlows
from actuary_cli.contracts.model_points import ModelPoints
from actuary_cli.contracts.multistate.assumptions import assumptions_of
from actuary_cli.contracts.multistate.cover import Cover, Payment
from actuary_cli.contracts.multistate.faults import policy_faults, rate_faults
from actuary_cli.contracts.multistate.layout import Layout
from actuary_cli.contracts.multistate.solving import MultistateChain, chain_of, patterns_of, solve
from actuary_cli.contracts.multistate.years import LifeYears, Solution, start_states, time_in_state
from actuary_cli.contracts.pricing import Promises, priced
from actuary_cli.contracts.projection import PricedCover, Projection
from actuary_cli.contracts.riders import Rider
from actuary_cli.contracts.timing import OnTransition


@dataclass(frozen=True, eq=False)
class MultistateProduct:
    """Annuities in states and lump sums on moves, paid for by premiums in the first state."""

    name: str
    basis: Basis
    best_estimate: BestEstimate
    model: Model
    expected_model: Model
    """The same states and moves, with the best estimate's death rates where the model takes the basis's."""
    cover: Cover
    revisable: bool = False

    @property
    def kind(self) -> str:
        return "multistate"

    @property
    def riders(self) -> Sequence[Rider]:
        return ()

    @property
    def block_columns(self) -> Sequence[str]:
        return ()

    @property
    def assumptions(self) -> Sequence[str]:
        return assumptions_of(self.layout)

    @cached_property
    def layout(self) -> Layout:
        return Layout(self.model, self.cover)

    @property
    def discount(self) -> float:
        return 1 / (1 + self.basis.interest)

    def years(self, points: ModelPoints) -> Ints:
        return self._ends(points) + self.cover.run_off

    def faults(self, points: ModelPoints) -> Sequence[tuple[Flags, str]]:
        found = policy_faults(self.layout, points, self._ends(points))
        for model in dict.fromkeys((self.model, self.expected_model)):
            found += rate_faults(Layout(model, self.cover), points, self.years(points))
        return found

    def payments(self, points: ModelPoints) -> list[Payment]:
        """By years since issue."""
        return self.cover.payments(points, self._ends(points), self.model.dead)

    def project(self, points: ModelPoints) -> Projection:
        years, payments = self.years(points), self.payments(points)
        at_issue, from_now = self._solved(points, payments)
        chain = chain_of(self.layout, at_issue, self._start(points), years)
        benefits, premiums = self._split(patterns_of(self.layout, at_issue, payments, self.discount))
        elapsed, paying = (
            np.arange(chain.shape[0])[:, None],
            self.cover.premium_years(points, self._ends(points)),
        )
        regular = points.whole("premium_term") != 1
        promises = Promises(
            pricing=chain,
            best_estimate=chain,
            sums={None: 1.0 * (elapsed < years)},
            benefits={None: benefits},
            premiums=premiums,
            regular_premium=self.cover.premium_law.at(elapsed) * (elapsed < paying) * regular,
            claims=self._claims(chain),
            lapse_until=1.0 * paying * regular,
        )
        projection = priced(promises, points, self.basis, years)
        lapse_until = projection.best_estimate.lapse_until
        if self.layout.semi_markov:
            projection = self._restarted(projection, points, from_now, payments)
        restated = partial(self._expected, points, projection)
        expected = projection.pricing if self.expected_model is self.model else restated(1, 1)
        assert isinstance(expected, MultistateChain)
        return replace(
            projection, best_estimate=replace(expected, restated=restated, lapse_until=lapse_until)
        )

    def _claims(self, chain: MultistateChain) -> dict[Peril, list[Event]]:
        timing = OnTransition(paid="immediate" if self.cover.immediate_claims else "year-end")
        return {
            Peril(origin): [Event(Kind.DEATH, Condition.of(origin, target), timing)]
            for origin, target in chain.causes
            if target == chain.dead
        }

    def _ends(self, points: ModelPoints) -> Ints:
        """The years from issue to the end of the cover."""
        last_age = max(self.model.omega or 0, self.expected_model.omega or 0)
        term = points.whole("term")
        return np.where(term > 0, term + points.whole("deferral"), last_age + 1 - points.entrants.age)

    def _start(self, points: ModelPoints) -> Ints:
        return self.layout.place(start_states(self.model, points), time_in_state(points))

    def _solved(self, points: ModelPoints, payments: list[Payment]) -> tuple[Solution, Solution]:
        """The solution from state 0 at issue, and from each cell's own state at the valuation."""
        lived, size = LifeYears.of(self.model, points, self.years(points)), len(points)
        state = np.append(np.zeros(size, np.intp), start_states(self.model, points))
        duration = np.append(np.zeros(size), time_in_state(points))
        both = solve(
            self.layout, lived.beside(lived.from_now(points)), (state, duration), payments, self.discount
        )
        return replace(both, index=both.index[:, :size]), replace(both, index=both.index[:, size:])

    def _from_now(
        self, points: ModelPoints, solution: Solution, payments: list[Payment]
    ) -> tuple[MultistateChain, UnitCashFlows]:
        left = int((self.years(points) - points.duration).max())
        solution = replace(solution, index=solution.index[:left])
        payments = [replace(payment, amounts=points.from_now(payment.amounts, left)) for payment in payments]
        chain = chain_of(self.layout, solution, self._start(points), self.years(points) - points.duration)
        return chain, patterns_of(self.layout, solution, payments, self.discount)

    @staticmethod
    def _split(patterns: UnitCashFlows) -> tuple[UnitCashFlows, UnitCashFlows]:
        benefits = {event: due for event, due in patterns.items() if event.kind is not Kind.PREMIUM}
        return benefits, {event: due for event, due in patterns.items() if event.kind is Kind.PREMIUM}

    def _restarted(
        self, projection: Projection, points: ModelPoints, solution: Solution, payments: list[Payment]
    ) -> Projection:
        """A semi-Markov chain depends on its start, so take only the premium from the one at issue."""
        chain, patterns = self._from_now(points, solution, payments)
        benefits, premiums = self._split(patterns)
        cover, curve = projection.main, self.basis.curve
        reserves = chain.values(benefits, curve) - cover.reserve_premiums * chain.values(premiums, curve)
        reserves[0, 0] = np.where(points.duration == 0, cover.reserves[0, 0], reserves[0, 0])
        covers: dict[str | None, PricedCover] = {None: replace(cover, benefits=benefits, reserves=reserves)}
        return replace(projection, pricing=chain, covers=covers, premiums=premiums)

    def _expected(
        self, points: ModelPoints, projection: Projection, inception: float, recovery: float
    ) -> MultistateChain:
        """The best-estimate chain, with factors on inception and on recovery."""
        model, payments = self.expected_model, self.payments(points)
        lived = LifeYears.of(model, points, self.years(points)).from_now(points)
        lived = replace(lived, levels=lived.levels * model.stress(inception, recovery)[:, None])
        starts = start_states(model, points), time_in_state(points)
        solution = solve(Layout(model, self.cover), lived, starts, payments, self.discount)
        chain, patterns = self._from_now(points, solution, payments)
        booked = {**projection.main.benefits, **projection.premiums}
        factors = {
            event.condition: ratio(patterns.get(event, 0.0), amounts)
            for event, amounts in booked.items()
            if event.condition.stream
        }
        return replace(chain, factors=factors)
