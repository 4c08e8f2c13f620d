"""A product's streams as the events of the yearly chain: which transitions each one is paid on.

An event has the contract's amount. Where a transition does not settle what is paid, as when a spell begins
and ends within a year, the chain multiplies that amount by the share of it that is paid on average.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from actuary_cli.arrays import Floats, ratio
from actuary_cli.contracts.events import Condition, Event, Kind
from actuary_cli.contracts.multistate.chain_states import ChainStates
from actuary_cli.contracts.multistate.streams import LumpSum, QualifyingLumpSum, StateAnnuity, Stream
from actuary_cli.contracts.multistate.terms import StreamAmounts
from actuary_cli.contracts.timing import Timing


@dataclass(frozen=True, eq=False)
class Average:
    """How to find the average share of an event's amount."""

    timing: Timing
    streams: Mapping[Stream, Floats | None]
    """Each with its amounts over the event's, by policy year and model point. None if they are the same."""


def booked(
    space: ChainStates, payments: Sequence[StreamAmounts], dated: bool
) -> tuple[dict[Event, Floats], dict[Condition, Average]]:
    """`dated` policies have valuation years that cut their own, so the timing within a year matters."""
    flows, averages = dict[Event, Floats](), dict[Condition, Average]()
    deaths: dict[Event, list[tuple[StreamAmounts, bool]]] = {}
    for payment in payments:
        for condition, timing in _occasions(space, payment.stream, dated):
            event = Event(payment.kind, condition, timing)
            if payment.kind is Kind.DEATH and condition.stream:
                # A life dies once, whichever states it went through first.
                event = replace(event, condition=replace(condition, stream=Kind.DEATH, incidental=False))
                deaths.setdefault(event, []).append((payment, condition.incidental))
                continue
            flows[event] = payment.amounts
            if condition.stream:
                averages[condition] = Average(timing, {payment.stream: None})
    for event, ways in deaths.items():
        direct = sum((each.amounts for each, incidental in ways if not incidental), np.zeros(1))
        flows[event] = np.where(direct > 0, direct, np.max([each.amounts for each, _ in ways], axis=0))
        shares = {each.stream: ratio(each.amounts, flows[event]) for each, _ in ways}
        averages[event.condition] = Average(event.timing, shares)
    return flows, averages


def _occasions(space: ChainStates, stream: Stream, dated: bool) -> Iterator[tuple[Condition, Timing]]:
    model, timing, owner = space.model, stream.timing, space.owner.tolist()
    averaged = None if _settled(space, stream) else stream
    if isinstance(stream, StateAnnuity) and (timing.at_year_start or stream.state in model.deaths):
        certain = stream.state in model.deaths
        for origin in np.flatnonzero(space.owner == stream.state).tolist():
            yield Condition(origin, stream=None if certain else averaged), timing
    for origin, target in () if timing.at_year_start else space.causes:
        start, end = owner[origin], owner[target]
        if not _can_pay(space, stream, start, end):
            continue
        profile: tuple[float, ...] = (1.0,)
        incidental = not (isinstance(stream, LumpSum) and (start, end) == (stream.origin, stream.target))
        if isinstance(stream, StateAnnuity):
            incidental = stream.state not in (start, end)
            changes = start != end and not (model.periods and start and model.may_be_onward[start, end])
            if dated and changes and not (incidental or timing.at_year_end):
                profile = (1.0, -1.0) if start == stream.state else (0.0, 1.0)
        condition = Condition(origin, frozenset([target]), stream=averaged, incidental=incidental)
        yield condition, timing.given(profile)


def _settled(space: ChainStates, stream: Stream) -> bool:
    """Whether the states at the two ends of a step say what is paid in it."""
    if isinstance(stream, StateAnnuity):
        return stream.frequency == 1 and not stream.waiting and stream.until == np.inf
    return space.model.periods == 1


def _can_pay(space: ChainStates, stream: Stream, start: int, end: int) -> bool:
    model, distances = space.model, space.model.distances
    if isinstance(stream, LumpSum):
        return bool(space.within_a_year(distances[start, stream.origin] + 1 + distances[stream.target, end]))
    if not isinstance(stream, QualifyingLumpSum) and stream.timing.at_year_end:
        return end == stream.state
    # The chain shows an onward transition at the end of its period, but its annuity begins before that.
    ahead = bool(model.periods and model.may_be_onward[end, stream.state])
    return ahead or bool(space.within_a_year(distances[start, stream.state] + distances[stream.state, end]))
