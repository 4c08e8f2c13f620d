"""The steps of a projection, read from a multi-state model's solution."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from actuary_cli.arrays import Floats, Ints, distinct, ratio
from actuary_cli.basis.curves import Curve
from actuary_cli.contracts.chain import Chain
from actuary_cli.contracts.clock import Interval
from actuary_cli.contracts.events import Condition
from actuary_cli.contracts.multistate.bookings import Average
from actuary_cli.contracts.multistate.process import Process
from actuary_cli.contracts.multistate.segment_part import persistence
from actuary_cli.contracts.multistate.streams import Spans, Stream
from actuary_cli.contracts.multistate.windows import Windows
from actuary_cli.contracts.step import ByTransition, Rows, Step, picked
from actuary_cli.contracts.timing import INSTANT

# Averages are found at the pricing force of interest and at this much more, and interpolated to a curve's.
FORCE_APART = 0.02
# Numbers in the matrices of the windows that are worked out together.
BATCH_SIZE = 300_000


@dataclass(frozen=True, eq=False, kw_only=True)
class SolvedChain(Chain):
    """Any step of a policy year, read from the model's solution.

    An event from state i to state j is worth amount × p(i, j) × factor × w, where w is the value of 1 paid on
    the event's dates, and factor = E[value paid; j | i] / (p(i, j) · w). Each model point has its own time
    into the policy year, so the rest of the current year is solved exactly from the state that it is in.
    """

    process: Process
    averages: Mapping[Condition, Average]
    discounts: tuple[float, ...]
    """The process has every stream at each of these, in turn."""
    curve: Curve | None = None
    """On which the chain will be valued, if not at the first of the discounts."""

    @property
    def shape(self) -> tuple[int, int]:
        years, width = self.process.lived.index.shape
        return years, width

    @property
    def cut_at(self) -> Floats | None:
        fraction, space = self.process.starts.fraction, self.process.space
        uneven = space.semi_markov or (space.model.periods != 1 and self.periods == 1)
        return fraction if uneven and fraction.any() else None

    def between(self, start: Floats, end: Floats, rows: Rows, point: Ints | None) -> ByTransition:
        return self._step(Interval(), start, end, rows, point).transitions

    def step(self, interval: Interval, fraction: Floats, rows: Rows, point: Ints | None = None) -> Step:
        start, end = interval.bounds(fraction)
        own = self.process.starts.fraction
        if (
            self.cut_at is None
            or interval.periods > 1
            or (fraction != (own if point is None else own[point])).any()
        ):
            found = self._step(interval, start, end, rows, point)
        else:
            known = self._at_own_dates(interval)
            transitions = {
                key: picked(each, rows, point, float(key[0] == key[1]))
                for key, each in known.transitions.items()
            }
            factors = {key: picked(each, rows, point) for key, each in known.factors.items()}
            found = Step(interval, transitions, factors=factors)
        return replace(found, lapses=self._lapses(interval, start, end, rows, point), lapsing=self.lapsing)

    def _at_own_dates(self, interval: Interval) -> Step:
        """These are dear, and asked for again and again. Lapses change them, through the lives expected."""
        known = self.process.steps if self.lapses is None else self._steps
        if interval not in known:
            bounds = interval.bounds(self.process.starts.fraction)
            known[interval] = self._step(interval, *bounds, range(self.shape[0]), None)
        return known[interval]

    @cached_property
    def _persisting(self) -> Floats | None:
        """By year and model point: the share of those who can lapse that outlasts each date of lapse."""
        if self.lapses is None or self.lapse_until is None:
            return None
        can_lapse = np.arange(self.shape[0])[:, None] + 1 / self.periods < self.lapse_until - INSTANT
        return np.asarray(1 - self._lapses_by_period * can_lapse)

    @cached_property
    def _solved(self) -> Process:
        lapses_matter = self._persisting is not None and self.process.space.semi_markov
        return replace(self.process, persisting=self._persisting) if lapses_matter else self.process

    @cached_property
    def _steps(self) -> dict[Interval, Step]:
        return {}

    def _step(self, interval: Interval, start: Floats, end: Floats, rows: Rows, point: Ints | None) -> Step:
        (years, width), solution = self.shape, self._solved.solution
        row, column, start, end = np.broadcast_arrays(
            np.array(rows)[:, None] if isinstance(rows, range) else rows[None],
            np.arange(width) if point is None else point,
            start,
            end,
        )
        fraction = self.process.starts.fraction[column]
        from_anniversary = (row == 0) & (start < fraction - INSTANT)
        year = solution.index[np.minimum(row, years - 1), column + width * from_anniversary]
        end = np.minimum(end, solution.end[year])
        counts = (row < years) & (year >= 0) & (end - start > INSTANT)
        figures, which = self._figures(*(each[counts] for each in (year, start, end, row, column)))
        where = np.full(row.shape, -1)
        where[counts] = which

        found = iter(figures)
        transitions = {key: np.append(next(found)[:-1], key[0] == key[1])[where] for key in self.causes}
        further = self._further(row + start - fraction, row + end - fraction)
        factors = {}
        for condition, average in self.averages.items():
            factor = np.zeros(row.shape)
            for shares in average.streams.values():
                own = next(found)[where]
                if further is not None:
                    own = own + further * (next(found)[where] - own)
                factor += own if shares is None else own * picked(shares, rows, point)
            factors[condition] = factor
        return Step(interval, transitions, factors=factors)

    def _further(self, start: Floats, end: Floats) -> Floats | None:
        """Where the curve's force of interest between two times lies between the two discounts."""
        if self.curve is None:
            return None
        start = np.maximum(start, 0)
        end = np.maximum(end, start + 1e-6)
        force = np.log(self.curve.at(start) / self.curve.at(end)) / (end - start)
        return np.asarray((force + np.log(self.discounts[0])) / FORCE_APART)

    def _figures(
        self, year: Ints, start: Floats, end: Floats, row: Ints, column: Ints
    ) -> tuple[Floats, Ints]:
        """The probabilities and then the averages of each distinct window, with a last column of zeros."""
        count = len(self.causes) + sum(len(each.streams) for each in self.averages.values()) * len(
            self.discounts
        )
        if not len(year):
            return np.zeros((count, 1)), year
        solution, states = self._solved.solution, len(self.states)
        # Only a window that begins within a segment depends on where the model point's lives are by then.
        next_edge = solution.edges[np.searchsorted(solution.edges, start - INSTANT)]
        within = (next_edge - start > INSTANT) & (start > solution.begin[year] + INSTANT)
        example, which = distinct(year, start, end, within * (1 + row + self.shape[0] * column))
        opening: Floats = np.ones((len(example), states))
        persisting = opening
        if within.any():
            opening, persisting = (each[row[example], column[example]] for each in self._expected_lives)
        windows = Windows(
            self._solved,
            year[example],
            start[example],
            end[example],
            opening,
            persisting ** (self.periods > 1),
        )
        found, size = (
            np.zeros((count, len(example) + 1)),
            BATCH_SIZE // (solution.moments.size * states**2) + 1,
        )
        for first in range(0, len(example), size):
            batch = slice(first, min(first + size, len(example)))
            found[:, batch] = self._read(windows[batch])
        return found, which

    def _read(self, windows: Windows) -> list[Floats]:
        solved = np.ascontiguousarray(windows.solved().transpose(0, 2, 3, 1))
        found, spans = [solved[0][key] for key in self.causes], Spans(windows.start, windows.end)
        for condition, average in self.averages.items():
            given = solved[:, condition.origin]
            given = given.sum(axis=1) if condition.targets is None else given[:, min(condition.targets)]
            for stream in average.streams:
                for number, discount in zip(self._numbers[stream], self.discounts, strict=True):
                    found.append(ratio(given[number], given[0] * spans.worth(average.timing, discount)))
        return found

    @cached_property
    def _numbers(self) -> dict[Stream, list[int]]:
        """Each stream's coefficient at each discount."""
        found: dict[Stream, list[int]] = {}
        for number, stream in enumerate(self.process.streams, start=1):
            found.setdefault(replace(stream, discount=1.0), []).append(number)
        return found

    @cached_property
    def _expected_lives(self) -> tuple[Floats, Floats]:
        """By year, point and state: who is there as it begins, and the share outlasting a lapse date."""
        (years, width), solution = self.shape, self._solved.solution
        opening, persisting = (
            np.zeros((years, width, len(self.states))),
            np.ones((years, width, len(self.states))),
        )
        if self._persisting is not None:
            persisting[..., sorted(self.lapsing)] = self._persisting[..., None]
        opening[0, np.arange(width), self.start] = 1
        for row, year in enumerate(solution.index[:-1, :width]):
            dates = self.periods - np.floor(self.periods * solution.begin[year] + INSTANT)
            whole = np.moveaxis(solution.years[0, year], 0, -1)
            staying = np.diagonal(whole).T[:, None]
            staying = np.where(staying > 0, staying, 1) ** (1 / dates)
            carried = whole * persistence(persisting[row].T, dates, staying)
            opening[row + 1] = np.einsum("pi,ijp->pj", opening[row], carried)
        return opening, persisting
