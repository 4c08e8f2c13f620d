"""The distinct years of life behind many model points, and where each model point starts."""

from dataclasses import dataclass, replace

import numpy as np

from actuary_cli.arrays import Floats, Ints, distinct
from actuary_cli.basis.mortality import Entrants
from actuary_cli.basis.transitions.model import MultistateModel
from actuary_cli.contracts.model_points import ModelPoints


@dataclass(frozen=True, eq=False)
class Starts:
    """Where each model point stands at the valuation."""

    state: Ints
    """Of the model, or −1 for one that the model lacks."""
    duration: Floats
    """The years spent in that state."""
    fraction: Floats
    """The share of the current policy year that has run."""

    @classmethod
    def of(cls, model: MultistateModel, points: ModelPoints) -> "Starts":
        numbers = {name: number for number, name in enumerate(model.states)}
        named = points.frame["state"].fill_null(model.states[0])
        state = named.replace_strict(numbers, default=-1).to_numpy().astype(np.intp)
        return cls(state, points.frame["state_duration"].fill_null(0.0).to_numpy(), points.number("fraction"))

    @classmethod
    def at_issue(cls, size: int) -> "Starts":
        return cls(np.zeros(size, np.intp), np.zeros(size), np.zeros(size))

    def __getitem__(self, chosen: Ints) -> "Starts":
        return Starts(self.state[chosen], self.duration[chosen], self.fraction[chosen])

    def and_at_anniversary(self) -> "Starts":
        """Followed by the same model points, taken to have been in their states on the last anniversary."""
        return Starts(
            np.tile(self.state, 2),
            np.append(self.duration, np.maximum(self.duration - self.fraction, 0)),
            np.append(self.fraction, 0 * self.fraction),
        )


def distinct_lives(model: MultistateModel, points: ModelPoints) -> tuple[Entrants, Ints]:
    """The entrants that a model can tell apart, and which one each model point is."""
    lives, extra = points.entrants, points.number("flat_extra")
    female, born = lives.female & model.needs_sex, lives.birth_year * model.generational
    rows, life = distinct(female, lives.age, born, lives.rating, extra)
    return Entrants(female[rows], lives.age[rows], born[rows], lives.rating[rows], extra[rows]), life


@dataclass(frozen=True, eq=False)
class LifeYears:
    """Years with the same age and rates have one solution, whichever model points live through them."""

    age: Ints
    levels: Floats
    """By rate and year of life: see `MultistateModel.levels`."""
    end: Floats
    """By year of life: 1, or less if the cover ends part-way through it."""
    index: Ints
    """The year of life, by policy year and model point. It is −1 once the cover has ended."""
    path: Ints
    """By model point: those with one number live through the same years, for as long as each is covered."""

    @classmethod
    def of(cls, model: MultistateModel, points: ModelPoints, expiry: Floats) -> "LifeYears":
        """By years since issue, for covers that end `expiry` years after it."""
        (lives, life), years = distinct_lives(model, points), np.ceil(expiry).astype(np.intp)
        elapsed = np.arange(years.max())[:, None]
        longest = np.zeros(len(lives.age), np.intp)
        np.maximum.at(longest, life, years)
        lived = elapsed < longest
        age, levels = (lives.age + elapsed)[lived], model.levels(lives, len(elapsed))[:, lived]
        rows, number = distinct(age, *levels)
        index = np.full(lived.shape, -1)
        index[lived] = number
        index = np.where(elapsed < years, index[:, life], -1)
        whole = cls(age[rows], levels[:, rows], np.ones(len(rows)), index, life)
        found, end = whole.told_apart(np.where(elapsed == years - 1, expiry - elapsed, 1))
        return replace(found, end=end)

    def told_apart(self, table: Floats) -> tuple["LifeYears", Floats]:
        """Split the years of life by a figure for each policy year and model point, and give each its own."""
        table, covered = np.broadcast_to(table, self.index.shape), self.index >= 0
        rows, number = distinct(self.index[covered], table[covered])
        index, kept, path = np.full(self.index.shape, -1), self.index[covered][rows], self.path
        index[covered] = number
        if np.ptp(table):
            path = distinct(path, np.unique(table, axis=1, return_inverse=True)[1].ravel())[1]
        found = LifeYears(self.age[kept], self.levels[:, kept], self.end[kept], index, path)
        return found, table[covered][rows]

    def from_now(self, points: ModelPoints, years: int, column: Ints) -> "LifeYears":
        """From the current policy year on: see `ModelPoints.from_now`."""
        index = points.from_now(self.index.astype(float), years, -1, column).astype(np.intp)
        return replace(self, index=index, path=distinct(self.path[column], points.duration)[1])

    def and_first_year(self) -> "LifeYears":
        """Followed by the same model points, for their first year alone."""
        first = np.where(np.arange(len(self.index))[:, None] == 0, self.index, -1)
        return replace(self, index=np.hstack([self.index, first]), path=np.tile(self.path, 2))
