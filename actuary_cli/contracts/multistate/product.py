"""A product on any multi-state model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from actuary_cli.arrays import Flags, Floats, Ints, ratio
from actuary_cli.basis.assumptions import Basis, BestEstimate
from actuary_cli.basis.transitions.model import Model
from actuary_cli.contracts.chain import Chain, UnitCashFlows
from actuary_cli.contracts.events import Kind
from actuary_cli.contracts.model_points import ModelPoints
from actuary_cli.contracts.multistate.assumptions import assumptions_of
from actuary_cli.contracts.multistate.cover import Cover, Payment
from actuary_cli.contracts.multistate.faults import policy_faults, rate_faults
from actuary_cli.contracts.multistate.layout import Layout
from actuary_cli.contracts.multistate.solving import RestatedChain, chain_of, patterns_of, solve
from actuary_cli.contracts.multistate.years import LifeYears, Solution, start_states, time_in_state
from actuary_cli.contracts.projection import Projection, Terms, priced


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
    def can_lapse(self) -> bool:
        return False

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

    def net_premium(self, projection: Projection) -> Floats:
        """The premium that the reserves allow for: under Zillmer it pays the initial expense too."""
        initial = self.basis.expenses.initial if self.basis.zillmer else 0
        return ratio(projection.single_premium + initial, projection.premium_value)

    def project(self, points: ModelPoints) -> Projection:
        years, payments = self.years(points), self.payments(points)
        at_issue, from_now = self._solved(points, payments)
        chain = chain_of(self.layout, at_issue, self._start(points))
        benefits, premiums = self._split(patterns_of(self.layout, at_issue, payments, self.discount))
        projection = priced(Terms(years, chain, chain, benefits, premiums), points, self.basis)
        if self.layout.semi_markov:
            projection = self._restarted(projection, points, from_now, payments)
        if self.expected_model is not self.model:
            projection = replace(projection, expected=self._expected(points, projection))
        return replace(projection, disability_stress=partial(self._expected, points, projection))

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
    ) -> tuple[Chain, UnitCashFlows]:
        left = int((self.years(points) - points.duration).max())
        solution = replace(solution, index=solution.index[:left])
        payments = [replace(payment, amounts=points.from_now(payment.amounts, left)) for payment in payments]
        chain = chain_of(self.layout, solution, self._start(points))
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
        discount = self.basis.curve.discount(chain.shape[0])
        reserves = chain.values(benefits, discount)
        reserves -= self.net_premium(projection) * chain.values(premiums, discount)
        reserves[0, 0] = np.where(points.duration == 0, projection.reserves[0, 0], reserves[0, 0])
        return replace(
            projection, pricing=chain, expected=chain, benefits=benefits, premiums=premiums, reserves=reserves
        )

    def _expected(
        self,
        points: ModelPoints,
        projection: Projection,
        first: float = 1,
        later: float = 1,
        recovery: float = 1,
    ) -> Chain:
        """The best-estimate chain, with factors on inception (`first` year, `later`) and on recovery."""
        model, payments = self.expected_model, self.payments(points)
        lived = LifeYears.of(model, points, self.years(points)).from_now(points)
        lived = lived.stressed(model.stress(first, recovery), model.stress(later, recovery))
        starts = start_states(model, points), time_in_state(points)
        solution = solve(Layout(model, self.cover), lived, starts, payments, self.discount)
        chain, patterns = self._from_now(points, solution, payments)
        return RestatedChain.of(chain, patterns, booked={**projection.benefits, **projection.premiums})
