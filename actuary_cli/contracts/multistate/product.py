"""A product on any multi-state model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from actuary_cli.arrays import Flags, Floats, Ints, ratio
from actuary_cli.basis.assumptions import Basis, BestEstimate
from actuary_cli.basis.transitions.model import Model
from actuary_cli.contracts.chain import Chain, Patterns
from actuary_cli.contracts.events import Kind
from actuary_cli.contracts.model_points import Cells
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

    def years(self, cells: Cells) -> Ints:
        return self._ends(cells) + self.cover.run_off

    def faults(self, cells: Cells) -> Sequence[tuple[Flags, str]]:
        found = policy_faults(self.layout, cells, self._ends(cells))
        for model in dict.fromkeys((self.model, self.expected_model)):
            found += rate_faults(Layout(model, self.cover), cells, self.years(cells))
        return found

    def payments(self, cells: Cells) -> list[Payment]:
        """By years since issue."""
        return self.cover.payments(cells, self._ends(cells), self.model.dead)

    def net_premium(self, projection: Projection) -> Floats:
        """The premium that the reserves allow for: under Zillmer it pays the initial expense too."""
        initial = self.basis.expenses.initial if self.basis.zillmer else 0
        return ratio(projection.single_premium + initial, projection.premium_value)

    def project(self, cells: Cells) -> Projection:
        years, payments = self.years(cells), self.payments(cells)
        at_issue, from_now = self._solved(cells, payments)
        chain = chain_of(self.layout, at_issue, self._start(cells))
        benefits, premiums = self._split(patterns_of(self.layout, at_issue, payments, self.discount))
        projection = priced(Terms(years, chain, chain, benefits, premiums), cells, self.basis)
        if self.layout.semi_markov:
            projection = self._restarted(projection, cells, from_now, payments)
        if self.expected_model is not self.model:
            projection = replace(projection, expected=self._expected(cells, projection))
        return replace(projection, disability_stress=partial(self._expected, cells, projection))

    def _ends(self, cells: Cells) -> Ints:
        """The years from issue to the end of the cover."""
        last_age = max(self.model.omega or 0, self.expected_model.omega or 0)
        term = cells.whole("term")
        return np.where(term > 0, term + cells.whole("deferral"), last_age + 1 - cells.entrants.age)

    def _start(self, cells: Cells) -> Ints:
        return self.layout.place(start_states(self.model, cells), time_in_state(cells))

    def _solved(self, cells: Cells, payments: list[Payment]) -> tuple[Solution, Solution]:
        """The solution from state 0 at issue, and from each cell's own state at the valuation."""
        lived, size = LifeYears.of(self.model, cells, self.years(cells)), len(cells)
        state = np.append(np.zeros(size, np.intp), start_states(self.model, cells))
        duration = np.append(np.zeros(size), time_in_state(cells))
        both = solve(
            self.layout, lived.beside(lived.from_now(cells)), (state, duration), payments, self.discount
        )
        return replace(both, index=both.index[:, :size]), replace(both, index=both.index[:, size:])

    def _from_now(self, cells: Cells, solution: Solution, payments: list[Payment]) -> tuple[Chain, Patterns]:
        left = int((self.years(cells) - cells.duration).max())
        solution = replace(solution, index=solution.index[:left])
        payments = [replace(payment, amounts=cells.from_now(payment.amounts, left)) for payment in payments]
        chain = chain_of(self.layout, solution, self._start(cells))
        return chain, patterns_of(self.layout, solution, payments, self.discount)

    @staticmethod
    def _split(patterns: Patterns) -> tuple[Patterns, Patterns]:
        benefits = {event: due for event, due in patterns.items() if event.kind is not Kind.PREMIUM}
        return benefits, {event: due for event, due in patterns.items() if event.kind is Kind.PREMIUM}

    def _restarted(
        self, projection: Projection, cells: Cells, solution: Solution, payments: list[Payment]
    ) -> Projection:
        """A semi-Markov chain depends on its start, so take only the premium from the one at issue."""
        chain, patterns = self._from_now(cells, solution, payments)
        benefits, premiums = self._split(patterns)
        discount = self.basis.curve.discount(chain.shape[0])
        reserves = chain.values(benefits, discount)
        reserves -= self.net_premium(projection) * chain.values(premiums, discount)
        reserves[0, 0] = np.where(cells.duration == 0, projection.reserves[0, 0], reserves[0, 0])
        return replace(
            projection, pricing=chain, expected=chain, benefits=benefits, premiums=premiums, reserves=reserves
        )

    def _expected(
        self, cells: Cells, projection: Projection, first: float = 1, later: float = 1, recovery: float = 1
    ) -> Chain:
        """The best-estimate chain, with factors on inception (`first` year, `later`) and on recovery."""
        model, payments = self.expected_model, self.payments(cells)
        lived = LifeYears.of(model, cells, self.years(cells)).from_now(cells)
        lived = lived.stressed(model.stress(first, recovery), model.stress(later, recovery))
        starts = start_states(model, cells), time_in_state(cells)
        solution = solve(Layout(model, self.cover), lived, starts, payments, self.discount)
        chain, patterns = self._from_now(cells, solution, payments)
        return RestatedChain.of(chain, patterns, booked={**projection.benefits, **projection.premiums})
