"""A policy's premiums in its current year: those at issue, those due today, and what is still unearned."""

import numpy as np

from actuary_cli.arrays import Floats
from actuary_cli.contracts.block import PolicyBlock
from actuary_cli.contracts.cash_flows import Flows
from actuary_cli.contracts.clock import Interval
from actuary_cli.contracts.events import Event, Kind
from actuary_cli.contracts.timing import INSTANT, Instalments


def single_premium(block: PolicyBlock) -> Floats:
    """The value of the benefits at issue, when only new business can have been outside state 0."""
    projection, chain = block.projection, block.projection.pricing
    by_cover = {name: cover.single_premium for name, cover in projection.covers.items()}
    if (elsewhere := (chain.start != 0) & (block.points.duration == 0)).any():
        values = chain.values(projection.main.benefits, projection.basis.curve)
        by_cover[None] = np.where(
            elsewhere, values[chain.start, 0, np.arange(len(chain.start))], by_cover[None]
        )
    return block.per_policy(by_cover)


def premium_due(block: PolicyBlock) -> Floats:
    """The gross premium that falls due at exactly t = 0."""
    due = np.zeros(len(block.point))
    for event, amounts in block.flows.items():
        if event.kind is Kind.PREMIUM and isinstance(event.timing, Instalments):
            payments = block.clock.payments(event.timing, Interval("after"))
            today = (payments.expected * (np.abs(payments.date - block.clock.fractions) < INSTANT)).sum(
                axis=0
            )
            due += amounts.in_year() * _staying(block, event) * today[block.phase]
    return due


def unearned_premium(block: PolicyBlock) -> Floats:
    """The last regular instalment paid × the share of its period that is still to run."""
    timings = (event.timing for event in block.projection.premiums)
    dates = sorted({date for each in timings if isinstance(each, Instalments) for date in each.dates})
    chain = block.projection.pricing
    if not (dates and block.fraction.any()):
        return np.zeros(len(block.point))
    frequency = len(dates)
    start = np.floor(block.fraction * frequency + INSTANT) / frequency
    end = np.minimum(start + 1 / frequency, chain.left(range(1), block.point)[0])
    to_run = (end - block.fraction) / (end - start) * (block.fraction - start > INSTANT)
    paying = np.isin(
        chain.start,
        [
            event.condition.origin
            for event in block.projection.premiums
            if _if_it_stays(event, event.condition.origin)
        ],
    )
    return np.asarray(
        block.gross_premium * (block.projection.regular_premium * paying)[block.point] / frequency * to_run
    )


def premiums_of_year(block: PolicyBlock, flows: Flows) -> Floats:
    """For the whole current policy year, if the policy stays as it is. A fixed leg is as it was set."""
    total = np.zeros(len(block.point))
    for event, amounts in flows.items():
        if event.kind is not Kind.PREMIUM:
            continue
        weight: Floats | float = _staying(block, event)
        if event.fixed is not None:
            step = block.fixed_chain(event.fixed).step(Interval(), np.zeros(1), range(1), block.point)
            probability = step.probability(event.condition)
            weight = np.ravel(0.0 if probability is None or event.condition.origin else probability)
        total += amounts.in_year() * weight * event.timing.over_year()
    return total


def _if_it_stays(event: Event, state: int) -> bool:
    return event.condition.follows((state, state)) and not event.condition.incidental


def _staying(block: PolicyBlock, event: Event) -> Floats:
    chain = block.projection.pricing
    follows = np.array([_if_it_stays(event, state) for state in range(len(chain.states))], float)
    return follows[chain.start[block.point]]
