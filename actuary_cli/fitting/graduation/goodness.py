"""The tests of a graduation."""

from dataclasses import dataclass
from math import comb

import numpy as np
from scipy.special import bdtr, chdtrc, kolmogorov, ndtr

from actuary_cli.arrays import Floats, Ints, ratio, sums_by
from actuary_cli.fitting.graduation.experience import Experience

MARGIN_EXPECTED = 15.0
"""The events expected in each whole row and column of a two-way table."""
KOLMOGOROV_SMIRNOV_LIMIT = 0.58


@dataclass(frozen=True, eq=False)
class PooledAges:
    """Cells merged until enough events are expected in each for the tests to hold."""

    number: Ints
    """The group of each cell."""
    actual: Floats
    expected: Floats
    deviations: Floats
    """z = (N − E) / √(κE), with κ the variance ratio."""


@dataclass(frozen=True)
class Verdict:
    test: str
    statistic: float
    p_value: float
    accepted: bool
    rule: str


def group_cells(
    experience: Experience, expected: Floats, minimum: float = 5.0, variance_ratio: float = 1.0
) -> PooledAges:
    """Merge ages upwards. A two-way table merges ages, then durations, then ages within each duration."""
    if experience.durations is None:
        number = _merged(expected, minimum)
    else:
        columns, rows = (_merged_margin(by, expected) for by in (experience.ages, experience.durations))
        number, groups = np.zeros(len(expected), np.intp), 0
        for row in range(rows.max() + 1):
            cells = rows == row
            along = _merged(sums_by(columns[cells], expected[cells]), minimum)
            number[cells] = groups + along[columns[cells]]
            groups += along.max() + 1
    actual, due = sums_by(number, experience.events), sums_by(number, expected)
    return PooledAges(number, actual, due, ratio(actual - due, np.sqrt(variance_ratio * due)))


def run_tests(
    experience: Experience, expected: Floats, groups: PooledAges, degrees_used: int
) -> list[Verdict]:
    """Chi-square and serial correlation are left out when there are too few groups for them."""
    deviations = groups.deviations
    verdicts = [signs(deviations), runs(deviations)]
    if len(deviations) > degrees_used:
        verdicts.append(chi_square(deviations, len(deviations) - degrees_used))
    age = np.unique(experience.ages, return_inverse=True)[1]
    verdicts.append(kolmogorov_smirnov(sums_by(age, experience.events), sums_by(age, expected)))
    if len(deviations) > 2:
        verdicts.append(serial_correlation(deviations))
    return verdicts


def signs(deviations: Floats) -> Verdict:
    """The probability of no more positive deviations than were seen."""
    positive = int((deviations > 0).sum())
    probability = float(bdtr(positive, len(deviations), 0.5))
    return Verdict("signs", positive, probability, 0.025 <= probability <= 0.975, "p from 0.025 to 0.975")


def runs(deviations: Floats) -> Verdict:
    """The exact probability of no more runs of one sign than were seen, given the number of each sign."""
    positive = deviations > 0
    seen = 1 + int((positive[1:] != positive[:-1]).sum())
    above, below = int(positive.sum()), int((~positive).sum())

    def orders(count: int) -> int:
        longer, shorter = (count - 1) // 2, count // 2 - 1
        return sum(comb(a - 1, longer) * comb(b - 1, shorter) for a, b in ((above, below), (below, above)))

    probability = sum(map(orders, range(2, seen + 1))) / comb(above + below, above) if seen > 1 else 1.0
    return Verdict("runs", seen, probability, probability > 0.05, "p above 0.05")


def chi_square(deviations: Floats, freedom: int) -> Verdict:
    statistic = float(deviations @ deviations)
    probability = float(chdtrc(freedom, statistic))
    return Verdict(
        "chi-square", statistic, probability, probability > 0.05, f"p above 0.05, on {freedom} d.f."
    )


def kolmogorov_smirnov(actual: Floats, expected: Floats) -> Verdict:
    """From the widest gap between the cumulative shares of actual and expected events, age by age."""
    seen, due = actual.sum(), expected.sum()
    gap = np.abs(ratio(actual.cumsum(), seen) - ratio(expected.cumsum(), due)).max()
    statistic = float(gap * np.sqrt(seen * due / (seen + due)))
    return Verdict(
        "kolmogorov-smirnov",
        statistic,
        float(kolmogorov(statistic)),
        statistic < KOLMOGOROV_SMIRNOV_LIMIT,
        f"statistic below {KOLMOGOROV_SMIRNOV_LIMIT}",
    )


def serial_correlation(deviations: Floats) -> Verdict:
    """The lag-1 correlation. Only the upper tail counts: too much smoothing makes it positive."""
    centred = deviations - deviations.mean()
    correlation = float(ratio(centred[1:] @ centred[:-1], centred @ centred))
    probability = float(ndtr(-correlation * np.sqrt(len(deviations))))
    return Verdict("serial-correlation", correlation, probability, probability > 0.05, "p above 0.05")


def third_differences(rates: Floats) -> tuple[float, float]:
    """The sums of |Δ³f| and of |Δ³f| / f. The smaller they are, the smoother the rates."""
    sizes = np.abs(np.diff(rates, 3))
    return float(sizes.sum()), float(ratio(sizes, rates[: len(sizes)]).sum())


def _merged(expected: Floats, minimum: float) -> Ints:
    """Number the groups in a row. A short remainder joins the last group."""
    number = np.zeros(len(expected), np.intp)
    complete, gathered = 0, 0.0
    for place, amount in enumerate(expected):
        number[place] = complete
        gathered += amount
        if gathered >= minimum:
            complete, gathered = complete + 1, 0.0
    return np.minimum(number, max(complete - 1, 0))


def _merged_margin(labels: Floats, expected: Floats) -> Ints:
    place = np.unique(labels, return_inverse=True)[1]
    return _merged(sums_by(place, expected), MARGIN_EXPECTED)[place]
