"""From a model and a cover to the chain and the yearly amounts that the rest of the program works with."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from actuary_cli.arrays import Floats, Ints, ratio
from actuary_cli.contracts.chain import Chain, UnitCashFlows
from actuary_cli.contracts.events import START, Event, Kind
from actuary_cli.contracts.multistate.cover import Payment
from actuary_cli.contracts.multistate.layout import Layout
from actuary_cli.contracts.multistate.markov import continuous_year, discrete_year
from actuary_cli.contracts.multistate.moments import Moments
from actuary_cli.contracts.multistate.semi_markov import solve_spells
from actuary_cli.contracts.multistate.years import LifeYears, Solution

# Dropping what is left by rounding keeps a death rate of 1 at exactly 1, which stresses rely on.
NEGLIGIBLE = 1e-18


def solve(
    layout: Layout,
    lived: LifeYears,
    starts: tuple[Ints, Floats],
    payments: Sequence[Payment],
    discount: float,
    second_moments: bool = False,
) -> Solution:
    """`starts` is each cell's state and the years spent in it, which only a semi-Markov model needs."""
    model, streams = layout.model, tuple(payment.stream for payment in payments)
    moments = Moments(len(streams), second_moments)
    if layout.semi_markov:
        solution = solve_spells(layout, lived, *starts, streams, discount, moments)
    else:
        years = (discrete_year if model.periods else continuous_year)(
            model, lived, streams, discount, moments
        )
        solution = Solution(years[0], years[1:], lived.index)
    probabilities = np.where(solution.probabilities > NEGLIGIBLE, solution.probabilities, 0)
    return replace(solution, probabilities=probabilities / probabilities.sum(axis=2, keepdims=True))


def chain_of(layout: Layout, solution: Solution, start: Ints) -> Chain:
    transitions = {
        (origin, target): solution.spread(solution.probabilities[:, origin, target], float(origin == target))
        for origin, target in layout.transitions
    }
    return Chain(layout.names, transitions, start, layout.dead)


def patterns_of(
    layout: Layout, solution: Solution, payments: Sequence[Payment], discount: float
) -> UnitCashFlows:
    """What each event pays on average, at the amount whose value under its timing is the solver's."""
    patterns: dict[Event, Floats] = {}
    for payment, paid in zip(payments, solution.paid, strict=True):
        timing = payment.stream.timing
        value_of_one = timing.discount(np.array([1, discount]))[0]
        amounts = payment.amounts[: len(solution.index)]
        for (origin, target), each in _given_move(layout, solution, paid, whatever_follows=timing == START):
            event = Event(payment.kind, origin, target, timing)
            patterns[event] = patterns.get(event, 0) + amounts * solution.spread(each / value_of_one)
    return patterns


def _given_move(
    layout: Layout, solution: Solution, paid: Floats, whatever_follows: bool
) -> Iterator[tuple[tuple[int, int | None], Floats]]:
    """A stream's expected value for those who make each move on which it pays."""
    pays = paid.sum(axis=0) > 0
    for origin in np.flatnonzero(pays.any(axis=1)).tolist():
        if whatever_follows or origin == layout.dead:
            yield (origin, None), paid[:, origin].sum(axis=1)
    for origin, target in layout.transitions:
        if pays[origin, target] and not whatever_follows:
            yield (origin, target), ratio(paid[:, origin, target], solution.probabilities[:, origin, target])


@dataclass(frozen=True, eq=False)
class RestatedChain(Chain):
    """A chain under other rates, which also change what is paid within a year that ends on a given move."""

    factors: Mapping[Event, Floats] = field(default_factory=dict)

    @classmethod
    def of(cls, chain: Chain, patterns: UnitCashFlows, booked: UnitCashFlows) -> "RestatedChain":
        """Make the amounts already `booked` worth as much as `patterns`."""
        factors = {event: ratio(patterns.get(event, 0.0), amounts) for event, amounts in booked.items()}
        return cls(chain.states, chain.transitions, chain.start, chain.dead, factors=factors)

    def share_paid(self, event: Event) -> Floats | float:
        follows_premiums = event.kind in (Kind.EXPENSE, Kind.COMMISSION) and event.target is not None
        return self.factors.get(replace(event, kind=Kind.PREMIUM) if follows_premiums else event, 1.0)
