"""Simulate independent lives, and add up the amounts that their moves bring.

A large group of identical lives is followed as a count in each state. The others are followed from one
change of state to the next, so that the years in which nothing happens to them cost nothing.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from actuary_cli.applications.pool.moves import Groups, Lives, Moves
from actuary_cli.arrays import Floats, Ints
from actuary_cli.stochastic.blocks import Answer, PathBlock, Shared, Workers, blocks

# These are part of every simulated figure: changing one changes what a seed gives.
BLOCK_PATHS = 10_000
COUNTED_FROM = 100
LIVES_AT_ONCE = 32
RARE = 0.25

# The hazard that stands for a certain move. No exponential draw reaches it.
CERTAIN = 50.0
GUIDE_STEPS = 2048


@dataclass(frozen=True)
class Simulation:
    """How many paths to draw, from which random numbers, and where."""

    seed: int
    paths: int
    workers: Workers
    label: str = "Simulating the fund"
    purpose: tuple[int, ...] = (0,)

    def branch(self, label: str, *purpose: int) -> "Simulation":
        """The same, on independent paths."""
        return replace(self, label=label, purpose=purpose)

    def run(self, work: Callable[[Shared, PathBlock], Answer], shared: Shared) -> Iterator[Answer]:
        return self.workers.simulate(work, shared, blocks(self.seed, self.paths, BLOCK_PATHS), self.label)


def simulate(collective: Sequence[Lives], names: Sequence[str], block: PathBlock, *purpose: int) -> Floats:
    """Totals by named stream, year and path. Which streams are asked for never changes the paths."""
    totals = np.zeros((len(names), max((lives.years for lives in collective), default=0), block.paths))
    for number, lives in enumerate(collective):
        generator = block.generator(*purpose, number)
        streams = [lives.streams[name] for name in names]
        own = np.zeros((len(names), lives.unseen + lives.years, block.paths))
        large = lives.groups.count >= COUNTED_FROM
        for group in np.flatnonzero(large):
            _add_counts(own, lives.transitions, streams, lives.groups[group : group + 1], generator)
        if not large.all():
            _add_jumps(own, lives.transitions, streams, lives.groups[~large], generator)
        totals[:, : lives.years] += own[:, lives.unseen :]
    return totals


def _add_counts(
    totals: Floats,
    transitions: Moves,
    streams: Sequence[Floats],
    group: Groups,
    generator: np.random.Generator,
) -> None:
    point, paths = int(group.point[0]), totals.shape[2]
    amounts = np.stack([stream[:, :, point] for stream in streams]) * group.sum_insured
    present = np.zeros((len(transitions.stay), paths), np.int64)
    present[group.state] = group.count
    for year in range(transitions.years[point]):
        possible = np.flatnonzero(transitions.probability[:, year, point])
        moved, arrived = np.empty((len(possible), paths)), np.zeros_like(present)
        for transition, row in zip(possible, moved, strict=True):
            origin, target = transitions.origin[transition], transitions.target[transition]
            risk = 1.0 if origin == target else transitions.risk[transition, year, point]
            row[:] = taken = _take(present[origin], risk, generator)
            arrived[target] += taken
        totals[:, year] += np.einsum("sm,mp->sp", amounts[:, possible, year], moved)
        present = arrived


def _take(lives: Ints, probability: float, generator: np.random.Generator) -> Ints:
    """Take a binomial number out of the lives on each path."""
    everyone = int(lives.sum())
    if probability == 1:
        taken = lives.copy()
    elif everyone * probability > RARE * len(lives):
        taken = generator.binomial(lives, probability)
    else:
        # Most paths have none, so it is quicker to pick the few out of all the paths' lives together.
        picked = generator.choice(
            everyone, generator.binomial(everyone, probability), replace=False, shuffle=False
        )
        path = np.searchsorted(np.cumsum(lives), np.sort(picked), side="right")
        taken = np.bincount(path, minlength=len(lives))
    lives -= taken
    return taken


def _add_jumps(
    totals: Floats,
    transitions: Moves,
    streams: Sequence[Floats],
    groups: Groups,
    generator: np.random.Generator,
) -> None:
    from scipy.sparse import coo_array

    paths = totals.shape[2]
    each = groups[np.repeat(np.arange(len(groups)), groups.count)]
    by_path = np.zeros((paths, totals.shape[1], len(streams)))
    for first in range(0, len(each), LIVES_AT_ONCE):
        batch = each[first : first + LIVES_AT_ONCE]
        points, point = np.unique(batch.point, return_inverse=True)
        years = int(transitions.years[points].max())
        jumps = _Jumps.of(transitions, points, years)
        # By cell, move, year and stream.
        amounts = np.stack([stream[:, :years, points] for stream in streams], axis=-1).transpose(2, 0, 1, 3)
        unmoved = np.einsum("l,lys->ys", batch.sum_insured, amounts[point, transitions.stay[batch.state]])
        totals[:, :years] += unmoved.T[:, :, None]

        life, path, jump = jumps.draw(jumps.next_from(point, batch.state, 0), paths, generator)
        happened = coo_array((batch.sum_insured[life], (path, jump)), shape=(paths, len(jumps.transition)))
        by_path[:, :years] += (happened @ jumps.effects(amounts)).reshape(paths, years, len(streams))
    totals += by_path.T


@dataclass(frozen=True, eq=False)
class _Jumps:
    """Every change of state open to some cells, in order of cell, origin and year.

    Laid end to end, their hazards form a line, and a life's next jump lies an exponential distance ahead.
    A certain jump after the last year closes each state's stretch, and stands for never leaving.
    """

    transitions: Moves
    years: int
    key: Ints
    point: Ints
    transition: Ints
    year: Ints
    edges: Floats
    """Jump j covers the line from edge j to edge j + 1."""

    @classmethod
    def of(cls, transitions: Moves, points: Ints, years: int) -> "_Jumps":
        risk = np.zeros((len(transitions.origin), years + 1, len(points)))
        risk[:, :years] = transitions.risk[:, :years, points]
        risk[transitions.stay, years] = 1
        transition, year, point = np.nonzero(risk)
        key = (point * len(transitions.stay) + transitions.origin[transition]) * (years + 1) + year
        order = np.argsort(key, kind="stable")
        transition, year, point = transition[order], year[order], point[order]
        with np.errstate(divide="ignore"):
            hazard = np.minimum(-np.log1p(-risk[transition, year, point]), CERTAIN)
        return cls(transitions, years, key[order], point, transition, year, np.append(0, np.cumsum(hazard)))

    def next_from(self, point: Ints, state: Ints, year: Ints | int) -> Ints:
        """The first jump ahead of a life that begins a year in a state."""
        return np.searchsorted(
            self.key, (point * len(self.transitions.stay) + state) * (self.years + 1) + year
        )

    def draw(self, starts: Ints, paths: int, generator: np.random.Generator) -> tuple[Ints, Ints, Ints]:
        """Follow each life on each path. Gives the life, the path and the jump of all that happen."""
        real = self.year < self.years
        onward = self.next_from(
            self.point, self.transitions.target[self.transition], np.minimum(self.year + 1, self.years)
        )
        goes_on, resumes_at = real & real[onward], self.edges[onward]
        jump = np.concatenate([self._first(start, paths, generator) for start in starts])
        slot = np.arange(len(jump))
        slots, jumps = [], []
        while len(jump):
            kept = np.flatnonzero(real[jump])
            slots.append(slot[kept])
            jumps.append(jump[kept])
            kept = np.flatnonzero(goes_on[jump])
            slot = slot[kept]
            jump = self._at(resumes_at[jump[kept]] + generator.standard_exponential(len(kept)))
        slot = np.concatenate(slots)
        life = slot // paths
        return life, slot - life * paths, np.concatenate(jumps)

    def _first(self, start: int, paths: int, generator: np.random.Generator) -> Ints:
        """Draw a life's first jump. A table by leading digits of the uniform spares most of the searches."""
        guide = self._at(self.edges[start] + _GUIDE_DISTANCES)
        uniform = generator.random(paths)
        jump: Ints = np.where(guide[:-1] == guide[1:], guide[:-1], -1)[
            (uniform * GUIDE_STEPS).astype(np.intp)
        ]
        unsure = np.flatnonzero(jump < 0)
        jump[unsure] = self._at(self.edges[start] - np.log1p(-uniform[unsure]))
        return jump

    def _at(self, places: Floats) -> Ints:
        return np.searchsorted(self.edges[1:], places, side="right")

    def effects(self, amounts: Floats) -> Floats:
        """What each jump adds to a life that would otherwise stay put for good, by year and stream."""
        transitions, year = self.transitions, np.minimum(self.year, self.years - 1)
        staying = amounts[:, transitions.stay]
        effects = (staying[:, transitions.target] - staying[:, transitions.origin])[
            self.point, self.transition
        ]
        effects[np.arange(self.years) < year[:, None]] = 0
        own_year = (
            amounts[self.point, self.transition, year]
            - staying[self.point, transitions.origin[self.transition], year]
        )
        effects[np.arange(len(year)), year] = own_year
        return effects.reshape(len(year), -1)


_GUIDE_DISTANCES = np.append(-np.log1p(-np.arange(GUIDE_STEPS) / GUIDE_STEPS), CERTAIN - 1)
