"""The path simulator, which follows policies through all their years. The run-off and `pool` both use it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from actuary_cli.arrays import Floats, Ints, distinct
from actuary_cli.stochastic.deaths import CopiesOnPaths, draw_deaths
from actuary_cli.stochastic.decrements import DecrementRates
from actuary_cli.stochastic.head_counts import add_head_counts
from actuary_cli.stochastic.histories import Histories, jumps_of
from actuary_cli.stochastic.markov import MarkovPolicies, MortalityShocks
from actuary_cli.stochastic.path_totals import JumpEffects, PathTotals
from actuary_cli.stochastic.thresholds import given_the_first, numbered_thresholds
from actuary_cli.stochastic.victims import Victims, add_event_claims

# Thresholds handled at a time, which keeps the working arrays in the processor's cache.
AT_ONCE = 200_000


@dataclass(frozen=True, eq=False)
class _PolicySet:
    """Policies of one state space, with where each finds its thresholds among those of its unit."""

    policies: MarkovPolicies
    rates: DecrementRates
    effects: JumpEffects
    threshold: dict[int, Ints]
    member: dict[int, Ints]
    """Both by cause and policy."""
    order: Ints
    first: Ints
    """By unit, and one more: its policies are `order[first[unit]]` up to the next unit's first."""

    def of_units(self, unit: Ints) -> tuple[Ints | slice, Ints]:
        """For each policy of some units: which of those units it belongs to, and the policy."""
        first = self.first.take(unit)
        number = self.first[1:].take(unit) - first
        if number.min() == number.max() == 1:
            return slice(None), self.order.take(first)
        owner = np.repeat(np.arange(len(unit)), number)
        turn = np.arange(len(owner)) - (np.cumsum(number) - number).take(owner)
        return owner, self.order.take(first.take(owner) + turn)


class PathSimulator:
    """Simulates independent risk units, and adds up their policies' amounts on each path.

    Each person has one threshold for death and one for a first change of state of any other kind. All of the
    person's policies share them, so they end together. A unit is visited only on the paths on which one of
    its thresholds can be reached, so the work follows the jumps and not the policies. Units that are
    `counted` have so many copies that they are followed by their numbers in each state instead.

    One person has two policies that pay 1 and 10 on death, at a rate of 30%:

    >>> from actuary_cli.stochastic.markov import MarkovTables, StateSpace
    >>> space = StateSpace(((0, 0), (0, 1)), deaths=(0, 1), accidental=(0, 0))
    >>> rates, paid = np.reshape([0.7, 0.3], (2, 1, 1)), np.reshape([0.0, 1.0], (2, 1, 1, 1))
    >>> zeros = np.zeros((2, 2), int)
    >>> tables = MarkovTables(space, rates, paid, paid, np.ones((1, 1)), zeros[:, :1], zeros[0, :1])
    >>> policies = MarkovPolicies(tables, zeros[0], np.array([1.0, 10.0]), np.ones(2), zeros[0], zeros)
    >>> totals = PathTotals.zeros((1, 1, 1), paths=1000)
    >>> PathSimulator([policies]).simulate(totals, np.random.default_rng(1))
    >>> np.unique(totals.yearly).tolist()
    [0.0, 11.0]
    """

    def __init__(self, several: Sequence[MarkovPolicies], counted: Ints | None = None) -> None:
        self.units: Ints = np.unique(np.concatenate([each.unit for each in several]))
        """The units' own numbers. Inside, a unit is known by its place here."""
        self._counted = np.isin(self.units, [] if counted is None else counted)
        self._heads = np.zeros(len(self.units), np.intp)
        rates = [DecrementRates(each.tables) for each in several]
        units = [np.searchsorted(self.units, each.unit) for each in several]
        threshold, member, self._size = numbered_thresholds(several, rates, units, len(self.units))
        self._sets = []
        for number, (policies, unit) in enumerate(zip(several, units, strict=True)):
            self._heads[unit] = policies.count
            order, effects = np.argsort(unit, kind="stable"), JumpEffects(policies.tables)
            first = np.searchsorted(unit[order], np.arange(len(self.units) + 1))
            places = threshold[number], member[number], order, first
            self._sets.append(_PolicySet(policies, rates[number], effects, *places))

    def simulate(
        self,
        totals: PathTotals,
        generator: np.random.Generator,
        shocks: MortalityShocks | None = None,
        victims: Victims | None = None,
    ) -> None:
        """Add all the policies to the totals of each path."""
        for alike, (values, yearly) in zip(self._sets, self._unmoved, strict=True):
            totals.values[:] += values[:, None]
            totals.yearly[:, : yearly.shape[1]] += yearly[:, :, None]
            self._add_counted(alike, totals, generator, shocks, victims)
        self._add_drawn(totals, totals.values.shape[1], generator, shocks, victims)
        if victims is not None:
            self.add_victims(totals, generator, shocks, victims)

    def by_stratum(
        self, shape: tuple[int, int, int], stratum: Ints, paths: int, generator: np.random.Generator
    ) -> PathTotals:
        """Separate totals for each stratum of the units, one after the other along the axis of the paths.

        They leave out what is paid if nobody moves, so only their deviations from their means have a meaning.
        """
        assert not self._counted.any()
        totals = PathTotals.zeros(shape, (int(stratum.max()) + 1) * paths)
        self._add_drawn(totals, paths, generator, None, None, stratum * paths)
        return totals

    def add_victims(
        self,
        totals: PathTotals,
        generator: np.random.Generator,
        shocks: MortalityShocks | None,
        victims: Victims,
        as_change: bool = False,
    ) -> None:
        """Follow the victims' units. `as_change` adds only the difference that the accidents make to them."""
        own = np.searchsorted(self.units, victims.unit)
        for size in np.unique(self._size[own]).tolist():
            struck = victims.take(self._size[own] == size)
            example, which = distinct(struck.unit, struck.copy, struck.path)
            unit, path = np.searchsorted(self.units, struck.unit[example]), struck.path[example]
            members = max(size, int(struck.member.max()) + 1)
            time, event = np.full((members, len(unit)), np.inf), np.zeros((members, len(unit)), np.intp)
            time[struck.member, which], event[struck.member, which] = struck.time, struck.event
            thresholds = generator.standard_exponential((size, len(unit)))
            self._follow(totals, unit, path, thresholds, generator, shocks, (time, event))
            if as_change:
                self._follow(totals, unit, path, thresholds, generator, shocks, sign=-1)

    @cached_property
    def _unmoved(self) -> list[tuple[Floats, Floats]]:
        policies = (alike.policies for alike in self._sets)
        return [
            alike.effects.unmoved(each.column, each.scale * each.count)
            for alike, each in zip(self._sets, policies, strict=True)
        ]

    def _add_counted(
        self,
        alike: _PolicySet,
        totals: PathTotals,
        generator: np.random.Generator,
        shocks: MortalityShocks | None,
        victims: Victims | None,
    ) -> None:
        policies, paths = alike.policies, totals.values.shape[1]
        for policy in np.flatnonzero(np.isin(policies.unit, self.units[self._counted])).tolist():
            heads = np.full(paths, int(policies.count[policy]))
            if victims is not None:
                own = victims.take(victims.unit == policies.unit[policy])
                heads -= np.bincount(np.unique(own.copy * paths + own.path) % paths, minlength=paths)
            column, scale = int(policies.column[policy]), float(policies.scale[policy])
            add_head_counts(totals, alike.rates, column, scale, heads, shocks, generator)

    def _add_drawn(
        self,
        totals: PathTotals,
        paths: int,
        generator: np.random.Generator,
        shocks: MortalityShocks | None,
        victims: Victims | None,
        offset: Ints | None = None,
    ) -> None:
        """Draw the units in which any threshold is within reach, and then all their thresholds given that."""
        reach, first = self._reach(shocks), np.cumsum(self._size) - self._size
        for size in np.unique(self._size[self._size > 0]).tolist():
            units = np.flatnonzero((self._size == size) & ~self._counted)
            if offset is not None:
                units = units[np.argsort(offset[units], kind="stable")]
            hazards = reach[first[units] + np.arange(size)[:, None]]
            whole, spared = hazards.sum(axis=0), None
            if victims is not None:
                spared = CopiesOnPaths(victims.unit, victims.copy, victims.path).among(
                    self.units[units], np.arange(paths)
                )
            for drawn in draw_deaths(generator, whole, self._heads[units], paths, spared):
                real = np.flatnonzero(drawn.real)
                for some in np.array_split(real, len(real) * size // AT_ONCE + 1) if len(real) else ():
                    index, thresholds = drawn.life.take(some), drawn.clock.take(some)[None]
                    if size > 1:
                        shares = hazards.take(index, axis=1) / whole.take(index)
                        thresholds = given_the_first(thresholds, shares, generator)
                    unit, path = units.take(index), drawn.path.take(some).astype(np.intp)
                    path = path if offset is None else path + offset.take(unit)
                    self._follow(totals, unit, path, thresholds, generator, shocks)

    def _reach(self, shocks: MortalityShocks | None) -> Floats:
        """For all the thresholds, unit after unit: the most hazard that any of its policies can meet."""
        reach, first = np.zeros(int(self._size.sum())), np.cumsum(self._size) - self._size
        for alike in self._sets:
            unit = np.searchsorted(self.units, alike.policies.unit)
            for cause, threshold in alike.threshold.items():
                hazard = alike.rates.highest_hazard(cause, shocks)[alike.policies.column]
                np.maximum.at(reach, first[unit] + threshold, hazard)
        return reach

    def _follow(
        self,
        totals: PathTotals,
        unit: Ints,
        path: Ints,
        thresholds: Floats,
        generator: np.random.Generator,
        shocks: MortalityShocks | None,
        accidents: tuple[Floats, Ints] | None = None,
        sign: int = 1,
    ) -> None:
        """`thresholds` has a row for each of a unit's, and `accidents` a time and an event by member."""
        for alike in self._sets:
            owner, policy = alike.of_units(unit)
            if not (len(policy) and alike.threshold):
                continue
            element = np.arange(len(unit))[owner]
            own = {
                cause: thresholds[rows.take(policy), element] if len(thresholds) > 1 else thresholds[0, owner]
                for cause, rows in alike.threshold.items()
            }
            column, scale = alike.policies.column.take(policy), sign * alike.policies.scale.take(policy)
            times, events = dict[int, Floats](), dict[int, Ints]()
            if accidents:
                for life in alike.rates.lives:
                    member = alike.member[life][policy], element
                    times[life], events[life] = accidents[0][member], accidents[1][member]
            histories = Histories(column, path[owner], own, times)
            jumps = jumps_of(alike.rates, histories, shocks, generator)
            made = column.take(jumps.history), histories.path.take(jumps.history), scale.take(jumps.history)
            alike.effects.add(totals, jumps.transition, jumps.year, *made)
            if accidents:
                add_event_claims(totals, alike.policies.tables, histories, jumps, events, scale)
