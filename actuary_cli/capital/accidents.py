"""Drawing accidents and their victims."""

from dataclasses import dataclass

import numpy as np

from actuary_cli.arrays import Floats, Ints, distinct
from actuary_cli.capital.risks import ACCIDENTS, AccidentRisk, Risks
from actuary_cli.contracts.book import Book
from actuary_cli.stochastic.blocks import PathBlock
from actuary_cli.stochastic.deaths import CopiesOnPaths

VICTIMS_A_BLOCK = 2_000_000


@dataclass(frozen=True, eq=False)
class CatastropheEvents:
    """Accidents, an element each, and their victims. Nobody is a victim twice on a path."""

    year: Ints
    path: Ints
    size: Ints
    victims: CopiesOnPaths
    event: Ints
    """Each victim's accident."""
    member: Ints
    """Which of the people in its risk unit each victim is, counting from 0."""
    time: Floats
    """When each accident happens, in years from the valuation."""


def block_paths(risks: Risks, years: int, usual: int) -> int:
    """Fewer paths to a block if their victims would not fit in memory."""
    victims = risks.accidents.victims_a_year * years if risks.accidents else 0
    return max(min(usual, int(VICTIMS_A_BLOCK / max(victims, 1))), 1)


def people_by_unit(book: Book) -> Ints:
    """The number of people in one copy of each risk unit."""
    second = np.flatnonzero(book.policies["age_2"].is_not_null().to_numpy())
    unit = np.append(book.life, book.life[second])
    example, _ = distinct(np.append(book.people.person[0], book.people.person[1, second]))
    return np.bincount(unit[example])


def draw_strikes(
    risk: AccidentRisk, block: PathBlock, years: int, heads: Floats, members: Ints | None = None
) -> CatastropheEvents:
    """Accidents strike the book's lives as they are today, so one whose cover has ended claims nothing.

    Each risk unit has `heads` copies, with `members` people in each, or else one.
    """
    members = np.ones(len(heads), np.intp) if members is None else members
    generator, ends = block.generator(ACCIDENTS), np.cumsum(heads * members).astype(np.int64)
    people = int(ends[-1])
    numbers = generator.poisson(risk.frequency, years * block.paths)
    year, path = np.divmod(np.repeat(np.arange(len(numbers)), numbers), block.paths)
    size = np.minimum(generator.choice(risk.sizes, len(year), p=risk.probabilities), people)
    event = np.repeat(np.arange(len(size)), size)
    person = _without_repeats(generator, size, people)
    # Accidents are in order of time, so this keeps each person's first.
    _, first = np.unique(path[event] * people + person, return_index=True)
    event, person = event[first], person[first]
    life = np.searchsorted(ends, person, side="right")
    copy, member = np.divmod(person - np.append(0, ends)[life], members[life])
    time = year + generator.random(len(year))
    return CatastropheEvents(year, path, size, CopiesOnPaths(life, copy, path[event]), event, member, time)


def _without_repeats(generator: np.random.Generator, size: Ints, people: int) -> Ints:
    """For each accident in turn, `size` different people."""
    starts, person = np.cumsum(size) - size, np.zeros(int(size.sum()), np.int64)
    for victims in np.unique(size).tolist():
        events = np.flatnonzero(size == victims)
        if 4 * victims > people:
            drawn = generator.permuted(np.tile(np.arange(people), (len(events), 1)), axis=1)[:, :victims]
        else:
            drawn = generator.integers(people, size=(len(events), victims))
            open_ = np.arange(len(events))
            while len(open_):
                rows = np.sort(drawn[open_], axis=1)
                repeated = np.diff(rows, axis=1, prepend=-1) == 0
                rows[repeated] = generator.integers(people, size=np.count_nonzero(repeated))
                drawn[open_] = rows
                open_ = open_[repeated.any(axis=1)]
        person[starts[events, None] + np.arange(victims)] = drawn
    return person
