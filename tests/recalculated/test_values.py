"""`price` and `explain` on random books, against the plain model."""

import math
from collections import defaultdict

import pytest

import actuary_cli
from tests.plain.book import Book
from tests.plain.lives import whole
from tests.plain.samples import FAMILIES, sample


def close(expected):
    return pytest.approx(expected, rel=1e-8, abs=1e-5)


@pytest.mark.parametrize("step", ["year", "month"])
@pytest.mark.parametrize("family", FAMILIES)
def test_each_policy_has_the_figures_of_the_plain_model(family, step):
    configuration = sample(family, seed=step, size=10, step=step)
    found = actuary_cli.price(configuration).policies.to_dicts()
    for contract, policy in zip(Book(configuration).contracts, found, strict=True):
        k = whole(contract.s)
        expected = {
            "single_premium": contract.single_premium(),
            "net_premium": contract.net_premium(k),
            "gross_premium": contract.gross_premium(k),
            "premium_due": contract.premium_due(),
            "unearned_premium": contract.unearned_premium(),
            "reserve": contract.reserve(contract.s),
            "best_estimate": contract.best_estimate(),
        }
        if contract.kind != "annuity":
            expected["sum_at_risk"] = contract.sum_at_risk(k)
        if step == "month" and (contract.product.get("claims") == "immediate" or family == "joint-riders"):
            # Within one month the package spreads deaths evenly, in place of a constant force.
            assert policy["best_estimate"] == pytest.approx(
                expected.pop("best_estimate"), abs=1e-6 * contract.sum(k)
            )
        assert {name: policy[name] for name in expected} == close(expected), contract.row


def period(per_year):
    """What is paid in arrears stands at the end of its period, and the rest at its start."""

    def of(t, payment):
        in_advance = payment.kind in ("premium", "commission", "expense")
        return whole(t * per_year) if in_advance else math.ceil(t * per_year - 1e-9)

    return of


@pytest.mark.parametrize(
    ("table", "column", "per_year"), [("cashflows", "year", 1), ("monthly_cashflows", "month", 12)]
)
@pytest.mark.parametrize("family", FAMILIES)
def test_cash_flows_fall_in_their_periods(family, table, column, per_year):
    treaty = {"kind": "quota-share", "ceded": 0.3, "commission": [0.4, 0.2]}
    configuration = sample(
        family, seed=1, size=3, claims="month-end" if per_year == 12 else "year-end", treaties=[treaty]
    )
    flows, book = getattr(actuary_cli.price(configuration), table), Book(configuration)
    for party in ("gross", "reinsurer"):
        expected, found = book.cash_flows(party, period(per_year)), defaultdict(float)
        for row in flows.filter(party=party).to_dicts():
            for kind in ("premiums", "benefits", "expenses", "commissions"):
                found[row[column], kind] += -row[kind] if kind == "premiums" else row[kind]
        keys = sorted({*expected, *found})
        assert {key: found[key] for key in keys} == close({key: expected[key] for key in keys})


@pytest.mark.parametrize("family", FAMILIES)
def test_the_rows_of_explain_add_up_to_the_best_estimate(family):
    configuration = sample(family, seed=2, size=3, treaties=[{"kind": "quota-share", "ceded": 0.3}])
    book = Book(configuration)
    for contract in book.contracts:
        trace = actuary_cli.explain(configuration, policy=contract.id).trace
        product = trace["amount"] * trace["probability"] * trace["discount"]
        assert trace["present_value"].to_list() == close(product.to_list())
        gross = trace.filter(party="gross")["present_value"].sum()
        assert gross == close(contract.best_estimate())
        ceded = contract.worth(book.payments(contract.on_best_estimate(), "reinsurer"))
        assert trace.filter(party="reinsurer")["present_value"].sum() == close(ceded)
