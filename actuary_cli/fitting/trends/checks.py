"""Checks that a projected table is plausible. A model can fit the past closely and still fail them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from actuary_cli.fitting.trends.projection import TrendProjection

ADULT_AGES = (40, 100)
"""Real rates can fall with age after the accident hump of the twenties, and level off past 100."""
LARGEST_DIP = 0.15
"""Sampling noise in the age effects grows with the horizon, and leaves smaller dips in sound tables."""
DECADE = 10
OLD_AGE = 80
LARGEST_KINK = 0.2
EXPECTANCY_SLACK = 0.25
"""In years. A weak cohort that passes through the table can take this much off for a while."""
FASTEST_PACE = 2.0


@dataclass(frozen=True)
class FailedCheck:
    name: str
    finding: str
    severity: float
    """What was measured, as a multiple of what the check allows. Above 1 is a failure."""


def failed_checks(projection: TrendProjection) -> list[FailedCheck]:
    """Check every projected year, and return the worst failure of each check that fails."""
    worst: dict[str, FailedCheck] = {}
    for check in (_age_order, _life_expectancy, _oldest_ages):
        for found in sorted(check(projection), key=lambda found: found.severity):
            if found.severity > 1:
                worst[found.name] = found
    return list(worst.values())


def _age_order(projection: TrendProjection) -> Iterator[FailedCheck]:
    """No adult rate lies far below that of a younger age, nor at all below that of ten years younger."""
    ages = projection.fitted_ages
    adult = (ages >= ADULT_AGES[0]) & (ages <= ADULT_AGES[1])
    ages, rates = ages[adult], projection.fitted_rates[adult, -projection.horizon :]
    years = projection.years[-projection.horizon :]
    for gap in range(1, min(DECADE + 1, len(ages))):
        ratios = rates[:-gap] / rates[gap:]
        age, year = np.unravel_index(ratios.argmax(), ratios.shape)
        yield FailedCheck(
            "age-order",
            f"its rates fall with age, from {rates[age, year]:.3g} at {ages[age]} to "
            f"{rates[age + gap, year]:.3g} at {ages[age + gap]} in {years[year]}",
            ratios.max() * (1 if gap == DECADE else 1 - LARGEST_DIP),
        )


def _life_expectancy(projection: TrendProjection) -> Iterator[FailedCheck]:
    """It does not turn down after rising over the data, nor move far faster than it ever did in them."""
    age, known = projection.usual_age, len(projection.fit.population.years)
    expectancy, years = projection.period_expectancy(age), projection.years[known - 1 :]
    past, ahead = expectancy[:known], expectancy[known - 1 :]
    if past[-1] > past[0]:
        falls = np.maximum.accumulate(ahead) - ahead
        low = falls.argmax()
        high = ahead[: low + 1].argmax()
        yield FailedCheck(
            "life-expectancy",
            f"life expectancy at {age} rose over the data, but falls from {ahead[high]:.1f} in {years[high]} "
            f"to {ahead[low]:.1f} in {years[low]}",
            falls.max() / EXPECTANCY_SLACK,
        )
    span = min(DECADE, known - 1, projection.horizon)
    seen, changes = np.abs(past[span:] - past[:-span]).max(), ahead[span:] - ahead[:-span]
    start = np.abs(changes).argmax()
    yield FailedCheck(
        "pace",
        f"life expectancy at {age} moves by {changes[start]:+.1f} years from {years[start]} to "
        f"{years[start + span]}, and by at most {seen:.1f} in as long a stretch of the data",
        abs(changes[start]) / (FASTEST_PACE * seen + EXPECTANCY_SLACK),
    )


def _oldest_ages(projection: TrendProjection) -> Iterator[FailedCheck]:
    """Each old age's rate is near the geometric mean of its neighbours. The table is closed from the last."""
    ages = projection.fitted_ages
    old = ages >= min(OLD_AGE, ages[-1] - 2)
    if old.sum() < 3:
        return
    logs = np.log(projection.fitted_rates[old, -projection.horizon :])
    kinks = logs[1:-1] - (logs[:-2] + logs[2:]) / 2
    age, year = np.unravel_index(np.abs(kinks).argmax(), kinks.shape)
    yield FailedCheck(
        "oldest-ages",
        f"its oldest ages are not smooth, the rate at {ages[old][age + 1]} in "
        f"{projection.years[-projection.horizon + year]} being {np.exp(kinks[age, year]):.3g} times the "
        "mean of its neighbours",
        abs(kinks[age, year]) / np.log1p(LARGEST_KINK),
    )
