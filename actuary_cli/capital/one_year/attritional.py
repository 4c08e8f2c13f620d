"""Drawing a large book's small lives together, so that a path costs the same however many there are."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from actuary_cli.arrays import Flags, Floats, ratio
from actuary_cli.capital.one_year.book_sums import BookSums
from actuary_cli.capital.one_year.model import OneYearModel
from actuary_cli.capital.one_year.sums_at_risk import SumsAtRisk
from actuary_cli.capital.risks import Risks, Shocks
from actuary_cli.stochastic.blocks import Workers

# A book that needs fewer draws than this on a path has every death drawn.
DRAWS_WORTH_SAVING = 100
# A row expected to lose more lives than this on each path takes binomial draws, which cost about as much.
BINOMIAL_DEATHS = 4.0
# The most exits that any one party's loss needs on a path. Its kurtosis is then within 0.01 of the true one.
EXITS = 25
# About this many small units stand for all of them in the thinned exits.
REPRESENTATIVES = 10_000
# Likelier exits are always followed, as are those that a shock of this many deviations could make certain.
LIKELY, EXTREME = 0.4, 4.5


@dataclass(frozen=True, eq=False)
class Attritional:
    """The small lives' totals as a few scaled-up exits, plus a normal vector.

    A life whose amounts are 1/c of the size that matters is drawn with 1/c³ of its probability and c times
    its amounts. That keeps the third moments of every combination of totals, and so every party's skewness.
    The normal vector supplies the mean and the covariance that are then missing, given the path's shocks.
    """

    small: Flags
    """By unit of the book."""
    drawn: Flags
    """By unit of the book: the large ones, and the representatives of the small."""
    thinning: Floats
    scale: Floats
    """Both by drawn unit: the factors on its probabilities and on its amounts."""
    factors: Floats
    """The level factors at which the missing moments are worked out."""
    means: Floats
    """By whether there is a pandemic, factor and total."""
    trend_slopes: Floats
    """By dimension of the trend and total."""
    roots: Floats
    """By whether there is a pandemic, and lowest or highest factor: a square root of the covariance."""
    covariance: Floats
    """Of the small lives' unshocked totals, on the best estimate."""

    @classmethod
    def of(cls, model: OneYearModel, workers: Workers) -> "Attritional | None":
        """None if it would save little."""
        sums, risks = model.sums, model.risks
        extreme = float(risks.level.factor(np.array(EXTREME))) if risks.level else 1.0
        leaving, highest = (
            np.concatenate([_leaving(chunk, *shock) for chunk in sums.chunks])
            for shock in ((1.0, False), (extreme, bool(risks.pandemic)))
        )
        draws = np.minimum(sums.heads * leaving, BINOMIAL_DEATHS).sum()
        if draws <= DRAWS_WORTH_SAVING:
            return None
        kept = np.where((leaving > LIKELY) | (highest >= 1), 1, np.minimum(_sizes(model, workers), 1) ** 3)
        small, exits = kept < 1, sums.heads * highest * kept
        if np.minimum(sums.heads * leaving * kept, BINOMIAL_DEATHS).sum() > draws / 2:
            return None
        inclusion = np.clip(exits * ratio(REPRESENTATIVES, exits[small].sum()), kept, 1)
        drawn = ~small | (np.diff(np.floor(np.cumsum(inclusion * small) + 0.5), prepend=0) > 0)
        thinning, rate = kept[drawn] / inclusion[drawn], np.minimum(leaving[drawn], LIKELY)
        scale = np.cbrt(
            (1 - rate) * (1 - 2 * rate) / ((1 - rate * thinning) * (1 - 2 * rate * thinning) * kept[drawn])
        )

        factors = (
            risks.level.factor(np.array([-2.5, 0, 2.5])) if risks.level and risks.level.sd else np.ones(1)
        )
        years = (False, True) if risks.pandemic else (False,)
        by_level = [(factor, year) for year in years for factor in factors.tolist()]
        by_trend = [(factor, False) for pair in _trend_factors(risks, sums) for factor in pair]
        at_ends = [(factor, year) for year in years for factor in factors[::2].tolist()]
        moments = partial(_moments, model.index.unshocked, [*by_level, *by_trend], [*at_ends, (1.0, False)])

        def of_small(part: tuple[SumsAtRisk, Flags]) -> tuple[Floats, Floats]:
            return moments(replace(part[0], heads=part[0].heads * part[1]), 1.0)

        parts = workers.map(of_small, list(sums.each(small)), "Gathering the small lives")
        means, covariances = (np.sum(each, axis=0) for each in zip(*parts, strict=True))
        some = sums.of_units(drawn)
        some = replace(some, amounts=some.amounts * scale[some.unit], heads=some.heads * small[drawn])
        thinned_means, thinned_covariances = moments(some, thinning[some.unit])
        means -= thinned_means
        roots = np.array(
            [
                _square_root(whole - thinned, np.sqrt(np.abs(np.diag(whole))))
                for whole, thinned in zip(covariances[:-1], thinned_covariances, strict=False)
            ]
        )
        return cls(
            small,
            drawn,
            thinning,
            scale,
            factors,
            means[: len(by_level)].reshape(len(years), len(factors), -1),
            (means[len(by_level) :: 2] - means[len(by_level) + 1 :: 2]) / 2,
            roots.reshape(len(years), -1, *roots.shape[1:]),
            covariances[-1],
        )

    def mean(self, shocks: Shocks) -> Floats:
        """What the drawn exits leave out of the mean, by total and path."""
        level, weights = shocks.level, np.ones((len(self.factors), len(shocks.level)))
        for weight, factor in zip(weights, self.factors, strict=True):
            for other in self.factors[self.factors != factor]:
                weight *= (level - other) / (factor - other)
        found = self.means[0].T @ weights + self.trend_slopes.T @ (shocks.trend * level)
        struck = np.flatnonzero(shocks.excess[0])
        found[:, struck] += (self.means[-1] - self.means[0]).T @ weights[:, struck]
        return np.asarray(found)

    def noise(self, shocks: Shocks, generator: np.random.Generator) -> Floats:
        """The normal vector less its mean, by unshocked total and path."""
        normal, ends = (
            generator.standard_normal((self.roots.shape[-1], len(shocks.level))),
            np.sqrt(self.factors[::2]),
        )

        def scaled(roots: Floats, paths: Flags | slice) -> Floats:
            if len(roots) == 1:
                return np.asarray(roots[0] @ normal[:, paths])
            # The variance of deaths is in proportion to the factor, so a root is linear in its square root.
            along = (np.sqrt(shocks.level[paths]) - ends[0]) / (ends[1] - ends[0])
            return np.asarray(
                roots[0] @ normal[:, paths] + along * ((roots[1] - roots[0]) @ normal[:, paths])
            )

        found, struck = scaled(self.roots[0], slice(None)), shocks.excess[0] > 0
        found[:, struck] = scaled(self.roots[-1], struck)
        return found


def _leaving(sums: SumsAtRisk, factor: float, pandemic: bool) -> Floats:
    """By unit: the probability that it takes any step."""
    last, found = np.flatnonzero(np.diff(sums.unit, append=-1)), np.zeros(len(sums.heads))
    found[sums.unit[last]] = sums.probability(factor, pandemic)[last]
    return found


def _moments(
    unshocked: int,
    for_means: Sequence[tuple[Floats | float, bool]],
    for_covariances: Sequence[tuple[float, bool]],
    sums: SumsAtRisk,
    thinning: Floats | float,
) -> tuple[Floats, Floats]:
    """The means of all totals, and the covariances of the unshocked ones, each under some shocks."""
    exits = np.array([sums.probability(*shock) for shock in for_means]) * (thinning * sums.step_heads)
    outcomes = sums.of_outcomes(sums.amounts[:unshocked])
    covariances = [
        sums.covariance(outcomes, sums.probability(*shock) * thinning) for shock in for_covariances
    ]
    return exits @ sums.amounts.T, np.array(covariances)


def _sizes(model: OneYearModel, workers: Workers) -> Floats:
    """By unit: its largest amount as a share of the size that matters, for the loss on which that is most.

    For one loss, that size L has Σ expected exits · min(amount, L)² + the level risk's variance = EXITS · L².
    """
    sums, unshocked, by_level = model.sums, model.index.unshocked, _moved_by_level(model)

    def of_chunk(chunk: SumsAtRisk) -> tuple[Floats, Floats]:
        own = (chunk.outcome_probability(chunk.probability()) * chunk.step_heads).astype(np.float32)
        outcomes = chunk.of_outcomes(chunk.amounts[:unshocked])
        return own, np.einsum("ts,ts,s->t", outcomes, outcomes, own)

    exits, variances = zip(*workers.map(of_chunk, sums.chunks, "Sizing the lives"), strict=True)
    deviations = np.sqrt(np.sum(variances, axis=0))
    largest = [np.zeros(len(own), np.float32) for own in exits]

    def squared(factors: dict[int, float], chunk: SumsAtRisk) -> Floats:
        return np.square(chunk.of_outcomes(chunk.combined(factors)), dtype=np.float32)

    for weights in _losses(model):
        if not len(read := np.flatnonzero(weights * deviations)):
            continue
        weights = weights / (np.abs(weights) @ deviations)
        factors = {total: weights[total] for total in read.tolist()}
        squares, size = list(workers.map(partial(squared, factors), sums.chunks, "Sizing the lives")), np.inf
        for _ in range(6):
            # Added in double precision, or the order of the sum would show in the draws.
            capped = sum(
                float((np.minimum(each, size) * own).sum(dtype=float))
                for each, own in zip(squares, exits, strict=True)
            )
            size = float(capped + (weights @ by_level) ** 2) / EXITS
        # What is left of a loss that is ceded in full is round-off.
        if max(each.max(initial=0) for each in squares) > 1e-20:
            for each, own in zip(squares, largest, strict=True):
                np.maximum(own, each / max(size, 1e-25), out=own)
    found = [np.zeros(len(chunk.heads)) for chunk in sums.chunks]
    for chunk, own, by_unit in zip(sums.chunks, largest, found, strict=True):
        for units, steps in chunk.groups:
            by_unit[units] = own[steps].max(axis=0)
    return np.sqrt(np.concatenate(found))


def _moved_by_level(model: OneYearModel) -> Floats:
    """By unshocked total: how far one standard deviation of the level factor moves it."""
    index, level = model.index, model.risks.level
    if level is None:
        return np.zeros(index.unshocked)
    factor, usual = 1 + level.sd, model.sums.means()
    trend = np.zeros((model.risks.trend.dimensions if model.risks.trend else 0, 1))
    found, weights = (
        model.sums.means(factor) - usual,
        model.scenario_weights(np.array([factor]), trend)[1:, 0],
    )
    for line in index.valued:
        found[index.of(line)] += weights @ (usual + model.offsets)[index.in_scenarios(line)[1:]]
    return found[: index.unshocked]


def _losses(model: OneYearModel) -> Floats:
    """The combinations of totals that must keep their shape: by combination and unshocked total.

    They are each party's loss, each total that a clause reads, and each loss while a layer is paying.
    """
    size, found = model.index.unshocked, []
    for row, account in enumerate(model.accounts):
        own, read = model.coefficients(row)[0, :size], np.eye(size)[model.read_by_clauses(row)]
        worth = next((each[0] for each in account.worth.values()), 0.0)
        found += [own, *read, *(own + worth * read[:1])]
    # Programmes that differ only in the premium of a layer need the same lives.
    _, first = np.unique(
        np.round(ratio(np.array(found), np.abs(found).max(axis=1, keepdims=True)), 1),
        axis=0,
        return_index=True,
    )
    return np.array(found)[first]


def _trend_factors(risks: Risks, sums: BookSums) -> list[tuple[Floats, Floats]]:
    """For each dimension of the trend, the first year's factors by age one deviation up, and down."""
    if not risks.trend:
        return []
    up, down = (risks.trend.ratio(sums.ages, 0, sign * risks.trend.components).T for sign in (1, -1))
    return list(zip(up, down, strict=True))


def _square_root(covariance: Floats, deviations: Floats) -> Floats:
    """The symmetric root is taken on the totals' own scales, as it then moves smoothly with the inputs."""
    variances, axes = np.linalg.eigh(ratio(covariance, np.outer(deviations, deviations)))
    return np.asarray(deviations[:, None] * (axes * np.sqrt(variances * (variances > 1e-11))) @ axes.T)
