"""The life underwriting module, today and as it would be computed in each future year."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from actuary_cli.arrays import Flags, Floats, Ints
from actuary_cli.capital.expected import ExpectedCashFlows
from actuary_cli.capital.standard_formula.parameters import LAPSES, MODULES, SHOCKS, Parameters
from actuary_cli.capital.standard_formula.pooled import pooled_losses
from actuary_cli.capital.standard_formula.shocks import Exposed, losses_by_year, view_of
from actuary_cli.contracts.block import WITHOUT_SURRENDER_VALUE, PolicyBlock
from actuary_cli.contracts.book import Chunk
from actuary_cli.reinsurance.party import Party
from actuary_cli.reinsurance.position import Symbol
from actuary_cli.reinsurance.programme import GROSS, LedgerLine, all_cessions, lines_in


@dataclass(frozen=True, eq=False)
class ShockedLines:
    """What each shock does to each ledger line. Any party's loss is a sum of multiples of these."""

    losses: Mapping[LedgerLine, Floats]
    """By shock and year."""
    hit: Flags
    """By shock and policy, today."""

    @classmethod
    def of(
        cls, expected: ExpectedCashFlows, wanted: Collection[LedgerLine], parameters: Parameters
    ) -> "ShockedLines":
        portfolio, book = expected.portfolio, expected.portfolio.book

        guessed: set[str] = set()

        def in_chunk(chunk: Chunk) -> list[tuple[Ints, list[LedgerLine], Floats, Flags]]:
            guessed.update(block.product.name for block in chunk if _surrender_is_guessed(block, parameters))
            exposed = [{GROSS: Exposed(block.gross, 1.0)} for block in chunk]
            for treaties, cessions in all_cessions(portfolio.programmes, chunk):
                for own, ledger in lines_in(treaties, cessions).items():
                    line = _shared(own)
                    for index, flows in ledger.items() if line in wanted else ():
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
        if guessed:
            portfolio.notes.assume(
                "With no surrender_share, a mass lapse pays the whole reserve of any policy of "
                f"{', '.join(sorted(guessed))} that can lapse."
            )
        for product in (each for each in book.products.values() if each.kind == "multistate"):
            from actuary_cli.contracts.multistate.deviation import warn_of_long_benefits

            warn_of_long_benefits(product, portfolio.notes)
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
    linear = [
        [(_shared(line), factor) for line, factor in party.linear().items() if factor] for party in parties
    ]
    shocked, found = ShockedLines.of(expected, {line for own in linear for line, _ in own}, parameters), []
    for own, pooled in zip(linear, pooled_losses(expected, parties, parameters, shocked.hit), strict=True):
        losses = sum((factor * shocked.losses[line] for line, factor in own), pooled)
        found.append(LifeModule.of(losses, parameters))
    return found


def _shared(line: LedgerLine) -> LedgerLine:
    """A non-proportional premium is a share of the gross premiums, whatever treaties come before it."""
    if line.role == "ceded" and line.factor == (Symbol(len(line.treaties) - 1),):
        return LedgerLine("ceded", line.treaties[-1:], (Symbol(0),))
    return line


def _surrender_is_guessed(block: PolicyBlock, parameters: Parameters) -> bool:
    product = block.product
    unknown = product.best_estimate.surrender_share is None and product.kind not in WITHOUT_SURRENDER_VALUE
    return unknown and view_of("mass lapse", block, parameters) is not None
