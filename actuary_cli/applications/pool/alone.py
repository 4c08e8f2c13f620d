"""The reinsurance of a collective of one, worked out without simulation."""

from dataclasses import dataclass

import numpy as np

from actuary_cli.applications.pool.fund import FundTerms
from actuary_cli.applications.pool.members import MemberBlock
from actuary_cli.applications.pool.transitions import TransitionTable
from actuary_cli.arrays import Flags, Floats, Ints, ratio
from actuary_cli.stochastic.blocks import Workers

BANDS = 128
POINTS_AT_ONCE = 64


@dataclass(frozen=True, eq=False)
class _Funds:
    """The places where a lone member may stand at a year's end, with the probability of each."""

    point: Ints
    state: Ints
    surplus: Floats
    """What the fund holds above its minimum."""
    probability: Floats


def recoveries_alone(members: MemberBlock, cover: FundTerms, loading: float, workers: Workers) -> Floats:
    """By model point and per unit sum, the expected present value of one member's recoveries.

    Every history is followed. Those that reach one state with much the same surplus are merged at their
    mean, which changes nothing where a state can be reached in one way only, and little elsewhere.
    """
    deficit, start = members.deficit(cover, loading), members.flows.start
    batches = [slice(first, first + POINTS_AT_ONCE) for first in range(0, len(start), POINTS_AT_ONCE)]

    def follow(points: slice) -> Floats:
        return _follow(members.transitions, points, deficit[:, :, points], start[points], cover)

    expected = np.concatenate(list(workers.map(follow, batches, "Basic premiums")))
    return np.where(expected > members.rounding, expected, 0)


def _follow(
    transitions: TransitionTable, points: slice, deficit: Floats, start: Ints, cover: FundTerms
) -> Floats:
    probabilities, count = transitions.probability[:, :, points], len(start)
    exposed = _exposed(transitions, probabilities, deficit)
    funds = _Funds(np.arange(count), start, np.zeros(count), np.ones(count))
    expected = np.zeros(count)
    for year, discount in enumerate(cover.reinsurer_discount(deficit.shape[1])):
        ways = (transitions.stay - transitions.first + 1)[funds.state]
        source = np.repeat(np.arange(len(ways)), ways)
        transition = (
            np.arange(len(source)) + (transitions.first[funds.state] - np.cumsum(ways) + ways)[source]
        )
        point, state = funds.point[source], transitions.target[transition]
        probability = funds.probability[source] * probabilities[:, year][transition, point]
        surplus = funds.surplus[source] * (1 + cover.fund_interest) - deficit[:, year][transition, point]
        expected += discount * np.bincount(point, probability * np.maximum(-surplus, 0), count)
        kept = np.flatnonzero((probability > 0) & exposed[year + 1][state, point])
        if not len(kept):
            break
        funds = _merged(_Funds(point[kept], state[kept], np.maximum(surplus[kept], 0), probability[kept]))
    return expected


def _exposed(transitions: TransitionTable, probabilities: Floats, deficit: Floats) -> Flags:
    """Whether a deficit can still come, by time, state and model point."""
    _, years, points = deficit.shape
    exposed = np.zeros((years + 1, len(transitions.stay), points), bool)
    for year in reversed(range(years)):
        costly = (probabilities[:, year] > 0) & (
            (deficit[:, year] > 0) | exposed[year + 1, transitions.target]
        )
        exposed[year] = np.logical_or.reduceat(costly, transitions.first)
    return exposed


def _merged(funds: _Funds) -> _Funds:
    """Merge within bands of surplus, which are narrowest near 0, where most of the probability lies."""
    states = int(funds.state.max()) + 1
    place = funds.point * states + funds.state
    widest = np.zeros(int(place.max()) + 1)
    np.maximum.at(widest, place, funds.surplus)
    band = np.ceil(np.sqrt(ratio(funds.surplus, widest[place])) * (BANDS - 1)).astype(np.intp)
    key = place * BANDS + band
    probability, amount = (
        np.bincount(key, funds.probability),
        np.bincount(key, funds.probability * funds.surplus),
    )
    held = np.flatnonzero(probability)
    point, state = np.divmod(held // BANDS, states)
    return _Funds(point, state, amount[held] / probability[held], probability[held].astype(float))
