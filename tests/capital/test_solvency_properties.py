"""What must hold of the standard formula on any book. The books are drawn from seeds."""

import numpy as np
import pytest
from polars.testing import assert_frame_equal

from actuary_cli import simulate_scr
from actuary_cli.capital.standard_formula.requirement import regulatory_figures
from actuary_cli.inputs.configuration.document import load_document
from actuary_cli.inputs.files import Files
from actuary_cli.notes import Notes
from actuary_cli.stochastic.blocks import Workers
from actuary_cli.studies.case import Case

INTEREST, LAPSES = 0.02, 0.04


def random_book(seed):
    """Each product has a flat mortality of its own, so the survivors of t years are known in closed form."""
    generator = np.random.default_rng(seed)
    rates = dict(
        zip(("term", "endowment", "annuity"), generator.uniform(0.003, 0.04, 3).tolist(), strict=True)
    )
    products = {
        kind: {
            "kind": kind,
            "basis": {"mortality": {"flat": rate}},
            "best_estimate": {"mortality": {"flat": 0.9 * rate}},
        }
        for kind, rate in rates.items()
    }
    policies = [
        {
            "product": kind,
            "age": int(generator.integers(35, 70)),
            "duration": int(generator.integers(1, 4)),
            "term": int(generator.integers(9, 14)),
            "sum_insured": int(generator.integers(5, 200)) * (100 if kind == "annuity" else 1000),
            "count": 10**8,
        }
        for kind in rates
        for _ in range(2)
    ]
    best_estimate = {
        "curve": 0.03,
        "lapses": LAPSES,
        "surrender_share": 0.9,
        "expenses": {"policy": 30},
    }
    basis = {"interest": INTEREST, "mortality": {"flat": 0.01}}
    return {"basis": basis, "best_estimate": best_estimate, "products": products, "policies": policies}


def aged(book, years):
    policies = []
    for policy in book["policies"]:
        staying = 1 - 0.9 * book["products"][policy["product"]]["basis"]["mortality"]["flat"]
        staying *= 1 if policy["product"] == "annuity" else 1 - LAPSES
        moved = {key: policy[key] + years for key in ("age", "duration")}
        policies.append(policy | moved | {"count": round(policy["count"] * staying**years)})
    running = [each for each in book["treaties"] if each.get("years", 99) > years]
    treaties = [each | ({"years": each["years"] - years} if "years" in each else {}) for each in running]
    return book | {"policies": policies, "treaties": treaties}


def formula(book):
    return simulate_scr(book, overrides={"capital.contributions": False})


def projection(book, year):
    notes = Notes()
    case = Case.load(load_document(book, notes=notes), Files(notes))
    figures = regulatory_figures(case.assessment(Workers(1), notes), case.regulation)[0]
    return [
        {name: scr[year] for name, scr in stage.projection.items()}
        for stage in (figures.gross, figures.cedent)
    ]


@pytest.mark.parametrize("seed", range(3))
def test_each_years_requirement_is_that_of_a_fresh_run_on_the_aged_book(seed):
    years = 1 + 2 * seed
    treaties = [
        {"kind": "quota-share", "ceded": 0.3, "reinsurers": {"A": 0.7, "B": 0.3}},
        {"kind": "quota-share", "ceded": 0.5, "cover": "risk-premium", "products": "term", "years": 4},
    ]
    book = random_book(seed) | {"treaties": treaties}
    book["counterparties"] = {"A": {"rating": "AA"}, "B": {"rating": "BBB"}}
    for projected, fresh in zip(projection(book, years), projection(aged(book, years), 0), strict=True):
        assert sum(amount > 0 for amount in fresh.values()) >= 7
        assert projected == pytest.approx(fresh)


@pytest.mark.parametrize("seed", range(3))
def test_treaties_with_the_same_cash_flows_give_the_same_formula_and_margin(seed):
    book, named = random_book(seed), {"reinsurers": {"A": 1}}
    book["counterparties"] = {"A": {"credit_step": 2}}
    for policy in book["policies"]:
        policy |= {"sum_insured": 80_000, "count": 300}
    ways = [
        [{"kind": "quota-share", "ceded": 0.75, **named}],
        [{"kind": "surplus", "retention": 20_000, **named}],
        [{"kind": "quota-share", "ceded": 0.75, "years": 50, **named}],
    ]
    first, *others = (formula(book | {"treaties": treaties}) for treaties in ways)
    for other in others:
        for table in ("standard_formula", "capital_projection", "lapse_shocks", "counterparties"):
            assert_frame_equal(other.tables[table], first.tables[table], rel_tol=1e-9, abs_tol=1e-6)
        for table in ("treaties", "standard_formula_treaties"):
            assert_frame_equal(*(each.tables[table].drop("treaty") for each in (other, first)), rel_tol=1e-6)


@pytest.mark.parametrize(("longest", "warned"), [(2, False), (12, True)])
def test_the_risk_margin_warns_of_a_benefit_that_outlasts_the_chains_memory(longest, warned):
    annuities = {"disabled": {"amount": 1, "max_payment": longest}}
    book = {
        "basis": {"interest": 0.02},
        "products": {"cover": {"kind": "multistate", "model": "g82", "annuities": annuities}},
        "policies": [{"product": "cover", "age": 50, "term": 15, "sum_insured": 1000}],
    }
    assert any("a sixth too low" in text for text in formula(book).notes.warnings) == warned
