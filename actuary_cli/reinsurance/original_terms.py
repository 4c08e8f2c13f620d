"""Cover on original terms: the reinsurer takes its share of every premium and benefit."""

from dataclasses import replace

import numpy as np

from actuary_cli.arrays import Floats, ratio
from actuary_cli.contracts.block import PolicyBlock
from actuary_cli.contracts.cash_flows import added
from actuary_cli.contracts.events import BENEFITS, END, START, Event, Kind
from actuary_cli.reinsurance.position import Cession, Entries, NetPosition, each, joined, unmarked
from actuary_cli.reinsurance.treaty import Window


def on_original_terms(position: NetPosition, share: Floats, window: Window) -> Cession:
    """From an age, the share of the premiums is the share of the benefits' value that is ceded."""
    block, benefits = position.block, position.of_kind(BENEFITS)
    ceded = each(benefits, lambda event, amounts: window.covered(event, amounts).scaled(share))
    by_value = now = share
    if window.ages is not None:
        by_value = ratio(_value(block, ceded), _value(block, benefits))
        now = share * window.reached(position.death(0))[0, block.point]
    premiums = each(position.of_kind([Kind.PREMIUM]), lambda _, amounts: amounts.scaled(by_value))
    entries = joined(ceded, premiums)
    left = replace(
        position.without(entries),
        at_risk={
            state: amounts + window.covered(position.death(state), amounts).scaled(-share)
            for state, amounts in position.at_risk.items()
        },
        sum_insured=position.sum_insured * (1 - now),
        kept=position.kept * (1 - by_value),
    )
    ceded_sum = position.sum_insured * now
    today = np.zeros((block.years, len(block.points)))
    today[0] = 1
    reserve = block.amounts(today, position.kept * by_value * block.reserve)
    memo: Entries = added([(((), Event(Kind.MATURITY, None, None, START)), reserve)])
    return Cession(
        entries, left, ratio(ceded_sum, block.sum_insured), ceded_sum, memos={"ceded reserve": memo}
    )


def reserve_movements(block: PolicyBlock, share: Floats) -> Entries:
    """What a share of the reserves adds to a year's outgo: those at its end, less the first with interest."""
    chain, reserves, scale = block.projection.pricing, block.projection.reserves, share * block.sum_insured
    grown = 1 + block.product.basis.interest
    patterns = [
        (Event(Kind.MATURITY, state, None, START), -grown * reserves[state, :-1]) for state in chain.living
    ]
    patterns += [
        (Event(Kind.MATURITY, *transition, END), reserves[transition[1], 1:])
        for transition in chain.transitions
    ]
    patterns.append((Event(Kind.SURRENDER, 0, 0, END), -reserves[0, 1:]))
    return added((((), event), block.amounts(pattern, scale)) for event, pattern in patterns)


def _value(block: PolicyBlock, entries: Entries) -> Floats:
    discount, total = block.product.basis.curve.discount(block.years), np.zeros(len(block.point))
    for (factor, event), amounts in unmarked(entries).items():
        if not factor:
            total += amounts.value(
                block.projection.pricing.probability(event) * event.timing.discount(discount)[:, None]
            )
    return total
