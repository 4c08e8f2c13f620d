"""The reinsurance of a collective of one, worked out without simulation."""

from dataclasses import dataclass

import numpy as np

from actuary_cli.applications.pool.fund import Cover
from actuary_cli.applications.pool.members import Members
from actuary_cli.applications.pool.moves import Moves
from actuary_cli.arrays import Flags, Floats, Ints, ratio
from actuary_cli.stochastic.blocks import Workers

BANDS = 128
CELLS_AT_ONCE = 64


@dataclass(frozen=True, eq=False)
class _Funds:
    """The places where a lone member may stand at a year's end, with the chance of each."""

    cell: Ints
    state: Ints
    surplus: Floats
    """What the fund holds above its minimum."""
    chance: Floats


def recoveries_alone(members: Members, cover: Cover, loading: float, workers: Workers) -> Floats:
    """By cell and per unit sum, the expected present value of one member's recoveries.

    Every history is followed. Those that reach one state with much the same surplus are merged at their
    mean, which changes nothing where a state can be reached in one way only, and little elsewhere.
    """
    deficit, start = members.deficit(cover, loading), members.chain.start
    batches = [slice(first, first + CELLS_AT_ONCE) for first in range(0, len(start), CELLS_AT_ONCE)]

    def follow(cells: slice) -> Floats:
        return _follow(members.moves, cells, deficit[:, :, cells], start[cells], cover)

    expected = np.concatenate(list(workers.map(follow, batches, "Basic premiums")))
    return np.where(expected > members.rounding, expected, 0)


def _follow(moves: Moves, cells: slice, deficit: Floats, start: Ints, cover: Cover) -> Floats:
    chances, count = moves.chance[:, :, cells], len(start)
    exposed = _exposed(moves, chances, deficit)
    funds = _Funds(np.arange(count), start, np.zeros(count), np.ones(count))
    expected = np.zeros(count)
    for year, discount in enumerate(cover.reinsurer_discount(deficit.shape[1])):
        ways = (moves.stay - moves.first + 1)[funds.state]
        source = np.repeat(np.arange(len(ways)), ways)
        move = np.arange(len(source)) + (moves.first[funds.state] - np.cumsum(ways) + ways)[source]
        cell, state = funds.cell[source], moves.target[move]
        chance = funds.chance[source] * chances[:, year][move, cell]
        surplus = funds.surplus[source] * (1 + cover.fund_interest) - deficit[:, year][move, cell]
        expected += discount * np.bincount(cell, chance * np.maximum(-surplus, 0), count)
        kept = np.flatnonzero((chance > 0) & exposed[year + 1][state, cell])
        if not len(kept):
            break
        funds = _merged(_Funds(cell[kept], state[kept], np.maximum(surplus[kept], 0), chance[kept]))
    return expected


def _exposed(moves: Moves, chances: Floats, deficit: Floats) -> Flags:
    """Whether a deficit can still come, by time, state and cell."""
    _, years, cells = deficit.shape
    exposed = np.zeros((years + 1, len(moves.stay), cells), bool)
    for year in reversed(range(years)):
        costly = (chances[:, year] > 0) & ((deficit[:, year] > 0) | exposed[year + 1, moves.target])
        exposed[year] = np.logical_or.reduceat(costly, moves.first)
    return exposed


def _merged(funds: _Funds) -> _Funds:
    """Merge within bands of surplus, which are narrowest near 0, where most of the chance lies."""
    states = int(funds.state.max()) + 1
    place = funds.cell * states + funds.state
    widest = np.zeros(int(place.max()) + 1)
    np.maximum.at(widest, place, funds.surplus)
    band = np.ceil(np.sqrt(ratio(funds.surplus, widest[place])) * (BANDS - 1)).astype(np.intp)
    key = place * BANDS + band
    chance, amount = np.bincount(key, funds.chance), np.bincount(key, funds.chance * funds.surplus)
    held = np.flatnonzero(chance)
    cell, state = np.divmod(held // BANDS, states)
    return _Funds(cell, state, amount[held] / chance[held], chance[held].astype(float))
