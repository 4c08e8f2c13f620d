"""How a block's reserves run off, and what its premiums are used for."""

from dataclasses import replace

import numpy as np

from actuary_cli.arrays import Floats
from actuary_cli.contracts.block import PolicyBlock
from actuary_cli.contracts.cash_flows import CashFlows, added
from actuary_cli.contracts.discounting import Discounting
from actuary_cli.contracts.events import BENEFITS, Condition, Event, Kind
from actuary_cli.contracts.expectation import Expectation
from actuary_cli.contracts.timing import OnTransition
from actuary_cli.contracts.totals import yearly_totals


def reserve_run_off(expectation: Expectation) -> Floats:
    """Expected totals on the pricing basis, by valuation year: reserve, risk premium and savings premium.

    The risk premium pays for the year's transitions, v · q · (sum at risk). The rest of the premium is saved.
    """
    block = expectation.block
    projection, basis = block.projection, block.product.basis
    discounting, covers = Discounting({block.product.name: basis.curve}), projection.covers
    flows = [
        (event, due.scaled(-1) if event.kind is Kind.PREMIUM else due) for event, due in _net_outgo(block)
    ]
    # The strains travel as expenses, of which the net flows have none, so that one pass serves for both.
    strain = Event(Kind.EXPENSE, Condition(0), OnTransition(paid="year-end"))
    for transition in (each for each in projection.pricing.causes if each[0] != each[1]):
        at_year_end = {
            name: each.strain(transition, basis.interest) * (1 + basis.interest)
            for name, each in covers.items()
        }
        flows.append((replace(strain, condition=Condition.of(*transition)), block.over_covers(at_year_end)))
    totals = yearly_totals(expectation, added(flows), discounting, block.count, block.years)
    benefits, income, risk = (
        totals.only(kinds).by_year() for kinds in (BENEFITS, [Kind.PREMIUM], [Kind.EXPENSE])
    )
    reserve = np.cumsum((benefits + income)[::-1])[::-1]
    return np.stack([reserve, risk, -income - risk]) / basis.curve.discount(block.years - 1)


def _net_outgo(block: PolicyBlock) -> list[tuple[Event, CashFlows]]:
    projection = block.projection
    return [
        (event, block.amounts(unit, block.sums[name]))
        for name, cover in projection.covers.items()
        for event, unit in projection.net_outgo(cover).items()
    ]
