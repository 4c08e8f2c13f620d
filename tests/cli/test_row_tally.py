"""Every command that reads a policy file says what became of its rows and columns."""

from pathlib import Path

import pytest

CONFIGURATION = """
basis: {mortality: {flat: 0.01}, interest: 2%}
policies: policies.csv
plenos: {reinsurance_rate: {flat: 0.012}}
pool: {simulations: 500}
"""
POLICIES = """id,product,age,term,sum_insured,Estado,Oficina
A,term,40,5,1000,En vigor,Vigo
B,term,40,5,1000,Anulada,Vigo
"""


@pytest.mark.parametrize(
    "line",
    [
        "price",
        "simulate-scr",
        "check",
        "plenos",
        "pool",
        "pool --vary basis.interest=1%,2%",
        "explain --policy A",
        "sensitivity --vary basis.interest=1%,2%",
        "movement book.yaml",
    ],
)
def test_the_summary_accounts_for_the_rows_and_names_the_ignored_columns(line, actuary):
    Path("book.yaml").write_text(CONFIGURATION)
    Path("policies.csv").write_text(POLICIES)
    outcome = actuary(*line.split(), "book.yaml")
    shown = " ".join(outcome.stdout.split())
    assert "2 read, 1 left out (1 lapsed or cancelled), 1 valued" in shown, outcome.stderr
    assert "Oficina" in shown
