"""The one-year loss by simulation."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array, csc_array, csr_array

from actuary_cli.arrays import Flags, Floats, Ints, ratio
from actuary_cli.capital.accidents import draw_strikes
from actuary_cli.capital.one_year.attritional import BINOMIAL_DEATHS, Attritional
from actuary_cli.capital.one_year.model import OneYearModel
from actuary_cli.capital.one_year.sums_at_risk import SumsAtRisk, joint
from actuary_cli.capital.one_year.victims import StepsTaken, of_victims
from actuary_cli.capital.risks import ATTRITIONAL, DEATHS, VICTIMS
from actuary_cli.reinsurance.settlement import Accidents
from actuary_cli.stochastic.blocks import PathBlock, Workers
from actuary_cli.stochastic.deaths import CopiesOnPaths, draw_deaths, hazard_of

# Paths whose factors are within this logarithm of each other draw their candidates together.
FACTOR_BAND = 0.2
FEW_TOTALS, EXITS_HELD = 24, 2_000_000


@dataclass(frozen=True, eq=False)
class OneYearSimulation:
    """What every block of paths shares."""

    model: OneYearModel
    attritional: Attritional | None
    drawn: SumsAtRisk
    """The units whose exits are drawn."""
    thinning: Floats
    """By step of those: a factor on its probability."""
    amounts: Floats
    """By step of those, and total."""

    @classmethod
    def of(
        cls, model: OneYearModel, approximate: bool = True, workers: Workers | None = None
    ) -> "OneYearSimulation":
        small = Attritional.of(model, workers or Workers(1)) if approximate else None
        drawn = model.sums.of_units(small.drawn) if small else model.sums.joined()
        thinning, scale = (small.thinning, small.scale) if small else np.ones((2, len(drawn.heads)))
        return cls(
            model,
            small,
            drawn,
            thinning[drawn.unit],
            np.ascontiguousarray((drawn.amounts * scale[drawn.unit]).T),
        )


class YearPaths:
    """One block's random numbers. Asked again, they come out the same."""

    def __init__(self, simulation: OneYearSimulation, block: PathBlock) -> None:
        self._simulation, self._block, self._drawn = simulation, block, simulation.drawn
        sums, risks = simulation.model.sums, simulation.model.risks
        self.shocks = risks.draw(block, 1, sums.ages)
        self.strikes = (
            draw_strikes(risks.accidents, block, 1, sums.heads, sums.people) if risks.accidents else None
        )

    def exits(self) -> Iterator[tuple[Ints, csc_array]]:
        """Some steps of the drawn units, with how many take each (columns) on each path (rows)."""
        drawn, generator = self._drawn, self._block.generator(DEATHS)
        for units, steps in drawn.groups:
            heads, leaving = (
                drawn.heads[units],
                drawn.risks.probability[steps[-1]] * self._simulation.thinning[steps[-1]],
            )
            many = (heads > 1) & (heads * hazard_of(leaving) > BINOMIAL_DEATHS)
            for index in np.flatnonzero(many).tolist():
                yield self._binomial(generator, int(units[index]), steps[:, index])
            if not many.all():
                few = (units[~many], steps[:, ~many]) if many.any() else (units, steps)
                for paths in self._bands:
                    yield from self._one_by_one(generator, *few, paths)

    def struck(self) -> tuple[Flags, SumsAtRisk, coo_array, coo_array]:
        """The book's units that accidents strike, and their steps (columns) by path and by accident."""
        assert self.strikes
        book, victims = self._simulation.model.sums, self.strikes.victims
        units = np.zeros(len(book.heads), bool)
        units[victims.life] = True
        sums, generator = book.of_units(units), self._block.generator(VICTIMS)
        unit = np.searchsorted(np.flatnonzero(units), victims.life)
        on_paths, in_events = of_victims(sums, unit, self.strikes, self.shocks, generator)

        def table(taken: StepsTaken, rows: int) -> coo_array:
            return coo_array((taken.times, (taken.where, taken.step)), shape=(rows, len(sums.unit)))

        return units, sums, table(on_paths, self._block.paths), table(in_events, len(self.strikes.year))

    def noise(self) -> Floats:
        assert self._simulation.attritional
        return self._simulation.attritional.noise(self.shocks, self._block.generator(ATTRITIONAL))

    @cached_property
    def _spared(self) -> CopiesOnPaths | None:
        """The units that an accident strikes, which are settled apart, numbered among those drawn."""
        if self.strikes is None:
            return None
        victims, small = self.strikes.victims, self._simulation.attritional
        once = (
            np.unique(np.stack([victims.life, victims.copy, victims.path]), axis=1)
            if self._drawn.people.max() > 1
            else None
        )
        victims = victims if once is None else CopiesOnPaths(*once)
        return victims.among(np.flatnonzero(small.drawn), np.arange(self._block.paths)) if small else victims

    @cached_property
    def _bands(self) -> list[Ints]:
        band = 2 * (np.log(self.shocks.factor[0].max(axis=0)) // FACTOR_BAND) + (self.shocks.excess[0] > 0)
        return [np.flatnonzero(band == each).astype(np.int32) for each in np.unique(band)]

    def _probability(self, steps: Ints, factors: Floats, column: Ints | int, pandemic: bool) -> Floats:
        """Of some steps. `factors` is by age and by something of which each step takes its `column`."""
        drawn, thresholds = self._drawn, self._drawn.thresholds

        def at(which: Ints) -> Floats:
            row = self.shocks.row(thresholds.age[which]) if len(factors) > 1 else 0
            return thresholds.at(factors[row, column], pandemic, which)

        ends = [own.take(steps) for own in drawn.ends[: 3 if drawn.has_couples else 1]]
        found = joint(*map(at, ends)) if drawn.has_couples and ends[2].any() else at(ends[0])
        return found * self._simulation.thinning.take(steps)

    def _one_by_one(
        self, generator: np.random.Generator, units: Ints, steps: Ints, paths: Ints
    ) -> Iterator[tuple[Ints, csc_array]]:
        """Draw candidates at the highest rates of these paths, and keep those whose own rate takes them."""
        factors, pandemic = self.shocks.factor[0], bool(self.shocks.excess[0, paths[0]])
        extremes = np.column_stack([factors[:, paths].min(axis=1), factors[:, paths].max(axis=1)])
        low, high = (hazard_of(self._probability(steps, extremes, end, pandemic)) for end in (0, 1))
        lowest, highest = np.minimum(low, high), np.maximum(low, high)
        uneven = len(steps) > 1 or bool((lowest < highest).any())
        spared = self._spared.among(units, paths) if self._spared else None
        heads = self._drawn.heads[units].astype(np.intp)
        for deaths in draw_deaths(generator, highest.max(axis=0), heads, len(paths), spared):
            path = deaths.path if len(paths) == self._block.paths else np.take(paths, deaths.path)
            for turn, step in enumerate(steps):
                near: Ints | slice = slice(None)
                bounds, real = deaths.bounds, deaths.real
                if turn < len(steps) - 1:
                    near = np.flatnonzero(deaths.clock < deaths.each(highest[turn, deaths.lives]))
                    bounds, real = np.searchsorted(near, bounds).astype(np.int32), real[near]
                own = path[near]
                if uneven:
                    # Most candidates would take the step on any of these paths; look only at the rest.
                    clock = deaths.clock[near]
                    sure = clock < np.repeat(lowest[turn, deaths.lives], np.diff(bounds))
                    doubtful = np.flatnonzero(~sure)
                    which = step[deaths.life[near][doubtful]]
                    sure[doubtful] = clock[doubtful] < hazard_of(
                        self._probability(which, factors, own[doubtful], pandemic)
                    )
                    real = real & sure
                shape = (self._block.paths, len(deaths.lives))
                yield step[deaths.lives], csc_array((real.astype(float), own, bounds), shape=shape)

    def _binomial(self, generator: np.random.Generator, unit: int, steps: Ints) -> tuple[Ints, csc_array]:
        paths, struck = np.arange(self._block.paths), self.shocks.excess[0] > 0
        left: Ints = np.full(len(paths), int(self._drawn.heads[unit]))
        if self._spared:
            left -= np.bincount(self._spared.path[self._spared.life == unit], minlength=len(paths))
        taken, before = [], np.ones(1)
        # Those who take a step are a share of those who take the next likelier one.
        for step in steps[::-1, None]:
            usual, pandemic = (
                self._probability(step, self.shocks.factor[0], paths, bool(each))
                for each in (False, struck.any())
            )
            probability = np.where(struck, pandemic, usual)
            left, before = generator.binomial(left, np.minimum(ratio(probability, before), 1)), probability
            taken.append(left)
        layout = (
            np.concatenate(taken).astype(float),
            np.tile(paths, len(steps)),
            len(paths) * np.arange(len(steps) + 1),
        )
        return steps[::-1], csc_array(layout, shape=(len(paths), len(steps)))


def _added_up(batches: Iterator[tuple[Ints, csc_array]], amounts: Floats, paths: int) -> Floats:
    """By path and total. A product passes over all of those, so with many totals batches are joined first."""
    found, held = np.zeros((paths, amounts.shape[1])), list[tuple[Floats, Ints, Ints]]()

    def add_held() -> None:
        times, path, step = map(np.concatenate, zip(*held, strict=True))
        np.add(found, csr_array((times, (path, step)), shape=(paths, len(amounts))) @ amounts, out=found)
        held.clear()

    for steps, taken in batches:
        if amounts.shape[1] <= FEW_TOTALS:
            found += taken @ np.take(amounts, steps, axis=0)
            continue
        real = np.flatnonzero(taken.data)
        held.append((taken.data[real], taken.indices[real], np.repeat(steps, np.diff(taken.indptr))[real]))
        if sum(len(times) for times, _, _ in held) > EXITS_HELD:
            add_held()
    if held:
        add_held()
    return found


def losses_on(simulation: OneYearSimulation, block: PathBlock) -> Floats:
    """By account and path."""
    paths, model = YearPaths(simulation, block), simulation.model
    sums, accidents = np.ascontiguousarray(_added_up(paths.exits(), simulation.amounts, block.paths).T), None
    if simulation.attritional:
        sums += simulation.attritional.mean(paths.shocks)
        sums[: model.index.unshocked] += paths.noise()
    if strikes := paths.strikes:
        _, struck, on_paths, in_events = paths.struck()
        sums += [on_paths @ each for each in struck.amounts]
        claims = {
            line: np.atleast_1d(in_events @ struck.amounts[model.index.of(line)])
            for line in model.index.yearly
        }
        accidents = Accidents(strikes.year, strikes.path, strikes.size, claims)
    return model.losses(sums, model.scenario_weights(paths.shocks.level, paths.shocks.trend), accidents)
