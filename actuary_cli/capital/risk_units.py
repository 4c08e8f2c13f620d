"""Policies spelled out for the engines: the probability of each transition in each year, and what it pays."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from actuary_cli.arrays import Floats, Ints, ratio
from actuary_cli.basis.causes import Cause
from actuary_cli.capital.valuation import Scenario, View
from actuary_cli.contracts.block import PolicyBlock
from actuary_cli.contracts.book import Chunk
from actuary_cli.contracts.cash_flows import Flows
from actuary_cli.contracts.discounting import NOMINAL, Discounting
from actuary_cli.contracts.events import Transition
from actuary_cli.contracts.step import Step, occupancy
from actuary_cli.contracts.valuation_years import Passage, ValuationYears
from actuary_cli.reinsurance.programme import LedgerLine, Programme, ledgers

ORDINARY = ((0, 0), (0, 1))
BY_UNIT = ("life", "person", "age", "start", "count")
TABLES = ("probabilities", "values", "yearly", "exposed")
# Numbers in the largest table of some units, which keeps it to a few tens of megabytes.
TABLE_SIZE = 1_000_000


@dataclass(frozen=True)
class LinesWanted:
    """The ledger lines to follow: some by their present value, and some year by year for `years`."""

    valued: Sequence[LedgerLine]
    yearly: Sequence[LedgerLine]
    years: int
    discounting: Discounting

    def span(self, years: int) -> int:
        """How many of some years matter."""
        return years if self.valued else min(years, self.years)


@dataclass(frozen=True, eq=False)
class RiskUnits:
    """Policies with the same possible transitions, by valuation year. The last axis is the unit.

    A unit is a policy, or those of one life that share their rates, and units are in order of life.

    An amount is the average over the times in the year at which its transition can occur, and lapses are in
    it at their expected value. What is paid in a state that is never left, such as a guaranteed annuity, is
    certain. Its present value is counted with the transition into that state. Its yearly amounts stand under
    a transition from the state to itself, with probability 1.
    """

    transitions: tuple[Transition, ...]
    causes: tuple[frozenset[Cause], ...]
    """Of each transition."""
    dead: int | None
    """The state after the plain death of all lives. It has a transition only for yearly amounts."""
    life: Ints
    person: Ints
    """By first or second life: see `PolicyBlock.person`. It is −1 where there is no second life."""
    age: Ints
    """By first or second life. Without a second life, both are the first's."""
    start: Ints
    count: Floats
    probabilities: Floats
    """By transition and year."""
    values: Floats
    """By transition, valued line and year."""
    yearly: Floats
    """By transition, yearly line and year."""
    exposed: Floats
    """By year: the share of it that comes before the cover ends."""

    @property
    def years(self) -> int:
        return int(self.probabilities.shape[1])

    @property
    def states(self) -> int:
        return max(*map(max, self.transitions), self.dead or 0) + 1

    @cached_property
    def occupancy(self) -> Floats:
        """The probability of each state, by state, time 0 ... years, and unit."""
        states, yearly = range(self.states), dict(zip(self.transitions, self.probabilities, strict=True))
        found = occupancy(yearly, {state: 1.0 * (self.start == state) for state in states}, states)
        return np.stack([found[state] for state in states])

    @cached_property
    def made(self) -> Floats:
        """The probability, seen from today, of each transition in each year."""
        return self.probabilities * self.occupancy[[origin for origin, _ in self.transitions], :-1]

    def take(self, units: Ints) -> "RiskUnits":
        taken: dict[str, Any] = {
            name: np.take(getattr(self, name), units, axis=-1) for name in BY_UNIT + TABLES
        }
        return replace(self, **taken)

    @classmethod
    def joined(cls, groups: Sequence["RiskUnits"]) -> "RiskUnits":
        first = groups[0]
        if len(groups) == 1:
            return first
        arrays = {
            name: np.concatenate([getattr(units, name) for units in groups], axis=-1) for name in BY_UNIT
        }
        staying = np.array([origin == target for origin, target in first.transitions], float)[:, None, None]
        for name in TABLES:
            tables = [getattr(units, name) for units in groups]
            years, fill = (
                max(table.shape[-2] for table in tables),
                staying if name == "probabilities" else 0.0,
            )
            arrays[name] = np.concatenate([_lengthened(table, years, fill) for table in tables], axis=-1)
        whole = cls(first.transitions, first.causes, first.dead, **arrays)
        return whole.take(np.argsort(whole.life, kind="stable"))


def risk_units_of(
    chunk: Chunk, programmes: Sequence[Programme], scenario: Scenario, lines: LinesWanted
) -> Iterator[RiskUnits]:
    """A chunk's lives, a few thousand at a time."""
    found = dict(ledgers(programmes, chunk, {*lines.valued, *lines.yearly}.__contains__))
    views = [scenario(block) for block in chunk]
    lives = np.sort(np.concatenate([block.life for block in chunk]))
    years = lines.span(max(block.years for block in chunk))
    steps = max(len(block.best_estimate.causes) * block.best_estimate.periods for block in chunk)
    width = steps * max(len(lines.valued), len(lines.yearly), 2)
    edges = np.append(np.unique(lives[:: TABLE_SIZE // (years * width) + 1]), lives[-1] + 1)
    for first, end in pairwise(edges):
        ordinary = []
        for index, block in enumerate(chunk):
            valued = [found.get(line, {}).get(index, {}) for line in lines.valued]
            yearly = [found.get(line, {}).get(index, {}) for line in lines.yearly]
            for view in views[index] if any(valued) or any(yearly) else ():
                policies = np.flatnonzero(
                    (block.life >= first) & (block.life < end) & (view.weight * block.count != 0)
                )
                if not len(policies):
                    continue
                units = _spelled_out(block, view, policies, valued, yearly, lines)
                if units.transitions == ORDINARY and units.dead == 1 and not units.start.any():
                    ordinary.append(units)
                else:
                    yield units
        if ordinary:
            yield _merged(RiskUnits.joined(ordinary))


def _spelled_out(
    block: PolicyBlock,
    view: View,
    policies: Ints,
    valued: Sequence[Flows],
    yearly: Sequence[Flows],
    lines: LinesWanted,
) -> RiskUnits:
    chain, point = view.chain, block.point[policies]
    years = ValuationYears(
        block, policies, chain.periods, lines.span(int(block.projection.years[point].max()))
    )
    steps, start = steps_in(years, view), chain.start[point]
    amounts = years.amounts(valued, lines.discounting), years.amounts(yearly, NOMINAL)
    valued_in, paid_in = ({condition.origin for due in each for condition in due} for each in amounts)
    origins = {*chain.living, *paid_in, *(target for _, target in chain.causes if target != chain.dead)}
    by_value = _with_certain_payments(
        years.passages(steps, amounts[0], len(valued), origins | valued_in), chain.living
    )
    by_year = years.passages(steps, amounts[1], len(yearly), origins)
    transitions = tuple(sorted(by_year))
    probabilities = np.stack([by_value[each].probability for each in transitions])
    probabilities[probabilities < 1e-25] = 0
    staying = _not_lapsed(by_value, start, view.staying)
    weight = np.broadcast_to(view.weight, block.point.shape)[policies]

    def given_transition(passages: Mapping[Transition, Passage]) -> Floats:
        tables = [
            (passages[each].paid + passages[each].lapsed)
            * (weight * staying[each[0]] / passages[each].probability)[:, None]
            for each in transitions
        ]
        return np.ascontiguousarray(np.stack(tables).transpose(0, 2, 1, 3))

    ages = np.array([life.age + block.points.duration for life in block.points.lives])[[0, -1]][:, point]
    person = np.vstack([block.person[:, policies], np.full(len(policies), -1)])[:2]
    return RiskUnits(
        transitions,
        tuple(_causes(chain.causes, each) for each in transitions),
        chain.dead,
        block.life[policies],
        person,
        ages,
        start,
        block.count[policies],
        probabilities,
        given_transition(by_value),
        given_transition(by_year)[:, :, : lines.years],
        np.sum(years.lengths(), axis=0),
    )


def _with_certain_payments(
    passages: Mapping[Transition, Passage], living: Sequence[int]
) -> dict[Transition, Passage]:
    """Count the value of what is paid in a state that is never left with the transition into it."""
    found = dict(passages)
    for (origin, target), passage in passages.items():
        if target not in living and (target, target) in passages:
            due = passages[target, target].paid
            later = (due.sum(axis=0) - np.cumsum(due, axis=0)) * passage.in_force[:, None]
            found[origin, target] = replace(
                passage, paid=0 * due if origin == target else passage.paid + later
            )
    return found


def steps_in(years: ValuationYears, view: View) -> list[Step]:
    """The steps of each valuation year under a view, whose first year may have a chain of its own."""
    steps = years.steps(view.chain)
    if view.first_year is None:
        return steps

    def spliced(first: Mapping[Any, Floats], later: Mapping[Any, Floats]) -> dict[Any, Floats]:
        opening = np.arange(years.years)[:, None] == 0
        return {
            key: np.where(opening, first.get(key, 1.0), later.get(key, 1.0)) for key in {**later, **first}
        }

    return [
        replace(
            step,
            transitions=spliced(first.transitions, step.transitions),
            factors=spliced(first.factors, step.factors),
        )
        for first, step in zip(years.steps(view.first_year), steps, strict=True)
    ]


def _not_lapsed(passages: Mapping[Transition, Passage], start: Ints, staying: float) -> dict[int, Floats]:
    """By state and year: of the lives there, the share that has not let its policy lapse."""
    states = {state for transition in passages for state in transition}
    opening = {state: 1.0 * (start == state) + 1e-200 for state in states}
    if all(np.array_equal(each.in_force, each.probability) for each in passages.values()):
        return {origin: np.full(each.probability.shape, staying) for (origin, _), each in passages.items()}
    left = occupancy({key: each.in_force for key, each in passages.items()}, opening, ())
    alive = occupancy({key: each.probability for key, each in passages.items()}, opening, ())
    return {state: staying * ratio(left[state], alive[state])[:-1] for state in left}


def _causes(known: Mapping[Transition, frozenset[Cause]], transition: Transition) -> frozenset[Cause]:
    """A valuation year can hold two transitions, one on each side of the policy's anniversary."""
    origin, target = transition
    if transition in known or origin == target:
        return known.get(transition, frozenset())
    ways = (
        first | known[middle, target]
        for (start, middle), first in known.items()
        if start == origin and (middle, target) in known
    )
    return next(ways, frozenset())


def _merged(units: RiskUnits) -> RiskUnits:
    """Make one unit of a person's policies that have the same rates for as long as both run."""
    if np.diff(units.life).all():
        return units
    rate = units.probabilities[1, 0]
    order = np.lexsort((rate, units.person[0], units.life))
    repeated = np.append(False, (np.diff(units.person[0, order]) == 0) & (np.diff(rate[order]) == 0))
    one, other = (units.probabilities[1][:, order[np.flatnonzero(repeated) - back]] for back in (0, 1))
    # A policy's rates are 0 from the end of its term.
    running = np.logical_or.accumulate(np.stack([one, other])[:, ::-1] > 0, axis=1)[:, ::-1].all(axis=0)
    repeated[repeated] = ~((one != other) & running).any(axis=0)

    merged, unit = units.take(order[~repeated]), np.cumsum(~repeated) - 1
    rank = np.arange(len(order)) - np.flatnonzero(~repeated)[unit]
    rates = merged.probabilities[1]
    for turn in range(1, int(rank.max()) + 1):
        extra, into = order[rank == turn], unit[rank == turn]
        merged.values[..., into] += units.values[..., extra]
        merged.yearly[..., into] += units.yearly[..., extra]
        merged.exposed[:, into] = np.maximum(merged.exposed[:, into], units.exposed[:, extra])
        rates[:, into] = np.maximum(rates[:, into], units.probabilities[1][:, extra])
    return replace(merged, probabilities=np.stack([1 - rates, rates]))


def _lengthened(table: Floats, years: int, fill: Floats | float) -> Floats:
    extra = np.full((*table.shape[:-2], years - table.shape[-2], table.shape[-1]), fill)
    return np.concatenate([table, extra], axis=-2)
