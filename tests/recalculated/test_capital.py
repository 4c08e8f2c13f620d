"""The standard formula, and the capital of a few lives, against the plain model."""

from datetime import date

import pytest

import actuary_cli
from tests.plain import row, tail
from tests.plain.book import Book
from tests.plain.futures import losses
from tests.plain.samples import FAMILIES, TARIFF, sample

QUOTA = {"kind": "quota-share", "ceded": 0.35, "commission": [0.5, 0.2]}
AT_RISK = {"kind": "surplus", "retention": 40_000, "cover": "risk-premium", "rates": TARIFF}
MODULES = ["mortality", "longevity", "catastrophe", "disability", "expense", "lapse"]


def ceding(family):
    # After a first death, the capital takes up the survivor's sum at risk before the next anniversary.
    return [QUOTA] if family in ("pensions", "reversions", "last-death") else [QUOTA, AT_RISK]


def few(family, seed, treaties, **options):
    configuration = sample(family, seed, size=3, treaties=treaties, **options)
    for policy in configuration["policies"]:
        policy["count"] = 1
    return configuration


@pytest.mark.parametrize("family", FAMILIES)
def test_the_modules_of_the_standard_formula(family):
    configuration = sample(family, seed=7, size=3, treaties=ceding(family))
    found, book = (
        actuary_cli.simulate_scr(configuration, simulations=1000).standard_formula,
        Book(configuration),
    )
    expected = {(party, name): book.module(name, party) for party in ("gross", "cedent") for name in MODULES}
    modules = {(party, name): row(found, party=party, module=name)["scr"] for party, name in expected}
    assert modules == pytest.approx(expected, rel=1e-7, abs=1e-5)


@pytest.mark.usefixtures("unmerged")
@pytest.mark.parametrize("family", FAMILIES)
def test_the_one_year_capital(family):
    configuration = few(family, 8, ceding(family), lapses=False)
    found = actuary_cli.simulate_scr(configuration, method="exact", confidence=0.99).scr
    book = Book(configuration)
    for party in ("gross", "cedent", "reinsurer"):
        figures = row(found, party=party)
        expected = tail(*losses(book, party), 0.99)
        assert (figures["value_at_risk"], figures["tvar"]) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("family", ["insurances", "riders", "first-death", "reversions"])
def test_the_simulated_run_off(family):
    configuration, paths = few(family, 8, ceding(family), lapses=False, claims="year-end"), 100_000
    # On anniversaries both models average the loss over the same times of death.
    for policy in configuration["policies"]:
        policy["issue_date"] = date(2025, 4, 1)
    options = {"measures": ["run-off"], "confidence": 0.9, "simulations": paths}
    found, book = actuary_cli.simulate_scr(configuration, **options).scr, Book(configuration)
    for party in ("gross", "reinsurer"):
        loss, probability = losses(book, party, years=10)
        at_risk, tail_mean = tail(loss, probability, 0.9)
        excess = (loss - at_risk).clip(0) / 0.1
        error = ((probability @ excess**2 - (probability @ excess) ** 2) / paths) ** 0.5
        assert row(found, party=party)["tvar"] == pytest.approx(tail_mean, rel=1e-9, abs=4 * error)
