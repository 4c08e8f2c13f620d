"""From a block's outcomes in the coming year to the steps of each of its policies."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from actuary_cli.arrays import Flags, Floats, Ints, ratio
from actuary_cli.basis.causes import DEATHS, Cause
from actuary_cli.capital.one_year.sums_at_risk import (
    ALWAYS,
    NEVER,
    SumsAtRisk,
    Thresholds,
    fitting_shocks,
    in_use,
)
from actuary_cli.capital.risks import Risks
from actuary_cli.contracts.life_chain import LifeChain
from actuary_cli.contracts.outcomes import FirstYear, Outcome

# The projection leaves a trace below this where an outcome cannot happen.
IMPOSSIBLE = 1e-25
# Exits before and after the anniversary are averaged only if their losses differ by less than this share.
ALIKE = 0.05


class PolicySteps:
    """Lays a block's outcomes out as a table: the first life's exits (rows) by the second life's (columns).

    Staying is the last row and the last column, so a single life has one column. Deaths come first, accidents
    ahead of the rest, so that the policies of one person agree on who has died. Read row by row, each entry
    that can happen is a step, whose amount is its cost less that of the next.
    """

    def __init__(self, year: FirstYear, risks: Risks) -> None:
        self._year, self._risks, self._chain = year, risks, year.block.best_estimate
        self._exits = [self._exits_of(life) for life in (0, 1)]
        joint = [
            [self._together(first, second) for second in (*self._exits[1], None)]
            for first in (*self._exits[0], None)
        ]
        place = {outcome: number for number, outcome in enumerate(year.outcomes)}
        staying = len(place)
        self._possible = np.array([[each in place for each in row] for row in joint])
        # What follows an exit that ends the policy changes nothing.
        self._outcome = np.array(
            [
                [
                    place.get(each, place.get((each[0], each[1], each[1]), staying)) if each else staying
                    for each in row
                ]
                for row in joint
            ]
        )
        self._probabilities = np.stack(
            [self._table(year.probabilities(*shock)) for shock in fitting_shocks(risks)]
        )
        """By fitting shock, row, column and policy."""
        self._struck = [self._struck_in(life) for life in (0, 1)]
        self._merges: list[tuple[int, int, int, Floats]] = []

    def merge_alike(self, claims: Iterable[Floats], loss: Floats) -> None:
        """Make one outcome of an exit before the anniversary and the same exit after it, where all `claims`
        are the same and the `loss` nearly so. Both are by outcome and policy."""
        claimed = [each[self._outcome] for each in claims]
        loss = loss[self._outcome] - loss[-1]
        for life, exits in enumerate(self._exits):
            probabilities = self._probabilities.swapaxes(1, 1 + life)
            for before, after in self._pairs(exits):
                alone, other = loss.swapaxes(0, life)[[before, after], -1]
                alike: Flags = np.abs(alone - other) <= ALIKE * np.maximum(np.abs(alone), np.abs(other))
                for table in claimed:
                    own = table.swapaxes(0, life)
                    alike &= _same(own[before, -1], own[after, -1])
                    # On a last-death cover, only two deaths bring a claim.
                    for early, late in self._pairs(self._exits[1 - life]):
                        alike &= _same(own[before, early], own[after, late])
                both = probabilities[0, before] + probabilities[0, after]
                self._merges.append((life, before, after, alike * ratio(probabilities[0, before], both)))
                for table in (probabilities.swapaxes(0, 1), self._struck[life]):
                    table[after] += table[before] * alike
                    table[before] *= ~alike

    @property
    def size(self) -> int:
        """The number of steps, once outcomes have been merged."""
        return len(self._steps[0])

    def amounts(self, costs: Floats) -> Floats:
        """From costs by chain, outcome and policy, the amounts by chain and step."""
        table = costs[:, self._outcome]
        for life, before, after, share in self._merges:
            own = table.swapaxes(1, 1 + life)
            own[:, after] += share * (own[:, before] - own[:, after])
        flat, (_, entry, following) = table.reshape(len(costs), -1), self._steps
        return np.asarray(flat.take(entry, axis=1) - flat.take(following, axis=1))

    def sums_at_risk(self, amounts: Floats) -> SumsAtRisk:
        """With each policy as a unit of its own."""
        block, (policy, entry, _) = self._year.block, self._steps
        shocks, rows, columns, size = self._probabilities.shape
        row, column = np.divmod(entry // size, columns)
        exits = self._probabilities[:, :-1].sum(axis=2)
        values = [np.tile([0.0, 1.0], (shocks, 1)), _running(exits, 1).reshape(shocks, -1)]
        ages = [
            (life.age + block.points.duration)[block.point].astype(np.int16) for life in block.points.lives
        ]
        age = [np.zeros(2, np.int16), np.tile(ages[0], rows - 1)]
        struck = [np.array([0.0, 1.0]), _running(self._struck[0], 0).ravel()]
        upper = np.where(row < rows - 1, 2 + row * size + policy, ALWAYS)
        ends = np.stack([upper, upper, np.full(len(policy), NEVER)])
        if columns > 1:
            in_row = np.concatenate([exits, 1 - exits.sum(axis=1, keepdims=True)], axis=1)
            shares = ratio(_running(self._probabilities[:, :, :-1], 2), in_row[:, :, None])
            values.append(shares.reshape(shocks, -1))
            age.append(np.tile(ages[1], rows * (columns - 1)))
            struck.append(np.tile(_running(self._struck[1], 0).ravel(), rows))
            both = np.flatnonzero(column < columns - 1)
            previous = self._previous_row()[row[both], policy[both]]
            ends[0, both] = np.where(previous < 0, NEVER, 2 + previous * size + policy[both])
            ends[2, both] = 2 + (rows - 1 + row[both] * (columns - 1) + column[both]) * size + policy[both]
        used, ends = in_use(ends, sum(map(len, age)))
        thresholds = Thresholds.fitted(
            np.clip(np.concatenate(values, axis=1).take(used, axis=1), 0, 1),
            np.concatenate(age)[used],
            np.concatenate(struck)[used],
        )
        return SumsAtRisk(policy, ends, thresholds, amounts, block.count, np.full(size, len(ages)))

    @cached_property
    def _kept(self) -> Flags:
        """By row, column and policy: whether the entry can happen, by the lives' own rates or an accident."""
        kept: Flags = self._probabilities.max(axis=0) > IMPOSSIBLE
        if self._risks.accidents:
            rows, columns = (
                kept.any(axis=1 - life)
                | np.vstack([self._struck[life] > IMPOSSIBLE, np.ones(kept.shape[2], bool)])
                for life in (0, 1)
            )
            kept = rows[:, None] & columns
        # A row ends with the second life staying, which is where the next row's probability starts.
        kept[:, -1] = kept.any(axis=1)
        kept[-1, -1] = True
        return kept

    def _previous_row(self) -> Ints:
        """By row and policy: the last earlier row that can happen, or −1."""
        numbers = np.where(self._kept[:-1, -1], np.arange(len(self._kept) - 1)[:, None], -1)
        return np.vstack([np.full(numbers.shape[1], -1), np.maximum.accumulate(numbers, axis=0)])

    @cached_property
    def _steps(self) -> tuple[Ints, Ints, Ints]:
        """By step: its policy, and where its entry and the policy's next one stand in the flattened table."""
        size = self._kept.shape[2]
        policy, entry = np.nonzero(self._kept.reshape(-1, size).T)
        step, flat = np.flatnonzero(entry < self._outcome.size - 1), entry * size + policy
        return policy[step], flat[step], flat[step + 1]

    def _table(self, by_outcome: Floats) -> Floats:
        return np.asarray(by_outcome.take(self._outcome, axis=0, mode="clip") * self._possible[:, :, None])

    def _causes(self, outcome: Outcome) -> frozenset[Cause]:
        causes, none = self._chain.causes, frozenset[Cause]()
        return causes.get(outcome[:2], none) | causes.get(outcome[1:], none)

    def _exits_of(self, life: int) -> list[Outcome]:
        """The outcomes in which only this life moves."""

        def rank(outcome: Outcome) -> tuple[bool, bool, int, bool, int, bool]:
            causes, chain, (start, middle, end) = self._causes(outcome), self._chain, outcome
            riders = len(chain.statuses.states[end][0].riders) if isinstance(chain, LifeChain) else 0
            return (
                not causes & DEATHS,
                middle not in (start, end),
                -riders,
                end == chain.dead,
                end,
                middle != end,
            )

        def own(causes: frozenset[Cause]) -> bool:
            return causes == {Cause.SECOND_DEATH} if life else Cause.SECOND_DEATH not in causes

        return sorted((each for each in self._year.outcomes if own(self._causes(each))), key=rank)

    def _together(self, first: Outcome | None, second: Outcome | None) -> Outcome | None:
        if first is None or second is None:
            return first or second
        assert isinstance(self._chain, LifeChain)
        states = self._chain.statuses.states
        start, middle, end = (
            states.index((states[a][0], states[b][1])) for a, b in zip(first, second, strict=True)
        )
        return start, middle, end

    @staticmethod
    def _pairs(exits: Sequence[Outcome]) -> list[tuple[int, int]]:
        """Where each exit before the anniversary stands, and the same exit after it."""
        return [
            (number, exits.index((start, start, end)))
            for number, (start, middle, end) in enumerate(exits)
            if middle == end and (start, start, end) in exits
        ]

    def _struck_in(self, life: int) -> Floats:
        """By exit and policy: the probability that it befalls a victim, struck at a uniform time of the year.

        On each side of the anniversary that is the first death that can happen, which has the most riders.
        """
        exits, size = self._exits[life], len(self._year.block.point)
        found = np.zeros((len(exits), size))
        if not (self._risks.accidents and exits):
            return found
        exposures, own = self._year.time_in_force(), self._probabilities[0].swapaxes(0, life)[:, -1]
        sides: dict[tuple[int, bool], list[int]] = {}
        for number, (start, middle, end) in enumerate(exits):
            if self._causes(exits[number]) & DEATHS and middle in (start, end):
                sides.setdefault((start, middle == end), []).append(number)
        for deaths in sides.values():
            open_ = np.ones(size, bool)
            for number in deaths:
                chosen = open_ & ((own[number] > IMPOSSIBLE) | (number == deaths[-1]))
                found[number] = chosen * exposures[self._year.outcomes.index(exits[number])]
                open_ &= ~chosen
        return found


def _same(one: Floats, other: Floats) -> Flags:
    return np.abs(one - other) <= 1e-9 * np.abs(one)


def _running(table: Floats, axis: int) -> Floats:
    """A cumulative sum. Along a short axis this is several times faster than NumPy's."""
    found = table.copy()
    rows = found.swapaxes(0, axis)
    for number in range(1, len(rows)):
        rows[number] += rows[number - 1]
    return found
