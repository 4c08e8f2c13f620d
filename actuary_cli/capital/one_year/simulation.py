"""The one-year loss by simulation."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_array

from actuary_cli.arrays import Floats, Ints, ratio
from actuary_cli.capital.accidents import CatastropheEvents, draw_strikes
from actuary_cli.capital.one_year.year import Year
from actuary_cli.capital.risks import DEATHS, Shocks
from actuary_cli.reinsurance.programme import LedgerLine
from actuary_cli.reinsurance.settlement import Accidents
from actuary_cli.stochastic.blocks import PathBlock
from actuary_cli.stochastic.deaths import draw_deaths, hazard_of

# A row expected to lose more lives than this on each path takes binomial draws.
BINOMIAL_DEATHS = 4.0
# Paths whose factors are within this logarithm of each other draw their candidates together.
FACTOR_BAND = 0.2


@dataclass(frozen=True, eq=False)
class Draws:
    """One block's random numbers. Asked again, they come out the same."""

    year: Year
    block: PathBlock
    shocks: Shocks
    strikes: CatastropheEvents | None

    @classmethod
    def of(cls, year: Year, block: PathBlock) -> "Draws":
        accidents, exposure = year.risks.accidents, year.exposure
        strikes = draw_strikes(accidents, block, 1, exposure.heads) if accidents else None
        return cls(year, block, year.risks.draw(block, 1, np.arange(exposure.age.max() + 1)), strikes)

    def taken(self) -> Iterator[tuple[Ints, csc_array]]:
        """Some steps, with how many lives take each (columns) on each path (rows)."""
        exposure, generator = self.year.exposure, self.block.generator(DEATHS)
        for lives, steps in exposure.steps.groups:
            heads = exposure.heads[lives]
            many = (heads > 1) & (
                heads * hazard_of(exposure.steps.probability[steps].max(axis=0)) > BINOMIAL_DEATHS
            )
            for index in np.flatnonzero(many).tolist():
                yield self._binomial(generator, int(lives[index]), steps[:, index])
            if not many.all():
                few = (lives[~many], steps[:, ~many]) if many.any() else (lives, steps)
                for paths in self._bands():
                    yield from self._one_by_one(generator, *few, paths)
        if self.strikes:
            yield self.struck(self.strikes.victims.path, self.block.paths)

    def struck(self, row: Ints, rows: int) -> tuple[Ints, csc_array]:
        """The steps of the accidents' victims, who take them all, each counted in its `row`."""
        assert self.strikes
        exposure, life = self.year.exposure, self.strikes.victims.life
        victims = csc_array((np.ones(len(life)), (row, life)), shape=(rows, len(exposure.heads)))
        steps = np.flatnonzero(np.diff(victims.indptr)[exposure.stakes.life])
        return steps, victims[:, exposure.stakes.life[steps]]

    def _bands(self) -> list[Ints]:
        band = 2 * (np.log(self.shocks.factor[0].max(axis=0)) // FACTOR_BAND) + (self.shocks.excess[0] > 0)
        return [np.flatnonzero(band == each).astype(np.int32) for each in np.unique(band)]

    def _one_by_one(
        self, generator: np.random.Generator, lives: Ints, steps: Ints, paths: Ints
    ) -> Iterator[tuple[Ints, csc_array]]:
        """Draw candidates at the highest rates of these paths, and keep those whose own rate takes them."""
        exposure, shocks = self.year.exposure, self.shocks
        rate, share, row = (
            exposure.stakes.rate[steps],
            exposure.stakes.share[steps],
            shocks.row(exposure.age[lives]),
        )
        lowest, highest = (
            hazard_of(bound + share * (1 - bound)) for bound in shocks.bounds(rate[None], row, paths)[:, 0]
        )
        uneven = len(steps) > 1 or bool((lowest < highest).any())
        spared = self.strikes.victims.among(lives, paths) if self.strikes else None
        heads = exposure.heads[lives].astype(np.intp)
        for deaths in draw_deaths(generator, highest.max(axis=0), heads, len(paths), spared):
            path = deaths.path if len(paths) == self.block.paths else np.take(paths, deaths.path)
            for turn, step in enumerate(steps):
                real = deaths.real
                if uneven:
                    # Most candidates would take the step on any of these paths; look only at the rest.
                    doubtful = np.flatnonzero(deaths.clock >= deaths.each(lowest[turn, deaths.lives]))
                    life, real = deaths.life[doubtful], real.copy()
                    shocked = shocks.rates(rate[turn, life], 0, row[life], path[doubtful])
                    real[doubtful] &= deaths.clock[doubtful] < hazard_of(
                        shocked + share[turn, life] * (1 - shocked)
                    )
                shape = (self.block.paths, len(deaths.lives))
                yield step[deaths.lives], csc_array((real.astype(float), path, deaths.bounds), shape=shape)

    def _binomial(self, generator: np.random.Generator, life: int, steps: Ints) -> tuple[Ints, csc_array]:
        exposure, paths = self.year.exposure, self.block.paths
        left: Ints = np.full(paths, int(exposure.heads[life]))
        if self.strikes:
            left -= np.bincount(self.strikes.victims.path[self.strikes.victims.life == life], minlength=paths)
        row, taken, before = self.shocks.row(exposure.age[life : life + 1]), [], np.ones(1)
        # Those who take a step are a share of those who take the next likelier one.
        for step in steps[::-1].tolist():
            rate = self.shocks.rates(exposure.stakes.rate[step], 0, row, np.arange(paths))
            probability = rate + exposure.stakes.share[step] * (1 - rate)
            left, before = generator.binomial(left, np.minimum(ratio(probability, before), 1)), probability
            taken.append(left)
        layout = (
            np.concatenate(taken).astype(float),
            np.tile(np.arange(paths), len(steps)),
            paths * np.arange(len(steps) + 1),
        )
        return steps[::-1], csc_array(layout, shape=(paths, len(steps)))


def losses_on(year: Year, block: PathBlock) -> Floats:
    """By account and path."""
    draws, exposure = Draws.of(year, block), year.exposure
    slots, weights = exposure.slots, exposure.stakes.weights
    sums = np.zeros((block.paths, len(slots)))
    for steps, taken in draws.taken():
        sums += taken @ np.take(weights, steps, axis=0)
    deviations = np.ascontiguousarray((sums - exposure.means + exposure.shifts).T)
    mix = year.mix(draws.shocks.level, draws.shocks.trend)

    def deviation(line: LedgerLine) -> Floats:
        return sum(
            (weight * deviations[slots.of(line, node)] for node, weight in enumerate(mix)), np.zeros(1)
        )

    accidents = None
    if draws.strikes:
        strikes = draws.strikes
        steps, taken = draws.struck(strikes.event, len(strikes.year))
        claims = {line: taken @ weights[steps, slots.of(line)] for line in slots.yearly}
        accidents = Accidents(strikes.year, strikes.path, strikes.size, claims)
    totals = {line: (expected + deviations[slots.of(line)])[None] for line, expected in year.claims.items()}
    return np.stack(
        [
            account.loss(deviation, totals.__getitem__, accidents) + (later[:, None] * mix[1:]).sum(axis=0)
            for account, later in zip(year.accounts, year.later, strict=True)
        ]
    )


def in_tail(job: tuple[Year, Floats], block: PathBlock) -> tuple[Floats, Floats]:
    """Under weights by path and party, the sums of each step's takers and of the nodes' mix."""
    year, weights = job[0], job[1][block.first : block.first + block.paths]
    draws, found = Draws.of(year, block), np.zeros((len(year.exposure.stakes.life), weights.shape[1]))
    for steps, taken in draws.taken():
        found[steps] += taken.T @ weights
    return found, np.einsum("np,pk->nk", year.mix(draws.shocks.level, draws.shocks.trend), weights)
