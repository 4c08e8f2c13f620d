"""The variance of the future loss in a semi-Markov model, knowing when every spell began.

The loss of a spell is X + L: its own payments in the year, and all that follows when it ends or the year
does. Given that time, the two are independent, so E[(X + L)²] = E[X²] + 2·E[X·E[L]] + E[L²].
"""

from itertools import product

import numpy as np

from actuary_cli.arrays import Floats, Ints
from actuary_cli.contracts.multistate.grid import NODES
from actuary_cli.contracts.multistate.process import Process
from actuary_cli.contracts.multistate.renewal import RenewalYear, renewal_years
from actuary_cli.contracts.multistate.spells import Spells


class _SpellLoss:
    """The first two moments of the loss on some spells, by moment, model point and row of the spells.

    With `paired`, each model point has one row, its own.
    """

    def __init__(self, year: RenewalYear, spells: Spells, amounts: Floats, paired: bool = False) -> None:
        self._spells, self._paired = spells, paired
        accrued = (spells.accrued(stream) for stream in year.streams)
        self._streams = [
            (amount[:, None], running, ending)
            for amount, (running, ending) in zip(amounts, accrued, strict=True)
            if ending or running.any()
        ]

    def _rows(self, by_row: Floats) -> Floats:
        return by_row[:, None] if self._paired else by_row

    def _following(self, entries: Floats, new: Floats) -> Floats:
        return (entries * new).sum(axis=1, keepdims=True) if self._paired else new @ entries.T

    def within_spell(self, closing: Floats) -> Floats:
        """Leaving out what later spells bring. `closing` has the moments if the spell outlasts the year."""
        exits, survival = self._spells.exits, self._spells.survival
        mean, square = closing * self._rows(survival)
        for amount, running, ending in self._streams:
            on_exit = sum((exits[target] * paid).sum(axis=1) for target, paid in ending.items())
            mean += amount * self._rows(running * survival + on_exit)
            square += 2 * amount * self._rows(running * survival) * closing[0]
        for (amount, running, ending), (other, its_running, its_ending) in product(self._streams, repeat=2):
            shared = ending.keys() & its_ending.keys()
            on_exit = sum((exits[each] * ending[each] * its_ending[each]).sum(axis=1) for each in shared)
            square += amount * other * self._rows(running * its_running * survival + on_exit)
        return np.stack([mean, square])

    def with_later_spells(self, new_mean: Floats) -> Floats | float:
        """2·E[X·E[L]] where the spell ends within the year. `new_mean` is by model point, state and node."""
        spells = self._spells
        return sum(
            2
            * amount
            * self._following(spells.grid.at_nodes(spells.exits[target] * paid), new_mean[:, target])
            for amount, _, ending in self._streams
            for target, paid in ending.items()
        )

    def moments(self, closing: Floats, new: Floats) -> Floats:
        found = self.within_spell(closing)
        for target, moment in product(self._spells.exits, range(2)):
            found[moment] += self._following(self._spells.entries[:, target], new[moment, :, target])
        found[1] += self.with_later_spells(new[0])
        return found


class _Losses:
    """The moments at the start of the year last worked out, going back from the end of each cover."""

    def __init__(self, process: Process, discount: float) -> None:
        (years, width), bands = process.lived.index.shape, process.space.bands.tolist()
        self._starts, self._discount = process.starts, np.array([discount, discount**2])[:, None, None]
        self.opening = np.zeros((2, width, 1))
        """For the spell that is running at the valuation."""
        self._later = [np.zeros((2, width, years * len(NODES) if each > 1 else 1)) for each in bands]
        """For each state: by moment, model point and onset, the latest year's first."""
        self._timed = [each > 1 for each in bands]

    def step_back(self, year: RenewalYear, points: Ints, elapsed: Ints, amounts: Floats) -> None:
        new, size, longest = self._new_spells(year, points, amounts), len(NODES), int(elapsed.max())
        for state, later in enumerate(self._later):
            if not self._timed[state]:
                loss = _SpellLoss(year, year.spells(state, year.grids.settled), amounts)
                later[:, points] = loss.moments(later[:, points] * self._discount, new)
            for first, end in ((0, 1), (1, longest)) if self._timed[state] else ():
                if first < longest:
                    grid = year.grids.earlier(longest) if first else year.grids.last_year
                    closing = later[:, points, (first + 1) * size : (end + 1) * size] * self._discount
                    loss = _SpellLoss(year, year.spells(state, grid), amounts)
                    later[:, points, first * size : end * size] = loss.moments(closing, new)
            # Where duration does not matter, the opening spell is like any other until its first year.
            own = self._starts.state[points] == state
            if len(among := np.flatnonzero(own & (self._timed[state] | (elapsed == 0)))):
                starts, chosen = self._starts[points[among]], points[among]
                onset = starts.fraction - starts.duration - elapsed[among]
                grid = year.grids.exactly(onset, starts.fraction * (elapsed[among] == 0))
                loss = _SpellLoss(year, year.spells(state, grid), amounts[:, among], paired=True)
                self.opening[:, chosen] = loss.moments(
                    self.opening[:, chosen] * self._discount, new[:, among]
                )
            if not self._timed[state]:
                chosen = points[own & (elapsed > 0)]
                self.opening[:, chosen] = later[:, chosen]

    def _new_spells(self, year: RenewalYear, points: Ints, amounts: Floats) -> Floats:
        """By moment, model point, state and node of onset within the year."""
        losses, shape = (
            [_SpellLoss(year, each, amounts) for each in year.new],
            (len(points), len(year.new), -1),
        )
        closing = [later[:, points, : len(NODES)] * self._discount for later in self._later]
        own = np.concatenate([loss.within_spell(each) for loss, each in zip(losses, closing, strict=True)], 2)
        mean, square = (own[0] @ year.renewal.T).reshape(shape), own[1].reshape(shape)
        for state, loss in enumerate(losses):
            square[:, state] += loss.with_later_spells(mean)
        return np.stack([mean, (square.reshape(len(points), -1) @ year.renewal.T).reshape(shape)])


def spell_variance(process: Process, amounts: Floats, discount: float) -> Floats:
    """By model point, in money of its last anniversary. `amounts` is by stream, year and model point."""
    losses, lived = _Losses(process, discount), process.lived
    for year, points, rows in renewal_years(
        process.space, lived, lived.index, process.streams, backwards=True
    ):
        losses.step_back(year, points, rows, amounts[:, rows, points])
    mean, square = losses.opening[:, :, 0]
    return np.asarray(square - mean**2)
