"""From a model and a cover to the chain and the yearly amounts that the rest of the program works with."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from actuary_cli.arrays import Floats, Ints, ratio
from actuary_cli.contracts.chain import Chain
from actuary_cli.contracts.clock import Interval
from actuary_cli.contracts.events import Condition, Event, UnitCashFlows
from actuary_cli.contracts.multistate.cover import Payment
from actuary_cli.contracts.multistate.layout import Layout
from actuary_cli.contracts.multistate.markov import continuous_year, discrete_year
from actuary_cli.contracts.multistate.moments import Moments
from actuary_cli.contracts.multistate.semi_markov import solve_spells
from actuary_cli.contracts.multistate.years import LifeYears, Solution
from actuary_cli.contracts.step import Rows, Step, picked
from actuary_cli.contracts.tabulated_chain import TabulatedChain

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


def chain_of(layout: Layout, solution: Solution, start: Ints, expiry: Ints) -> "MultistateChain":
    transitions = {
        (origin, target): solution.spread(solution.probabilities[:, origin, target], float(origin == target))
        for origin, target in layout.transitions
    }
    return replace(MultistateChain.of(layout.names, transitions, start, layout.dead), expiry=1.0 * expiry)


def patterns_of(
    layout: Layout, solution: Solution, payments: Sequence[Payment], discount: float
) -> UnitCashFlows:
    """What each event pays on average, at the amount whose value under its timing is the solver's."""
    patterns: dict[Event, Floats] = {}
    for payment, paid in zip(payments, solution.paid, strict=True):
        timing = payment.stream.timing
        value_of_one = timing.over_year(1 / discount - 1)
        amounts = payment.amounts[: len(solution.index)]
        for (origin, target), each in _given_move(
            layout, solution, paid, whatever_follows=timing.at_year_start
        ):
            targets = None if target is None else frozenset([target])
            stream = None if target is None else (payment.kind, timing)
            event = Event(payment.kind, Condition(origin, targets, stream=stream), timing)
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


@dataclass(frozen=True, eq=False, kw_only=True)
class MultistateChain(TabulatedChain):
    """Other rates also change what is paid, on average, within a year that ends with a given transition."""

    factors: Mapping[Condition, Floats] = field(default_factory=dict)
    """Turn the amounts at the pricing rates into those at these."""
    restated: Callable[[float, float], "MultistateChain"] | None = None
    """Solves the model again, given factors on inception and on recovery."""

    def step(self, interval: Interval, fraction: Floats, rows: Rows, point: Ints | None = None) -> Step:
        factors = {condition: picked(each, rows, point) for condition, each in self.factors.items()}
        return replace(super().step(interval, fraction, rows, point), factors=factors)

    def with_disability(self, inception: float, recovery: float) -> Chain | None:
        if self.restated is None:
            return None
        shocked = self.restated(inception, recovery)
        return replace(self, yearly=shocked.yearly, factors=shocked.factors)
