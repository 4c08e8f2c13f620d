"""Expected values of what depends on a year's totals, such as a stop-loss's recoveries."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from actuary_cli.arrays import Floats
from actuary_cli.capital.claims.distribution import YearlyDistribution
from actuary_cli.capital.claims.events import EventRelief
from actuary_cli.capital.claims.line_totals import LineTotals
from actuary_cli.capital.portfolio import Portfolio
from actuary_cli.capital.risks import Risks
from actuary_cli.capital.valuation import Scenario
from actuary_cli.reinsurance.clauses import AggregateLayer, ProfitShare
from actuary_cli.reinsurance.programme import LedgerLine
from actuary_cli.reinsurance.settlement import (
    Piece,
    PricedProgramme,
    Settlement,
    Totals,
    lines_read,
    per_event,
)

if TYPE_CHECKING:
    from actuary_cli.capital.claims.paths import PricingPaths

# A simulated mean is reported as rough if its standard error is above this share of it.
ROUGH = 0.025
# An earlier cover per event counts as unlimited in a year if its reinstatements take off less than this.
LIMIT_IGNORED = 0.002


@dataclass(frozen=True, eq=False)
class SingleTotal:
    """A payment as a function of one total in each year, with the distribution of that total."""

    line: LedgerLine
    distribution: YearlyDistribution
    pay: Callable[[Floats], Floats]
    """From totals to payments, both by year and value."""
    per_event: bool = False
    """Whether the total is that of the accidents' losses in a layer, and not the line's own."""


@dataclass(frozen=True, eq=False)
class AggregateClaims:
    """The mean of a treaty's pieces under one scenario.

    E[piece(t)] = Σ P(total(t) = x) · piece(x), wherever a piece depends on a single total in each year.
    Otherwise it is the mean of simulated paths. What stems from a non-proportional treaty is averaged over
    the configured risks too. A profit share is not, since it belongs to a proportional treaty.
    """

    totals: LineTotals
    base: "AggregateClaims | None" = None
    _matched: dict[LedgerLine, Floats] = field(default_factory=dict)
    _pieces: dict[tuple[PricedProgramme, Piece], Floats] = field(default_factory=dict)
    _paths: dict[bool, "PricingPaths"] = field(default_factory=dict)

    @classmethod
    def of(
        cls, portfolio: Portfolio, scenario: Scenario, means: Mapping[LedgerLine, Floats]
    ) -> "AggregateClaims":
        """`means` has the expected total by year of each ledger line that is needed year by year."""
        return cls(LineTotals(portfolio, scenario, means))

    def under(
        self, scenario: Scenario, first_random_year: int = 0, afresh: bool = False
    ) -> "AggregateClaims":
        """The same lines in another scenario: see `LineTotals` for the options."""
        return AggregateClaims(self.totals.under(scenario, first_random_year, afresh), self.base or self)

    @property
    def years(self) -> int:
        return self.totals.years

    def distribution(self, line: LedgerLine) -> YearlyDistribution:
        return self.totals.distribution(line)

    def paths(self) -> Mapping[LedgerLine, Floats]:
        """Totals without the risks, by year and path. A line is simulated when it is first read."""
        return _OnDemand(self.totals.lines, self._path)

    def paths_for(self, piece: Piece) -> Mapping[LedgerLine, Floats]:
        return self.paths() if piece.what == "refund" else self.simulated(over_risks=True).totals

    def mean_without_risks(self, figure: Callable[[Totals], Floats]) -> Floats:
        """By year, of a figure that depends on that year's totals alone."""
        if not self._read(figure):
            return figure(lambda _: self._nothing)[:, 0]
        if single := self._single(figure, over_risks=False):
            return single.distribution.mean(single.pay(single.distribution.values))
        totals = self.paths()
        return np.asarray(figure(lambda line: totals.get(line, self._nothing)).mean(axis=1))

    def piece(self, priced: PricedProgramme, piece: Piece) -> Floats:
        """Its expected amount in each year."""
        if (priced, piece) not in self._pieces:
            self._pieces[priced, piece] = self._piece(priced, piece)
        return self._pieces[priced, piece]

    def variance(self, priced: PricedProgramme, pieces: Sequence[Piece]) -> Floats:
        """Of the sum of some pieces. Layers on different totals are taken to move together."""
        singles = [self.single_total(priced, piece) for piece in pieces]
        if not all(singles):
            return np.asarray(
                sum((self._on_paths(priced, piece) for piece in pieces), self._nothing).var(axis=1)
            )
        paid: dict[YearlyDistribution, Floats] = {}
        for each in filter(None, singles):
            paid[each.distribution] = paid.get(each.distribution, 0) + each.pay(each.distribution.values)
        variances = (law.mean((own - law.mean(own)[:, None]) ** 2) for law, own in paid.items())
        return sum(map(np.sqrt, variances), np.zeros(self.years)) ** 2

    def single_total(self, priced: PricedProgramme, piece: Piece) -> SingleTotal | None:
        """None if the piece needs simulated paths, or depends on no total."""
        clause = priced.clause(piece)
        if isinstance(clause, ProfitShare):
            return None
        if clause and (fewest := per_event(clause)):
            terms, lines = priced.terms(piece), priced.own_claims(piece.order)
            if not lines:
                return None
            losses = self.totals.event_losses(lines[0], terms, fewest)
            return SingleTotal(
                lines[0], losses, lambda total: piece.of(clause.pay(total, terms), terms), True
            )

        def figure(totals: Totals) -> Floats:
            return Settlement(priced, totals, self.years).piece(piece)

        if not priced.follows_events(piece):
            return self._single(figure, over_risks=True)
        relief = self._relief(priced, piece) if isinstance(clause, AggregateLayer) else None
        return self._single(figure, True, relief) if relief else None

    def simulated(self, over_risks: bool) -> "PricingPaths":
        # Imported here since few programmes need the run-off, which is slow to load.
        from actuary_cli.capital.claims.paths import PATHS, PricingPaths

        portfolio, risks = self.totals.portfolio, self.totals.portfolio.risks
        over_risks = over_risks and len(risks.names) > 1
        if over_risks not in self._paths:
            portfolio.notes.assume(
                "Where a profit share or a layer depends on more than one year's single total, its expected "
                f"value is the mean of {PATHS:,} simulated paths with a fixed seed. That can err either way, "
                f"with a standard error below {ROUGH:.1%} unless a warning says otherwise."
            )
            risks = replace(risks, level=None) if self.totals.first_random_year else risks
            self._paths[over_risks] = PricingPaths.of(
                portfolio, self.totals.scenario, self.totals.lines, risks if over_risks else Risks()
            )
        return self._paths[over_risks]

    def _piece(self, priced: PricedProgramme, piece: Piece) -> Floats:
        if single := self.single_total(priced, piece):
            return single.distribution.mean(single.pay(single.distribution.values))
        if piece.line and (passed := self._share_of_events(priced, piece.line)):
            order, share = passed
            recoveries = (each for each in priced.pieces(order) if each.what == "recovery")
            return share * sum((self.piece(priced, each) for each in recoveries), np.zeros(self.years))
        paid = self._on_paths(priced, piece)
        if piece.what != "refund" and paid.any() and self.totals.has_lapses:
            self.totals.portfolio.notes.assume(
                "On simulated paths a lapse makes a claim smaller and not rarer, which understates a high "
                "layer by about the share that has lapsed."
            )
        total = paid.sum(axis=0)
        if self.base is None and total.std() > ROUGH * abs(total.mean()) * np.sqrt(len(total)):
            error = total.std() / np.sqrt(len(total)) / abs(total.mean())
            self.totals.portfolio.notes.warn(
                f"The expected payments of {priced.programme.treaties[piece.order].name} are simulated, and "
                f"so rare that their standard error is {error:.0%} of them. Do not rely on its price."
            )
        return np.asarray(paid.mean(axis=1))

    def _on_paths(self, priced: PricedProgramme, piece: Piece) -> Floats:
        def figure(totals: Totals) -> Floats:
            return Settlement(priced, totals, self.years).piece(piece)

        if not self._read(figure) and not priced.follows_events(piece):
            return self._nothing
        totals = self.paths_for(piece)
        accidents = None if piece.what == "refund" else self.simulated(True).accidents
        return Settlement(priced, lambda line: totals.get(line, self._nothing), self.years, accidents).piece(
            piece
        )

    def _path(self, line: LedgerLine) -> Floats:
        """One line's totals without the risks, by year and path.

        The simulator lets a lapse shrink a claim, and not remove it. So with lapses, a profit share's own
        result takes each year's exact distribution, and only the order of its paths is simulated.
        """
        alone = (
            sum(each.role == "subject" and each.treaties == line.treaties for each in self.totals.lines) == 1
        )
        if not (
            alone
            and line.role == "subject"
            and line.treaties[-1].risk_loading is None
            and self.totals.has_lapses
        ):
            return self.simulated(False).totals[line]
        if line not in self._matched:
            self.totals.portfolio.notes.assume(
                "With lapses, a profit share's years are linked a little less than they are. That "
                "understates the refunds on a handful of lives by up to 3%."
            )
            drawn = (self.base or self).simulated(False).totals[line]
            self._matched[line] = self.totals.distribution(line, over_risks=False).in_order_of(drawn)
        return self._matched[line]

    def _single(
        self, figure: Callable[[Totals], Floats], over_risks: bool, relief: EventRelief | None = None
    ) -> SingleTotal | None:
        read = self._read(figure)
        multiples = {line: self.totals.multiple(line, read[0]) for line in read}
        known = {line: each[:, None] for line, each in multiples.items() if each is not None}
        if not read or len(known) < len(read):
            return None
        return SingleTotal(
            read[0],
            self.totals.distribution(read[0], over_risks, relief),
            lambda total: figure(lambda line: known.get(line, self._nothing) * total),
        )

    def _share_of_events(self, priced: PricedProgramme, line: LedgerLine) -> tuple[int, Floats] | None:
        """If a line times its factor is a multiple of one event cover's recoveries: that cover, and it."""
        orders = [symbol.treaty for symbol in line.factor if symbol.subject is not None]
        if len(orders) != 1 or not per_event(priced.programme.treaties[orders[0]].clauses[0]):
            return None
        multiple = self.totals.multiple(line, priced.own_claims(orders[0])[0])
        return None if multiple is None else (orders[0], priced.constant(line.factor) * multiple)

    def _relief(self, priced: PricedProgramme, piece: Piece) -> EventRelief | None:
        """How a stop-loss's claims are net of a cover per event, if that can be said accident by accident."""
        own, others = priced.own_claims(piece.order), [c for c in priced.subjects(piece.order, 0) if c.factor]
        passed = self._share_of_events(priced, others[0]) if len(own) == len(others) == 1 else None
        if passed is None:
            return None
        (order, share), events = passed, priced.own_claims(passed[0])[0]
        layers, fewest = priced.prices[order].layer_terms, 1
        for clause, terms in zip(priced.programme.treaties[order].clauses, layers, strict=True):
            fewest = per_event(clause) or 1
            losses = self.totals.event_losses(events, terms, fewest)
            recovered = losses.mean(clause.pay(losses.values, terms).recovery)
            if (recovered < (1 - LIMIT_IGNORED) * losses.moments[0]).any():
                return None
        scale = self.totals.multiple(events, own[0], in_accidents=True)
        return None if scale is None else EventRelief(layers, fewest, share, scale)

    def _read(self, figure: Callable[[Totals], Floats]) -> list[LedgerLine]:
        return [line for line in lines_read(figure, self.years) if line in self.totals.means]

    @cached_property
    def _nothing(self) -> Floats:
        return np.zeros((self.years, 1))


@dataclass(frozen=True, eq=False)
class _OnDemand(Mapping[LedgerLine, Floats]):
    lines: Sequence[LedgerLine]
    read: Callable[[LedgerLine], Floats]

    def __getitem__(self, line: LedgerLine) -> Floats:
        if line not in self.lines:
            raise KeyError(line)
        return self.read(line)

    def __iter__(self) -> Iterator[LedgerLine]:
        return iter(self.lines)

    def __len__(self) -> int:
        return len(self.lines)
