"""The life underwriting module, today and as it would be computed in each future year."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from actuary_cli.arrays import Flags, Floats, Ints
from actuary_cli.capital.expected import ExpectedCashFlows
from actuary_cli.capital.standard_formula.parameters import LAPSES, MODULES, SHOCKS, Parameters
from actuary_cli.capital.standard_formula.pooled import pooled_losses
from actuary_cli.capital.standard_formula.shocks import Exposed, losses_by_year
from actuary_cli.contracts.block import WITHOUT_SURRENDER_VALUE
from actuary_cli.contracts.book import Chunk
from actuary_cli.reinsurance.party import Party
from actuary_cli.reinsurance.programme import GROSS, LedgerLine, all_cessions, lines_in


@dataclass(frozen=True, eq=False)
class ShockedLines:
    """What each shock does to each ledger line. Any party's loss is a sum of multiples of these."""

    losses: Mapping[LedgerLine, Floats]
    """By shock and year."""
    hit: Flags
    """By shock and policy, today."""

    @classmethod
    def of(cls, expected: ExpectedCashFlows, parameters: Parameters) -> "ShockedLines":
        portfolio, book = expected.portfolio, expected.portfolio.book

        def in_chunk(chunk: Chunk) -> list[tuple[Ints, list[LedgerLine], Floats, Flags]]:
            exposed = [{GROSS: Exposed(block.gross, 1.0)} for block in chunk]
            for treaties, cessions in all_cessions(portfolio.programmes, chunk):
                for line, ledger in lines_in(treaties, cessions).items():
                    for index, flows in ledger.items() if line.linear else ():
                        share = 0.0 if line.factor else cessions[index].reserve_share
                        exposed[index][line] = Exposed(flows, share, treaties[-1].years)
            return [
                (
                    block.rows,
                    list(own),
                    *losses_by_year(block, list(own.values()), parameters, portfolio.market),
                )
                for block, own in zip(chunk, exposed, strict=True)
            ]

        losses: dict[LedgerLine, Floats] = {}
        hit = np.zeros((len(SHOCKS), len(book.count)), bool)
        for chunk in portfolio.map(in_chunk, "Standard formula"):
            for rows, lines, by_line, raised in chunk:
                hit[:, rows] = raised
                for number, line in enumerate(lines):
                    total = losses.setdefault(line, np.zeros((len(SHOCKS), book.years)))
                    total[:, : by_line.shape[1]] += by_line[:, :, number]
        return cls(losses, hit)


@dataclass(frozen=True, eq=False)
class LifeModule:
    """One party's life underwriting risk. Arrays are by year t from today, in money of time t."""

    shocks: Mapping[str, Floats]
    """The loss under each shock applied from t on, and at least 0."""
    modules: Mapping[str, Floats]
    """The same, with the worst of each year's three lapse shocks as `lapse`."""
    total: Floats

    @classmethod
    def of(cls, losses: Floats, parameters: Parameters) -> "LifeModule":
        shocks = dict(zip(SHOCKS, np.maximum(losses, 0), strict=True))
        worst_lapse = np.max([shocks[name] for name in LAPSES], axis=0)
        modules = {name: shocks.get(name, worst_lapse) for name in MODULES}
        return cls(shocks, modules, parameters.combined(modules))


def life_modules(
    expected: ExpectedCashFlows, parties: Sequence[Party], parameters: Parameters
) -> list[LifeModule]:
    shocked, found = ShockedLines.of(expected, parameters), []
    for party, pooled in zip(parties, pooled_losses(expected, parties, parameters, shocked.hit), strict=True):
        losses = sum((factor * shocked.losses[line] for line, factor in party.linear().items()), pooled)
        found.append(LifeModule.of(losses, parameters))
    _name_assumptions(expected)
    return found


def _name_assumptions(expected: ExpectedCashFlows) -> None:
    unknown = [
        name
        for name, product in expected.portfolio.book.products.items()
        if product.best_estimate.surrender_share is None and product.kind not in WITHOUT_SURRENDER_VALUE
    ]
    if unknown:
        expected.portfolio.notes.assume(
            "With no surrender_share, a mass lapse pays the whole reserve of any policy of "
            f"{', '.join(unknown)} "
            "that can lapse."
        )
