"""Expected values of what depends on a year's totals, such as a stop-loss's recoveries."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeVar

import numpy as np

from actuary_cli.arrays import Floats, ratio
from actuary_cli.capital.claims import Claims, YearlyDistribution
from actuary_cli.capital.portfolio import Portfolio
from actuary_cli.capital.risk_units import LinesWanted, RiskUnits, risk_units_of
from actuary_cli.capital.risks import Risks
from actuary_cli.capital.run_off.book import prepared
from actuary_cli.capital.run_off.selection import Budget
from actuary_cli.capital.valuation import Scenario
from actuary_cli.reinsurance.clauses import LayerTerms
from actuary_cli.reinsurance.programme import GROSS, LedgerLine
from actuary_cli.reinsurance.settlement import Totals, lines_read
from actuary_cli.stochastic.blocks import blocks
from actuary_cli.stochastic.compound import compound_poisson

Answer = TypeVar("Answer")

# Beyond this many policies, near-alike claims are merged before they are added up.
POLICIES_KEPT_APART = 5000
# These paths price a treaty, so they depend on none of the settings of a capital run.
PATHS, BLOCK_PATHS, SEED = 40_000, 10_000, 0
BUDGET = Budget(whole=150, leaders=60)


@dataclass(frozen=True, eq=False)
class AggregateClaims:
    """Exact wherever a figure depends on a single total in each year, and simulated otherwise."""

    portfolio: Portfolio
    scenario: Scenario
    ledger_lines: Sequence[LedgerLine]
    _laws: dict[LedgerLine, YearlyDistribution] = field(default_factory=dict)
    _victims: dict[LedgerLine, Claims] = field(default_factory=dict)
    _events: dict[tuple[LedgerLine, int, bytes], YearlyDistribution] = field(default_factory=dict)

    @property
    def years(self) -> int:
        return self.portfolio.pooled_years

    def mean(self, figure: Callable[[Totals], Floats], across_years: bool = False) -> Floats:
        """A figure's mean in each year. It is `across_years` if one year's totals matter to the next."""
        read = [line for line in lines_read(figure, self.years) if line in self.ledger_lines]
        nothing = np.zeros((self.years, 1))
        if not read:
            return figure(lambda _: nothing)[:, 0]
        multiples = None if across_years else self._multiples(read)
        if multiples is None:
            return np.asarray(figure(lambda line: self._sample.get(line, nothing)).mean(axis=1))
        law = self._law(read[0])
        return law.mean(figure(lambda line: multiples.get(line, nothing) * law.values))

    def event_losses(
        self, subjects: Sequence[LedgerLine], terms: LayerTerms, fewest: int
    ) -> YearlyDistribution:
        """Each year's total of the accidents' losses in a layer."""
        accidents, line = (
            self.portfolio.risks.accidents,
            next((c for c in subjects if c in self.ledger_lines), None),
        )
        if accidents is None or line is None:
            return YearlyDistribution(np.zeros((self.years, 1)), np.ones((self.years, 1)))
        self.portfolio.notes.assume(
            "Expected recoveries per event draw an accident's victims from the book independently, as if "
            "one life could be drawn twice."
        )
        if line not in self._victims:
            self._victims[line] = self._gathered(line, lambda units: Claims.on_accident(units, 0, self.years))
        key = (line, fewest, terms.priority.tobytes() + terms.limit.tobytes())
        if key not in self._events:
            years = []
            for year in range(self.years):
                claims, rates = self._victims[line].in_events(
                    year, accidents.among(round(self.portfolio.book.heads.sum())), fewest
                )
                losses = terms.during(slice(year, year + 1)).in_layer(claims[None])[0]
                years.append(compound_poisson(losses, rates))
            self._events[key] = YearlyDistribution.of(years)
        return self._events[key]

    def _law(self, line: LedgerLine) -> YearlyDistribution:
        notes = self.portfolio.notes
        approximated: set[str] = set()

        def claims_of(units: RiskUnits) -> Claims:
            claims, approximations = Claims.of(units, 0, self.years)
            approximated.update(approximations)
            return claims

        if line not in self._laws:
            claims = self._gathered(line, claims_of)
            totals = self.portfolio.workers.map(claims.total, range(self.years), "Adding up claims")
            self._laws[line] = YearlyDistribution.of(list(totals))
            book = self.portfolio.book
            if book.lives < book.count.sum() and any(p.kind == "multistate" for p in book.products.values()):
                approximated.add("take a life's multistate policies as independent of its others")
            for how in sorted(approximated):
                notes.assume(f"Expected recoveries on yearly totals {how}.")
        return self._laws[line]

    def _gathered(self, line: LedgerLine, claims_of: Callable[[RiskUnits], Claims]) -> Claims:
        if self.portfolio.book.policies.height <= POLICIES_KEPT_APART:
            return Claims.joined(list(self._each([line], claims_of)))
        self.portfolio.notes.assume(
            "Expected recoveries merge claims within 2% of each other into bands with the same mean and "
            "variance."
        )
        parts: list[Claims] = []
        for claims in self._each([line], lambda units: claims_of(units).banded()):
            parts.append(claims)
            if sum(len(part.year) for part in parts[1:]) > 1_000_000:
                parts = [Claims.joined(parts).banded()]
        return Claims.joined(parts).banded()

    def _multiples(self, read: Sequence[LedgerLine]) -> dict[LedgerLine, Floats] | None:
        """Each column as a multiple, by year, of the first; or None if they are not all in proportion."""
        if len(read) == 1:
            return {read[0]: np.ones((self.years, 1))}
        first, *places = [self.ledger_lines.index(line) for line in read]
        own = self._products[:, first, first]
        found = {}
        for line, place in zip(read, [first, *places], strict=True):
            crossed, other = self._products[:, first, place], self._products[:, place, place]
            multiple = ratio(crossed, own)
            if (other - multiple * crossed > 1e-12 * other).any():
                return None
            found[line] = multiple[:, None]
        return found

    @cached_property
    def _products(self) -> Floats:
        """By year, the products of the columns' amounts with each other, added up over the book."""

        def products(units: RiskUnits) -> Floats:
            found = np.zeros((self.years, len(self.ledger_lines), len(self.ledger_lines)))
            for transition in units.yearly.transpose(0, 2, 1, 3):
                found[: len(transition)] += transition @ transition.transpose(0, 2, 1)
            return found

        return sum(self._each(self.ledger_lines, products), np.zeros(1))

    @cached_property
    def _sample(self) -> dict[LedgerLine, Floats]:
        portfolio = self.portfolio
        portfolio.notes.assume(
            "Where a profit share or a layer depends on more than one year's single total, its expected "
            f"value is the mean of {PATHS:,} simulated paths with a fixed seed."
        )
        layout = LinesWanted([GROSS], self.ledger_lines, self.years, portfolio.market)
        population = prepared(portfolio, self.scenario, layout, Risks(), BUDGET)
        paths = portfolio.workers.map(
            population.simulate, blocks(SEED, PATHS, BLOCK_PATHS), "Pricing treaties"
        )
        return dict(
            zip(self.ledger_lines, np.concatenate([tally.yearly for tally in paths], axis=2), strict=True)
        )

    def _each(
        self, ledger_lines: Sequence[LedgerLine], work: Callable[[RiskUnits], Answer]
    ) -> Iterator[Answer]:
        portfolio = self.portfolio
        layout = LinesWanted([], ledger_lines, self.years, portfolio.market)
        chunks = portfolio.map(
            lambda chunk: [
                work(units) for units in risk_units_of(chunk, portfolio.programmes, self.scenario, layout)
            ],
            "Reading claims",
        )
        return (answer for chunk in chunks for answer in chunk)
