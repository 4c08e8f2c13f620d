"""A model's states and moves, and each move's rate for given lives."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from actuary_cli.arrays import Flags, Floats, Ints
from actuary_cli.basis.mortality import Entrants, Mortality, Table, scaled_rates
from actuary_cli.basis.transitions.laws import AgeLaw, DurationLaw, Law

NO_LAST_AGE = 10_000
# The intensity that stands for a death rate of 1: it leaves 2e-22 of the lives.
CERTAIN = 50.0
_CLOSING = Mortality(Table.flat(0.0))


def closure(direct: Flags, most: int | None = None) -> Flags:
    """Whether one or more moves, and at `most` so many, lead from an origin to a target."""
    found = direct
    for _ in range(min(most or len(direct), len(direct)) - 1):
        found = found | found @ direct
    return found


@dataclass(frozen=True, eq=False)
class TransitionRate:
    """A rate of moving. Several for one move add up, and outside its ages and sex each counts for 0."""

    origin: int
    target: int
    rate: Mortality | AgeLaw | DurationLaw | None
    """None takes the remainder of a discrete model's probabilities, in place of staying."""
    factor: float = 1.0
    age_shift: int = 0
    """`factor` and `age_shift` adjust a law. A mortality has its own."""
    from_age: int = 0
    to_age: int = NO_LAST_AGE
    female: bool | None = None

    @property
    def ages(self) -> tuple[int, int]:
        """The first and last age at which there is a rate."""
        if isinstance(self.rate, Mortality):
            first = max(self.rate.table.first_age - self.rate.age_shift, 0)
            return first, NO_LAST_AGE if self.rate.table.closed else self.rate.omega
        if self.rate is None or self.rate.ages is None:
            return 0, NO_LAST_AGE
        return self.rate.ages[0] - self.age_shift, self.rate.ages[1] - self.age_shift

    @property
    def closing_age(self) -> int | None:
        """The age from which its table takes everybody."""
        if not (isinstance(self.rate, Mortality) and self.rate.table.closed):
            return None
        age = max(self.rate.omega, self.from_age)
        return age if age < self.to_age else None

    def shape(self, age: Floats) -> Floats:
        """What multiplies its level at exact ages, unless the rate depends on duration."""
        return self.rate.at(age + self.age_shift) if isinstance(self.rate, AgeLaw) else np.ones(age.shape)

    def applies(self, age: Ints, female: Flags) -> Flags:
        of_sex = True if self.female is None else female == self.female
        return (age >= self.from_age) & (age < self.to_age) & of_sex


@dataclass(frozen=True, eq=False)
class Model:
    """Lives start in state 0. Nobody leaves `dead`, and a rating multiplies the rates into it."""

    name: str
    states: tuple[str, ...]
    dead: int | None
    transitions: tuple[TransitionRate, ...]
    periods: int | None = None
    """A discrete model's periods a year, for which its rates are probabilities. None for intensities."""
    caveat: str | None = None
    copies: tuple[int, ...] = ()
    """The last states may be second copies of these earlier ones."""

    @property
    def originals(self) -> tuple[int, ...]:
        return (*range(len(self.states) - len(self.copies)), *self.copies)

    def closed(self) -> "Model":
        """End the laws of death where laws of mortality end."""
        endless = [
            replace(transition, rate=_CLOSING)
            for transition in self.transitions
            if transition.target == self.dead
            and isinstance(transition.rate, Law)
            and transition.rate.ages is None
        ]
        return replace(self, transitions=(*self.transitions, *endless))

    def after(self, age: int, mortality: Mortality) -> "Model":
        """From `age` on, nobody moves except by dying on `mortality`."""
        assert self.dead is not None
        before = [replace(transition, to_age=age) for transition in self.transitions]
        living = [state for state in range(len(self.states)) if state != self.dead]
        later = [TransitionRate(state, self.dead, mortality, from_age=age) for state in living]
        return replace(self, transitions=(*before, *later))

    def label(self, transition: TransitionRate) -> str:
        return f"{self.states[transition.origin]}->{self.states[transition.target]}"

    @cached_property
    def direct(self) -> Flags:
        """Whether there is a move, by origin and target."""
        found = np.zeros((len(self.states),) * 2, bool)
        for transition in self.transitions:
            found[transition.origin, transition.target] = True
        return found

    @cached_property
    def reachable(self) -> Flags:
        """Whether one or more moves can lead from an origin to a target within a year."""
        return closure(self.direct, self.periods)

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
        ages = [transition.closing_age for transition in self.transitions if transition.target == self.dead]
        return max((age for age in ages if age is not None), default=None)

    def levels(self, lives: Entrants, years: int) -> Floats:
        """By transition, year since entry and life; NaN where the model has no rate.

        In a discrete model these are the probabilities, and a remainder has 1 where it applies. Otherwise
        they are a table's constant intensity, or the multiple of a law.
        """
        age = lives.age + np.arange(years)[:, None]
        levels = np.stack([self._level(transition, lives, age) for transition in self.transitions])
        for number, transition in enumerate(self.transitions):
            if transition.target == self.dead and transition.closing_age is not None:
                ended = (age >= transition.closing_age) & transition.applies(age, lives.female)
                for other, rival in enumerate(self.transitions):
                    if rival.origin == transition.origin and other != number:
                        levels[other, ended] = 0
        return levels

    def _level(self, transition: TransitionRate, lives: Entrants, age: Ints) -> Floats:
        rating = lives.rating if transition.target == self.dead else np.ones(len(lives.age))
        level: Floats
        if transition.rate is None:
            level = np.ones(age.shape)
        elif isinstance(transition.rate, Mortality):
            level = self._per_period(
                transition.rate.decrement(replace(lives, rating=rating, flat_extra=0.0), len(age))
            )
        elif self.periods:
            level = transition.factor * transition.shape(age.astype(float))
            # A rating stops at 1, but must not hide a probability that was already above it.
            level = np.where(level > 1, level, scaled_rates(level, rating))
        else:
            level = np.broadcast_to(transition.factor * rating, age.shape)
        first, last = transition.ages
        level = np.where((age < first) | (age > last), np.nan, level)
        return np.where(transition.applies(age, lives.female), level, 0.0)

    def _per_period(self, yearly: Floats) -> Floats:
        """Spread a table's yearly probabilities at a constant intensity."""
        if self.periods == 1:
            return yearly
        certain = yearly >= 1
        intensity = np.where(certain, CERTAIN, -np.log1p(-np.where(certain, 0, yearly)))
        return np.where(certain, 1.0, -np.expm1(-intensity / self.periods)) if self.periods else intensity

    def stress(self, inception: float, recovery: float) -> Floats:
        """A factor for each transition. Recovery is any move to a living state listed earlier."""
        factors = np.ones(len(self.transitions))
        for number, transition in enumerate(self.transitions):
            origin, target = self.originals[transition.origin], self.originals[transition.target]
            if target != self.dead and transition.rate is not None:
                factors[number] = inception if origin == 0 else recovery if target < origin else 1
        return factors

    def probabilities(self, levels: Floats) -> Floats:
        """A discrete model's matrix for one period, for each column of `levels`."""
        size = len(self.states)
        probabilities, rest = np.zeros((2, levels.shape[1], size, size))
        for transition, level in zip(self.transitions, levels, strict=True):
            (rest if transition.rate is None else probabilities)[:, transition.origin, transition.target] += (
                level
            )
        rest += np.eye(size) * (1 - rest.sum(axis=2, keepdims=True))
        # Only a stress can overfill a row. Deaths then keep their rate, and the other moves share the rest.
        deaths = probabilities * (np.arange(size) == self.dead)
        room, others = 1 - deaths.sum(axis=2, keepdims=True), probabilities - deaths
        wanted = others.sum(axis=2, keepdims=True)
        fitted = others * np.divide(room, wanted, out=np.ones_like(room), where=wanted > np.maximum(room, 0))
        matrices: Floats = deaths + fitted + rest * np.maximum(room - wanted, 0)
        return matrices

    def intensities(self, age: Ints, levels: Floats, time: float) -> Floats:
        """A Markov model's intensities by origin and target, `time` into the year of each `age`."""
        found = np.zeros((len(age), len(self.states), len(self.states)))
        for transition, level in zip(self.transitions, levels, strict=True):
            found[:, transition.origin, transition.target] += level * transition.shape(age + time)
        return found
