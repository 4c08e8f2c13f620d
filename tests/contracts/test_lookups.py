"""Assumptions by column, on one-year covers at no interest, whose values can be read off."""

import pytest

from actuary_cli import InputError, explain, price


def book(tmp_path, rows=("a,yes,bank,male", "b,no,bank,female", "c,NO,broker,female"), **settings):
    path = tmp_path / "book.csv"
    path.write_text("\n".join(["id,smoker,channel,sex", *rows]))
    defaults = {"product": "term", "age": 40, "term": 1, "sum_insured": 1000, "premium": 10}
    basis = {"mortality": {"flat": 0.01}, "interest": 0, "expenses": {"acquisition": 7}}
    return {"basis": basis, "policies": {"file": path, "defaults": defaults}, **settings}


def best_estimates(configuration):
    return price(configuration).policies["best_estimate"].to_list()


def test_cases_nest_and_adjust_the_pricing_table(tmp_path):
    others = {"by": "channel", "cases": {"bank": {"factor": 0.5}}, "otherwise": {"flat": 0.04}}
    mortality = {"by": "smoker", "cases": {"yes": {"factor": 2}, "no": others}}
    found = best_estimates(book(tmp_path, best_estimate={"mortality": mortality}))
    assert found == pytest.approx([20 + 7 - 10, 5 + 7 - 10, 40 + 7 - 10])


def test_a_whole_section_of_expenses_has_cases_and_each_key_still_falls_back(tmp_path):
    cases = {"bank": {"commission": "30%"}, "broker": {"acquisition": 1, "policy": 2}}
    found = best_estimates(book(tmp_path, best_estimate={"expenses": {"by": "channel", "cases": cases}}))
    assert found == pytest.approx([7 + 3, 7 + 3, 1 + 2])


def test_inflation_by_column(tmp_path):
    inflation = {"by": "channel", "cases": {"bank": "10%"}, "otherwise": 0}
    configuration = book(tmp_path, best_estimate={"expenses": {"policy": 100, "inflation": inflation}})
    configuration["policies"]["defaults"]["term"] = 2
    assert best_estimates(configuration) == pytest.approx([107 + 0.99 * 110] * 2 + [107 + 0.99 * 100])


@pytest.mark.parametrize(("header", "values"), [("smoker", ("Yes", "No")), ("sex", ("male", "female"))])
def test_a_treatys_rates_come_from_a_file_in_long_form(tmp_path, header, values):
    rates = tmp_path / "quote.csv"
    rows = [
        f"{age},{value},{rate}" for value, rate in zip(values, (0.03, 0.02), strict=True) for age in (40, 41)
    ]
    rates.write_text("\n".join([f"age,{header},rate", *rows]))
    treaty = {
        "kind": "quota-share",
        "ceded": 0.5,
        "cover": "risk-premium",
        "rates": {"file": rates, "by": header},
    }
    result = price(book(tmp_path, treaties=[treaty]))
    assert result.cessions["ceded_premium"].to_list() == pytest.approx([15, 10, 10])
    assert not [warning for warning in result.notes.warnings if "quote.csv" in warning]


def test_a_treaty_needs_cases_only_for_the_policies_in_its_scope(tmp_path):
    commission = {"by": "smoker", "cases": {"no": "20%"}}
    treaty = {"kind": "quota-share", "ceded": 0.5, "where": {"channel": "broker"}, "commission": commission}
    result = price(book(tmp_path, treaties=[treaty]))
    assert result.cessions["id"].to_list() == ["c"]
    assert result.treaties["pv_commissions"].item() == pytest.approx(1)


def test_a_value_without_a_case_is_refused_with_its_line(tmp_path):
    lapses = {"by": "channel", "cases": {"bank": "5%"}}
    with pytest.raises(InputError, match=r"line 4 \(policy c\): channel is 'broker'.*otherwise"):
        price(book(tmp_path, best_estimate={"lapses": lapses}))


def test_segments_add_up_the_policies_with_each_value(tmp_path):
    segments = price(book(tmp_path), by="channel").segments
    assert segments.rows() == [("bank", 2, 0, pytest.approx(14)), ("broker", 1, 0, pytest.approx(7))]


def test_explain_names_the_case_that_a_policy_takes(tmp_path):
    mortality = {"by": "smoker", "cases": {"yes": {"flat": 0.02}, "no": {"flat": 0.005}}}
    result = explain(book(tmp_path, best_estimate={"mortality": mortality}), policy="a")
    facts = dict(pair for block in result.summary for pair in getattr(block, "items", ()))
    assert facts["Expected mortality"] == "flat 0.02 for smoker yes"
    rows = result.trace.select("kind", "time", "amount", "probability").rows()
    assert rows == [("premium", 0, -10, 1), ("expense", 0, 7, 1), ("death", 1, 1000, pytest.approx(0.02))]
