"""The many small lives of a large book, drawn together from their exact mean and covariance."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from actuary_cli.arrays import Floats, Ints, ratio
from actuary_cli.capital.risk_units import RiskUnits
from actuary_cli.capital.risks import Shocks
from actuary_cli.capital.run_off.moments import mean_and_covariance, spread_by_unit, yearly_third_moments
from actuary_cli.capital.run_off.seriatim import Tally

# Lives of one age whose rates are within this logarithm of each other respond to a shock as one class.
RATE_BAND = 0.7
PATHS_AT_ONCE = 1000
# A class is dropped once less than this share of its amounts is left.
NEGLIGIBLE = 1e-6
MOST_SKEWNESS = 2.0


@dataclass(frozen=True, eq=False)
class Classes:
    """Expected amounts by class of like lives (last axis), from which their response to a shock follows."""

    key: Ints
    """Age × 1000 + band of rate."""
    exposure: Floats
    """By year: lives exposed, then their deaths, weighted by their size."""
    amounts: Floats
    """Paid on death, then otherwise; by column (the valued ones first) and year."""

    @classmethod
    def of(cls, units: RiskUnits, size: Floats, years: int) -> "Classes":
        from scipy.sparse import csr_array

        dying = np.array([target == units.dead for _, target in units.transitions])
        deaths, alive = units.made[dying].sum(axis=0), units.made.sum(axis=0)
        band = np.log(np.maximum(deaths[0], 1e-9)) // RATE_BAND + 500
        key, member = np.unique(units.age * 1000 + band.astype(np.intp), return_inverse=True)
        members = csr_array((units.count, (member, np.arange(len(member)))))

        def by_class(table: Floats) -> Floats:
            found = np.zeros((*table.shape[:-2], years, len(key)))
            flat = members @ table.reshape(-1, len(member)).T
            found[..., : table.shape[-2], :] = flat.T.reshape(*table.shape[:-1], len(key))
            return found

        tables = []
        for amounts in (units.values, units.yearly):
            expected = amounts * units.made[:, None, : amounts.shape[2]]
            tables.append(by_class(np.stack([expected[dying].sum(axis=0), expected[~dying].sum(axis=0)])))
        return cls(
            key, by_class(np.stack([alive * (deaths > 0), deaths]) * size), np.concatenate(tables, axis=1)
        )

    def __add__(self, other: "Classes") -> "Classes":
        key = np.union1d(self.key, other.key)
        exposure, amounts = (
            np.zeros((*table.shape[:-1], len(key))) for table in (self.exposure, self.amounts)
        )
        for part in (self, other):
            exposure[..., np.searchsorted(key, part.key)] += part.exposure
            amounts[..., np.searchsorted(key, part.key)] += part.amounts
        return Classes(key, exposure, amounts)

    def respond(self, shocks: Shocks, tally: Tally) -> None:
        """Add how far each path's shocks move the expected amounts.

        Only the changes are carried, so single precision is enough, and it halves the time.
        """
        valued, paths = tally.values.shape
        years = list(self._years(shocks))
        for first in range(0, paths, PATHS_AT_ONCE):
            path = slice(first, min(first + PATHS_AT_ONCE, paths))
            more_alive = np.zeros((len(self.key), path.stop - first), np.float32)
            for year, (row, (rate, room, per_survivor, per_death)) in enumerate(years):
                more_alive = more_alive[: len(row)]
                factor = (shocks.factor[year, :, path] - 1).astype(np.float32)
                more_dead = rate * (factor if len(factor) == 1 else factor[row])
                more_dead += shocks.excess[year, path].astype(np.float32)
                np.minimum(more_dead, room, out=more_dead)
                more_dead *= 1 + more_alive
                moved = np.einsum("kc,cp->kp", per_survivor, more_alive)
                moved += np.einsum("kc,cp->kp", per_death, more_dead)
                more_alive -= more_dead / np.where(room > 0, room, 1)
                tally.values[:, path] += moved[:valued]
                if year < tally.yearly.shape[1]:
                    tally.yearly[:, year, path] += moved[valued:]

    def _years(self, shocks: Shocks) -> Iterator[tuple[Ints, list[Floats]]]:
        """For the classes still running, longest first: their row of shocks, the rate that a factor acts on,
        the room above it, and the change in the amounts per unit of survivors and of death rate."""
        size = np.abs(self.amounts).sum(axis=(0, 1))
        last = (np.cumsum(size[::-1], axis=0) > NEGLIGIBLE * size.sum(axis=0)).sum(axis=0)
        order = np.argsort(-last, kind="stable")
        for year in range(int(last.max())):
            active = order[: np.count_nonzero(last > year)]
            rate = np.minimum(ratio(self.exposure[1, year, active], self.exposure[0, year, active]), 1)
            on_death, otherwise = self.amounts[:, :, year, active]
            per_death = ratio(on_death, rate) - ratio(otherwise, 1 - rate)
            tables = ((rate * (rate < 1))[:, None], 1 - rate[:, None], on_death + otherwise, per_death)
            yield (
                shocks.row(self.key[active] // 1000),
                [np.ascontiguousarray(table, np.float32) for table in tables],
            )


@dataclass(frozen=True, eq=False)
class AttritionalLives:
    """Totals in the order of `mean_and_covariance`. The first and the yearly ones keep their skewness."""

    mean: Floats
    covariance: Floats
    third: float
    """Of the first total, the gross loss. The other present values follow its skewness as they follow it."""
    yearly_thirds: Floats
    classes: Classes | None

    @classmethod
    def of(cls, units: RiskUnits, pooled_years: int, shocked_years: int) -> "AttritionalLives":
        variance, third = spread_by_unit(units)
        classes = Classes.of(units, np.sqrt(variance), shocked_years) if shocked_years else None
        thirds = float((third * units.count).sum()), yearly_third_moments(units, pooled_years).ravel()
        return cls(*mean_and_covariance(units, pooled_years), *thirds, classes)

    @classmethod
    def joined(cls, crowds: Sequence["AttritionalLives"]) -> "AttritionalLives":
        classes = [crowd.classes for crowd in crowds if crowd.classes]
        return cls(
            np.sum([crowd.mean for crowd in crowds], axis=0),
            np.sum([crowd.covariance for crowd in crowds], axis=0),
            sum(crowd.third for crowd in crowds),
            np.sum([crowd.yearly_thirds for crowd in crowds], axis=0),
            sum(classes[1:], classes[0]) if classes else None,
        )

    @cached_property
    def root(self) -> Floats:
        """A square root of the covariance in which the first total depends on the first normal alone."""
        root = np.zeros(self.covariance.shape)
        root[:, 0] = ratio(self.covariance[0], np.sqrt(max(self.covariance[0, 0], 0)))
        rest = (self.covariance - np.outer(root[:, 0], root[:, 0]))[1:, 1:]
        scale = np.sqrt(np.maximum(np.diag(self.covariance)[1:], 0))
        variances, axes = np.linalg.eigh(ratio(rest, np.outer(scale, scale)))
        root[1:, 1:] = scale[:, None] * (axes * np.sqrt(np.where(variances > 1e-12, variances, 0))) @ axes.T
        return root

    def draw(self, generator: np.random.Generator, tally: Tally) -> None:
        valued, paths = tally.values.shape
        normal = generator.standard_normal((len(self.mean), paths))
        # Not a matrix product, whose last digits may depend on the machine's threads.
        totals = np.einsum("ij,jp->ip", self.root, normal)
        bent = _skewed(normal[0], ratio(self.third, self.root[0, 0] ** 3))
        tally.values[:] += totals[:valued] + self.root[:valued, :1] * (bent - normal[0])
        spread = np.sqrt((self.root[valued:] ** 2).sum(axis=1, keepdims=True))
        skewness = ratio(self.yearly_thirds[:, None], spread**3)
        yearly = self.mean[valued:, None] + spread * _skewed(ratio(totals[valued:], spread), skewness)
        tally.yearly[:] += yearly.reshape(tally.yearly.shape[1], len(tally.yearly), paths).transpose(1, 0, 2)
        if self.classes and tally.shocks:
            self.classes.respond(tally.shocks, tally)


def _skewed(normal: Floats, skewness: Floats) -> Floats:
    """The normal power transform, scaled to keep a variance of 1."""
    bend = np.clip(skewness, -MOST_SKEWNESS, MOST_SKEWNESS) / 6
    return np.asarray((normal + bend * (normal**2 - 1)) / np.sqrt(1 + 2 * bend**2))
