"""Expected values of what depends on a year's totals, such as a stop-loss's recoveries."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeVar

import numpy as np

from actuary_cli.arrays import Floats, ratio
from actuary_cli.capital.claims import Claims, YearlyLaw, compound
from actuary_cli.capital.portfolio import Portfolio
from actuary_cli.capital.risk_units import Cohort, Layout, cohorts_of
from actuary_cli.capital.risks import Risks
from actuary_cli.capital.run_off.population import Budget, populate
from actuary_cli.capital.valuation import Scenario
from actuary_cli.reinsurance.clauses import Tariff
from actuary_cli.reinsurance.programme import GROSS, Column
from actuary_cli.reinsurance.settlement import Totals, columns_read
from actuary_cli.stochastic.blocks import blocks

Answer = TypeVar("Answer")

# Beyond this many policies, near-alike claims are merged before they are added up.
POLICIES_KEPT_APART = 5000
# These paths price a treaty, so they depend on none of the settings of a capital run.
PATHS, BLOCK_PATHS, SEED = 40_000, 10_000, 0
BUDGET = Budget(whole=150, leaders=60)


@dataclass(frozen=True, eq=False)
class Outlook:
    """Exact wherever a figure depends on a single total in each year, and simulated otherwise."""

    portfolio: Portfolio
    scenario: Scenario
    columns: Sequence[Column]
    _laws: dict[Column, YearlyLaw] = field(default_factory=dict)
    _victims: dict[Column, Claims] = field(default_factory=dict)
    _events: dict[tuple[Column, int, bytes], YearlyLaw] = field(default_factory=dict)

    @property
    def years(self) -> int:
        return self.portfolio.pooled_years

    def mean(self, figure: Callable[[Totals], Floats], across_years: bool = False) -> Floats:
        """A figure's mean in each year. It is `across_years` if one year's totals matter to the next."""
        read = [column for column in columns_read(figure, self.years) if column in self.columns]
        nothing = np.zeros((self.years, 1))
        if not read:
            return figure(lambda _: nothing)[:, 0]
        multiples = None if across_years else self._multiples(read)
        if multiples is None:
            return np.asarray(figure(lambda column: self._sample.get(column, nothing)).mean(axis=1))
        law = self._law(read[0])
        return law.mean(figure(lambda column: multiples.get(column, nothing) * law.values))

    def event_losses(self, subjects: Sequence[Column], tariff: Tariff, fewest: int) -> YearlyLaw:
        """Each year's total of the accidents' losses in a layer."""
        accidents, column = (
            self.portfolio.risks.accidents,
            next((c for c in subjects if c in self.columns), None),
        )
        if accidents is None or column is None:
            return YearlyLaw(np.zeros((self.years, 1)), np.ones((self.years, 1)))
        self.portfolio.notes.assume(
            "Expected recoveries per event draw an accident's victims from the book independently, as if "
            "one life could be drawn twice."
        )
        if column not in self._victims:
            self._victims[column] = self._gathered(
                column, lambda cohort: Claims.on_accident(cohort, 0, self.years)
            )
        key = (column, fewest, tariff.priority.tobytes() + tariff.limit.tobytes())
        if key not in self._events:
            years = []
            for year in range(self.years):
                claims, rates = self._victims[column].in_events(
                    year, self.portfolio.book.lives, accidents, fewest
                )
                years.append(compound(tariff.during(slice(year, year + 1)).in_layer(claims[None])[0], rates))
            self._events[key] = YearlyLaw.of(years)
        return self._events[key]

    def _law(self, column: Column) -> YearlyLaw:
        notes = self.portfolio.notes
        approximated: set[str] = set()

        def claims_of(cohort: Cohort) -> Claims:
            claims, approximations = Claims.of(cohort, 0, self.years)
            approximated.update(approximations)
            return claims

        if column not in self._laws:
            claims = self._gathered(column, claims_of)
            totals = self.portfolio.workers.map(claims.total, range(self.years), "Adding up claims")
            self._laws[column] = YearlyLaw.of(list(totals))
            book = self.portfolio.book
            if book.lives < book.count.sum() and any(p.kind == "multistate" for p in book.products.values()):
                approximated.add("take a life's multistate policies as independent of its others")
            for how in sorted(approximated):
                notes.assume(f"Expected recoveries on yearly totals {how}.")
        return self._laws[column]

    def _gathered(self, column: Column, claims_of: Callable[[Cohort], Claims]) -> Claims:
        if self.portfolio.book.policies.height <= POLICIES_KEPT_APART:
            return Claims.joined(list(self._each([column], claims_of)))
        self.portfolio.notes.assume(
            "Expected recoveries merge claims within 2% of each other into bands with the same mean and "
            "variance."
        )
        parts: list[Claims] = []
        for claims in self._each([column], lambda cohort: claims_of(cohort).banded()):
            parts.append(claims)
            if sum(len(part.year) for part in parts[1:]) > 1_000_000:
                parts = [Claims.joined(parts).banded()]
        return Claims.joined(parts).banded()

    def _multiples(self, read: Sequence[Column]) -> dict[Column, Floats] | None:
        """Each column as a multiple, by year, of the first; or None if they are not all in proportion."""
        if len(read) == 1:
            return {read[0]: np.ones((self.years, 1))}
        first, *places = [self.columns.index(column) for column in read]
        own = self._products[:, first, first]
        found = {}
        for column, place in zip(read, [first, *places], strict=True):
            crossed, other = self._products[:, first, place], self._products[:, place, place]
            multiple = ratio(crossed, own)
            if (other - multiple * crossed > 1e-12 * other).any():
                return None
            found[column] = multiple[:, None]
        return found

    @cached_property
    def _products(self) -> Floats:
        """By year, the products of the columns' amounts with each other, added up over the book."""

        def products(cohort: Cohort) -> Floats:
            found = np.zeros((self.years, len(self.columns), len(self.columns)))
            for move in cohort.yearly.transpose(0, 2, 1, 3):
                found[: len(move)] += move @ move.transpose(0, 2, 1)
            return found

        return sum(self._each(self.columns, products), np.zeros(1))

    @cached_property
    def _sample(self) -> dict[Column, Floats]:
        portfolio = self.portfolio
        portfolio.notes.assume(
            "Where a profit share or a layer depends on more than one year's single total, its expected "
            f"value is the mean of {PATHS:,} simulated paths with a fixed seed."
        )
        layout = Layout([GROSS], self.columns, self.years, portfolio.market)
        population = populate(portfolio, self.scenario, layout, Risks(), BUDGET)
        paths = portfolio.workers.map(
            population.simulate, blocks(SEED, PATHS, BLOCK_PATHS), "Pricing treaties"
        )
        return dict(zip(self.columns, np.concatenate([tally.yearly for tally in paths], axis=2), strict=True))

    def _each(self, columns: Sequence[Column], work: Callable[[Cohort], Answer]) -> Iterator[Answer]:
        portfolio = self.portfolio
        layout = Layout([], columns, self.years, portfolio.market)
        chunks = portfolio.map(
            lambda chunk: [
                work(cohort) for cohort in cohorts_of(chunk, portfolio.programmes, self.scenario, layout)
            ],
            "Reading claims",
        )
        return (answer for chunk in chunks for answer in chunk)
