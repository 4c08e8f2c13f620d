"""Exact moments of what a cohort pays."""

import numpy as np

from actuary_cli.arrays import Floats
from actuary_cli.capital.risk_units import ORDINARY, RiskUnits


def spread_by_unit(units: RiskUnits) -> tuple[Floats, Floats]:
    """The variance and third central moment of each unit's first valued column, after Hattendorff."""
    mean, second, third = np.zeros((3, len(units.chain.states), len(units.life)))
    for year in reversed(range(units.years)):
        outcomes = [
            units.values[transition, 0, year] + mean[target]
            for transition, (_, target) in enumerate(units.transitions)
        ]
        later_second, later_third = second, third
        mean, second, third = np.zeros((3, *mean.shape))
        for transition, (origin, _) in enumerate(units.transitions):
            mean[origin] += units.probabilities[transition, year] * outcomes[transition]
        for transition, (origin, target) in enumerate(units.transitions):
            probability, gap = units.probabilities[transition, year], outcomes[transition] - mean[origin]
            second[origin] += probability * (gap * gap + later_second[target])
            third[origin] += probability * (
                gap * (gap * gap + 3 * later_second[target]) + later_third[target]
            )
    each = np.arange(len(units.life))
    return second[units.start, each], third[units.start, each]


def yearly_third_moments(units: RiskUnits, years: int) -> Floats:
    """The third central moment of the cohort's totals, by year and yearly column."""
    span, found = units.yearly.shape[2], np.zeros((years, units.yearly.shape[1]))
    term, raw = units.made[:, None, :span], []
    for _ in range(3):
        term = term * units.yearly
        raw.append(term.sum(axis=0))
    first, second, third = raw
    found[:span] = ((third - first * (3 * second - 2 * first * first)) * units.count).sum(axis=2).T
    return found


def mean_and_covariance(units: RiskUnits, years: int) -> tuple[Floats, Floats]:
    """Of the cohort's totals: the valued columns, then for each of `years` the yearly columns."""
    valued, yearly, span = units.values.shape[1], units.yearly.shape[1], units.yearly.shape[2]
    size, width = valued + yearly * years, len(units.life)
    squares, means = np.zeros((size, size)), np.zeros((size, width))
    # By state: the expectation of what has been paid so far, on the paths that are now in that state.
    paid = {state: np.zeros((valued + yearly * span, width)) for state in units.chain.living}
    for year in range(units.years):
        known = valued + yearly * min(year, span)
        rows = np.append(np.arange(valued), np.arange(known, known + yearly * (year < span)))
        following = {state: np.zeros(before.shape) for state, before in paid.items()}
        for transition, (origin, target) in enumerate(units.transitions):
            now = np.vstack(
                [
                    units.values[transition, :, year],
                    *units.yearly[transition, :, year : year + 1].transpose(1, 0, 2),
                ]
            )
            probability, expected = units.probabilities[transition, year], now * units.made[transition, year]
            crossed = paid[origin][:known] @ (now * (probability * units.count)).T
            squares[:known, rows] += crossed
            squares[rows, :known] += crossed.T
            squares[np.ix_(rows, rows)] += (expected * units.count) @ now.T
            means[rows] += expected
            if target != units.dead:
                following[target][:known] += paid[origin][:known] * probability
                following[target][rows] += expected
        paid = following
    weighted = means * units.count
    covariance = squares - weighted @ means.T
    if units.transitions == ORDINARY:
        covariance[:valued, :valued] += _within_lives(units)
    return weighted.sum(axis=1), covariance


def _within_lives(units: RiskUnits) -> Floats:
    """The covariance between units of one life, whose years of death follow from one uniform number."""
    total = np.zeros((units.values.shape[1],) * 2)
    for apart in range(1, len(units.life)):
        first = np.flatnonzero(units.life[apart:] == units.life[:-apart])
        if not len(first):
            break
        (one, dead_one), (other, dead_other) = (
            _by_year_of_death(units.take(u)) for u in (first, first + apart)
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


def _by_year_of_death(units: RiskUnits) -> tuple[Floats, Floats]:
    """The valued columns by year of death, survival last; and the chance of death by each year's end."""
    surviving, dying = units.values
    before = np.cumsum(surviving, axis=1)
    outcomes = np.concatenate([before - surviving + dying, before[:, -1:]], axis=1)
    return outcomes, np.minimum(np.cumsum(units.made[1], axis=0), 1)
