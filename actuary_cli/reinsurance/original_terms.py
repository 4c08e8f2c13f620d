"""Cover on original terms: the reinsurer takes its share of every premium and benefit."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from actuary_cli.arrays import Floats, Ints, ratio
from actuary_cli.contracts.block import PolicyBlock
from actuary_cli.contracts.cash_flows import CashFlows, added
from actuary_cli.contracts.discounting import Discounting
from actuary_cli.contracts.events import BENEFITS, Event, Kind
from actuary_cli.contracts.expectation import Expectation
from actuary_cli.contracts.present_values import present_value
from actuary_cli.contracts.timing import OnValuationDate
from actuary_cli.reinsurance.lives import portion
from actuary_cli.reinsurance.position import Cession, Entries, NetPosition, each, joined, unmarked
from actuary_cli.reinsurance.scope import Window


def on_original_terms(
    position: NetPosition, share: Floats, window: Window, covers: Sequence[str | None]
) -> Cession:
    """The reinsurer takes its share of the reserve today, and hands it back when the treaty ends.

    From an age, the share of the premiums is the share of the benefits' value that is ceded.
    """
    block = position.block
    benefits = {key: due for key, due in position.of_kind(BENEFITS).items() if key[1].rider in covers}
    ceded = each(window.covered(benefits), lambda _, amounts: amounts.scaled(share))
    by_value = now = share
    if window.ages is not None:
        to_the_end = each(
            replace(window, years=None).covered(benefits), lambda _, amounts: amounts.scaled(share)
        )
        by_value = ratio(_value(block, to_the_end), _value(block, benefits))
        now = share * window.on_death()[0, block.point]
    premiums = each(position.of_kind([Kind.PREMIUM]), lambda _, amounts: amounts.scaled(by_value))
    if len(covers) < len(block.sums):
        premiums = _for_covers(block, premiums, covers)
    reserve_share = position.kept * by_value
    entries = joined(
        ceded, window.running(premiums), _handed_back(block, reserve_share, window.until, covers)
    )
    at_risk = {peril: due.scaled(share) for peril, due in position.at_risk.items() if peril.rider in covers}
    left = replace(
        position.without(entries, window.at_risk(at_risk)),
        sum_insured=position.sum_insured * (1 - now),
        kept=position.kept - reserve_share,
        prepaid=position.prepaid * (1 - by_value),
    )
    ceded_sum = position.sum_insured * now
    reserve = block.reserve if len(covers) == len(block.sums) else block.reserve_of(list(covers))
    return Cession(
        entries,
        left,
        ratio(ceded_sum, block.sum_insured),
        ceded_sum,
        reserve_share=reserve_share,
        # It shares the recoveries of earlier treaties, and so what has been paid for them in advance.
        handed_over=reserve_share * reserve - by_value * position.prepaid,
    )


def _for_covers(block: PolicyBlock, premiums: Entries, covers: Collection[str | None]) -> Entries:
    """Leave out the riders that are not ceded, by their part in the computed or tariff premium."""
    projection, policies = block.projection, np.arange(len(block.point))
    by_cover = {name: cover.gross_premiums for name, cover in projection.covers.items()}
    whole = block.over_covers(by_cover) + block.amounts(projection.policy_fee)
    left_out = block.over_covers({name: rates for name, rates in by_cover.items() if name not in covers})
    share = 1 - ratio(left_out.table(policies), whole.table(policies))
    return each(premiums, lambda _, amounts: portion(amounts, policies, share))


def _handed_back(
    block: PolicyBlock, share: Floats, until: int | None, covers: Sequence[str | None]
) -> Entries:
    if until is None:
        return {}
    at_the_end = 1.0 * (np.arange(block.years)[:, None] == until)
    policies, reserves = _ceded_reserves(block, share, covers)
    amounts = {
        state: block.nothing.only(policies, each[:-1] * at_the_end) for state, each in reserves.items()
    }
    return _while_in(block, amounts, OnValuationDate())


def reserve_movements(block: PolicyBlock, share: Floats, covers: Sequence[str | None]) -> Entries:
    """What a share of the reserves adds to a year's outgo: those at its end, less the first with interest."""
    policies, reserves = _ceded_reserves(block, share, covers)
    grown, on_anniversary = 1 + block.product.basis.interest, block.fraction[policies] == 0
    opening = {state: block.nothing.only(policies, -grown * each[:-1]) for state, each in reserves.items()}
    # A valuation year closes with the policy year on an anniversary, and otherwise within the next one.
    closing = {
        state: block.nothing.only(policies, np.where(on_anniversary, each[1:], each[:-1]))
        for state, each in reserves.items()
    }
    chain, timing = block.best_estimate, OnValuationDate(closing=True)
    released = [
        (((), Event(Kind.RESERVE, replace(condition, lapse=True), when)), amounts.scaled(-1))
        for state, amounts in closing.items()
        if state in chain.lapsing
        for condition, when in chain.while_in([state], replace(timing, with_lapses=True))
    ]
    return joined(
        _while_in(block, opening, OnValuationDate()), _while_in(block, closing, timing), added(released)
    )


def _ceded_reserves(
    block: PolicyBlock, share: Floats, covers: Sequence[str | None]
) -> tuple[Ints, dict[int, Floats]]:
    """The policies with a share, and their ceded reserves by state and valuation year 0 ... years."""
    policies = np.flatnonzero(share)
    reserves = block.reserves_by_year(policies, block.years, list(covers)) if len(policies) else {}
    return policies, {
        state: np.vstack([each, 0 * each[:1]]) * share[policies] for state, each in reserves.items()
    }


def _while_in(block: PolicyBlock, amounts: dict[int, CashFlows], timing: OnValuationDate) -> Entries:
    return added(
        (((), Event(Kind.RESERVE, *when)), due)
        for state, due in amounts.items()
        for when in block.projection.pricing.while_in([state], timing)
    )


def _value(block: PolicyBlock, entries: Entries) -> Floats:
    flows = {event: amounts for (factor, event), amounts in unmarked(entries).items() if not factor}
    pricing = Discounting({block.product.name: block.product.basis.curve})
    return present_value(Expectation(block, block.projection.pricing), flows, pricing)
