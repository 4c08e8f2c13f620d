import copy
from pathlib import Path

import numpy as np
import polars as pl
import pytest
import xlsxwriter

from actuary_cli import InputError, movement, price, simulate_scr

VALUES = ["best_estimate", "reserve"]


def policies(seed, size=12, prefix="P"):
    random = np.random.default_rng(seed)
    return [
        {
            "id": f"{prefix}{number}",
            "product": ["term", "savings"][number % 2],
            "birth_date": f"{random.integers(1965, 1990)}-03-17",
            "issue_date": f"{random.integers(2019, 2026)}-{random.integers(1, 13):02}-11",
            "term": 12,
            "sum_insured": int(random.integers(5, 30)) * 10_000,
            "count": int(random.integers(20, 60)),
        }
        for number in range(size)
    ]


def june(seed=1):
    return {
        "valuation_date": "2026-06-30",
        "basis": {"mortality": {"flat": 0.004}, "interest": 0.02, "expenses": {"policy": 30}},
        "best_estimate": {
            "mortality": {"flat": 0.003},
            "curve": 0.025,
            "lapses": [0.04],
            "surrender_share": 0.9,
        },
        "products": {"term": {"kind": "term", "frequency": 12}, "savings": {"kind": "endowment"}},
        "policies": policies(seed),
        "treaties": [{"kind": "surplus", "retention": 120_000}],
    }


def changed(config, key, value):
    found = section = copy.deepcopy(config)
    *path, last = key.split(".")
    for name in path:
        section = section[int(name)] if name.isdigit() else section.setdefault(name, {})
    section[last] = value(section[last]) if callable(value) else value
    return found


def moving_steps(result):
    return result.movement.filter(pl.col("change") != 0)["step"].unique().to_list()


def value(result, step, figure="best_estimate", party="gross"):
    return result.movement.filter(step=step, figure=figure, party=party)["value"].item()


@pytest.mark.parametrize(
    ("step", "key", "new"),
    [
        ("time", "valuation_date", "2026-09-30"),
        ("exits", "policies", lambda rows: rows[3:]),
        ("amendments", "policies.2.sum_insured", 777_000),
        ("new business", "policies", lambda rows: policies(9, 2, "N") + rows),
        ("mortality", "best_estimate.mortality", {"flat": 0.0035}),
        ("mortality", "products.term.best_estimate.mortality", {"flat": 0.0035}),
        ("lapses", "best_estimate.lapses", [0.06]),
        ("expenses", "best_estimate.expenses", {"policy": 45}),
        ("expenses", "basis.expenses.policy", 45),
        ("curve", "best_estimate.curve", 0.03),
        ("treaties", "treaties.0.retention", 90_000),
        ("other", "basis.interest", 0.01),
        ("other", "basis.mortality", {"flat": 0.005}),
        ("other", "products.term.frequency", 4),
        ("other", "age_basis", "next"),
    ],
)
def test_when_one_thing_differs_its_step_takes_the_whole_change(step, key, new):
    opening = june(len(key))
    if key == "age_basis":
        opening["best_estimate"]["mortality"] = {"table": "pasem2020-general-2", "male_share": 0.5}
    closing = changed(opening, key, new)
    result = movement(opening, closing, figures=VALUES)
    assert moving_steps(result) == [step]
    assert value(result, step, party="cedent") == pytest.approx(
        price(closing).headline["cedent_best_estimate"], rel=1e-12
    )
    assert [name.startswith(key) for name in result.headline["other"]] == [True] * (step == "other")


@pytest.mark.parametrize("method", ["exact", "simulation"])
def test_the_first_and_last_values_are_those_of_price_and_simulate_scr(method):
    opening = june() | {"capital": {"method": method, "simulations": 4000}}
    closing = changed(changed(opening, "valuation_date", "2026-09-30"), "policies", lambda rows: rows[:1:-1])
    result = movement(opening, closing)
    for step, config in ("opening", opening), ("other", closing):
        priced, capital = price(config).headline, simulate_scr(config)
        assert value(result, step) == priced["best_estimate"]
        assert value(result, step, "reserve") == priced["reserve"]
        assert value(result, step, party="cedent") == priced["cedent_best_estimate"]
        for party in ("gross", "cedent"):
            formula = dict(capital.standard_formula.filter(party=party).select("module", "scr").rows())
            assert value(result, step, "standard-formula", party) == formula["life"]
            assert value(result, step, "risk-margin", party) == formula["risk-margin"]
            assert value(result, step, "one-year", party) == capital.scr.filter(party=party)["scr"].item()
    marked = result.movement.filter("within_sampling_error")
    assert marked["figure"].unique().to_list() == ["one-year"] * (method == "simulation")


def test_the_cedents_reserve_is_net_of_what_is_ceded_on_original_terms():
    opening = june() | {
        "treaties": [{"kind": "quota-share", "ceded": 0.3}, {"kind": "quota-share", "ceded": 0.5}]
    }
    result = movement(opening, opening, figures="reserve")
    assert value(result, "opening", "reserve", "cedent") == pytest.approx(
        0.35 * value(result, "opening", "reserve")
    )
    assert not moving_steps(result)


def test_time_runs_a_balance_down_so_that_its_new_value_is_no_amendment():
    loan = {"id": "L", "product": "decreasing-term", "issue_age": 40, "issue_date": "2022-08-01", "term": 10}
    opening = june() | {"policies": [loan | {"current_sum": 70_000}]}
    closing = opening | {"valuation_date": "2026-09-30", "policies": [loan | {"current_sum": 60_000}]}
    changes = dict(
        movement(opening, closing, figures="best_estimate")
        .movement.filter(party="gross")
        .select("step", "change")
        .rows()
    )
    assert abs(changes["time"]) > 1
    assert changes["amendments"] == pytest.approx(0, abs=1e-8)


def test_the_largest_changes_name_their_policies():
    opening = june()
    result = movement(opening, changed(opening, "policies", lambda rows: rows[2:]), figures="best_estimate")
    gone = price(opening).policies.head(2).sort(-pl.col("total_best_estimate").abs())
    assert result.largest_changes.select("step", "id", "before", "after").rows() == [
        ("exits", name, pytest.approx(amount), 0)
        for name, amount in gone.select("id", "total_best_estimate").rows()
    ]


def test_a_new_product_is_new_business():
    opening = june()
    closing = changed(opening, "products.loan", {"kind": "decreasing-term", "loan_interest": 0.03})
    closing["policies"].append(policies(5, 1, "N")[0] | {"product": "loan"})
    result = movement(opening, closing, figures=VALUES)
    assert (moving_steps(result), result.headline["other"]) == (["new business"], [])


def test_a_step_that_the_opening_assumptions_cannot_value_is_carried_on_with_a_warning(tmp_path):
    def config(name, rows, lapses):
        pl.DataFrame(rows).write_csv(tmp_path / name)
        return changed(june(), "best_estimate.lapses", {"by": "channel", "cases": lapses}) | {
            "policies": str(tmp_path / name)
        }

    old = [row | {"channel": "bank"} for row in policies(1)]
    new = [*old, policies(2, 1, "N")[0] | {"channel": "web"}]
    result = movement(
        config("a.csv", old, {"bank": [0.04]}),
        config("b.csv", new, {"bank": [0.04], "web": [0.2]}),
        figures=VALUES,
    )
    assert moving_steps(result) == ["lapses"]
    assert any("`lapses` includes the effect of `new business`," in text for text in result.notes.warnings)


def test_a_copy_of_a_file_is_no_change(tmp_path):
    for name in "ab":
        Path(tmp_path, f"{name}.csv").write_text("age,qx\n" + "".join(f"{age},0.004\n" for age in range(121)))
    configs = [changed(june(), "basis.mortality", {"file": str(tmp_path / f"{name}.csv")}) for name in "ab"]
    assert movement(*configs, figures="reserve").headline["other"] == []


def test_books_with_other_ids_draw_a_warning_and_pass_through_nothing():
    result = movement(june(), june() | {"policies": policies(1, prefix="Q")}, figures=VALUES)
    assert any("share only 0 ids" in text for text in result.notes.warnings)
    assert value(result, "exits") == 0
    assert value(result, "new business") == pytest.approx(value(result, "opening"))


def test_valuations_in_the_wrong_order_are_refused():
    with pytest.raises(InputError, match="name the earlier valuation first"):
        movement(june(), june() | {"valuation_date": "2026-03-31"})
    with pytest.raises(InputError, match="did you mean reserve"):
        movement(june(), june(), figures="reserves")


def test_a_column_that_only_the_opening_treaty_needs_may_go_with_it():
    opening = changed(june(), "policies", lambda rows: [row | {"channel": "bank"} for row in rows])
    opening["treaties"][0]["where"] = {"channel": "bank"}
    result = movement(opening, june() | {"treaties": []}, figures=VALUES)
    assert moving_steps(result) == ["treaties"]


def test_time_lengthens_a_sickness_so_that_its_new_length_is_no_amendment():
    def at(day, years_sick):
        cover = {"kind": "multistate", "model": "health", "annuities": {"sick": {"amount": 1, "waiting": 2}}}
        moves = {"well->sick": 0.02, "sick->well": 0.1, "well->dead": 0.01, "sick->dead": 0.05}
        row = policies(1, 1)[0] | {"product": "income", "state": "sick", "state_duration": years_sick}
        return {
            "valuation_date": day,
            "basis": {"interest": 0.02},
            "models": {"health": {"states": ["well", "sick", "dead"], "intensities": moves}},
            "products": {"income": cover},
            "policies": [row],
        }

    assert moving_steps(movement(at("2026-06-30", 0.5), at("2027-06-30", 1.5), figures=VALUES)) == ["time"]


def test_two_currencies_draw_a_warning():
    result = movement(june() | {"currency": "EUR"}, june() | {"currency": "USD"}, figures=VALUES)
    assert any("Nothing is converted" in text for text in result.notes.warnings)


def test_a_first_surrender_share_comes_in_with_the_lapses():
    opening = changed(june(), "best_estimate", {"mortality": {"flat": 0.003}, "curve": 0.025})
    result = movement(opening, june(), figures=VALUES)
    assert (moving_steps(result), result.notes.warnings) == (["lapses"], [])


def test_a_new_section_is_named_once():
    rider = {"ipa": {"kind": "disability", "sum": 1, "rates": {"flat": 0.001}}}
    result = movement(june(), changed(june(), "products.term.riders", rider), figures=VALUES)
    assert result.headline["other"] == ["products.term.riders"]


def test_each_eiopa_curve_is_held_against_its_own_date(tmp_path):
    def at(month):
        path = tmp_path / f"{month}.xlsx"
        rows = [["Main menu", "Euro"], [None, f"EUR_30_{month}_2026_SWP_LLP_20"], ["LLP", 20]]
        with xlsxwriter.Workbook(path) as workbook:
            sheet = workbook.add_worksheet("RFR_spot_no_VA")
            for number, row in enumerate([*rows, *([year, month / 300] for year in range(1, 21))]):
                sheet.write_row(number, 0, row)
        config = changed(june(), "best_estimate.curve", {"file": str(path), "country": "Euro"})
        return config | {"valuation_date": f"2026-0{month}-30"}

    result = movement(at(6), at(9), figures=VALUES)
    assert result.notes.warnings == []
    assert {str(tmp_path / "6.xlsx"), str(tmp_path / "9.xlsx")} <= set(result.notes.inputs)
    (stale,) = movement(at(6), at(6) | {"valuation_date": "2026-09-30"}, figures=VALUES).notes.warnings
    assert "rates of 2026-06-30, but the valuation date is 2026-09-30" in stale


def test_a_policy_that_expires_leaves_with_the_time():
    closing = june() | {"valuation_date": "2026-09-30"}
    ending = policies(1, 1, "E")[0] | {"issue_date": "2014-08-11"}
    result = movement(changed(june(), "policies", lambda rows: [*rows, ending]), closing, figures=VALUES)
    assert (moving_steps(result), result.notes.warnings) == (["time"], [])


def test_a_reinsurers_rating_changes_with_the_treaties():
    opening = changed(june(), "treaties.0.reinsurers", {"Leader": 1})
    opening["counterparties"] = {"Leader": {"credit_step": 1}}
    closing = changed(opening, "counterparties.Leader.credit_step", 3)
    assert moving_steps(movement(opening, closing, figures="risk-margin")) == ["treaties"]


def test_time_moves_to_the_nearest_anniversary_where_the_book_is_valued_on_one():
    opening = june() | {"dates": "nearest-anniversary"}
    result = movement(opening, opening | {"valuation_date": "2027-03-31"}, figures=VALUES)
    assert abs(value(result, "time") - value(result, "opening")) > 1
    assert result.movement.filter(step="other")["change"].abs().max() == 0


@pytest.mark.parametrize(("day", "years_left"), [("2026-11-30", 4), ("2027-01-31", 3)])
def test_time_takes_a_policy_to_its_next_anniversary_from_half_way_there(day, years_left):
    policy = {"id": "P", "product": "term", "age": 40, "duration": 1, "term": 5, "premium_term": 1}
    opening = {
        "valuation_date": "2026-06-30",
        "dates": "nearest-anniversary",
        "basis": {"mortality": {"flat": 0.01}, "interest": 0},
        "policies": [policy | {"sum_insured": 1000}],
    }
    result = movement(opening, opening | {"valuation_date": day}, figures=VALUES)
    assert value(result, "time") == pytest.approx(1000 * (1 - 0.99**years_left))


def test_without_a_curve_of_its_own_the_best_estimate_takes_a_new_interest_rate_as_its_curve():
    opening = changed(june(), "best_estimate.curve", None)
    assert moving_steps(movement(opening, changed(opening, "basis.interest", 0.03), figures=VALUES)) == [
        "curve"
    ]
