"""Solve a semi-Markov model forwards from each starting point, and sum it up as a yearly chain.

The solver knows when every spell began. The chain knows only the whole years, and its probabilities are the
solver's flows over its occupancies, so expected values from the starting point are the solver's own.
"""

from dataclasses import replace

import numpy as np

from actuary_cli.arrays import Floats, Ints, distinct, ratio
from actuary_cli.contracts.multistate.chain_states import ChainStates
from actuary_cli.contracts.multistate.grid import NODES, PANELS, WIDTHS
from actuary_cli.contracts.multistate.life_years import LifeYears, Starts
from actuary_cli.contracts.multistate.moments import Moments
from actuary_cli.contracts.multistate.renewal import RenewalYear, renewal_years
from actuary_cli.contracts.multistate.solution import TRACE, Progress, Solution
from actuary_cli.contracts.multistate.streams import Spans, Stream


class _Occupancy:
    """Where the lives from each start are, as they are taken forward a year at a time."""

    def __init__(self, space: ChainStates, starts: Starts, years: int) -> None:
        self.space, self.starts = space, starts
        self.opening = 1.0 * (space.bands[starts.state] > 1)
        """The spells that were running at the start, whose onsets are known exactly."""
        self.opening_place = space.place(starts.state, starts.duration)
        self.settled = np.eye(len(space.bands))[starts.state] * (1 - self.opening[:, None])
        """By start and state, for the states in which duration does not matter."""
        self.timed = {
            number: np.zeros((len(starts.state), max(years, bands) + 1, len(NODES)))
            for number, bands in enumerate(space.bands.tolist())
            if bands > 1
        }
        """For the other states: by start, whole years that the spell has lasted, and node of onset."""

    def advance(self, year: RenewalYear, starts: Ints, elapsed: Ints) -> Floats:
        """Take some starts through a year. Gives `RenewalYear.results` by start and state of the chain."""
        size, late = len(self.space.bands), (elapsed == 0) & (self.starts.fraction[starts] > 0)
        totals, entering = self._empty(year, len(starts))
        if late.any():
            totals[late], entering[late] = self._rest_of_year(year, starts[late])
        if not late.all():
            totals[~late], entering[~late] = self._whole_year(year, starts[~late], elapsed[~late])
        arrived = (entering @ year.surviving).reshape(len(starts), size, -1)
        for state in range(size):
            if state in self.timed:
                self.timed[state][starts, 0] = arrived[:, state]
            else:
                self.settled[starts, state] += arrived[:, state].sum(axis=1)
        self.opening_place[starts] = self.space.older[self.opening_place[starts]]
        return totals

    def _empty(self, year: RenewalYear, count: int) -> tuple[Floats, Floats]:
        size = len(self.space.bands)
        totals = np.zeros((count, len(self.space.owner), year.width))
        return totals, np.zeros((count, size * len(NODES)))

    def _rest_of_year(self, year: RenewalYear, starts: Ints) -> tuple[Floats, Floats]:
        """From a valuation between anniversaries. The states that a life is not in take whole durations."""
        space, own = self.space, self.starts[starts]
        totals, entering = self._empty(year, len(starts))
        for state, first in enumerate(space.first.tolist()):
            bands = np.arange(space.bands[state])
            there = self.opening_place[starts, None] == first + bands
            duration = np.where(there, own.duration[:, None], bands).ravel()
            begin = own.fraction.repeat(len(bands))
            example, which = distinct(duration, begin)
            spells = year.spells(state, year.grids.exactly((begin - duration)[example], begin[example]))
            which = which.reshape(there.shape)
            totals[:, first + bands] = year.results(spells)[which]
            among, rows = np.flatnonzero(there.any(axis=1)), which[there]
            entering[among] = spells.entries.reshape(len(example), -1)[rows]
            self.opening[starts[among]] *= spells.survival[rows]
            self.settled[starts[among], state] *= spells.survival[rows]
        return totals, entering

    def _whole_year(self, year: RenewalYear, starts: Ints, elapsed: Ints) -> tuple[Floats, Floats]:
        totals, entering = self._empty(year, len(starts))
        for state in range(len(self.space.bands)):
            if state in self.timed:
                entering += self._advance_timed(year, starts, state, int(elapsed.max()), totals)
                entering += self._advance_opening(year, starts, state, elapsed, totals)
            else:
                entering += self._advance_settled(year, starts, state, totals)
        return totals, entering

    def _advance_settled(self, year: RenewalYear, starts: Ints, state: int, totals: Floats) -> Floats:
        spells = year.spells(state, year.grids.settled)
        totals[:, self.space.first[state]] = year.results(spells)
        entering: Floats = self.settled[starts, state, None] * spells.entries.ravel()
        self.settled[starts, state] *= spells.survival
        return entering

    def _advance_timed(
        self, year: RenewalYear, starts: Ints, state: int, elapsed: int, totals: Floats
    ) -> Floats:
        bands = int(self.space.bands[state])
        entering = np.zeros((len(starts), len(self.space.bands) * len(NODES)))
        longest = max(elapsed, bands)
        # The older spells come first, and so make room for last year's to move on.
        for first, end, grid in ((1, longest, year.grids.earlier(longest)), (0, 1, year.grids.last_year)):
            spells = year.spells(state, grid)
            lives = self.timed[state][starts, first:end]
            results = year.results(spells).reshape(end - first, len(NODES), -1)
            lasted = np.arange(first, end)
            by_year = (lives + TRACE * WIDTHS * (lasted < bands)[:, None]).transpose(1, 0, 2) @ results
            places = self.space.place(np.full(len(lasted), state), lasted.astype(float))
            for place in np.unique(places):
                totals[:, place] += by_year[places == place].sum(axis=0).reshape(totals[:, place].shape)
            entering += lives.reshape(len(starts), -1) @ spells.entries.reshape(len(spells.survival), -1)
            self.timed[state][starts, first + 1 : end + 1] = lives * spells.survival.reshape(end - first, -1)
        return entering

    def _advance_opening(
        self, year: RenewalYear, starts: Ints, state: int, elapsed: Ints, totals: Floats
    ) -> Floats:
        entering = np.zeros((len(starts), len(self.space.bands) * len(NODES)))
        among = np.flatnonzero(self.starts.state[starts] == state)
        if len(among):
            lives, own = self.opening[starts[among]], self.starts[starts[among]]
            spells = year.spells(state, year.grids.exactly(own.fraction - own.duration - elapsed[among], 0.0))
            totals[among, self.opening_place[starts[among]]] += lives[:, None] * year.results(spells)
            entering[among] = lives[:, None] * spells.entries.reshape(len(among), -1)
            self.opening[starts[among]] *= spells.survival
        return entering


def solve_spells(
    space: ChainStates, lived: LifeYears, starts: Starts, streams: tuple[Stream, ...], persisting: Floats
) -> Solution:
    """Model points with the same rates and the same start share a solution, whatever their terms."""
    lapses = (
        np.unique(persisting, axis=1, return_inverse=True)[1].ravel()
        if np.ptp(persisting)
        else 0 * lived.path
    )
    examples, start = distinct(lived.path, lapses, starts.state, starts.duration, starts.fraction)
    index = np.full((len(examples), len(lived.index)), -1)
    np.maximum.at(index, start, lived.index.T)
    index, starts = index.T, starts[examples]
    solved = np.where(index >= 0, np.cumsum(index >= 0).reshape(index.shape) - 1, -1)
    lives, size = _Occupancy(space, starts, len(index)), len(space.owner)
    matrices = np.zeros((1 + len(streams), solved.max() + 1, size, size))
    early = np.zeros((matrices.shape[1], size, len(streams) + len(space.bands)))
    passed = _months_passed(streams, len(space.bands), starts.fraction)
    for year, columns, rows in renewal_years(space, lived, index, streams):
        dated = bool(starts.fraction[columns].any())
        results = lives.advance(replace(year, monthly=dated), columns, rows)
        lives.settled[columns[:, None], space.terms.premium_states] *= persisting[
            rows, examples[columns], None
        ]
        totals, monthly = np.split(results, [(1 + len(streams)) * (len(space.bands) + 1)], axis=2)
        if dated:
            monthly = monthly.reshape(len(columns), size, -1, PANELS)
            early[solved[rows, columns]] = _early(monthly, passed[columns], len(streams))
        totals = totals.reshape(len(columns), size, 1 + len(streams), -1).transpose(2, 0, 1, 3)
        flows = np.zeros((*totals.shape[:3], size))
        flows[..., space.first] = totals[..., :-1]
        flows[..., np.arange(size), space.older] += totals[..., -1]
        flows = np.maximum(flows, 0)
        matrices[:, solved[rows, columns]] = flows * ratio(1.0, flows[0].sum(axis=2, keepdims=True))
    ageing = np.eye(size, dtype=bool)[space.older] & ~np.eye(size, dtype=bool)
    begin = starts.fraction * (np.arange(len(index))[:, None] == 0)
    return Solution(
        Moments(len(streams), second=False),
        np.array([0.0, 1.0]),
        matrices,
        np.broadcast_to(ageing, matrices.shape[1:]),
        np.arange(matrices.shape[1])[:, None],
        begin[index >= 0],
        lived.end[index[index >= 0]],
        np.where(lived.index >= 0, solved[:, start], -1),
        Progress(np.broadcast_to(starts.fraction, index.shape)[index >= 0], early) if passed.any() else None,
    )


def _months_passed(streams: tuple[Stream, ...], states: int, fraction: Floats) -> Floats:
    """By start, stream or state, and month: how much of it comes before the valuation's anniversary."""
    opens = np.tile(np.arange(PANELS) / PANELS, len(fraction))
    closes = opens + 1 / PANELS
    cut = np.clip(fraction.repeat(PANELS), opens, closes)
    before, whole = Spans(opens, cut), Spans(opens, closes)
    shares = [ratio(before.mass(stream), whole.mass(stream)) for stream in streams]
    return np.stack([each.reshape(-1, PANELS) for each in shares + [(cut - opens) * PANELS] * states], axis=1)


def _early(monthly: Floats, passed: Floats, streams: int) -> Floats:
    """By start, origin, and stream or state: the share of the year's payments or net entries made by then."""
    monthly[:, :, streams:] = np.diff(monthly[:, :, streams:], prepend=0)
    return np.clip(ratio((monthly * passed[:, None]).sum(axis=3), monthly.sum(axis=3)), 0, 1)
