"""Periods of a discrete model, whole or in part: where lives end them, and what they are paid in them."""

import numpy as np

from actuary_cli.arrays import Flags, Floats, distinct, ratio
from actuary_cli.basis.transitions.model import MultistateModel
from actuary_cli.contracts.multistate.moments import Moments
from actuary_cli.contracts.multistate.streams import LumpSum, StateAnnuity, Stream, payment_dates
from actuary_cli.contracts.timing import INSTANT

# Four Gauss points integrate a discount factor over a month to the last digit.
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(4)


def discrete_probabilities(
    model: MultistateModel, levels: Floats, start: Floats, end: Floats, constant_force: bool
) -> tuple[Floats, Flags]:
    """For lives that have made no transition so far in the period. Also marks the onward transitions.

    From a to b, in shares of the period, an exit with probability p has (b − a) · p / (1 − a · Σp). Whoever
    is left at the end of the period makes the onward transition, if there is one.
    """
    assert model.periods
    whole, staying = model.probabilities(levels), np.eye(len(model.states), dtype=bool)
    candidates = whole * model.may_be_onward * (np.diagonal(whole, axis1=1, axis2=2) == 0)[..., None]
    onward = (candidates > 0) & (np.arange(len(staying)) == candidates.argmax(axis=2)[..., None])
    period = np.floor(start * model.periods + INSTANT)
    a, b = (np.clip(time * model.periods - period, 0, 1)[:, None, None] for time in (start, end))
    exits = whole * ~(staying | onward)
    leaving = np.minimum(exits.sum(axis=2, keepdims=True), 1)
    exits *= ratio(1 - (1 - leaving) ** (b - a), leaving) if constant_force else (b - a) / (1 - a * leaving)
    onward &= b > 1 - INSTANT
    rest = onward | (staying & ~onward.any(axis=2, keepdims=True))
    part = exits + rest * np.maximum(1 - exits.sum(axis=2, keepdims=True), 0)
    return np.where(b - a > 1 - INSTANT, whole, part), onward


def given_transition(
    states: int, start: Floats, end: Floats, streams: tuple[Stream, ...], moments: Moments
) -> Floats:
    """The `Moments` coefficients given each transition, whose time is spread evenly from start to end."""
    found = np.ones((moments.size, 1, states, states))
    if not streams:
        return found
    (example, which), dates = distinct(start, end), payment_dates(streams, 12)
    found = found.repeat(len(example), axis=1)
    for number, span in enumerate(zip(start[example].tolist(), end[example].tolist(), strict=True)):
        edges = np.unique(np.clip(dates, *span))
        widths = np.diff(edges)[:, None]
        times, weights = (edges[:-1, None] + widths * (_POINTS + 1) / 2).ravel(), (widths * _WEIGHTS).ravel()
        paid = np.stack([_paid(stream, states, span, times) for stream in streams])
        found[1:, number] = np.einsum("ctij,t->cij", moments.of(paid)[1:], weights / weights.sum())
    return found[:, which]


def _paid(stream: Stream, states: int, span: tuple[float, float], times: Floats) -> Floats:
    """By the time of the transition, the state before it and the state after it."""
    paid = np.zeros((len(times), states, states))
    if isinstance(stream, LumpSum):
        paid[:, stream.origin, stream.target] = stream.value(times)
        return paid
    assert isinstance(stream, StateAnnuity)
    for date, share in stream.instalments:
        if stream.due(date, *span):
            paid[date < times, stream.state, :] += share * stream.discount**date
            paid[date > times, :, stream.state] += share * stream.discount**date
    return paid
