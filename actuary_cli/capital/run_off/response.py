"""How the systematic risks move the mean and the variance of the attritional lives' totals."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from actuary_cli.arrays import Floats, Ints, ratio
from actuary_cli.capital.run_off.moments import surprises
from actuary_cli.stochastic.decrements import FIRST, DecrementRates
from actuary_cli.stochastic.markov import (
    BOTH_DIE,
    FIRST_DIES,
    SECOND_DIES,
    MarkovPolicies,
    MarkovTables,
    MortalityShocks,
    StateSpace,
)

# Lives of one age whose death rates are within this logarithm of each other respond as one class.
RATE_BAND = 0.7
# Policies with several states cost more to follow, so their classes span this many ages.
AGE_BAND = 5
PATHS_AT_ONCE = 1000
# A class is dropped once less than this share of its amounts is left.
NEGLIGIBLE = 1e-6
# What moves an expected amount.
BASE, FIRST_FACTOR, SECOND_FACTOR, EXCESS, JOINT = DRIVERS = range(5)


class _DriverTerm(NamedTuple):
    """What one driver does to the policies in one state in a year. The arrays have a place for each class."""

    driver: int
    state: int
    amounts: Floats
    arrivals: Sequence[tuple[int, Floats]]
    """For each state that they reach, as a share of all who arrive there."""


@dataclass(frozen=True, eq=False)
class ShockResponse:
    """Expected amounts by class of similar policies (the last axis), and how fast a shock changes them.

    A class's chain is run on each path's rates. With x the relative excess of its policies in a state, f the
    factor on a life's death rate and e the excess deaths, a year's expected amount in that state changes by

        x · base + (1 + x) · Σ over the lives of ((f − 1) · per factor + e · per excess)

    Two lives add a term in the product of the changes in their rates.

    The policies that arrive in each state change in the same way, which gives the next year's x. A
    transition's share of the variance is treated as one more amount.
    """

    space: StateSpace
    key: Ints
    weights: Floats
    """The class's size, and its size times the age of the first life and of the second."""
    rates: Floats
    """By life, state and year: the weighted policies exposed, and their deaths."""
    terms: Floats
    """By driver, state, figure and year.

    The figures are the valued lines and the yearly ones, their variances, and the arrivals in each state.
    """

    @classmethod
    def of(cls, policies: MarkovPolicies, years: int) -> "ShockResponse":
        from scipy.sparse import csr_array

        tables, space = policies.tables, policies.tables.space
        states, decrements = np.unique(space.origin), DecrementRates(tables)
        key, member = np.unique(_class_keys(decrements), return_inverse=True)
        members = csr_array((policies.count, (member, np.arange(len(member)))))

        def by_class(table: Floats) -> Floats:
            found = np.zeros((len(table), years, len(key)))
            sums = members @ table.reshape(-1, len(member)).T
            found[:, : tables.years] = sums.T.reshape(len(table), tables.years, len(key))
            return found

        figures, size = _figures(tables, states)
        terms = np.zeros((len(DRIVERS), len(states), figures.shape[1], years, len(key)))
        rates = np.zeros((2, len(states), 2, years, len(key)))
        for row, state in enumerate(states.tolist()):
            own, present = space.origin == state, tables.occupancy[state]
            for driver, change in _drivers(tables, state):
                terms[driver, row] = by_class(np.einsum("tyc,tfyc->fyc", change * present, figures[own]))
            for life in np.flatnonzero(space.mortal[:, state]).tolist():
                deaths = tables.made[space.among(state, FIRST_DIES << life, BOTH_DIE)].sum(axis=0)
                rates[life, row] = by_class(np.stack([present * (tables.exposed > 0), deaths]) * size)
        weights = (members @ np.vstack([np.ones(len(member)), tables.age]).T).T
        return cls(space, key, weights, rates, terms)

    def __add__(self, other: "ShockResponse") -> "ShockResponse":
        key, sums = np.union1d(self.key, other.key), []
        for name in ("weights", "rates", "terms"):
            sums.append(np.zeros((*getattr(self, name).shape[:-1], len(key))))
            for each in (self, other):
                sums[-1][..., np.searchsorted(key, each.key)] += getattr(each, name)
        return ShockResponse(self.space, key, *sums)

    def changes(self, shocks: MortalityShocks, valued: int, span: int) -> tuple[Floats, Floats]:
        """The changes in the mean and in the variance (first axis) of the values and of the yearly amounts.

        They are by line, then year for the latter, and path. Single precision is enough for a change.
        """
        states, paths = self.terms.shape[1], shocks.excess.shape[1]
        lines = (self.terms.shape[2] - states) // 2
        values, yearly = np.zeros((2, valued, paths)), np.zeros((2, lines - valued, span, paths))
        rows = shocks.row(np.rint(self.weights[1:] / self.weights[0]).astype(np.intp))
        for first in range(0, paths, PATHS_AT_ONCE):
            path = slice(first, min(first + PATHS_AT_ONCE, paths))
            surplus = np.zeros((states, len(self.key), path.stop - first), np.float32)
            for year, (classes, room, terms) in enumerate(self._years):
                factor = (shocks.factor[year, :, path] - 1).astype(np.float32)
                excess = shocks.excess[year, path].astype(np.float32)
                before = surplus[:, : len(classes)]
                surplus, moved = np.zeros_like(before), np.zeros((2 * lines, len(excess)), np.float32)
                shocked, present = (
                    (True, *[factor.any()] * 2, excess.any(), factor.any() or excess.any()),
                    1 + before,
                )
                rise = [factor if len(factor) == 1 else factor[row[classes]] for row in rows]
                for driver, state, amounts, arrivals in terms:
                    if not shocked[driver]:
                        continue
                    drive = (
                        _drive(driver, rise, excess, room[:, state]) * present[state]
                        if driver
                        else before[state]
                    )
                    moved += np.einsum("fc,cp->fp", amounts, drive)
                    for target, share in arrivals:
                        surplus[target] += share * drive
                np.maximum(surplus, -1, out=surplus)
                both = moved.reshape(2, lines, -1)
                values[:, :, path] += both[:, :valued]
                if year < span:
                    yearly[:, :, year, path] = both[:, valued:]
        return values, yearly

    @cached_property
    def _years(self) -> list[tuple[Ints, Floats, list[_DriverTerm]]]:
        """By year: the classes still running, the rises that make death certain, and the terms."""
        states, found = self.terms.shape[1], list[tuple[Ints, Floats, list[_DriverTerm]]]()
        size = np.abs(self.terms[[BASE, EXCESS], :, : (self.terms.shape[2] - states) // 2]).sum(
            axis=(0, 1, 2)
        )
        last = (np.cumsum(size[::-1], axis=0) > NEGLIGIBLE * size.sum(axis=0)).sum(axis=0)
        order = np.argsort(-last, kind="stable")
        for year in range(int(last.max())):
            classes = order[: np.count_nonzero(last > year)]
            exposed, deaths = (self.rates[:, :, each, year][..., classes] for each in (0, 1))
            room = np.maximum(exposed / np.maximum(deaths, 1e-12 * exposed + 1e-300) - 1, 0)
            terms = self.terms[:, :, :, year][..., classes]
            arrived = terms[BASE, :, -states:].sum(axis=0)
            shares = ratio(terms[:, :, -states:], arrived * (arrived > 1e-12 * arrived.max())).astype(
                np.float32
            )
            used = [
                _DriverTerm(
                    driver,
                    state,
                    np.ascontiguousarray(terms[driver, state, :-states], np.float32),
                    [
                        (target, each[:, None])
                        for target, each in enumerate(shares[driver, state])
                        if each.any()
                    ],
                )
                for driver, state in np.argwhere(terms.any(axis=(2, 3))).tolist()
            ]
            found.append((classes, room[..., None].astype(np.float32), used))
        return found


def _drive(driver: int, rise: Sequence[Floats], excess: Floats, room: Floats) -> Floats:
    """By class and path. For each life, `rise` is f − 1, and `room` the rise at which death is certain."""
    if driver == EXCESS:
        return excess
    if driver == JOINT:
        first, second = (np.minimum(rise[life], room[life]) / (1 + room[life]) + excess for life in (0, 1))
        return np.asarray(first * second)
    return np.asarray(np.minimum(rise[driver - FIRST_FACTOR], room[driver - FIRST_FACTOR]))


def _class_keys(decrements: DecrementRates) -> Ints:
    tables = decrements.tables
    place = decrements.place(tables.start, np.arange(tables.columns)) * tables.space.transient[tables.start]
    width = 1 if tables.space.transient.sum() == 1 and len(decrements.lives) == 1 else AGE_BAND
    key = np.zeros(tables.columns, np.int64)
    for life in decrements.lives:
        rate = ratio(decrements.rates[life][0, place], tables.exposed[0])
        band = np.log(np.maximum(rate, 1e-9)) // (RATE_BAND * (1 if life == FIRST else 2)) + 50
        key = (key * 200 + tables.age[life] // (width if life == FIRST else 2 * width)) * 100 + band.astype(
            int
        )
    return key


def _figures(tables: MarkovTables, states: Ints) -> tuple[Floats, Floats]:
    """What comes with each transition, by figure, year and column; and the size of each policy."""
    space, span = tables.space, tables.yearly.shape[2]
    yearly = np.pad(tables.yearly, ((0, 0), (0, 0), (0, tables.years - span), (0, 0)))
    usual = [
        np.einsum("tyc,tlyc->lyc", *(each[space.origin == state] for each in (tables.probabilities, yearly)))
        for state in states
    ]
    squares = (
        np.concatenate(
            [surprises(tables), yearly - np.stack(usual)[np.searchsorted(states, space.origin)]], axis=1
        )
        ** 2
    )
    size = np.sqrt(np.einsum("tyc,tlyc->c", tables.made, squares))
    running = np.append(tables.exposed[1:] > 0, np.zeros((1, tables.columns), bool), axis=0)
    arrivals = (space.target[:, None] == states)[:, :, None, None] * (size * running)
    return np.concatenate([tables.values, yearly, squares, arrivals], axis=1), size


def _drivers(tables: MarkovTables, state: int) -> Iterator[tuple[int, Floats]]:
    """The probabilities of the transitions out of a state, and their changes per unit of each shock."""
    space = tables.space
    own = space.origin == state
    probabilities, deaths = tables.probabilities[own], np.array(space.deaths)[own]
    yield BASE, probabilities
    excess = np.zeros(probabilities.shape)
    for life in np.flatnonzero(space.mortal[:, state]).tolist():
        dies = (deaths >> life & 1 > 0)[:, None, None]
        rate = (probabilities * dies).sum(axis=0)
        uncertain = rate < 1 - 1e-12
        surviving = ratio(probabilities * ~dies, (1 - rate) * uncertain)
        yield FIRST_FACTOR + life, (probabilities * dies - rate * surviving) * uncertain
        # An excess death is no accident, and leaves the other life's outcome as it was.
        for others in {0, SECOND_DIES >> life} & set(deaths.tolist()):
            if (plain := space.exits[state, others | FIRST_DIES << life]).max() >= 0:
                share = surviving[deaths == others].sum(axis=0) * tables.exposed
                plain = np.isin(np.flatnonzero(own), plain) & (np.array(space.accidental)[own] == 0)
                weights = (probabilities + 1e-300) * plain[:, None, None]
                excess += ratio(weights, weights.sum(axis=0)) * share
                excess -= surviving * (deaths == others)[:, None, None] * tables.exposed
    yield EXCESS, excess
    if space.mortal[:, state].all():
        alike = np.einsum("ab,byc->ayc", deaths[:, None] == deaths, probabilities)
        sign = np.where((deaths == FIRST_DIES) | (deaths == SECOND_DIES), -1, 1)[:, None, None]
        yield JOINT, sign * ratio(probabilities, alike) * (alike > 0).all(axis=0) * tables.exposed**2
