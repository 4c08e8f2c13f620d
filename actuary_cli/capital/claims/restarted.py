"""The mean and variance of each year's totals as they would be seen from each earlier year."""

from collections.abc import Iterator, Sequence

import numpy as np

from actuary_cli.arrays import Floats
from actuary_cli.capital.claims.policy_claims import PolicyClaims
from actuary_cli.capital.valuation import View
from actuary_cli.contracts.step import added_to
from actuary_cli.reinsurance.programme import LedgerLine


class RestartedMoments:
    """Some policies, valued afresh at the start of each year t in the states in which they are expected then.

    With c(y, i) the claim of year y for a policy in state i at its start, and W(y, y, i) = E c(y, i):

        W(t, y, i) = Σ_j P(i → j in year t) · W(t + 1, y, j)

    The same recursion on c² gives the variance. Different policies are taken as independent.
    """

    def __init__(self, base: PolicyClaims, lines: Sequence[LedgerLine]) -> None:
        self._base, self._lines = base, lines
        count = (base.block.count * base.sampled.weight)[base.policies]
        self._present = {state: each * count for state, each in base.present(base.view).items()}

    def of(self, view: View, weights: Floats, states: Sequence[int] | None = None) -> Floats:
        """With a view applied from t on: by set of weights, mean or variance, line, t and year y.

        `weights` are by set, year t and policy. Only the policies in `states` at t count, if any are given.
        """
        years = self._base.years.years
        found = np.zeros((len(weights), 2, len(self._lines), years, years))
        for start, by_state in self._from_each_year(view):
            for state, (mean, square) in by_state.items():
                if states is None or state in states:
                    own = (
                        np.stack([mean, square - mean**2])
                        @ (weights[:, start] * self._present[state][start]).T
                    )
                    found[..., start, start:] += own.transpose(3, 0, 2, 1)
        return found

    def _from_each_year(self, view: View) -> Iterator[tuple[int, dict[int, Floats]]]:
        """W by state, as arrays by moment, year from t on, line and policy."""
        later = self._yearly(View(view.chain, view.weight))
        first = self._yearly(View(view.first_year, view.weight)) if view.first_year else later
        size, years = len(self._base.policies), self._base.years.years
        onward: dict[int, Floats] = {
            state: np.zeros((2, 0, len(self._lines), size)) for state in self._present
        }

        def back(
            claims: dict[int, Floats], carried: dict[tuple[int, int], Floats], t: int
        ) -> dict[int, Floats]:
            living = {origin for origin, _ in carried}
            found: dict[int, Floats] = {
                state: np.zeros((2, years - t, len(self._lines), size)) for state in onward
            }
            for state, own in found.items():
                if state in claims:
                    own[:, 0] = claims[state][:, t]
                if state not in living:
                    own[:, 1:] = onward[state]
            for (origin, target), share in carried.items():
                if target in onward:
                    found[origin][:, 1:] += share[t] * onward[target]
            return found

        for start in reversed(range(years)):
            opening = back(*first, start)
            yield start, opening
            onward = opening if first is later else back(*later, start)

    def _yearly(self, view: View) -> tuple[dict[int, Floats], dict[tuple[int, int], Floats]]:
        """E c and E c² by state, and the probabilities of the year's transitions."""
        base = self._base
        own = base
        if view.chain is not base.view.chain or view.weight != 1:
            own = PolicyClaims(base.sampled, view, base.policies, self._lines, base.years.years)
        moves, found = own.moves(own.view), dict[int, Floats]()
        for claim in own.claims:
            probability = np.broadcast_to(moves.along(claim.path) * claim.share, claim.amount[:, 0].shape)
            mean = probability[:, None] * claim.amount
            added_to(found, claim.path[0], np.stack([mean, mean * claim.amount]))
        return found, dict(moves.whole)
