"""A part of a segment, worked out from the whole. The last axis of every array is the window.

Each life's transition in the segment is taken to happen at one time U. From a to b, the lives with U < a
have arrived already and stay, those with a < U < b make it, and the others wait. Dividing these flows by the
lives in each state at a gives a Markov chain whose parts add up to the segment, in expectation.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from actuary_cli.arrays import Floats, Ints, ratio
from actuary_cli.contracts.multistate.process import Process
from actuary_cli.contracts.multistate.solution import TRACE
from actuary_cli.contracts.multistate.streams import LumpSum, Spans, StateAnnuity, Stream
from actuary_cli.contracts.timing import INSTANT


class SegmentPart:
    def __init__(self, process: Process, segment: Ints, times: tuple[Floats, Floats, Floats, Floats]) -> None:
        """`times` are those at which the segment opens, the part starts and ends, and the segment closes."""
        solution, (opens, start, end, closes) = process.solution, times
        self._process, self._times = process, times
        self._whole = np.ascontiguousarray(np.moveaxis(solution.segments[:, segment], 1, -1))
        self._onward = np.moveaxis(solution.onward[segment], 0, -1)
        self._moving = 1.0 * ~(np.eye(solution.states, dtype=bool)[..., None] | self._onward)
        self._spans = Spans(start, end), Spans(opens, closes)
        self._a, self._b = ((time - opens) / (closes - opens) for time in (start, end))
        """The probabilities that U comes before the start of the part, and before its end."""
        self._staying: Floats = np.ones(1)
        """The share that makes no transition in a month, where that changes when they are made."""
        self._paid: list[Floats] | None = None
        """The part's share of each stream by origin, where the solver gives it."""
        if process.constant_force:
            leaving = np.clip((self._whole[0] * self._moving).sum(axis=1, keepdims=True), 1e-9, 1)
            self._a, self._b = ((1 - (1 - leaving) ** time) / leaving for time in (self._a, self._b))
            self._staying = (1 - leaving) ** (1 / 12 / (closes - opens))
        if progress := solution.progress:
            self._as_solved(progress.time[segment], np.moveaxis(progress.early[segment], 0, -1))

    def solved(self, lives: Floats, persisting: Floats) -> Floats:
        """By coefficient and both states, given each state's lives as the segment opens.

        `persisting` is the share of each state that does not lapse at the end of a month.
        """
        (opens, start, end, closes), a, b = self._times, self._a, self._b
        months, closing = (
            np.floor(12 * start + INSTANT) - np.floor(12 * opens + INSTANT),
            end > closes - INSTANT,
        )
        lives = lives[:, None] + TRACE
        waiting = lives * persisting[:, None] ** months
        arrived = lives * persistence(persisting, months, self._staying) * self._moving
        moving, resting = waiting * self._moving, waiting * (1 - self._moving)
        found, diagonal = np.empty(self._whole.shape), np.arange(len(lives))
        for number, stream in enumerate((None, *self._process.streams)):
            whole = self._whole[number]
            earlier, now, later = (a, b - a, 1 - b) if stream is None else self._shares(stream)
            share = earlier + now + later
            if number and self._paid:
                scale = ratio(self._paid[number - 1] * whole.sum(axis=1), (whole * share).sum(axis=1))
                whole = whole * scale[:, None]
            rested = resting * share
            if isinstance(stream, LumpSum) and self._process.space.model.periods:
                # A lump sum on an onward transition waits for it.
                rested = resting * closing
            found[number] = whole * (moving * now + rested * closing)
            found[number, diagonal, diagonal] += (whole * arrived * earlier).sum(axis=0) + (
                whole * (moving * later + rested * ~closing)
            ).sum(axis=1)
        present = found[0].sum(axis=1, keepdims=True)
        found *= ratio(1.0, present)
        found[0, diagonal, diagonal] += present[:, 0] == 0
        return found

    def _shares(self, stream: Stream) -> tuple[Floats, Floats, Floats]:
        """The part's share of what each transition is paid: to those who make it earlier, now and later."""
        a, b, nothing = self._a, self._b, np.zeros(1)
        level, level_in_all = (each.worth(stream.timing, stream.discount) for each in self._spans)
        if not isinstance(stream, StateAnnuity):
            return nothing, (b - a) * (level / level_in_all), nothing
        rising, rising_in_all = (
            each.worth(stream.timing.given((0.0, 1.0)), stream.discount) for each in self._spans
        )
        after = 1.0 * (self._process.space.owner == stream.state)[:, None]
        before = after[:, None]
        staying, leaving, entering = before * after, before * (1 - after), (1 - before) * after
        even, late = ratio(level, level_in_all), ratio(1.0, rising_in_all)
        early = ratio(1.0, level_in_all - rising_in_all)
        during = staying * even + leaving * ((level - rising) * early) + entering * (rising * late)
        return (
            a * (staying * even + entering * (level * late)),
            (b - a) * during + (1 - before) * (1 - after) * even,
            (1 - b) * (staying * even + leaving * (level * early)),
        )

    def _as_solved(self, anniversary: Floats, early: Floats) -> None:
        """A whole year is too long to spread evenly, so the solver says what comes before an anniversary."""
        (opens, start, end, closes), streams = self._times, self._process.streams
        cut, owner = np.clip(anniversary, opens, closes), self._process.space.owner
        sides = Spans(opens, cut), Spans(cut, closes)

        def parts(first: Floats, last: Floats) -> list[Spans]:
            return [Spans(side(first, cut), side(last, cut)) for side in (np.minimum, np.maximum)]

        def share(early: Floats, parts: list[Spans], mass: Callable[[Spans], Floats]) -> Floats:
            before, after = (ratio(mass(part), mass(side)) for part, side in zip(parts, sides, strict=True))
            early = np.where(mass(sides[1]) > 0, early * (mass(sides[0]) > 0), 1)
            return np.asarray(early * before + (1 - early) * after)

        entered, same = early[:, len(streams) + owner], (owner[:, None] == owner)[..., None]
        self._a, self._b = (
            np.where(same, even, share(entered, parts(opens, time), lambda spans: spans.length))
            for even, time in ((self._a, start), (self._b, end))
        )
        own = parts(start, end)
        self._paid = [
            share(early[:, n], own, partial(Spans.mass, stream=each)) for n, each in enumerate(streams)
        ]


def persistence(persisting: Floats, dates: Floats, staying: Floats) -> Floats:
    """By origin and target: the share of those who make a transition that outlasts some dates of lapse.

    Whoever makes it just before the r-th date meets r − 1 of them in the origin and the rest in the target.
    `staying` is the share that makes no transition from one date to the next, which weights each r.
    """
    if (persisting == 1).all():
        return np.ones((1, 1, 1))
    total: Floats = np.zeros(1)
    weights = total
    for earlier in range(int(dates.max())):
        weight = staying**earlier * (earlier < dates)
        total = total + weight * persisting[:, None] ** earlier * persisting ** np.maximum(dates - earlier, 0)
        weights = weights + weight
    return np.where(dates > 0, ratio(total, weights), np.ones((1, 1, 1)))
