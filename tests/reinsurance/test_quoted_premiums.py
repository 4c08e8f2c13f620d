import numpy as np
import pytest
from scipy import stats

from actuary_cli import InputError, price, simulate_scr
from tests.capital.loading import assessed

LAYER = {"kind": "stop-loss", "priority": 1000, "limit": 2000}


def book(*treaties, interest=0.05, **policy):
    row = {"product": "term", "age": 40, "term": 3, "sum_insured": 1000, "premium": 20, "count": 100}
    basis = {"mortality": {"flat": 0.01}, "interest": interest}
    return {"basis": basis, "policies": [row | policy], "treaties": list(treaties)}


@pytest.mark.parametrize(
    ("terms", "yearly"),
    [
        ({"premium": 90}, [90, 90, 90]),
        ({"premium": 90, "years": 2}, [90, 90, 0]),
        ({"premium": 90, "years": 9}, [90, 90, 90]),
        ({"premium": {"rate_on_line": "4%"}}, [80, 80, 80]),
        ({"premium": {"rate_on_line": "4%"}, "kind": "excess-of-loss", "years": 1}, [80, 0, 0]),
        ({"premium": {"premiums": "10%"}}, 200 * 0.99 ** np.arange(3)),
    ],
)
def test_a_quote_is_paid_at_the_start_of_each_year(terms, yearly):
    result = price(book(LAYER | terms))
    found, value = result.treaties.row(0, named=True), np.dot(yearly, 1.05 ** -np.arange(3.0))
    assert (found["pv_premiums"], found["expected_cost"]) == pytest.approx(
        (value, value - found["pv_recoveries"])
    )
    assert result.cashflows.filter(party="reinsurer")["premiums"].to_list()[:3] == pytest.approx(yearly)


def test_a_share_of_premiums_that_fall_due_later_is_paid_in_advance():
    found = price(book(LAYER | {"premium": {"premiums": 0.1}, "years": 1}, duration=0.5)).treaties
    assert found["pv_premiums"][0] == pytest.approx(200 * 0.99 / 0.995)


@pytest.mark.parametrize(("premium", "saved"), [(200, 0), ({"premiums": 0.1}, 0.4 * 200)])
def test_only_a_share_of_premiums_lapses_with_them(premium, saved):
    def recoveries(rate):
        return stats.binom.pmf(np.arange(30), 100, rate) @ np.clip(1000 * np.arange(30) - 1000, 0, 2000)

    found = simulate_scr(book(LAYER | {"premium": premium}, interest=0, term=1)).tables["standard_formula"]
    expected = 0.4 * 100 * (20 - 10) + recoveries(0.01) - recoveries(0.006) - saved
    assert found.filter(party="cedent", module="lapse")["scr"][0] == pytest.approx(expected)


def test_reinstatements_are_charged_on_the_quote():
    cover = {
        "kind": "excess-of-loss",
        "priority": 600,
        "limit": 400,
        "reinstatements": {"count": 1, "rate": 0.5},
    }
    found = price(book(cover | {"premium": 300}, interest=0, term=1)).treaties
    assert found["pv_premiums"][0] == pytest.approx(300 * (1 + 0.5 * (1 - 0.99**100)))


def test_quotes_for_one_cover_share_its_ledger_lines():
    quoted, modelled = (
        assessed(book(LAYER | terms)).portfolio.programmes[0] for terms in ({"premium": 90}, {"loading": 0.3})
    )
    assert quoted.shapes == modelled.shapes


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"premium": 90, "loading": 0}, "both set the price"),
        ({"premium": {"rate_on_line": 0.04}, "limit": None}, "unlimited"),
        ({"premium": 0.04}, "rate_on_line"),
        ({"premium": {"amount": 90, "premiums": 0.1}}, "give one of"),
    ],
)
def test_unclear_quotes_are_refused(terms, words):
    with pytest.raises(InputError, match=words):
        price(book(LAYER | terms))
