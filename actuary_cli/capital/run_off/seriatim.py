"""Following lives one by one: each is assumed to stay as it is, and only those that move are put right."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from actuary_cli.arrays import Flags, Floats, Ints, ratio
from actuary_cli.capital.risk_units import ORDINARY, RiskUnits
from actuary_cli.capital.risks import Shocks
from actuary_cli.stochastic.deaths import hazard_of

# No clock runs past this hazard, so units can be laid end to end this far apart and searched at once.
LONGEST_CLOCK = 60.0
NEVER = 10**6


@dataclass(frozen=True, eq=False)
class Tally:
    """What a block's paths come to, and what drives them."""

    generator: np.random.Generator
    shocks: Shocks | None
    values: Floats
    """By valued column and path."""
    yearly: Floats
    """By yearly column, year and path."""
    events: Floats
    """By yearly column and accident: the claims of its victims."""


@dataclass(frozen=True, eq=False)
class Runners:
    """Units on paths. Each leaves its state once it has lived through a hazard of `clock`."""

    unit: Ints
    path: Ints
    clock: Floats
    struck: Ints | None = None
    """The year of the accident that kills it, if it is still alive."""
    event: Ints | None = None


@dataclass(frozen=True, eq=False)
class SeriatimSimulation:
    units: RiskUnits

    @cached_property
    def _slots(self) -> Ints:
        """By state, the numbers of its moves: to death, staying, then the others. −1 fills the gaps."""
        units, states = self.units, len(self.units.chain.states)
        rows = []
        for state in range(states):
            own = {
                target: index for index, (origin, target) in enumerate(units.transitions) if origin == state
            }
            rows.append(
                [own.pop(-1 if units.dead is None else units.dead, -1), own.pop(state, -1), *own.values()]
            )
        width = max(map(len, rows))
        return np.array([row + [-1] * (width - len(row)) for row in rows])

    def _at_start(self, table: Floats, slot: int) -> Floats:
        """From a table by move, each unit's entries for one slot of the state that it starts in."""
        transition = self._slots[self.units.start, slot]
        chosen = np.take_along_axis(table, transition.reshape((1,) * (table.ndim - 1) + (-1,)), 0)[0]
        return np.asarray(chosen * (transition >= 0))

    @cached_property
    def _deaths(self) -> Floats:
        return self._at_start(self.units.probabilities, 0)

    @cached_property
    def _other_hazard(self) -> Floats:
        """Of the moves other than death, among the survivors."""
        moving = sum(
            (self._at_start(self.units.probabilities, slot) for slot in range(2, self._slots.shape[1])), 0.0
        )
        return hazard_of(ratio(moving, 1 - self._deaths))

    @cached_property
    def _cumulative(self) -> Floats:
        return np.minimum(np.cumsum(hazard_of(self._deaths) + self._other_hazard, axis=0), LONGEST_CLOCK - 1)

    @cached_property
    def _staying_values(self) -> Floats:
        """By valued column, year and unit: the value of staying from that year on."""
        return np.cumsum(self._at_start(self.units.values, 1)[:, ::-1], axis=1)[:, ::-1]

    @cached_property
    def _staying_yearly(self) -> Floats:
        return self._at_start(self.units.yearly, 1)

    @cached_property
    def leaving(self) -> Floats:
        """Each unit's chance of ever leaving its state."""
        return np.asarray(-np.expm1(-self._cumulative[-1]))

    def hazard(self, shocks: Shocks | None) -> Floats:
        """The most hazard that each unit can meet."""
        if shocks is None:
            return np.asarray(self._cumulative[-1])
        highest = shocks.bounds(self._deaths, shocks.row(self.units.age), slice(None))[1] * self._open
        return np.asarray((hazard_of(highest) + self._other_hazard).sum(axis=0))

    @cached_property
    def _open(self) -> Flags:
        """The years up to each unit's last payment; what happens to it later changes nothing."""
        paid = np.asarray(self.units.values.any(axis=(0, 1)))
        paid[: self.units.yearly.shape[2]] |= self.units.yearly.any(axis=(0, 1))
        return np.logical_or.accumulate(paid[::-1], axis=0)[::-1]

    def start(self, tally: Tally) -> None:
        """Add what is paid if nobody moves. Present values are measured from their mean."""
        units = self.units
        tally.values[:] += self._staying_less_mean[:, None]
        tally.yearly[:, : units.yearly.shape[2]] += (self._staying_yearly * units.count).sum(axis=2)[
            :, :, None
        ]

    @cached_property
    def _staying_less_mean(self) -> Floats:
        mean = (self.units.values * self.units.made[:, None]).sum(axis=(0, 2))
        return np.asarray(((self._staying_values[:, 0] - mean) * self.units.count).sum(axis=1))

    def follow(self, runners: Runners, tally: Tally, sign: int = 1) -> None:
        """Add, or with a `sign` of −1 take away, how the runners' lives differ from staying put."""
        year = self._exit_years(runners, tally.shocks)
        struck = np.full(len(year), NEVER) if runners.struck is None else runners.struck
        year = np.minimum(year, struck)
        gone = np.flatnonzero(
            (year < self.units.years) & (self._slots[self.units.start, 1] >= 0)[runners.unit]
        )
        year, unit, path, struck = year[gone], runners.unit[gone], runners.path[gone], struck[gone]
        event = None if runners.event is None else runners.event[gone]
        if not len(gone):
            return
        self._stop_staying(year, unit, path, tally, sign)
        if self.units.transitions == ORDINARY and self.units.dead is not None:
            self._record(np.ones(1, np.intp), year, unit, path, tally, sign)
            self._claim(np.ones(len(year), np.intp), year, unit, struck == year, event, tally)
            return
        state, targets = self.units.start[unit], np.array([target for _, target in self.units.transitions])
        for now in range(int(year.min()), self.units.years):
            moving = np.flatnonzero((year <= now) & (state != self.units.dead))
            probabilities = self._chances(state[moving], now, unit[moving], path[moving], tally.shocks)
            killed = (struck[moving] == now) & (self._slots[state[moving], 0] >= 0)
            probabilities[1, (year[moving] == now) & (struck[moving] != now)] = 0
            edges = np.cumsum(probabilities, axis=0)
            slot = (tally.generator.random(len(moving)) * edges[-1] >= edges[:-1]).sum(axis=0)
            transition = self._slots[state[moving], np.where(killed, 0, np.where(edges[-1] > 0, slot, 1))]
            when = np.full(len(moving), now)
            self._record(transition, when, unit[moving], path[moving], tally, sign)
            self._claim(
                transition, when, unit[moving], killed, None if event is None else event[moving], tally
            )
            state[moving] = targets[transition]

    def count_down(self, unit: int, heads: Ints, tally: Tally) -> None:
        """Follow many copies of one unit by their numbers in each state; `heads` is by path."""
        units, paths = self.units, np.arange(len(heads))
        tally.values[:] -= self._staying_values[:, 0, unit, None] * heads
        span = units.yearly.shape[2]
        tally.yearly[:, :span] -= self._staying_yearly[:, :, unit, None] * heads
        present = {int(units.start[unit]): heads}
        some = paths if tally.shocks else paths[:1]
        for year in range(int(self._open[:, unit].sum())):
            arrived: dict[int, Ints] = {}
            for state, left in present.items():
                probabilities = self._chances(
                    np.full(len(some), state), year, np.full(len(some), unit), some, tally.shocks
                )
                slots = [
                    slot for slot in (0, *range(2, len(probabilities)), 1) if self._slots[state, slot] >= 0
                ]
                for turn, slot in enumerate(slots):
                    share = np.minimum(ratio(probabilities[slot], probabilities[slots[turn:]].sum(axis=0)), 1)
                    made = left if slot == 1 else tally.generator.binomial(left, share)
                    left, transition = left - made, self._slots[state, slot]
                    tally.values[:] += units.values[transition, :, year, unit, None] * made
                    if year < span:
                        tally.yearly[:, year] += units.yearly[transition, :, year, unit, None] * made
                    arrived[units.transitions[transition][1]] = (
                        arrived.get(units.transitions[transition][1], 0) + made
                    )
            present = {
                state: lives for state, lives in arrived.items() if state != units.dead and lives.any()
            }

    def _chances(self, state: Ints, year: int, unit: Ints, path: Ints, shocks: Shocks | None) -> Floats:
        """By slot (rows) and runner."""
        transitions = self._slots[state].T
        probabilities: Floats = self.units.probabilities[transitions, year, unit] * (transitions >= 0)
        if shocks:
            deaths = shocks.rates(probabilities[0], year, shocks.row(self.units.age)[unit], path) * (
                transitions[0] >= 0
            )
            probabilities[1:] *= ratio(1 - deaths, 1 - probabilities[0])
            probabilities[0] = deaths
        return probabilities

    def _exit_years(self, runners: Runners, shocks: Shocks | None) -> Ints:
        """The year in which each leaves its first state, or one past the end."""
        years, unit = self.units.years, runners.unit
        if shocks is None:
            clock = np.minimum(runners.clock, LONGEST_CLOCK - 2) + LONGEST_CLOCK * unit
            first, end = int(unit.min()), int(unit.max()) + 1
            laid_out = (self._cumulative[:, first:end] + LONGEST_CLOCK * np.arange(first, end)).T.ravel()
            return np.asarray(np.searchsorted(laid_out, clock, side="right") - years * (unit - first))
        return self._shocked_exit_years(runners, shocks)

    def _shocked_exit_years(self, runners: Runners, shocks: Shocks) -> Ints:
        found, waiting = np.full(len(runners.unit), self.units.years), np.arange(len(runners.unit))
        unit, path, number = runners.unit, runners.path, np.exp(-runners.clock)
        rows, mortal = shocks.row(self.units.age), self._slots[self.units.start, 0] >= 0
        unmoved = np.exp(-self._other_hazard)
        for year in range(self.units.years):
            rates = shocks.rates(self._deaths[year].take(unit), year, rows.take(unit), path)
            staying = 1 - rates
            if self.units.transitions != ORDINARY or not mortal.all():
                staying = (1 - rates * mortal[unit]) * unmoved[year, unit]
            stays = number < staying
            found[waiting[~stays]] = year
            still = np.flatnonzero(stays & self._open[year].take(unit))
            # Given that it stayed, a life's number is uniform again below its chance of staying.
            number = number.take(still) / staying.take(still)
            waiting, unit, path = waiting.take(still), unit.take(still), path.take(still)
        return found

    def _stop_staying(self, year: Ints, unit: Ints, path: Ints, tally: Tally, sign: int) -> None:
        paths, place = tally.values.shape[1], year * len(self.units.life) + unit
        for total, table in zip(tally.values, self._staying_values, strict=True):
            total -= sign * np.bincount(path, np.take(table, place), paths)
        for totals, table in zip(tally.yearly, self._staying_yearly, strict=True):
            if not table.any():
                continue
            from scipy.sparse import coo_array

            span, first, end = len(table), int(unit.min()), int(unit.max()) + 1
            # Row (unit, year) holds what that unit would have been paid in that year and each later one.
            missed = (table[:, first:end].T[:, None, :] * np.tri(span).T).reshape(-1, span)
            early = year < span
            rows = (unit[early] - first) * span + year[early]
            exits = coo_array(
                (np.full(len(rows), float(sign)), (path[early], rows)), shape=(paths, len(missed))
            )
            totals[:span] -= (exits @ missed).T

    def _record(self, transition: Ints, year: Ints, unit: Ints, path: Ints, tally: Tally, sign: int) -> None:
        units, paths = self.units, tally.values.shape[1]
        for line, total in enumerate(tally.values):
            total += sign * np.bincount(path, units.values[transition, line, year, unit], paths)
        if len(tally.yearly):
            early = year < units.yearly.shape[2]
            transition, year, unit, path = (
                np.broadcast_to(array, early.shape)[early] for array in (transition, year, unit, path)
            )
            for line, totals in enumerate(tally.yearly):
                np.add.at(
                    totals.reshape(-1), year * paths + path, sign * units.yearly[transition, line, year, unit]
                )

    def _claim(
        self, transition: Ints, year: Ints, unit: Ints, killed: Flags, event: Ints | None, tally: Tally
    ) -> None:
        if event is not None:
            killed = killed & (year < self.units.yearly.shape[2])
            for line, totals in enumerate(tally.events):
                np.add.at(
                    totals,
                    event[killed],
                    self.units.yearly[transition[killed], line, year[killed], unit[killed]],
                )
