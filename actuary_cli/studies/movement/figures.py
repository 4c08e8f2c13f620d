"""The figures of one valuation, by the code of `price` and `simulate-scr`."""

from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from actuary_cli.arrays import Floats
from actuary_cli.capital.assessment import Assessment
from actuary_cli.capital.standard_formula.requirement import regulatory_figures
from actuary_cli.contracts.book import Chunk
from actuary_cli.contracts.expectation import Expectation
from actuary_cli.contracts.present_values import present_value
from actuary_cli.inputs.files import Files
from actuary_cli.inputs.loaders.book import Needs, book_of
from actuary_cli.reinsurance.party import parties_of
from actuary_cli.stochastic.blocks import Workers
from actuary_cli.studies.capital.request import engine_settings
from actuary_cli.studies.case import Case
from actuary_cli.studies.movement.steps import Valuation

FIGURES = {
    "best_estimate": "Best estimate",
    "reserve": "Reserve",
    "risk-margin": "Risk margin",
    "standard-formula": "Standard formula",
    "one-year": "One-year capital",
}
BY_POLICY = ("best_estimate", "reserve")
PARTIES = ("gross", "cedent")


@dataclass(frozen=True, eq=False)
class Figures:
    policies: pl.DataFrame
    """`id`, and the gross figures of `BY_POLICY` for the row's `count`."""
    values: dict[tuple[str, str], float] = field(default_factory=dict)
    """By figure and party. An empty book has none."""
    sampling_errors: dict[tuple[str, str], float] = field(default_factory=dict)
    """Half the width of the 95% interval, for those that are simulated."""


def figures_of(valuation: Valuation, wanted: Collection[str], files: Files, workers: Workers) -> Figures:
    configuration = valuation.configuration
    if not valuation.frame["count"].sum():
        return Figures(pl.DataFrame(schema={"id": pl.String, **dict.fromkeys(BY_POLICY, pl.Float64)}))
    needs = Needs.of([configuration], whole_lives=not set(wanted) <= set(BY_POLICY))
    case = Case.of(book_of(valuation.policies, configuration, files, needs), configuration, files)
    book, assessment = case.book, case.assessment(workers, files.notes)
    parties = parties_of(assessment.priced_programmes[0])
    best_estimate, reserve, ceded_reserve = _by_policy(assessment)
    values = {
        "best_estimate": (book.total(best_estimate), assessment.expected.party(parties["cedent"]).value()),
        "reserve": (book.total(reserve), book.total(reserve - ceded_reserve)),
    }
    errors = {}
    if "risk-margin" in wanted or "standard-formula" in wanted:
        found = regulatory_figures(assessment, case.regulation)[0]
        values["risk-margin"] = found.gross.risk_margin, found.cedent.risk_margin
        values["standard-formula"] = found.gross.capital, found.cedent.capital
    if "one-year" in wanted:
        both = [parties[name] for name in PARTIES]
        estimates = assessment.measure("one-year", both, engine_settings(configuration.capital))
        values["one-year"] = estimates[both[0]].scr, estimates[both[1]].scr
        for name in PARTIES:
            if (estimate := estimates[parties[name]]).simulations:
                errors["one-year", name] = (estimate.tail.high - estimate.tail.low) / 2
    return Figures(
        book.policies.select("id", best_estimate=best_estimate * book.count, reserve=reserve * book.count),
        {(name, party): value for name in wanted for party, value in zip(PARTIES, values[name], strict=True)},
        errors,
    )


def _by_policy(assessment: Assessment) -> Floats:
    """Per life: the best estimate, the reserve, and the reserve that is ceded on original terms."""
    portfolio, programme = assessment.portfolio, assessment.priced_programmes[0].programme

    def in_chunk(chunk: Chunk) -> list[tuple[int, np.ndarray, Floats]]:
        found = []
        for block in chunk:
            value = present_value(Expectation(block, block.best_estimate), block.gross, portfolio.market)
            found += [(0, block.rows, value), (1, block.rows, block.reserve)]
        for cessions in programme.cessions(chunk):
            for cession in cessions.values():
                block = cession.left.block
                found.append((2, block.rows, block.reserve * cession.reserve_share))
        return found

    figures = np.zeros((3, portfolio.book.policies.height))
    for found in portfolio.map(in_chunk, "Valuing"):
        for figure, rows, amounts in found:
            figures[figure, rows] += amounts
    return figures
