"""The rate of one transition, and the ages and the sex that it serves."""

from dataclasses import dataclass

import numpy as np

from actuary_cli.arrays import Flags, Floats, Ints
from actuary_cli.basis.mortality import Mortality
from actuary_cli.basis.transitions.laws import AgeLaw, DurationLaw

NO_LAST_AGE = 10_000


@dataclass(frozen=True, eq=False)
class TransitionRate:
    """The rate of a transition. Several for one transition add up, each within its own ages and sex."""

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
