"""The distribution of each ledger line's total in each year, under one scenario."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from actuary_cli.arrays import Floats, ratio, sums_by
from actuary_cli.capital.claims.distribution import YearlyDistribution
from actuary_cli.capital.claims.events import FEW, MANY, EventRelief, YearEvents
from actuary_cli.capital.claims.outcomes import Claims, claims_of, victims_of
from actuary_cli.capital.claims.policy_claims import PolicyClaims
from actuary_cli.capital.claims.risk_cases import RiskCases
from actuary_cli.capital.claims.sample import sample_of
from actuary_cli.capital.claims.year_total import Shape, YearTotal
from actuary_cli.capital.portfolio import Portfolio
from actuary_cli.capital.risks import Risks
from actuary_cli.capital.valuation import Scenario
from actuary_cli.reinsurance.clauses import LayerTerms
from actuary_cli.reinsurance.programme import LedgerLine
from actuary_cli.stochastic.distribution import Distribution

SAMPLE_SIZE = 20_000


@dataclass(frozen=True, eq=False)
class LineTotals:
    """Reads the lives' outcomes once for all lines, and adds up a line when it is first asked for."""

    portfolio: Portfolio
    scenario: Scenario
    means: Mapping[LedgerLine, Floats]
    """Each line's expected total by year over the whole book, in the base scenario and without the risks."""
    base: "LineTotals | None" = None
    first_random_year: int = 0
    """With 1, the first year's risks have been drawn and are in the scenario, and so is the level."""
    afresh: bool = False
    """Whether each year is taken as the scenario's first, for the lives that the base leaves in force."""
    _known: dict[Hashable, YearlyDistribution] = field(default_factory=dict)
    _shapes: dict[LedgerLine, list[list[Shape]]] = field(default_factory=dict)
    _variances: dict[LedgerLine, Floats] = field(default_factory=dict)

    def under(self, scenario: Scenario, first_random_year: int, afresh: bool) -> "LineTotals":
        return LineTotals(self.portfolio, scenario, self.means, self.base or self, first_random_year, afresh)

    @property
    def years(self) -> int:
        return self.portfolio.pooled_years

    @cached_property
    def lines(self) -> list[LedgerLine]:
        return list(self.means)

    @cached_property
    def has_lapses(self) -> bool:
        views = (
            view for each in sample_of(self.portfolio, SAMPLE_SIZE) for view in self.scenario(each.block)
        )
        return any(view.staying < 1 or bool(np.any(view.chain.lapses)) for view in views)

    def distribution(
        self, line: LedgerLine, over_risks: bool = True, relief: EventRelief | None = None
    ) -> YearlyDistribution:
        over_risks = over_risks and len(self.portfolio.risks.names) > 1
        key = (line, over_risks, relief and relief.key)
        if key not in self._known:
            cases = self._cases if over_risks else RiskCases(Risks(), self.years)
            number, claims, calibration = self._number[line], self._claims, (self.base or self)._calibration
            events = self._events(number) if cases.risks.accidents else None
            variances = self._variances[line] = np.zeros(self.years)
            shapes = self._known_shapes(line) if over_risks else [[] for _ in range(self.years)]

            def in_year(year: int) -> Distribution:
                total = YearTotal.of(claims.in_year(year), number, *calibration[:, number, year])
                variances[year] = total.variance
                if total.is_large:
                    self.portfolio.notes.assume(BANDED)
                    total = total.banded()
                found = total.over(cases, year, shapes[year])
                return events[year].added_to(found, year, relief) if events else found

            self._name_assumptions(over_risks)
            years = self.portfolio.workers.map(in_year, range(self.years), "Adding up claims")
            self._known[key] = YearlyDistribution.of(list(years))
        return self._known[key]

    def _known_shapes(self, line: LedgerLine) -> list[list[Shape]]:
        """By year. Another scenario starts from the base's shapes alone, so their order changes nothing."""
        if self.base is None:
            return self._shapes.setdefault(line, [[] for _ in range(self.years)])
        if line not in self.base._shapes:
            self.base.distribution(line)
        return [list(each) for each in self.base._shapes[line]]

    def random_variance(self, line: LedgerLine) -> Floats:
        """By year, of a line that has been added up: the variance without the risks."""
        return self._variances[line]

    def event_losses(self, line: LedgerLine, terms: LayerTerms, fewest: int) -> YearlyDistribution:
        """Each year's total of the accidents' losses in a layer."""
        key = (line, fewest, terms.priority.tobytes(), terms.limit.tobytes())
        if key not in self._known:
            self._known[key] = YearlyDistribution.of(
                [
                    events.in_layer(terms.during(slice(year, year + 1)), fewest)
                    for year, events in enumerate(self._events(self._number[line]))
                ]
            )
        return self._known[key]

    def multiple(self, line: LedgerLine, of: LedgerLine, in_accidents: bool = False) -> Floats | None:
        """By year, if every amount on one line is the same multiple of that on another."""
        if line == of:
            return np.ones(self.years)
        claims = self._victims if in_accidents else self._claims
        own, other = (claims.amount[self._number[each]] for each in (line, of))
        if in_accidents:
            own, other = np.maximum(own, 0), np.maximum(other, 0)
        first, crossed, second = (
            sums_by(claims.year, each, self.years) for each in (own * own, own * other, other * other)
        )
        multiple = ratio(crossed, second)
        return None if (first - multiple * crossed > 1e-12 * first).any() else multiple

    @cached_property
    def _number(self) -> dict[LedgerLine, int]:
        return {line: number for number, line in enumerate(self.lines)}

    @cached_property
    def _cases(self) -> RiskCases:
        return RiskCases.of(self.portfolio, self.years, self.first_random_year)

    def _batches(self) -> Iterator[PolicyClaims]:
        for sampled in sample_of(self.portfolio, SAMPLE_SIZE):
            for view in self.scenario(sampled.block):
                yield from PolicyClaims.batches(sampled, view, self.lines, self.years)

    @cached_property
    def _claims(self) -> Claims:
        return claims_of(self._batches(), self._cases, len(self.lines), self.afresh)

    @cached_property
    def _victims(self) -> Claims:
        return victims_of(self._batches(), len(self.lines))

    @cached_property
    def _calibration(self) -> Floats:
        """By line and year, a factor on a sample's weights and a shift that give it the book's mean."""
        claims, found = self._claims, np.zeros((2, len(self.lines), self.years))
        found[0] = 1
        for number, line in enumerate(self.lines if claims.stands_in.any() else ()):
            costs = claims.expected * claims.amount[number]
            drawn = sums_by(claims.year, costs * claims.stands_in, self.years)
            missing = self.means[line][: self.years] - sums_by(claims.year, costs, self.years)
            # Premiums less claims nearly cancel, so their ratio would say nothing about the weights.
            if line.treaties[-1].risk_loading is None and line.role == "subject":
                found[1, number] = missing
            else:
                found[0, number] = np.maximum(1 + ratio(missing, drawn), 0)
        return found

    def _events(self, number: int) -> list[YearEvents]:
        risk, book = self.portfolio.risks.accidents, self.portfolio.book
        assert risk
        accidents, years = risk.among(book.lives), map(self._victims.in_year, range(self.years))
        found = [YearEvents.of(accidents, each, number) for each in years]
        self.portfolio.notes.assume(
            "Expected recoveries let an accident's victim claim for another death in that year too, and draw "
            f"the victims of an accident that kills under {FEW:.1%} of the book independently. Both "
            "overstate them slightly."
        )
        if found[0].drawn_twice:
            self.portfolio.notes.warn(
                f"An accident can kill over {MANY:.0%} of the book, and its victims are then drawn as if one "
                "could be drawn twice. That overstates a high layer, by half or more if a few sums stand "
                "out."
            )
        return found

    def _name_assumptions(self, over_risks: bool) -> None:
        notes, sample = self.portfolio.notes, sample_of(self.portfolio, SAMPLE_SIZE)
        if any((each.weight != 1).any() for each in sample):
            notes.assume(
                f"The spread of each year's claims is taken from a stratified sample of {SAMPLE_SIZE:,} "
                "lives, with all the largest and the whole book's mean. Expected recoveries can be about 1% "
                "out in all, either way, and a few per cent in a single later year."
            )
        if any(each.shared.any() for each in sample):
            notes.assume(
                "In expected recoveries a life's policies lapse together, which overstates its joint claims "
                "by the share that has lapsed, and two lives with a joint policy claim independently."
            )
        if over_risks and self.portfolio.risks.move_rates:
            notes.assume(
                "Expected recoveries are averaged over capital.risks. The level, the trend and earlier "
                "pandemics act as one normal factor in each year, which is usually right to 2%."
            )


BANDED = (
    "Expected recoveries merge claims within 2% of each other into bands with the same mean and variance, "
    "which moves them by about 0.1%."
)
