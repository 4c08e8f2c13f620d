"""How the risk that a treaty takes runs off, year by year, on our own model."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from actuary_cli.arrays import Floats, Ints, ratio
from actuary_cli.basis.trend import Trend
from actuary_cli.capital.expected import ExpectedCashFlows
from actuary_cli.capital.risks import Risks
from actuary_cli.contracts.block import PolicyBlock
from actuary_cli.contracts.book import Chunk
from actuary_cli.contracts.cash_flows import Flows, added, has_amounts
from actuary_cli.contracts.chain import Chain
from actuary_cli.contracts.discounting import NOMINAL
from actuary_cli.contracts.events import CLAIMS, Kind
from actuary_cli.contracts.step import ByState, chained, occupancy
from actuary_cli.contracts.valuation_years import ValuationYears
from actuary_cli.reinsurance.counterparties import from_each_year
from actuary_cli.reinsurance.programme import all_cessions
from actuary_cli.reinsurance.settlement import PricedProgramme
from actuary_cli.reinsurance.treaty import Treaty

Shapes: TypeAlias = tuple[Treaty, ...]

LUMP_SUMS = CLAIMS - {Kind.ANNUITY}
# Years times policies times treaties worked on at a time.
TABLE_SIZE = 400_000
# Small enough to leave a death rate below 1, and so to measure the claims per unit of extra mortality.
SMALL_EXCESS = 1e-6


@dataclass(frozen=True, eq=False)
class CededRisk:
    """w(t) of the one-year measure, up to a factor.

    For sums insured it is the standard deviation of the ceded claims of year t, with each configured risk
    as large as it is in the coming year. For annuities it is the value at t of the ceded payments that
    remain. A treaty on both adds the two like independent risks, with the annuities scaled to the standard
    deviation of their value over the coming year.
    """

    expected: ExpectedCashFlows

    def by_year(self, priced: PricedProgramme, order: int) -> Floats:
        expected, treaty = self.expected, priced.programme.treaties[order]
        annuities = from_each_year(expected.treaty(priced, order).only([Kind.ANNUITY]).by_year())
        annuities = annuities / expected.discounting.curves[min(treaty.products)].discount(len(annuities) - 1)
        own = [line for line in priced.ledger_lines[order] if line.linear or line.role == "subject"]
        if not expected.total(own).only(LUMP_SUMS).outgo().any():
            return annuities
        shapes = priced.programme.shapes[: order + 1]
        if shapes not in self._on_sums:
            return np.sqrt(self.expected.recovery_variance(priced, order))
        variance = self._on_sums[shapes]
        if annuities[0] > 0:
            variance = variance + self._on_annuities[shapes][0] * (annuities / annuities[0]) ** 2
        return np.sqrt(variance)

    @cached_property
    def _on_sums(self) -> dict[Shapes, Floats]:
        return self._variances(annuities=False)

    @cached_property
    def _on_annuities(self) -> dict[Shapes, Floats]:
        return self._variances(annuities=True)

    def _variances(self, annuities: bool) -> dict[Shapes, Floats]:
        portfolio = self.expected.portfolio
        totals: dict[Shapes, Floats] = {}
        for chunk in portfolio.map(partial(self._in_chunk, annuities), "Running off the ceded risk"):
            for shapes, sums in chunk.items():
                totals[shapes] = totals.get(shapes, 0.0) + sums
        lives = float(portfolio.book.heads.sum())
        return {shapes: _variance(sums, portfolio.risks, lives) for shapes, sums in totals.items()}

    def _in_chunk(self, annuities: bool, chunk: Chunk) -> dict[Shapes, Floats]:
        """For each treaty, the sums that `_variance` reads, by year."""
        portfolio, kinds = self.expected.portfolio, {Kind.ANNUITY} if annuities else LUMP_SUMS
        ceded: dict[Shapes, dict[int, Flows]] = {}
        for shapes, cessions in all_cessions(portfolio.programmes, chunk):
            for index, cession in cessions.items() if shapes[-1].years != 1 else ():
                flows = added(
                    (event, due)
                    for (factor, event), due in cession.entries.items()
                    if event.kind in kinds and all(symbol.subject is None for symbol in factor)
                )
                if flows:
                    ceded.setdefault(shapes, {})[index] = flows
        if not ceded:
            return {}
        flows_of = [[by_block.get(index, {}) for by_block in ceded.values()] for index in range(len(chunk))]
        reinsured = [
            has_amounts(several, len(block.life)) for several, block in zip(flows_of, chunk, strict=True)
        ]
        lives = np.sort(
            np.concatenate([block.life[own] for block, own in zip(chunk, reinsured, strict=True)])
        )
        if not len(lives):
            return {}
        years = portfolio.book.years
        chains = [_shocked_chains(block, portfolio.risks) for block in chunk]
        sums = np.zeros((2 + len(chains[0]), years, len(ceded)))
        size = max(TABLE_SIZE // (years * len(ceded)), 200)
        for first, end in pairwise(np.append(np.unique(lives[::size]), lives[-1] + 1)):
            present = np.unique(lives[slice(*np.searchsorted(lives, [first, end]))])
            # A life's policies claim together, so their deviations add up before they are squared.
            by_life = np.zeros((2, len(present), years, len(ceded)))
            for index, block in enumerate(chunk):
                policies = np.flatnonzero(reinsured[index] & (block.life >= first) & (block.life < end))
                if not len(policies):
                    continue
                moments = self._of_annuities if annuities else _of_sums
                deviation, struck, *effects = moments(block, policies, flows_of[index], chains[index])
                span, life = len(deviation), np.searchsorted(present, block.life[policies])
                for total, table in zip(by_life, (deviation, struck), strict=True):
                    _add_by_life(total[:, :span], life, table.transpose(2, 0, 1))
                for total, table in zip(sums[2:], effects, strict=True):
                    total[:span] += table @ block.count[policies]
            sums[:2] += np.einsum("kltn,l->ktn", by_life**2, portfolio.book.heads[present])
        return dict(zip(ceded, sums.transpose(2, 0, 1), strict=True))

    def _of_annuities(
        self, block: PolicyBlock, policies: Ints, several: Sequence[Flows], chains: Sequence[Chain | None]
    ) -> Iterator[Floats]:
        """As `_of_sums`, for the value of the annuities a year from now. The tables have that one year."""
        chain, risks = block.best_estimate, self.expected.portfolio.risks
        years = ValuationYears(block, policies, chain.periods)
        amounts, start = years.amounts(several, self.expected.discounting), chain.start[years.point]
        steps, nothing = years.steps(chain), np.zeros((1, len(several), len(policies)))
        values = years.expected(steps, amounts).values()

        def today(by_state: ByState) -> Floats:
            return sum((each[:1] * (start == state) for state, each in by_state.items()), nothing)

        def effect(shocked: Chain | None, lasting: float) -> Floats:
            if shocked is None:
                return nothing
            after = years.expected(years.steps(shocked), amounts)
            changed = (1 - lasting) * today(after.followed_by(values)) + lasting * today(after.values())
            return changed - today(values)

        square = nothing
        for (origin, target), way in years.passages(steps, amounts, len(several), chain.living).items():
            later = way.in_force[:1, None] * values[target][1:2] if target in values else 0.0
            weighted = (way.paid + way.lapsed)[:1] + later
            square = square + (start == origin) * ratio(weighted**2, way.probability[:1, None])
        yield np.sqrt(np.maximum(square - today(values) ** 2, 0))
        excess, level, *trend = chains
        yield from [effect(excess, 0)] * 2
        yield effect(level, risks.level.persistence if risks.level else 0)
        yield from (effect(each, 1) for each in trend)


def _of_sums(
    block: PolicyBlock, policies: Ints, several: Sequence[Flows], chains: Sequence[Chain | None]
) -> Iterator[Floats]:
    """By year, treaty and policy: the standard deviation of the claims, the root mean square of what an
    accident would cost, and then the change in the claims under each chain.
    """
    chain = block.best_estimate
    years = ValuationYears(block, policies, chain.periods)
    steps, amounts, start = years.steps(chain), years.amounts(several, NOMINAL), chain.start[years.point]
    present = occupancy(chained(steps), {state: 1.0 * (start == state) for state in chain.living}, ())
    nothing = np.zeros((years.years, len(several), len(policies)))

    def overall(paid: ByState) -> Floats:
        return sum((paid[state] * present[state][:-1, None] for state in present if state in paid), nothing)

    mean = overall(years.expected(steps, amounts).paid)
    squares = [{condition: amount**2 for condition, amount in due.items()} for due in amounts]
    yield np.sqrt(np.maximum(overall(years.expected(steps, squares).paid) - mean**2, 0))
    effects = [
        overall(years.expected(years.steps(shocked), amounts).paid) - mean if shocked else nothing
        for shocked in chains
    ]
    yield effects[0] * ratio(1.0, np.sqrt(np.sum([*present.values()], axis=0)[:-1, None]))
    yield from effects


def _shocked_chains(block: PolicyBlock, risks: Risks) -> list[Chain | None]:
    """With a little excess mortality, then one standard deviation of the level and of each trend factor."""
    chain, trend = block.best_estimate, risks.trend
    found = [
        chain.with_deaths(excess=SMALL_EXCESS) if risks.pandemic or risks.accidents else None,
        chain.with_deaths(1 + risks.level.sd) if risks.level else None,
    ]
    if trend:
        found += [chain.with_deaths(partial(_trend_factor, block, trend, k)) for k in range(trend.dimensions)]
    return found


def _trend_factor(block: PolicyBlock, trend: Trend, component: int, life: int) -> Floats:
    ages, deviation = block.points.lives[life].age + block.points.duration, trend.components[:, [component]]
    years = range(block.best_estimate.shape[0])
    return np.array([trend.ratio(ages + year, year, deviation)[:, 0] for year in years])


def _add_by_life(total: Floats, life: Ints, by_policy: Floats) -> None:
    if len(np.unique(life)) == len(life):
        total[life] += by_policy
    else:
        np.add.at(total, life, by_policy)


def _variance(sums: Floats, risks: Risks, lives: float) -> Floats:
    """From the lives' variances, their sums at risk (squared, then plain) and each risk's effect."""
    at_risk_squared, at_risk = sums[1] / SMALL_EXCESS**2, sums[2] / SMALL_EXCESS
    variance = sums[0] + (sums[3:] ** 2).sum(axis=0)
    if pandemic := risks.pandemic:
        variance += pandemic.probability * (1 - pandemic.probability) * (pandemic.excess * at_risk) ** 2
    if accidents := risks.accidents:
        sizes = np.array(accidents.sizes)
        pairs = accidents.frequency * np.dot(sizes * (sizes - 1), accidents.probabilities)
        variance += accidents.victims_a_year * at_risk_squared / lives + pairs * (at_risk / lives) ** 2
    return np.asarray(variance)
