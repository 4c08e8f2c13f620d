"""Exposure to risk, from the ages at which lives came under observation and left it."""

import numpy as np

from actuary_cli.arrays import Flags, Floats, sums_by
from actuary_cli.fitting.graduation.experience import Experience


def exposed_to_risk(
    entry: Floats, leaving: Floats, died: Flags, count: Floats, *, initial: bool
) -> Experience:
    """Add up the years lived at each age last birthday, from exact ages at entry and at leaving.

    Initial exposure keeps those who died exposed until the end of their year of age. A death on a birthday
    belongs to the year of age that it ends, where its exposure is.
    """
    age_at_death = np.maximum(np.ceil(leaving) - 1, np.floor(entry))
    if initial:
        leaving = np.where(died, age_at_death + 1, leaving)
    first = int(entry.min())
    size = int(leaving.max()) - first + 1

    def by_age(ages: Floats, amounts: Floats) -> Floats:
        return sums_by(ages.astype(np.intp) - first, amounts, size)

    present = np.cumsum(by_age(entry, count) - by_age(leaving, count))
    exposure = present - by_age(entry, count * (entry % 1)) + by_age(leaving, count * (leaving % 1))
    # Rounding drops the dust of cancelling sums, which would pass for exposure.
    exposure = np.maximum(exposure.round(8), 0)
    deaths = by_age(age_at_death[died], count[died])
    return Experience(first + np.arange(float(size)), exposure, deaths)
