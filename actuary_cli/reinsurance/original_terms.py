"""Cover on original terms: the reinsurer takes its share of every premium and benefit."""

from dataclasses import replace

import numpy as np

from actuary_cli.arrays import Floats, ratio
from actuary_cli.contracts.block import Part
from actuary_cli.contracts.cash_flows import added
from actuary_cli.contracts.events import BENEFITS, END, START, Event, Kind
from actuary_cli.reinsurance.position import Cession, Entries, Holding, each, joined, unmarked
from actuary_cli.reinsurance.treaty import Window


def on_original_terms(holding: Holding, share: Floats, window: Window) -> Cession:
    """From an age, the share of the premiums is the share of the benefits' value that is ceded."""
    part, benefits = holding.part, holding.of_kind(BENEFITS)
    ceded = each(benefits, lambda event, amounts: window.covered(event, amounts).scaled(share))
    by_value = now = share
    if window.ages is not None:
        by_value = ratio(_value(part, ceded), _value(part, benefits))
        now = share * window.reached(holding.death(0))[0, part.cell]
    premiums = each(holding.of_kind([Kind.PREMIUM]), lambda _, amounts: amounts.scaled(by_value))
    entries = joined(ceded, premiums)
    left = replace(
        holding.without(entries),
        at_risk={
            state: amounts + window.covered(holding.death(state), amounts).scaled(-share)
            for state, amounts in holding.at_risk.items()
        },
        sum_insured=holding.sum_insured * (1 - now),
        kept=holding.kept * (1 - by_value),
    )
    ceded_sum = holding.sum_insured * now
    today = np.zeros((part.years, len(part.cells)))
    today[0] = 1
    reserve = part.amounts(today, holding.kept * by_value * part.reserve)
    memo: Entries = added([(((), Event(Kind.MATURITY, None, None, START)), reserve)])
    return Cession(
        entries, left, ratio(ceded_sum, part.sum_insured), ceded_sum, memos={"ceded reserve": memo}
    )


def reserve_movements(part: Part, share: Floats) -> Entries:
    """What a share of the reserves adds to a year's outgo: those at its end, less the first with interest."""
    chain, reserves, scale = part.projection.pricing, part.projection.reserves, share * part.sum_insured
    grown = 1 + part.product.basis.interest
    patterns = [
        (Event(Kind.MATURITY, state, None, START), -grown * reserves[state, :-1]) for state in chain.living
    ]
    patterns += [(Event(Kind.MATURITY, *move, END), reserves[move[1], 1:]) for move in chain.moves]
    patterns.append((Event(Kind.SURRENDER, 0, 0, END), -reserves[0, 1:]))
    return added((((), event), part.amounts(pattern, scale)) for event, pattern in patterns)


def _value(part: Part, entries: Entries) -> Floats:
    discount, total = part.product.basis.curve.discount(part.years), np.zeros(len(part.cell))
    for (factor, event), amounts in unmarked(entries).items():
        if not factor:
            total += amounts.value(
                part.projection.pricing.chance(event) * event.timing.discount(discount)[:, None]
            )
    return total
