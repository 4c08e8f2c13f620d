"""The risk margin against the shocks of today alone, and `optimise` against one run, on a dated book."""

from pathlib import Path

import numpy as np
import yaml

from actuary_cli.capital.assessment import Assessment
from actuary_cli.capital.standard_formula.parameters import SHOCKS, Parameters
from actuary_cli.capital.standard_formula.requirement import regulatory_figures
from actuary_cli.capital.standard_formula.shocks import view_of
from actuary_cli.contracts.book import Chunk
from actuary_cli.contracts.expectation import Expectation
from actuary_cli.contracts.present_values import present_value
from actuary_cli.inputs.configuration.document import load_document
from actuary_cli.inputs.files import Files
from actuary_cli.notes import Notes
from actuary_cli.reinsurance.programme import GROSS, ledgers
from actuary_cli.stochastic.blocks import Workers
from actuary_cli.studies.case import Case

from .books import example
from .harness import MEGABYTES, Measurement, actuary, timed

POLICIES = 100_000
COVERED = {"products": ["term", "mortgage", "savings", "whole-life"]}
AT_RISK_PREMIUM = {
    "cover": "risk-premium",
    "rates": {"table": "pasem2020-general-2", "factor": 1.2},
    **COVERED,
}
SURPLUS = {"kind": "surplus", "retention": 100_000, **AT_RISK_PREMIUM}
STOP_LOSS = {"kind": "stop-loss", "years": 1, "limit": 3_000_000, "loading": 0.4, **COVERED}
CHOICES = [
    {
        "options": [
            {**SURPLUS, "retention": {"try": {"from": 25_000, "to": 500_000, "step": 25_000}}},
            {
                "kind": "quota-share",
                "ceded": {"try": {"from": 0.04, "to": 0.8, "step": 0.04}},
                **AT_RISK_PREMIUM,
            },
        ]
    },
    {"options": [{**STOP_LOSS, "priority": {"expected_claims": {"try": [1.1, 1.2, 1.3, 1.4, 1.5]}}}]},
]


def run(scratch: Path) -> list[Measurement]:
    book = example(scratch, "dated", POLICIES)
    return [_risk_margin(book[0], book[2]), *_optimise(scratch, book)]


def _risk_margin(config: Path, policies: str) -> Measurement:
    notes = Notes()
    case = Case.load(load_document(config, SURPLUS, [policies], notes=notes), Files(notes))
    full = timed(lambda: regulatory_figures(case.assessment(Workers(1), notes), case.regulation), 2)
    today = timed(lambda: _todays_shocks(case.assessment(Workers(1), notes), case.regulation.parameters), 2)
    return Measurement(
        "The standard formula with the full risk margin against without", full.cpu, today.cpu, 3
    )


def _todays_shocks(assessment: Assessment, parameters: Parameters) -> None:
    """The least that the formula needs without a margin: each policy valued today under each shock."""
    portfolio = assessment.portfolio

    def in_chunk(chunk: Chunk) -> float:
        lines, total = dict(ledgers(portfolio.programmes, chunk, lambda line: line.linear)), 0.0
        for index, block in enumerate(chunk):
            several = [
                lines[GROSS][index],
                *(own[index] for line, own in lines.items() if line != GROSS and index in own),
            ]
            base = Expectation(block, block.best_estimate)
            before = np.array([present_value(base, flows, portfolio.market) for flows in several])
            for view in filter(None, (view_of(shock, block, parameters) for shock in SHOCKS)):
                shocked = Expectation(block, view.chain, view.first_year)
                after = np.array([present_value(shocked, flows, portfolio.market) for flows in several])
                change = after * view.weight * view.staying - before
                total += float((change @ (block.count * (change[0] > 0))).sum())
        return total

    assessment.recoverable(assessment.priced_programmes[0], 0)
    sum(portfolio.map(in_chunk, "Shocking"))


def _optimise(scratch: Path, book: tuple[Path, str, str]) -> list[Measurement]:
    treaty, menu, out = scratch / "treaty.yaml", scratch / "menu.yaml", ("--out", scratch / "out")
    treaty.write_text(yaml.safe_dump([SURPLUS, {**STOP_LOSS, "priority": {"expected_claims": 1.3}}]))
    one, found = actuary("simulate-scr", *book, "-t", treaty, *out).cpu, []
    for capital in ("standard-formula", "one-year"):
        menu.write_text(yaml.safe_dump({"capital": capital, "choices": CHOICES}))
        many = actuary("optimise", *book, "-t", treaty, "--menu", menu, *out)
        found += [
            Measurement(f"`optimise` over 200 programmes, {capital}, against one run", many.cpu, one, 10),
            Measurement("Its peak memory", many.megabytes, MEGABYTES, 1, "MB"),
        ]
    return found
