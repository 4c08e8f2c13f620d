"""The distinct years of life behind many cells, and a model's solution for each."""

from dataclasses import dataclass, replace

import numpy as np

from actuary_cli.arrays import Floats, Ints, distinct
from actuary_cli.basis.mortality import Entrants
from actuary_cli.basis.transitions.model import Model
from actuary_cli.contracts.model_points import ModelPoints


def start_states(model: Model, points: ModelPoints) -> Ints:
    """Each cell's state at the valuation, or −1 for one that the model lacks."""
    numbers = {name: number for number, name in enumerate(model.states)}
    named = points.frame["state"].fill_null(model.states[0])
    return named.replace_strict(numbers, default=-1).to_numpy().astype(np.intp)


def time_in_state(points: ModelPoints) -> Floats:
    return points.frame["state_duration"].fill_null(0.0).to_numpy()


def distinct_lives(model: Model, points: ModelPoints) -> tuple[Entrants, Ints]:
    """The entrants that a model can tell apart, and which one each cell is."""
    lives = points.entrants
    female, born = lives.female & model.needs_sex, lives.birth_year * model.generational
    rows, life = distinct(female, lives.age, born, lives.rating)
    return Entrants(female[rows], lives.age[rows], born[rows], lives.rating[rows]), life


@dataclass(frozen=True, eq=False)
class LifeYears:
    """Years with the same age and rates have one solution, whichever cells live through them."""

    age: Ints
    levels: Floats
    """By transition and year of life: see `Model.levels`."""
    index: Ints
    """The year of life, by year and cell. It is −1 once the cover has ended."""
    path: Ints
    """By cell: those with one number live through the same years, for as long as each is covered."""

    @classmethod
    def of(cls, model: Model, points: ModelPoints, years: Ints) -> "LifeYears":
        """By years since issue, for covers that run `years`."""
        lives, life = distinct_lives(model, points)
        elapsed = np.arange(years.max())[:, None]
        longest = np.zeros(len(lives.age), np.intp)
        np.maximum.at(longest, life, years)
        lived = elapsed < longest
        age, levels = (lives.age + elapsed)[lived], model.levels(lives, len(elapsed))[:, lived]
        rows, number = distinct(age, *levels)
        index = np.full(lived.shape, -1)
        index[lived] = number
        return cls(age[rows], levels[:, rows], np.where(elapsed < years, index[:, life], -1), life)

    def from_now(self, points: ModelPoints) -> "LifeYears":
        """By years since the valuation."""
        index = points.from_now(self.index.astype(float), len(self.index), -1).astype(np.intp)
        return replace(self, index=index, path=self.path + points.duration * (self.path.max() + 1))

    def beside(self, other: "LifeYears") -> "LifeYears":
        """Add the cells of another view of the same years of life."""
        return replace(
            self, index=np.hstack([self.index, other.index]), path=np.append(self.path, other.path)
        )


@dataclass(frozen=True, eq=False)
class Solution:
    """Matrices by start and end state of the chain, for each distinct year."""

    probabilities: Floats
    paid: Floats
    """By stream first: the value at the start of the year of what is paid to those who make each move.

    Any second moments follow the streams, in the order of `Moments.pairs`.
    """
    index: Ints
    """The distinct year, by year and cell. It is −1 once the cover has ended."""

    def spread(self, by_year: Floats, afterwards: float = 0.0) -> Floats:
        """Lay out a figure for each distinct year by year and cell."""
        return np.append(by_year, afterwards)[self.index]
