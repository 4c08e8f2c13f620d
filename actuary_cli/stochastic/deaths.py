"""Drawing deaths, not lives."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from actuary_cli.arrays import Flags, Floats, Ints

# Deaths handled at a time: enough that threads seldom wait for Python's lock, few enough for the cache.
BATCH = 500_000
# Above this hazard most lives die, and one number for each is cheaper than skipping the survivors.
DENSE_HAZARD = 0.7


def hazard_of(rates: Floats) -> Floats:
    """−log(1 − q), finite even at q = 1."""
    return -np.log1p(-np.minimum(rates, 1 - 1e-16))


@dataclass(frozen=True)
class CopiesOnPaths:
    """Particular copies of particular lives, on particular paths."""

    life: Ints
    copy: Ints
    path: Ints

    def among(self, lives: Ints, paths: Ints) -> "CopiesOnPaths":
        """Keep those in two sorted selections, and number them by their places there."""
        life, path = np.searchsorted(lives, self.life), np.searchsorted(paths, self.path)
        kept = (np.append(lives, -1)[life] == self.life) & (np.append(paths, -1)[path] == self.path)
        return CopiesOnPaths(life[kept], self.copy[kept], path[kept])


@dataclass(frozen=True, eq=False)
class Deaths:
    """Candidate deaths among some lives, life after life."""

    lives: Ints
    bounds: Ints
    """Those of `lives[i]` are at `bounds[i]` up to `bounds[i + 1]`."""
    path: Ints
    real: Flags
    """False for a candidate that is no death."""
    _fraction: tuple[Floats, Ints]
    _hazard: Floats

    def each(self, by_life: Floats) -> Floats:
        """Repeat a figure given for `lives` for each of their candidates."""
        return np.repeat(by_life, np.diff(self.bounds))

    @cached_property
    def life(self) -> Ints:
        return np.repeat(self.lives, np.diff(self.bounds))

    @cached_property
    def clock(self) -> Floats:
        """The hazard that each life had lived through: −log(1 − u) for its uniform number u."""
        place, slot = self._fraction
        return (place - slot) * self.each(self._hazard)


def draw_deaths(
    generator: np.random.Generator,
    hazard: Floats,
    count: Ints,
    paths: int,
    spared: CopiesOnPaths | None = None,
) -> Iterator[Deaths]:
    """Let each of `count` copies of each life die on each path, with probability 1 − exp(−hazard).

    Every (life, copy, path) is given a stretch of one line, as long as its hazard. A Poisson process runs
    along it, and a life dies where its stretch is hit. So the work follows the deaths, whatever the rates.
    """
    for dense in (False, True):
        chosen = np.flatnonzero((hazard > 0) & (count > 0) & ((hazard > DENSE_HAZARD) == dense))
        work = np.cumsum(count[chosen] * paths * (1.0 if dense else hazard[chosen]))
        for lives in np.split(chosen, np.flatnonzero(np.diff(work // BATCH)) + 1):
            if not len(lives):
                continue
            slots = count[lives] * paths
            bounds, place, slot, real = (_every if dense else _hits)(generator, hazard[lives], slots)
            if spared is not None:
                _spare(spared.among(lives, np.arange(paths)), paths, slots, bounds, slot, real)
            path = slot if slots.max() == paths else slot % paths
            fraction = (place, np.zeros(1, np.intp) if dense else slot)
            yield Deaths(lives, bounds, path, real, fraction, hazard[lives])


def _hits(generator: np.random.Generator, hazard: Floats, slots: Ints) -> tuple[Ints, Floats, Ints, Flags]:
    lengths = np.append(0, np.cumsum(hazard * slots))
    # Given their number, the points are spread like partial sums of exponentials over the full sum.
    points = _exponential_sums(generator, generator.poisson(lengths[-1]) + 1)
    edges = (lengths / lengths[-1] * points[-1]).astype(np.int64)
    bounds = np.searchsorted(points[:-1], edges).astype(np.int32)
    points, sizes = points[: bounds[-1]], np.diff(bounds)
    points -= np.repeat(edges[:-1], sizes)
    place = points.astype(float)
    place *= np.repeat(slots * (1 - 1e-15) / np.maximum(np.diff(edges), 1), sizes)
    slot: Ints = place.astype(np.int32) if slots.max() < 2**31 else place.astype(np.int64)
    # A stretch hit twice is still one death.
    real = np.empty(len(slot) + 1, bool)
    np.not_equal(slot[1:], slot[:-1], out=real[1:-1])
    real[bounds] = True
    return bounds, place, slot, real[:-1]


def _exponential_sums(generator: np.random.Generator, size: int) -> Ints:
    """In units of 2⁻³². Half a random word each, and sums in integers, take half the usual time."""
    words = generator.bit_generator.random_raw((size + 1) // 2)
    # Odd halves are never 0, and stand in the middle of their intervals.
    words |= 1 << 32 | 1
    gaps = words.view(np.uint32)[:size].astype(float)
    np.log(gaps, out=gaps)
    # Floats just above 2²⁰ are 2⁻³² apart, so their bits count in those units and need no conversion.
    floor = np.float64(2**20)
    whole = np.subtract(floor + np.log(2.0**32), gaps, out=gaps).view(np.int64)
    whole -= floor.view(np.int64)
    return np.asarray(np.cumsum(whole, out=whole))


def _every(generator: np.random.Generator, hazard: Floats, slots: Ints) -> tuple[Ints, Floats, Ints, Flags]:
    bounds = np.append(0, np.cumsum(slots))
    place = generator.standard_exponential(bounds[-1]) / np.repeat(hazard, slots)
    return bounds, place, np.arange(bounds[-1]) - np.repeat(bounds[:-1], slots), place < 1


def _spare(people: CopiesOnPaths, paths: int, slots: Ints, bounds: Ints, slot: Ints, real: Flags) -> None:
    if not (len(people.life) and len(slot)):
        return
    first = np.cumsum(slots) - slots
    keys = np.repeat(first, np.diff(bounds)) + slot
    wanted = first[people.life] + people.copy * paths + people.path
    found = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    real[found[keys[found] == wanted]] = False
