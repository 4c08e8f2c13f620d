"""A year of a Markov model, discrete or continuous: where lives end it, and what they are paid in it.

Both solvers give `Moments` coefficients by year of life, start state and end state, discounted to the start
of the year.
"""

import math

import numpy as np

from actuary_cli.arrays import Floats, Ints
from actuary_cli.basis.transitions.model import Model
from actuary_cli.contracts.multistate.grid import GAUSS
from actuary_cli.contracts.multistate.moments import Moments
from actuary_cli.contracts.multistate.streams import InState, OnMove, Stream, common_frequency
from actuary_cli.contracts.multistate.years import LifeYears

STEPS_PER_MOVE, FEWEST_STEPS, MOST_STEPS = 16, 8, 128
# Years of life solved together: enough to hide Python's overhead, few enough to stay in the cache.
BATCH = 512
# Six Gauss points integrate a discount factor over a year to the last digit.
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(6)
_MAGNUS = 0.25 + np.array([1, -1]) * math.sqrt(3) / 6


def discrete_year(
    model: Model, lived: LifeYears, streams: tuple[Stream, ...], discount: float, moments: Moments
) -> Floats:
    """A life moves at most once a period, at a time spread evenly over it."""
    assert model.periods
    probabilities, size = model.probabilities(lived.levels), len(model.states)
    pieces = math.lcm(model.periods, common_frequency(streams)) // model.periods
    within = ((np.arange(pieces)[:, None] + (_POINTS + 1) / 2) / pieces).ravel()
    weights = np.tile(_WEIGHTS / 2, pieces) / pieces
    year = moments.identity(size)
    for period in range(model.periods):
        paid = np.stack([_in_period(stream, period, within, model, discount) for stream in streams])
        averaged = np.einsum("tuij,u->tij", moments.of(paid), weights / weights.sum())
        averaged[0] = 1
        year = moments.chained(year, averaged[:, None] * probabilities)
    return year


def _in_period(stream: Stream, period: int, within: Floats, model: Model, discount: float) -> Floats:
    """What a period pays, by the time of the move `within` it, the state before and the state after."""
    assert model.periods
    moved = (period + within) / model.periods
    paid = np.zeros((len(within), len(model.states), len(model.states)))
    if isinstance(stream, OnMove):
        paid[:, stream.origin, stream.target] = discount ** (moved if stream.immediate else 1)
        return paid
    assert isinstance(stream, InState)
    for time, share in stream.instalments:
        # An instalment on a boundary goes with the period that it opens, or in arrears closes.
        if math.floor(time * model.periods + (1e-9 if stream.in_advance else -1e-9)) == period:
            paid[time < moved, stream.state, :] += share * discount**time
            paid[time > moved, :, stream.state] += share * discount**time
    return paid


def continuous_year(
    model: Model, lived: LifeYears, streams: tuple[Stream, ...], discount: float, moments: Moments
) -> Floats:
    """Solve Kolmogorov's forward equation, in more steps for the years with faster moves."""
    age, levels = lived.age, lived.levels
    fastest = model.intensities(age, levels, 0.5).sum(axis=2).max(axis=1)
    wanted = 2 ** np.ceil(np.log2(np.clip(STEPS_PER_MOVE * fastest, FEWEST_STEPS, MOST_STEPS)))
    frequency, size = common_frequency(streams), len(model.states)
    steps = frequency * np.ceil(wanted / frequency).astype(np.intp)
    years = np.empty((moments.size, len(age), size, size))
    for count in np.unique(steps).tolist():
        alike = np.flatnonzero(steps == count)
        for batch in np.array_split(alike, math.ceil(len(alike) / BATCH)):
            years[:, batch] = _stepped(model, age[batch], levels[:, batch], streams, discount, moments, count)
    return years


def _stepped(
    model: Model,
    age: Ints,
    levels: Floats,
    streams: tuple[Stream, ...],
    discount: float,
    moments: Moments,
    steps: int,
) -> Floats:
    """The fourth-order Magnus method without commutators (Blanes and Moan, 2006): two exponentials a step."""
    size = len(model.states)

    def generator(time: float) -> Floats:
        intensities = model.intensities(age, levels, time)
        lumps, annuities = np.zeros((2, len(streams), 1, size, size))
        for number, stream in enumerate(streams):
            if isinstance(stream, OnMove):
                lumps[number, 0, stream.origin, stream.target] = discount ** (time if stream.immediate else 1)
            elif isinstance(stream, InState) and stream.frequency is None:
                annuities[number, 0, stream.state, stream.state] = discount**time
        rates = moments.of(lumps) * intensities
        rates[0] -= np.eye(size) * intensities.sum(axis=2, keepdims=True)
        rates[1 : 1 + len(streams)] += annuities
        return rates / steps

    due = np.zeros((len(streams), steps + 1, 1, 1, size))
    for number, stream in enumerate(streams):
        if isinstance(stream, InState) and stream.frequency:
            for time, share in stream.instalments:
                due[number, round(time * steps), 0, 0, stream.state] = share * discount**time
    instalments = moments.of(due) * np.eye(size)

    year: Floats = instalments[:, 0]
    for step in range(steps):
        early, late = (generator((step + point) / steps) for point in GAUSS)
        for first, second in (_MAGNUS, _MAGNUS[::-1]):
            year = moments.chained(year, moments.exp(first * early + second * late))
        if due[:, step + 1].any():
            year = moments.chained(year, instalments[:, step + 1])
    return year
