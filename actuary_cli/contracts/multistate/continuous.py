"""Segments of a continuous Markov model: where lives end them, and what they are paid in them."""

import math

import numpy as np

from actuary_cli.arrays import Floats, Ints
from actuary_cli.basis.transitions.model import MultistateModel
from actuary_cli.contracts.multistate.moments import Moments
from actuary_cli.contracts.multistate.streams import LumpSum, StateAnnuity, Stream
from actuary_cli.contracts.timing import GAUSS, INSTANT

STEPS_PER_TRANSITION, FEWEST_STEPS, MOST_STEPS = 16, 12, 144
# Segments solved together: enough to hide Python's overhead, few enough to stay in the cache.
BATCH = 512
_MAGNUS = 0.25 + np.array([1, -1]) * math.sqrt(3) / 6


def continuous_segments(
    model: MultistateModel,
    age: Ints,
    levels: Floats,
    span: Floats,
    streams: tuple[Stream, ...],
    moments: Moments,
) -> Floats:
    """Solve Kolmogorov's forward equation, dP/dt = P · Λ(x + t), in more steps where the rates are higher.

    `span` has the start and the end of each segment. No instalment falls between them.
    """
    fastest = model.intensities(age + span.mean(axis=0), levels).sum(axis=2).max(axis=1)
    per_year = np.clip(STEPS_PER_TRANSITION * fastest, FEWEST_STEPS, MOST_STEPS)
    steps = np.maximum(np.ceil(per_year * (span[1] - span[0]) - INSTANT), 1).astype(np.intp)
    found = np.empty((moments.size, len(age), *model.direct.shape))
    for count in np.unique(steps).tolist():
        alike = np.flatnonzero(steps == count)
        for batch in np.array_split(alike, math.ceil(len(alike) / BATCH)):
            found[:, batch] = _stepped(
                model, age[batch], levels[:, batch], span[:, batch], streams, moments, count
            )
    return found


def _stepped(
    model: MultistateModel,
    age: Ints,
    levels: Floats,
    span: Floats,
    streams: tuple[Stream, ...],
    moments: Moments,
    steps: int,
) -> Floats:
    """The fourth-order Magnus method without commutators (Blanes and Moan, 2006): two exponentials a step."""
    size, width = len(model.states), (span[1] - span[0]) / steps

    def generator(time: Floats) -> Floats:
        intensities = model.intensities(age + time, levels)
        lumps, annuities = np.zeros((2, len(streams), len(age), size, size))
        for number, stream in enumerate(streams):
            if isinstance(stream, LumpSum):
                lumps[number, :, stream.origin, stream.target] = stream.value(time)
            elif isinstance(stream, StateAnnuity) and stream.frequency is None:
                annuities[number, :, stream.state, stream.state] = stream.discount**time
        rates = moments.of(lumps) * intensities
        rates[0] -= np.eye(size) * intensities.sum(axis=2, keepdims=True)
        rates[1 : 1 + len(streams)] += annuities
        return np.asarray(rates * width[:, None, None])

    due = np.zeros((2, len(streams), len(age), 1, size))
    for number, stream in enumerate(streams):
        if isinstance(stream, StateAnnuity):
            for date, share in stream.instalments:
                value = share * stream.discount**date * stream.due(date, span[0], span[1])
                due[0 if stream.in_advance else 1, number, :, 0, stream.state] += value

    found: Floats = moments.of(due[0]) * np.eye(size)
    for step in range(steps):
        early, late = (generator(span[0] + (step + point) * width) for point in GAUSS)
        for first, second in (_MAGNUS, _MAGNUS[::-1]):
            found = moments.chained(found, moments.exp(first * early + second * late))
    return moments.chained(found, moments.of(due[1]) * np.eye(size)) if due[1].any() else found
