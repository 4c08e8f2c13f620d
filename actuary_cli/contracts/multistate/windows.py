"""Any part of a solved year, from its segments.

A window that cuts a segment takes each life's transition in it to happen at one time U, spread evenly. From
a to b, the lives with U < a have arrived already and stay, those with a < U < b move, and the others wait.
Dividing these flows by the lives in each state at a gives a Markov chain whose parts add up to the segment.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from actuary_cli.arrays import Floats, Ints, ratio
from actuary_cli.contracts.multistate.process import Process
from actuary_cli.contracts.multistate.solution import TRACE, Progress
from actuary_cli.contracts.multistate.streams import LumpSum, Spans, StateAnnuity, Stream
from actuary_cli.contracts.timing import INSTANT


@dataclass(frozen=True, eq=False)
class Windows:
    """Each array has an element, or a row by state, for each window."""

    process: Process
    year: Ints
    """The solved year."""
    start: Floats
    end: Floats
    opening: Floats
    """The probability of each state when the solved year begins."""
    persisting: Floats
    """The share of each state that does not lapse at the end of a month."""

    def __getitem__(self, chosen: Ints | slice) -> "Windows":
        others = (each[chosen] for each in (self.start, self.end, self.opening, self.persisting))
        return Windows(self.process, self.year[chosen], *others)

    def solved(self) -> Floats:
        """By `Moments` coefficient, window, and the states at its start and its end."""
        solution, year = self.process.solution, self.year
        if (self.start <= solution.begin[year]).all() and (self.end >= solution.end[year]).all():
            return solution.years[:, year]
        first = np.searchsorted(solution.edges, self.start + INSTANT) - 1
        last = np.maximum(np.searchsorted(solution.edges, self.end - INSTANT) - 1, first)
        head = self.start > self._bounds(first)[0] + INSTANT
        tail = self.end < self._bounds(last)[1] - INSTANT
        tail &= ~(head & (first == last))
        found = solution.through(year, first + head, last + 1 - tail)
        if len(cut := np.flatnonzero(head)):
            found[:, cut] = solution.moments.chained(self[cut]._part(first[cut]), found[:, cut])
        if len(cut := np.flatnonzero(tail)):
            found[:, cut] = solution.moments.chained(found[:, cut], self[cut]._part(last[cut]))
        return found

    def _bounds(self, place: Ints) -> Floats:
        solution = self.process.solution
        return np.clip(solution.edges[[place, place + 1]], solution.begin[self.year], solution.end[self.year])

    def _part(self, place: Ints) -> Floats:
        """What each window has of one of its year's segments."""
        solution, (opens, closes) = self.process.solution, self._bounds(place)
        start, end = np.maximum(self.start, opens), np.minimum(self.end, closes)
        segment = solution.segment_of[self.year, place]
        whole, onward = solution.segments[:, segment], solution.onward[segment]
        closing = (end > closes - INSTANT)[:, None, None]
        moving = ~(np.eye(solution.states, dtype=bool) | onward)
        a, b = (((time - opens) / (closes - opens))[:, None, None] for time in (start, end))
        staying = np.ones((1, 1, 1))
        if self.process.constant_force:
            leaving = np.clip((whole[0] * moving).sum(axis=2, keepdims=True), 1e-9, 1)
            a, b = ((1 - (1 - leaving) ** time) / leaving for time in (a, b))
            staying = (1 - leaving) ** (1 / 12 / (closes - opens))[:, None, None]
        spans = Spans(start, end), Spans(opens, closes)
        if solution.progress:
            a, b, scales = self._as_solved(solution.progress, segment, (opens, start, end, closes), a, b)

        lives = (self.opening[:, None] @ solution.reaching[self.year, place]).swapaxes(1, 2) + TRACE
        months = (np.floor(12 * start + INSTANT) - np.floor(12 * opens + INSTANT))[:, None, None]
        waiting = lives * self.persisting[:, :, None] ** months
        arrived = lives * persistence(self.persisting, months, staying) * moving

        shares = [(a, b - a, 1 - b), *(self._shares(stream, a, b, spans) for stream in self.process.streams)]
        for number, wanted in enumerate(scales if solution.progress else (), start=1):
            booked = (whole[number] * sum(shares[number])).sum(axis=2)
            whole[number] *= ratio(wanted * whole[number].sum(axis=2), booked)[..., None]
        found, diagonal = np.empty(whole.shape), np.arange(solution.states)
        for number, (earlier, now, later) in enumerate(shares):
            resting = whole[number] * waiting * ~moving * (earlier + now + later)
            stream = self.process.streams[number - 1] if number else None
            if isinstance(stream, LumpSum) and self.process.space.model.periods:
                # A lump sum on an onward transition waits for it.
                resting = whole[number] * waiting * onward * closing
            found[number] = whole[number] * waiting * moving * now + resting * closing
            found[number][:, diagonal, diagonal] += (whole[number] * arrived * earlier).sum(axis=1) + (
                whole[number] * waiting * moving * later + resting * ~closing
            ).sum(axis=2)
        present = found[0].sum(axis=2, keepdims=True)
        found *= ratio(1.0, present)
        found[0] += np.eye(solution.states) * (present == 0)
        return found

    def _as_solved(
        self, progress: Progress, segment: Ints, times: tuple[Floats, ...], a: Floats, b: Floats
    ) -> tuple[Floats, Floats, list[Floats]]:
        """A whole year is too long to spread evenly, so the solver says what comes before the anniversary.

        Gives the probabilities that U < a and U < b, and the part's share of each stream by origin.
        """
        opens, start, end, closes = times
        cut, streams = np.clip(progress.time[segment], opens, closes), self.process.streams
        sides = Spans(opens, cut), Spans(cut, closes)

        def share(early: Floats, first: Floats, last: Floats, mass: Callable[[Spans], Floats]) -> Floats:
            parts = (
                Spans(np.minimum(first, cut), np.minimum(last, cut)),
                Spans(np.maximum(first, cut), np.maximum(last, cut)),
            )
            before, after = (
                ratio(mass(part), mass(side))[:, None] for part, side in zip(parts, sides, strict=True)
            )
            early = np.where(mass(sides[1])[:, None] > 0, early * (mass(sides[0])[:, None] > 0), 1)
            return np.asarray(early * before + (1 - early) * after)

        early, owner = progress.early[segment], self.process.space.owner
        entered = early[:, :, len(streams) + owner].reshape(len(segment), -1)
        by_then = (share(entered, opens, time, lambda spans: spans.length) for time in (start, end))
        a, b = (
            np.where(owner[:, None] == owner, even, solved.reshape(len(segment), len(owner), -1))
            for even, solved in zip((a, b), by_then, strict=True)
        )
        paid = [
            share(early[..., n], start, end, partial(Spans.mass, stream=each))
            for n, each in enumerate(streams)
        ]
        return a, b, paid

    def _shares(
        self, stream: Stream, a: Floats, b: Floats, spans: tuple[Spans, Spans]
    ) -> tuple[Floats, Floats, Floats]:
        """The part's share of what each transition is paid: to those who make it earlier, now and later."""

        def worth(profile: tuple[float, ...]) -> list[Floats]:
            return [
                each.worth(stream.timing.given(profile), stream.discount)[:, None, None] for each in spans
            ]

        level, level_in_all = worth((1.0,))
        if not isinstance(stream, StateAnnuity):
            return 0 * a, (b - a) * level / level_in_all, 0 * a
        rising, rising_in_all = worth((0.0, 1.0))
        after = 1.0 * (self.process.space.owner == stream.state)
        before = after[:, None]
        scale = ratio(1.0, level_in_all * before + rising_in_all * (after - before))
        in_passing = ratio(level, level_in_all) * (before + after == 0)
        now = (b - a) * (level * before + rising * (after - before)) * scale + in_passing
        return a * level * after * scale, now, (1 - b) * level * before * scale


def persistence(persisting: Floats, dates: Floats, staying: Floats) -> Floats:
    """By origin and target: the share of those who make a transition that outlasts some dates of lapse.

    Whoever makes it just before the r-th date meets r − 1 of them in the origin and the rest in the target.
    `staying` is the share that makes no transition from one date to the next, which weights each r.
    """
    if (persisting == 1).all():
        return np.ones((1, 1, 1))
    total, weights = np.zeros((*persisting.shape, persisting.shape[1])), np.zeros((*persisting.shape, 1))
    for earlier in range(int(dates.max())):
        weight = staying**earlier * (earlier < dates)
        total += (
            weight * persisting[:, :, None] ** earlier * persisting[:, None] ** np.maximum(dates - earlier, 0)
        )
        weights += weight
    return np.where(dates > 0, ratio(total, weights), 1)
