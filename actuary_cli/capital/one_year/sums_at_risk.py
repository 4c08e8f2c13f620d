"""The book's coming year in the form that both engines add up: risk units, each with a few steps."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from actuary_cli.arrays import Flags, Floats, Ints, sums_by
from actuary_cli.capital.risks import Risks
from actuary_cli.stochastic.individual_risks import IndividualRisks, by_number_of_steps

# Every table of thresholds begins with these two.
NEVER, ALWAYS = 0, 1
# The change in the factor on death rates from which a probability's slope and curvature are read.
NUDGE = 1e-4


def fitting_shocks(risks: Risks) -> list[tuple[float, float]]:
    """The factors and excesses at which `Thresholds.fitted` needs the probabilities. No shock comes first."""
    factors = (1.0, 1 + NUDGE, 1 + 2 * NUDGE) if risks.level or risks.trend else (1.0,)
    excesses = (0.0, risks.pandemic.excess) if risks.pandemic else (0.0,)
    return [(factor, excess) for excess in excesses for factor in factors]


@dataclass(frozen=True, eq=False)
class Thresholds:
    """Probabilities that a person has left within the year, as the systematic risks move them.

    Under a factor 1 + g on the person's death rates, a threshold is c₀ + c₁·g + c₂·g², kept within 0 and 1.
    A year with a pandemic has its own coefficients. They are read from the policy's own projection, so a
    shock moves deaths only, and only for the time that the policy is in force.

    A cover with three months left, at a yearly rate of 1%, in a year with 20% more deaths and a pandemic:

    >>> from actuary_cli.capital.risks import Level, Pandemic
    >>> shocks = fitting_shocks(Risks(Level(0.1), Pandemic(0.01, excess=0.004)))
    >>> quarter = np.array([[0.25 * (0.01 * factor + excess)] for factor, excess in shocks])
    >>> Thresholds.fitted(quarter, age=np.array([40])).at(1.2, pandemic=True).round(6)
    array([0.004])
    """

    coefficients: Floats
    """By whether there is a pandemic, power of g, and threshold."""
    age: Ints
    """The person's, which decides how a trend moves the threshold."""
    struck_before: Floats
    """A victim of an accident is below the threshold if struck before this time of the year."""

    @classmethod
    def fitted(cls, values: Floats, age: Ints, struck_before: Floats | None = None) -> "Thresholds":
        """`values` is by `fitting_shocks` and threshold."""
        found = values.reshape(2 - len(values) % 2, 3 if len(values) > 2 else 1, len(age)).copy()
        if found.shape[1] > 1:
            rise, bend = found[:, 1] - found[:, 0], found[:, 2] - 2 * found[:, 1] + found[:, 0]
            # Two deaths have the most curvature that is real. More is a rate meeting its cap of 1.
            most = np.abs(rise) * NUDGE
            bend = np.clip(bend, -most, most)
            found[:, 1], found[:, 2] = (rise - bend / 2) / NUDGE, bend / (2 * NUDGE**2)
        return cls(found, age, np.zeros(len(age)) if struck_before is None else struck_before)

    def at(self, factor: Floats | float = 1.0, pandemic: bool = False, which: Ints | None = None) -> Floats:
        """All the thresholds, or those in `which`, with which `factor` must broadcast."""
        terms = self.coefficients[int(pandemic)]
        if len(terms) == 1 or (isinstance(factor, float) and factor == 1):
            return np.asarray(terms[0] if which is None else terms[0].take(which), float)
        constant, slope, curvature = terms if which is None else terms.take(which, axis=1)
        # In double precision however they are held, since bands are fitted to differences of these.
        excess = np.asarray(factor, float) - 1
        return np.asarray(np.clip(constant + excess * (slope + excess * curvature), 0, 1))

    def take(self, which: Ints) -> "Thresholds":
        return Thresholds(self.coefficients.take(which, axis=2), self.age[which], self.struck_before[which])


@dataclass(frozen=True, eq=False)
class SumsAtRisk:
    """Independent risk units, each of one person or a couple, and what the year's exits add to some totals.

    A unit draws one uniform number u, and takes each of its steps whose probability is above u:

        total = Σ amount(step) · 1{u < probability(step)}
        probability = lower + (upper − lower) · share

    `lower` and `upper` are thresholds of the first person, and `share` is one of the second. For a single
    life the share is 0. An ordinary life has one step, and its amount is the sum at risk. A couple has three:
    both die, the first dies, either dies. Steps are in order of unit, and then of probability.

    Here the two die with probabilities 0.1 and 0.2, and 1,000 is paid on the first death:

    >>> thresholds = Thresholds.fitted(np.array([[0, 1, 0.1, 0.2]]), age=np.zeros(4, int))
    >>> ends = np.array([[NEVER, 2, 2], [2, 2, ALWAYS], [3, NEVER, 3]])
    >>> amounts = np.array([[0.0, 0.0, 1000.0]])
    >>> couple = SumsAtRisk(np.zeros(3, int), ends, thresholds, amounts, np.ones(1), np.array([2]))
    >>> couple.probability().round(6), couple.means().round(6)
    (array([0.02, 0.1 , 0.28]), array([280.]))
    """

    unit: Ints
    """By step."""
    ends: Ints
    """By lower, upper or share, and step: which of the thresholds it is."""
    thresholds: Thresholds
    amounts: Floats
    """By total and step."""
    heads: Floats
    """By unit: how many independent copies of it there are."""
    people: Ints
    """By unit: how many people an accident can strike in each copy."""

    @cached_property
    def has_couples(self) -> bool:
        return bool(self.ends[2].any())

    @cached_property
    def risks(self) -> IndividualRisks:
        """The steps on the best estimate."""
        return IndividualRisks(self.unit, self.probability(), self.heads)

    @cached_property
    def groups(self) -> list[tuple[Ints, Ints]]:
        """For each number of steps: the units with that many, and their steps (rows) by unit (columns)."""
        return by_number_of_steps(self.unit)

    @property
    def step_heads(self) -> Floats:
        return self.heads.take(self.unit)

    def combined(self, factors: Mapping[int, float]) -> Floats:
        """By step: a sum of multiples of some totals' amounts."""
        found = np.zeros(len(self.unit))
        for total, factor in factors.items():
            found += np.multiply(self.amounts[total], factor, dtype=float)
        return found

    def probability(self, factor: Floats | float = 1.0, pandemic: bool = False) -> Floats:
        """By step, under one factor on all death rates, or under one for each age from 0."""
        values = self.thresholds.at(
            factor if isinstance(factor, float) else factor[self.thresholds.age], pandemic
        )
        return joint(*values.take(self.ends)) if self.has_couples else values.take(self.ends[0])

    def means(self, factor: Floats | float = 1.0, pandemic: bool = False) -> Floats:
        """By total."""
        return np.asarray(
            np.einsum("ts,s->t", self.amounts, self.probability(factor, pandemic) * self.step_heads)
        )

    def of_outcomes(self, by_step: Floats) -> Floats:
        """A unit's total when each step is the first that it takes. The last axis is the step."""
        found = by_step.copy()
        for _, steps in self.groups:
            for first, second in zip(steps[-2::-1], steps[:0:-1], strict=True):
                found[..., first] += found[..., second]
        return found

    def outcome_probability(self, probability: Floats) -> Floats:
        """From the steps' probabilities, that of each being the first that its unit takes."""
        return np.asarray(probability - np.append(0, probability[:-1]) * self._follows)

    def up_to_each(self, by_outcome: Floats) -> Floats:
        """Running sums over each unit's steps. This undoes `outcome_probability`."""
        found = by_outcome.copy()
        for _, steps in self.groups:
            for first, second in pairwise(steps):
                found[second] += found[first]
        return found

    def by_unit(self, by_step: Floats) -> Floats:
        return sums_by(self.unit, by_step, len(self.heads))

    def covariance(self, outcomes: Floats, probability: Floats) -> Floats:
        """Of some totals, given as by `of_outcomes`, when the steps have these probabilities."""
        own = self.outcome_probability(probability)
        weighted, heads = outcomes * own, self.step_heads
        if not self._follows.any():
            return np.asarray((weighted * (heads * (1 - own))) @ outcomes.T)
        first = np.flatnonzero(~self._follows)
        means = np.array([sums_by(self.unit, each) for each in weighted]).take(self.unit[first], axis=1)
        return np.asarray((weighted * heads) @ outcomes.T - (means * heads[first]) @ means.T)

    def variance(self, amounts: Floats) -> float:
        """Of the total of some amounts by step, on the best estimate."""
        return max(float(self.covariance(self.of_outcomes(amounts[None]), self.probability())[0, 0]), 0.0)

    def in_tail(self, factor: Floats | float, pandemic: float) -> Floats:
        """The steps' probabilities at the mean factor of some paths, of which a share has a pandemic."""
        usual = self.probability(factor)
        return usual + pandemic * (self.probability(factor, True) - usual) if pandemic else usual

    @cached_property
    def _follows(self) -> Flags:
        return np.asarray(np.diff(self.unit, prepend=-1) == 0)

    def in_single_precision(self) -> "SumsAtRisk":
        """Half the memory. Sums over the steps are still taken in double precision."""
        table = self.thresholds
        return SumsAtRisk(
            self.unit.astype(np.int32),
            self.ends.astype(np.int32, copy=False),
            Thresholds(
                table.coefficients.astype(np.float32), table.age, table.struck_before.astype(np.float32)
            ),
            self.amounts.astype(np.float32, copy=False),
            self.heads,
            self.people,
        )

    def of_units(self, chosen: Flags) -> "SumsAtRisk":
        steps = np.flatnonzero(chosen[self.unit])
        used, ends = in_use(self.ends.take(steps, axis=1), len(self.thresholds.age))
        return SumsAtRisk(
            (np.cumsum(chosen) - 1)[self.unit[steps]],
            ends,
            self.thresholds.take(used),
            self.amounts.take(steps, axis=1),
            self.heads[chosen],
            self.people[chosen],
        )

    @classmethod
    def joined(cls, parts: Sequence["SumsAtRisk"]) -> "SumsAtRisk":
        if len(parts) == 1:
            return parts[0]
        tables = [part.thresholds for part in parts]
        first_unit = np.cumsum([0, *(len(part.heads) for part in parts)])
        first_threshold = np.cumsum([0, *(len(table.age) for table in tables)], dtype=np.int32)
        ends = [
            part.ends + first * (part.ends > ALWAYS)
            for part, first in zip(parts, first_threshold, strict=False)
        ]
        return cls(
            np.concatenate([part.unit + first for part, first in zip(parts, first_unit, strict=False)]),
            np.concatenate(ends, axis=1),
            Thresholds(
                *(
                    np.concatenate([vars(table)[name] for table in tables], axis=-1)
                    for name in vars(tables[0])
                )
            ),
            np.concatenate([part.amounts for part in parts], axis=1),
            np.concatenate([part.heads for part in parts]),
            np.concatenate([part.people for part in parts]),
        )


def joint(lower: Floats, upper: Floats, share: Floats) -> Floats:
    """The first person is below `lower`, or is below `upper` while the second is below `share`."""
    return lower + (upper - lower) * share


def in_use(ends: Ints, size: int) -> tuple[Ints, Ints]:
    """Which of `size` thresholds some steps refer to, and the steps' ends numbered among those."""
    used = np.zeros(size, bool)
    used[ends] = used[: ALWAYS + 1] = True
    return np.flatnonzero(used), (np.cumsum(used, dtype=np.int32) - 1)[ends]
