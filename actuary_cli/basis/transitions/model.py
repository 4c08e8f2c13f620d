"""A model's states and transitions, and each transition's rate for given lives."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from actuary_cli.arrays import Flags, Floats, Ints, ratio
from actuary_cli.basis.causes import Cause
from actuary_cli.basis.mortality import Entrants, Mortality, Table, scaled_rates
from actuary_cli.basis.transitions.laws import DurationLaw, Makeham, TransitionLaw
from actuary_cli.basis.transitions.rate import TransitionRate

ROUNDING = 1e-12
# The intensity that stands for a death rate of 1: it leaves 2e-22 of the lives.
CERTAIN = 50.0
_CLOSING = Mortality(Table.flat(0.0))
_GAUSS = 0.5 + np.array([-1, 0, 1]) * np.sqrt(0.15), np.array([5, 8, 5]) / 18


def distances(direct: Flags) -> Floats:
    """The fewest transitions that lead from each origin (rows) to each target. Infinite if none do."""
    found = np.where(np.eye(len(direct)), 0, np.where(direct, 1, np.inf))
    for state in range(len(direct)):
        found = np.minimum(found, found[:, state, None] + found[state])
    return found


@dataclass(frozen=True, eq=False)
class MultistateModel:
    """States, and the rates of the transitions between them. Lives start in state 0.

    A continuous model has intensities μ(i → j, x) = level × shape(x), where the level holds for a year of
    age and depends on the life. In a discrete model the level is the probability for one period.

    >>> rates = TransitionRate(0, 1, Makeham(0.1)), TransitionRate(0, 2, Makeham(0.02))
    >>> model = MultistateModel("cover", ("healthy", "ill", "dead"), (2,), rates, periods=1)
    >>> rated = Entrants(np.array([False]), np.array([40]), np.array([0]), rating=np.array([2.0]))
    >>> model.probabilities(model.levels(rated, 1)[:, 0])[0, 0]
    array([0.86, 0.1 , 0.04])
    """

    name: str
    states: tuple[str, ...]
    deaths: tuple[int, ...]
    """The states of death, the main one first. Nobody leaves them, and a rating applies to entering them."""
    transitions: tuple[TransitionRate, ...]
    periods: int | None = None
    """A discrete model's periods a year. None for intensities."""
    caveat: str | None = None
    copies: tuple[int, ...] = ()
    """The last states may be second copies of these earlier ones."""
    causes: Mapping[tuple[int, int], Cause | None] = field(default_factory=dict)
    """Of the transitions between living states. None is a transition that no shock touches."""

    @property
    def dead(self) -> int | None:
        return self.deaths[0] if self.deaths else None

    @property
    def originals(self) -> tuple[int, ...]:
        return (*range(len(self.states) - len(self.copies)), *self.copies)

    def closed(self) -> "MultistateModel":
        """End the laws of death where laws of mortality end."""
        endless = [
            replace(each, rate=_CLOSING)
            for each in self.transitions
            if each.target in self.deaths and isinstance(each.rate, TransitionLaw) and each.rate.ages is None
        ]
        return replace(self, transitions=(*self.transitions, *endless))

    def after(self, age: int, mortality: Mortality) -> "MultistateModel":
        """From `age` on, the only transition is death, on `mortality`."""
        before = [replace(transition, to_age=age) for transition in self.transitions]
        living = [state for state in range(len(self.states)) if state not in self.deaths]
        later = [TransitionRate(state, self.deaths[0], mortality, from_age=age) for state in living]
        return replace(self, transitions=(*before, *later))

    def label(self, origin: int, target: int) -> str:
        return f"{self.states[origin]}->{self.states[target]}"

    def cause(self, origin: int, target: int) -> Cause | None:
        if target in self.deaths:
            return Cause.DEATH
        return self.causes.get((self.originals[origin], self.originals[target]))

    @cached_property
    def direct(self) -> Flags:
        """Whether there is a transition, by origin and target."""
        found = np.zeros((len(self.states),) * 2, bool)
        for transition in self.transitions:
            found[transition.origin, transition.target] = True
        return found

    @cached_property
    def pairs(self) -> list[tuple[int, int]]:
        """The origin and target of each transition."""
        return [(origin, target) for origin, target in np.argwhere(self.direct).tolist()]

    @cached_property
    def distances(self) -> Floats:
        return distances(self.direct)

    @cached_property
    def may_be_onward(self) -> Flags:
        """Where nobody stays in a state of a discrete model, the likeliest of these is the onward transition.

        It stands for the passing of time: those who have not died, recovered or lapsed make it.
        """
        found = np.zeros(self.direct.shape, bool)
        for pair in self.pairs:
            found[pair] = self.cause(*pair) in (None, Cause.INCEPTION)
        return found

    @cached_property
    def rates(self) -> tuple[TransitionRate, ...]:
        """The transitions' rates, and then a flat one for each death, which holds what is added to it."""
        deaths = [pair for pair in self.pairs if pair[1] in self.deaths]
        return (*self.transitions, *(TransitionRate(*pair, Makeham(1.0), factor=0.0) for pair in deaths))

    @cached_property
    def rates_by_origin(self) -> list[Flags]:
        origins = np.array([each.origin for each in self.rates])
        return [origins == origin for origin in np.unique(origins)]

    def caused_by(self, cause: Cause) -> Flags:
        return np.array([self.cause(each.origin, each.target) is cause for each in self.rates])

    @cached_property
    def tables(self) -> list[Mortality]:
        rates = dict.fromkeys(transition.rate for transition in self.transitions)
        return [rate for rate in rates if isinstance(rate, Mortality) and rate is not _CLOSING]

    @property
    def needs_sex(self) -> bool:
        by_sex = any(transition.female is not None for transition in self.transitions)
        return by_sex or any(table.needs_sex for table in self.tables)

    @property
    def generational(self) -> bool:
        return any(table.generational for table in self.tables)

    @property
    def omega(self) -> int | None:
        """The last age of a cover for life, if the model's death rates have one."""
        ages = [each.closing_age for each in self.transitions if each.target in self.deaths]
        return max((age for age in ages if age is not None), default=None)

    def levels(self, lives: Entrants, years: int) -> Floats:
        """By each of `rates`, year since entry and life. NaN marks an age at which the model has no rate."""
        age = lives.age + np.arange(years)[:, None]
        levels = np.stack([self._level(each, lives, age) for each in self.rates])
        origins = np.array([each.origin for each in self.rates])
        for number, each in enumerate(self.rates):
            if each.target in self.deaths and each.closing_age is not None:
                ended = (age >= each.closing_age) & (levels[number] > 0)
                rivals = (origins == each.origin) & (np.arange(len(origins)) != number)
                levels[rivals[:, None, None] & ended] = 0
        levels = self.with_extra_deaths(age, levels, lives.flat_extra)
        remainders = np.array([each.rate is None for each in self.rates])
        for number in np.flatnonzero(remainders).tolist():
            others = np.nansum(levels[(origins == origins[number]) & ~remainders], axis=0)
            levels[number] *= np.maximum(1 - others, 0)
        return levels

    def _level(self, transition: TransitionRate, lives: Entrants, age: Ints) -> Floats:
        rating = lives.rating if transition.target in self.deaths else np.ones(len(lives.age))
        level: Floats
        if transition.rate is None:
            level = np.ones(age.shape)
        elif isinstance(transition.rate, Mortality):
            rated = replace(lives, rating=rating, flat_extra=0.0)
            level = self.per_period(transition.rate.decrement(rated, len(age)))
        elif self.periods:
            level = transition.factor * transition.shape(age.astype(float))
            # A rating stops at 1, but must not hide a probability that was already above it.
            level = np.where(level > 1, level, scaled_rates(level, rating))
        else:
            level = np.broadcast_to(transition.factor * rating, age.shape)
        first, last = transition.ages
        level = np.where((age < first) | (age > last), np.nan, level)
        return np.where(transition.applies(age, lives.female), level, 0.0)

    def with_extra_deaths(self, age: Ints, levels: Floats, extra: Floats | float) -> Floats:
        """Add to the yearly death rate of each state. Several kinds of death share it by their rates."""
        if not np.any(extra):
            return levels
        found, means = levels.copy(), np.nan_to_num(self.means(age, levels))
        targets, spare = np.array([each.target for each in self.rates]), len(self.transitions)
        for rates in self.rates_by_origin:
            deaths = rates & self.caused_by(Cause.DEATH)
            total, holders = means[deaths].sum(axis=0), spare + np.flatnonzero(deaths[spare:])
            yearly = self.yearly(total)
            added = (self.per_period(scaled_rates(yearly, 1.0, extra)) - total) * (yearly < 1) * (extra != 0)
            for number in holders:
                own = means[deaths & (targets == targets[number])].sum(axis=0)
                found[number] += added * np.where(total > 0, ratio(own, total), 1 / len(holders))
        return found

    def means(self, age: Ints, levels: Floats) -> Floats:
        """Each rate's mean over the year of age, or 0 for a rate by duration."""
        if self.periods:
            return levels
        shapes = [
            sum(weight * each.shape(age + time) for time, weight in zip(*_GAUSS, strict=True))
            * (not isinstance(each.rate, DurationLaw))
            for each in self.rates
        ]
        return np.asarray(levels * np.array(shapes))

    def per_period(self, yearly: Floats) -> Floats:
        """Turn yearly probabilities into the model's own kind of rate, at a constant intensity."""
        if self.periods == 1:
            return yearly
        certain = yearly >= 1
        intensity = np.where(certain, CERTAIN, -np.log1p(-np.where(certain, 0, yearly)))
        return np.where(certain, 1.0, -np.expm1(-intensity / self.periods)) if self.periods else intensity

    def yearly(self, rates: Floats) -> Floats:
        """The inverse of `per_period`."""
        if not self.periods:
            return -np.expm1(-rates)
        return rates if self.periods == 1 else 1 - np.maximum(1 - rates, 0) ** self.periods

    def probabilities(self, levels: Floats) -> Floats:
        """A discrete model's matrix for one period, for each column of `levels`."""
        found = np.zeros((levels.shape[1], *self.direct.shape))
        for each, level in zip(self.rates, levels, strict=True):
            found[:, each.origin, each.target] += level
        staying = 1 - found.sum(axis=2, keepdims=True)
        return np.asarray(found + np.eye(len(self.states)) * staying * (staying > ROUNDING))

    def intensities(self, age: Floats, levels: Floats) -> Floats:
        """A Markov model's intensities at exact ages, by age, origin and target."""
        found = np.zeros((len(age), *self.direct.shape))
        for each, level in zip(self.rates, levels, strict=True):
            if level.any():
                found[:, each.origin, each.target] += level * each.shape(age)
        return found
