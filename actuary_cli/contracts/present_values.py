"""Expected present values, policy by policy."""

from dataclasses import replace

import numpy as np

from actuary_cli.arrays import Floats, Ints
from actuary_cli.contracts.block import PolicyBlock
from actuary_cli.contracts.cash_flows import CashFlows, Flows
from actuary_cli.contracts.clock import Discount, Interval
from actuary_cli.contracts.discounting import Discounting
from actuary_cli.contracts.events import Event
from actuary_cli.contracts.expectation import Expectation, WholeYears

# One matrix product over all model points and phases pays, unless this few of their pairs have a policy.
SPARSE = 12
PAIRS_AT_ONCE = 2000


def on_fixed_basis(block: PolicyBlock, flows: Flows) -> list[tuple[Expectation, Flows]]:
    """The fixed legs among some flows, each with the projection on which it was set."""
    bases = dict.fromkeys(event.fixed for event in flows if event.fixed is not None)
    return [
        (
            Expectation(block, block.fixed_chain(basis)),
            {replace(event, fixed=None): amounts for event, amounts in flows.items() if event.fixed == basis},
        )
        for basis in bases
    ]


def present_value(expectation: Expectation, flows: Flows, discounting: Discounting) -> Floats:
    """Each policy's outgo less income, valued today: Σ amount × probability × discount factor.

    From a later valuation year, fixed legs are left out, since no outcome changes them.
    """
    block = expectation.block
    total = np.zeros(len(block.point))
    for fixed, legs in on_fixed_basis(block, flows) if not expectation.year else ():
        total += present_value(fixed, legs, discounting)
    events = [
        (event, amounts, discounting.of(block.product.name, event.kind))
        for event, amounts in flows.items()
        if event.fixed is None
    ]
    for event, amounts, discount in events:
        total += _in_short_years(expectation, event, amounts, discount)
    for years in expectation.whole:
        later = _in_whole_years(expectation, years, events)
        if later is not None:
            total += later * years.share[block.positions.of_policy]
    return total


def _in_short_years(
    expectation: Expectation, event: Event, amounts: CashFlows, discount: Discount
) -> Floats | float:
    total: Floats | float = 0.0
    of_policy = expectation.block.positions.of_policy
    for year in expectation.short:
        values = [
            probability * factors[0, year.phase]
            for interval, probability in year.probabilities(event.condition)
            if (factors := year.clock.factors(discount, event, interval)) is not None
        ]
        if values:
            row = year.row if isinstance(year.row, int) else year.row[of_policy]
            total += amounts.in_year(row) * (event.kind.sign * sum(values[1:], values[0]))[of_policy]
    return total


def _in_whole_years(
    expectation: Expectation, years: WholeYears, events: list[tuple[Event, CashFlows, Discount]]
) -> Floats | None:
    block, rows = expectation.block, slice(expectation.rows.start, expectation.rows.stop)
    positions, total = block.positions, np.zeros(len(block.point))
    # Events with the same scale, dates and discount factors, such as a premium and its expenses, go together.
    scales: list[tuple[Floats, dict[object, tuple[Floats, Floats]]]] = []
    found = False
    for event, amounts, discount in events:
        tables: dict[Interval, Floats] = {
            interval: factors[rows]
            for interval in expectation.intervals
            if (factors := block.clock.factors(discount, event, interval)) is not None
        }
        for interval, probability in years.probabilities(event.condition, list(tables)):
            found, signed = True, event.kind.sign * probability
            for unit, scale in amounts.shared:
                if not any(known is scale for known, _ in scales):
                    scales.append((scale, {}))
                terms = next(terms for known, terms in scales if known is scale)
                key, expected = (discount, event.timing, event.until, interval), unit[rows] * signed
                terms[key] = (terms[key][0] + expected if key in terms else expected, tables[interval])
            for policies, own in amounts.own:
                factors_of = tables[interval].take(block.phase[policies], axis=1)
                total[policies] += np.einsum(
                    "kp,kp,kp->p", own[rows], signed.take(block.point[policies], axis=1), factors_of
                )
    for scale, terms in scales:
        expected, factors = (np.vstack(tables) for tables in zip(*terms.values(), strict=True))
        total += scale * _paired(expected, factors, positions.point, positions.phase)[positions.of_policy]
    return total if found else None


def _paired(by_point: Floats, by_phase: Floats, point: Ints, phase: Ints) -> Floats:
    """Σ by_point[k, point] · by_phase[k, phase] over the rows k, for each pair."""
    if by_point.shape[1] * by_phase.shape[1] <= SPARSE * len(point):
        return np.asarray((by_point.T @ by_phase)[point, phase])
    left, right = np.ascontiguousarray(by_point.T), np.ascontiguousarray(by_phase.T)
    parts = (slice(first, first + PAIRS_AT_ONCE) for first in range(0, len(point), PAIRS_AT_ONCE))
    return np.concatenate(
        [
            np.einsum("pk,pk->p", left.take(point[part], axis=0), right.take(phase[part], axis=0))
            for part in parts
        ]
    )
