"""Mortality tables, and how a basis reads them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from actuary_cli.arrays import Flags, Floats, Ints, distinct

LAST_AGE_OF_LAWS = 130


@dataclass(frozen=True, eq=False)
class Table:
    """Yearly death rates q. The first axis of each array is the sex: one row, or male then female."""

    name: str
    first_age: int
    rates: Floats
    """By sex and age; or by sex, age and calendar year from `base_year`, the end years repeating."""
    base_year: int | None = None
    improvement: Floats | None = None
    """By sex and age: λ in q(x, T) = q(x) · exp(−λ(x) · (T − base_year))."""
    select: Floats | None = None
    """By sex, entry age from `first_select_age`, and years since entry. NaN leaves the rate to `rates`."""
    first_select_age: int = 0

    @classmethod
    def flat(cls, rate: float) -> "Table":
        return cls(f"flat {rate:g}", 0, np.append(np.full(LAST_AGE_OF_LAWS, rate), 1.0)[None, :])

    @classmethod
    def makeham(cls, a: float, b: float, c: float) -> "Table":
        """The force a + b·c^x, integrated over each year of age."""
        over_year = (c - 1) / np.log(c) if c != 1 else 1.0
        force = a + b * c ** np.arange(float(LAST_AGE_OF_LAWS)) * over_year
        return cls(f"Makeham {a:g} + {b:g}·{c:g}^x", 0, np.append(-np.expm1(-force), 1.0)[None, :])

    @property
    def last_age(self) -> int:
        return self.first_age + int(self.rates.shape[1]) - 1

    @cached_property
    def closed(self) -> bool:
        """Whether nobody outlives the last age."""
        return bool(np.all(self.rates[:, -1] == 1))

    def rate(self, sex: Ints, age: Ints, year: Ints, years_since_entry: Ints) -> Floats:
        """Look up rates for arguments that broadcast together. NaN marks an age that the table lacks."""
        row = np.clip(age - self.first_age, 0, self.rates.shape[1] - 1)
        elapsed = year - (self.base_year or 0)
        found: Floats
        if self.rates.ndim == 3:
            found = self.rates[sex, row, np.clip(elapsed, 0, self.rates.shape[2] - 1)]
        else:
            found = self.rates[sex, row]
        if self.improvement is not None:
            found = scaled_rates(found, np.exp(-self.improvement[sex, row] * elapsed))
        missing = age < self.first_age if self.closed else (age < self.first_age) | (age > self.last_age)
        found = np.where(missing, np.nan, found)
        if self.select is None:
            return found
        _, entry_ages, period = self.select.shape
        entry = age - years_since_entry - self.first_select_age
        chosen = self.select[
            sex, np.clip(entry, 0, entry_ages - 1), np.minimum(years_since_entry, period - 1)
        ]
        chosen = np.where((entry >= 0) & (entry < entry_ages), chosen, np.nan)
        return np.where((years_since_entry < period) & ~np.isnan(chosen), chosen, found)


@dataclass(frozen=True)
class Entrants:
    """Lives as they were at issue, one element each."""

    female: Flags
    age: Ints
    birth_year: Ints
    rating: Floats
    flat_extra: Floats | float = 0.0
    """Added to each year's rate, after the rating."""

    def __getitem__(self, chosen: Ints | slice) -> "Entrants":
        extra = np.broadcast_to(self.flat_extra, self.age.shape)[chosen]
        return Entrants(
            self.female[chosen], self.age[chosen], self.birth_year[chosen], self.rating[chosen], extra
        )

    @property
    def standard(self) -> "Entrants":
        """The same lives with no rating and no flat extra."""
        return Entrants(self.female, self.age, self.birth_year, np.ones(len(self.age)))


@dataclass(frozen=True)
class Mortality:
    """A table with a basis's adjustments."""

    table: Table
    factor: float = 1.0
    age_shift: int = 0
    male_share: float | None = None

    @property
    def name(self) -> str:
        parts = [self.table.name]
        if self.factor != 1:
            parts.append(f"× {self.factor:g}")
        if self.age_shift:
            parts.append(f"age {self.age_shift:+d}")
        if self.male_share is not None:
            parts.append(f"{self.male_share:.0%} male")
        return " ".join(parts)

    @property
    def needs_sex(self) -> bool:
        return len(self.table.rates) == 2 and self.male_share is None

    @property
    def generational(self) -> bool:
        return self.table.base_year is not None

    @property
    def omega(self) -> int:
        """The last age with a rate."""
        return self.table.last_age - self.age_shift

    def decrement(self, lives: Entrants, years: int) -> Floats:
        """Death rates by year since entry (rows) and life (columns), read along each cohort."""
        elapsed = np.arange(years)[:, None]
        # Many lives differ only in what does not touch the table, so each distinct one is read once.
        example, which = distinct(lives.age, lives.female, lives.birth_year * self.generational)
        age, born = lives.age[example] + elapsed, lives.birth_year[example]

        def read(sex: Ints) -> Floats:
            return self.table.rate(sex, age + self.age_shift, born + age, elapsed)

        first = np.zeros(len(example), np.intp)
        if self.needs_sex:
            rates = read(lives.female[example].astype(np.intp))
        elif self.male_share is None or len(self.table.rates) == 1:
            rates = read(first)
        else:
            female = read(first + 1)
            rates = female + self.male_share * (read(first) - female)
        return scaled_rates(rates.take(which, axis=1), self.factor * lives.rating, lives.flat_extra)


def scaled_rates(rates: Floats, factor: Floats | float, excess: Floats | float = 0.0) -> Floats:
    """Stress death rates. They are capped at 1, and a rate of 1 stays 1."""
    return np.where(rates >= 1, 1.0, np.minimum(rates * factor + excess, 1.0))
