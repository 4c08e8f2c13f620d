"""The moments of what policies pay: exact for independent ones, and simulated for those that share a life."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from actuary_cli.arrays import Floats
from actuary_cli.stochastic.markov import MarkovPolicies, MarkovTables
from actuary_cli.stochastic.paths import PathSimulator

# The sampled totals behind a simulated covariance, which put a standard deviation within about 0.4%.
SAMPLES = 40_000


@dataclass(frozen=True, eq=False)
class TotalMoments:
    """Of some policies' totals: the valued lines, then each yearly line year by year."""

    mean: Floats
    covariance: Floats
    third: Floats
    """The third central moment of each total."""

    def __add__(self, other: "TotalMoments") -> "TotalMoments":
        return TotalMoments(
            self.mean + other.mean, self.covariance + other.covariance, self.third + other.third
        )

    @classmethod
    def of_independent(cls, policies: MarkovPolicies, years: int) -> "TotalMoments":
        """For policies with a column each, none of which shares a life with another."""
        tables, count = policies.tables, policies.count
        thirds = central_moments(tables, 3)[1] @ count, _padded(yearly_moment(tables, 3) @ count, years)
        return cls(_mean(policies, years), _covariance(tables, count, years), np.concatenate(thirds))

    @classmethod
    def of_shared(cls, several: Sequence[MarkovPolicies], years: int, paths: int) -> "TotalMoments":
        """For whole risk units with several policies each.

        The units are dealt into strata, whose totals are independent, so a few paths give many samples.
        """
        simulator, tables = PathSimulator(several), several[0].tables
        stratum = np.arange(len(simulator.units)) % max(SAMPLES // paths, 1)
        shape = (tables.values.shape[1], tables.yearly.shape[1], years)
        totals = simulator.by_stratum(shape, stratum, paths, np.random.default_rng(int(simulator.units[0])))
        samples = np.vstack([totals.values, *totals.yearly])
        by_stratum = samples.reshape(len(samples), -1, paths)
        by_stratum -= by_stratum.mean(axis=2, keepdims=True)
        third = np.einsum("ap,ap,ap->a", samples, samples, samples) * paths / ((paths - 1) * (paths - 2))
        mean = np.sum([_mean(each, years) for each in several], axis=0)
        return cls(mean, samples @ samples.T / (paths - 1), third)


def surprises(tables: MarkovTables) -> Floats:
    """By transition, valued line, year and column: how far making it changes the expected total.

    By Hattendorff's theorem, the variance of the total is the expected sum of their squares.
    """
    space, found = tables.space, np.empty(tables.values.shape)
    ahead = np.zeros((space.states, tables.values.shape[1], tables.columns))
    for year in reversed(range(tables.years)):
        outcomes, ahead = tables.values[:, :, year] + ahead[space.target], np.zeros(ahead.shape)
        for origin, probability, outcome in zip(
            space.origin, tables.probabilities[:, year], outcomes, strict=True
        ):
            ahead[origin] += probability * outcome
        found[:, :, year] = outcomes - ahead[space.origin]
    return found


def central_moments(tables: MarkovTables, highest: int) -> Floats:
    """The central moments of the valued lines from the second to the third or fourth, by line and column."""
    space, gaps = tables.space, surprises(tables)
    found = np.zeros((space.states, highest - 1, tables.values.shape[1], tables.columns))
    for year in reversed(range(tables.years)):
        later, found = found, np.zeros(found.shape)
        for number, (origin, target) in enumerate(space.transitions):
            probability, gap = tables.probabilities[number, year], gaps[number, :, year]
            square, (second, third, *fourth) = gap * gap, later[target]
            found[origin, 0] += probability * (square + second)
            found[origin, 1] += probability * (gap * (square + 3 * second) + third)
            if fourth:
                found[origin, 2] += probability * (
                    square * (square + 6 * second) + 4 * gap * third + fourth[0]
                )
    return np.asarray(found[tables.start, :, :, np.arange(tables.columns)].transpose(1, 2, 0))


def yearly_moment(tables: MarkovTables, order: int) -> Floats:
    """A central moment of each year's amounts, by yearly line, year and column."""
    made, mean = tables.made[:, None, : tables.yearly.shape[2]], tables.expected(tables.yearly)
    gaps, ended = tables.yearly - mean, np.maximum(1 - made.sum(axis=0), 0) * np.ones(mean.shape)
    terms = made * gaps
    for _ in range(order - 1):
        terms *= gaps
        ended *= -mean
    return np.asarray(terms.sum(axis=0) - ended * mean)


def _padded(by_line_and_year: Floats, years: int) -> Floats:
    return np.pad(by_line_and_year, ((0, 0), (0, years - by_line_and_year.shape[1]))).ravel()


def _mean(policies: MarkovPolicies, years: int) -> Floats:
    tables = policies.tables
    values, yearly = (tables.expected(each) @ policies.count for each in (tables.values, tables.yearly))
    return np.append(values.sum(axis=1), _padded(yearly, years))


def _covariance(tables: MarkovTables, count: Floats, years: int) -> Floats:
    valued, (_, lines, span, width) = tables.values.shape[1], tables.yearly.shape
    # Here the totals come year after year, so that those which are known so far stand together.
    size = valued + lines * years
    squares, means = np.zeros((size, size)), np.zeros((size, width))
    # By state: the expectation of what has been paid so far, on the paths that are now in that state.
    paid = {state: np.zeros((valued + lines * span, width)) for state in set(tables.space.origin.tolist())}
    for year in range(tables.years):
        known = valued + lines * min(year, span)
        rows = np.append(np.arange(valued), np.arange(known, known + lines * (year < span)))
        following = {state: np.zeros(before.shape) for state, before in paid.items()}
        for number, (origin, target) in enumerate(tables.space.transitions):
            now = np.vstack(
                [tables.values[number, :, year], *tables.yearly[number, :, year : year + 1].swapaxes(0, 1)]
            )
            probability, expected = tables.probabilities[number, year], now * tables.made[number, year]
            crossed = paid[origin][:known] @ (now * (probability * count)).T
            squares[:known, rows] += crossed
            squares[rows, :known] += crossed.T
            squares[np.ix_(rows, rows)] += (expected * count) @ now.T
            means[rows] += expected
            if target in following:
                following[target][:known] += paid[origin][:known] * probability
                following[target][rows] += expected
        paid = following
    order = np.append(np.arange(valued), valued + np.arange(lines * years).reshape(years, lines).T.ravel())
    return np.asarray((squares - (means * count) @ means.T)[np.ix_(order, order)])
