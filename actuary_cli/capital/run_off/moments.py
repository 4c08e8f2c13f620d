"""Exact moments of what a cohort pays."""

import numpy as np

from actuary_cli.arrays import Floats
from actuary_cli.capital.risk_units import ORDINARY, Cohort


def spread_by_unit(cohort: Cohort) -> tuple[Floats, Floats]:
    """The variance and third central moment of each unit's first valued column, after Hattendorff."""
    mean, second, third = np.zeros((3, len(cohort.chain.states), len(cohort.life)))
    for year in reversed(range(cohort.years)):
        outcomes = [
            cohort.values[move, 0, year] + mean[target] for move, (_, target) in enumerate(cohort.moves)
        ]
        later_second, later_third = second, third
        mean, second, third = np.zeros((3, *mean.shape))
        for move, (origin, _) in enumerate(cohort.moves):
            mean[origin] += cohort.chances[move, year] * outcomes[move]
        for move, (origin, target) in enumerate(cohort.moves):
            chance, gap = cohort.chances[move, year], outcomes[move] - mean[origin]
            second[origin] += chance * (gap * gap + later_second[target])
            third[origin] += chance * (gap * (gap * gap + 3 * later_second[target]) + later_third[target])
    units = np.arange(len(cohort.life))
    return second[cohort.start, units], third[cohort.start, units]


def yearly_third_moments(cohort: Cohort, years: int) -> Floats:
    """The third central moment of the cohort's totals, by year and yearly column."""
    span, found = cohort.yearly.shape[2], np.zeros((years, cohort.yearly.shape[1]))
    term, raw = cohort.made[:, None, :span], []
    for _ in range(3):
        term = term * cohort.yearly
        raw.append(term.sum(axis=0))
    first, second, third = raw
    found[:span] = ((third - first * (3 * second - 2 * first * first)) * cohort.count).sum(axis=2).T
    return found


def mean_and_covariance(cohort: Cohort, years: int) -> tuple[Floats, Floats]:
    """Of the cohort's totals: the valued columns, then for each of `years` the yearly columns."""
    valued, yearly, span = cohort.values.shape[1], cohort.yearly.shape[1], cohort.yearly.shape[2]
    size, units = valued + yearly * years, len(cohort.life)
    squares, means = np.zeros((size, size)), np.zeros((size, units))
    # By state: the expectation of what has been paid so far, on the paths that are now in that state.
    paid = {state: np.zeros((valued + yearly * span, units)) for state in cohort.chain.living}
    for year in range(cohort.years):
        known = valued + yearly * min(year, span)
        rows = np.append(np.arange(valued), np.arange(known, known + yearly * (year < span)))
        following = {state: np.zeros(before.shape) for state, before in paid.items()}
        for move, (origin, target) in enumerate(cohort.moves):
            now = np.vstack(
                [cohort.values[move, :, year], *cohort.yearly[move, :, year : year + 1].transpose(1, 0, 2)]
            )
            chance, expected = cohort.chances[move, year], now * cohort.made[move, year]
            crossed = paid[origin][:known] @ (now * (chance * cohort.count)).T
            squares[:known, rows] += crossed
            squares[rows, :known] += crossed.T
            squares[np.ix_(rows, rows)] += (expected * cohort.count) @ now.T
            means[rows] += expected
            if target != cohort.dead:
                following[target][:known] += paid[origin][:known] * chance
                following[target][rows] += expected
        paid = following
    weighted = means * cohort.count
    covariance = squares - weighted @ means.T
    if cohort.moves == ORDINARY:
        covariance[:valued, :valued] += _within_lives(cohort)
    return weighted.sum(axis=1), covariance


def _within_lives(cohort: Cohort) -> Floats:
    """The covariance between units of one life, whose years of death follow from one uniform number."""
    total = np.zeros((cohort.values.shape[1],) * 2)
    for apart in range(1, len(cohort.life)):
        first = np.flatnonzero(cohort.life[apart:] == cohort.life[:-apart])
        if not len(first):
            break
        (one, dead_one), (other, dead_other) = (
            _by_year_of_death(cohort.take(u)) for u in (first, first + apart)
        )
        edges = np.vstack([dead_one, dead_other])
        order = np.argsort(edges, axis=0, kind="stable")
        widths = np.diff(np.take_along_axis(edges, order, 0), axis=0, prepend=0.0, append=1.0)
        passed = np.vstack([np.zeros(len(first), np.intp), np.cumsum(order < len(dead_one), axis=0)])
        own = np.take_along_axis(one, passed[None], 1)
        theirs = np.take_along_axis(other, (np.arange(len(passed))[:, None] - passed)[None], 1)
        own -= (own * widths).sum(axis=1, keepdims=True)
        total += np.einsum("ayu,byu->ab", own * widths, theirs)
    return total + total.T


def _by_year_of_death(cohort: Cohort) -> tuple[Floats, Floats]:
    """The valued columns by year of death, survival last; and the chance of death by each year's end."""
    surviving, dying = cohort.values
    before = np.cumsum(surviving, axis=1)
    outcomes = np.concatenate([before - surviving + dying, before[:, -1:]], axis=1)
    return outcomes, np.minimum(np.cumsum(cohort.made[1], axis=0), 1)
