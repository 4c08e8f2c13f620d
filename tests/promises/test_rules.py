"""Rules that are easy to break unnoticed, each against a closed form and through the public functions."""

import math

import pytest

from actuary_cli import groups, price, simulate_scr

FLAT = {"mortality": {"flat": 0.01}, "interest": 0}


def policy(product="term", **terms):
    return {"product": product, "age": 40, "term": 1, "sum_insured": 1000} | terms


def modules(book, party="gross"):
    table = simulate_scr(book, simulations=1000).standard_formula.filter(party=party)
    return dict(table.select("module", "scr").rows())


@pytest.fixture
def table(tmp_path):
    def write(header, rates):
        """`rates` gives the row of each age."""
        path = tmp_path / "table.csv"
        path.write_text("\n".join([header, *(f"{age},{rates(age)}" for age in range(30, 61))]) + "\n")
        return str(path)

    return write


@pytest.fixture
def falling(table):
    """Death rates of 5% at 40 and 1% afterwards, so that a level premium leaves a negative reserve."""
    return {"mortality": {"file": table("age,qx", lambda age: 0.05 if age == 40 else 0.01)}, "interest": 0}


def test_male_share_is_the_weight_of_the_men(table):
    mortality = {"file": table("age,male,female", lambda _: "0.01,0.002"), "male_share": 0.8}
    result = price({"basis": {"mortality": mortality, "interest": 0}, "policies": [policy()]})
    assert result.policies["single_premium"].item() == pytest.approx(1000 * (0.8 * 0.01 + 0.2 * 0.002))


def test_past_the_end_of_a_curve_its_last_forward_rate_continues():
    paid_up = policy("pure-endowment", term=6, duration=1, premium_term=1)
    result = price({"basis": FLAT, "best_estimate": {"curve": [0.01, 0.03]}, "policies": [paid_up]})
    forward = 1.03**2 / 1.01
    assert result.policies["best_estimate"].item() == pytest.approx(1000 * 0.99**5 / 1.03**2 / forward**3)


def test_the_lapse_module_is_the_rise_in_lapses_where_that_is_worst():
    """Each year in force earns 20. The first year's lapses rise from 60% to 90%, and take the nine others."""
    book = {"basis": FLAT, "best_estimate": {"lapses": [0.6, 0]}, "policies": [policy(term=10, premium=30)]}
    later = 20 * sum(0.99**year for year in range(1, 10))
    rise, mass = 0.3 * later, 0.4 * (20 + 0.4 * later)
    assert rise > mass
    assert modules(book)["lapse"] == pytest.approx(rise)


def test_a_quota_share_on_original_terms_scales_the_risk_margin():
    treaty = {"kind": "quota-share", "retention": 0.3, "cover": "original-terms"}
    book = {"basis": FLAT | {"interest": 0.02}, "policies": [policy(term=10)], "treaties": [treaty]}
    gross = modules(book)["risk-margin"]
    assert gross > 0
    assert modules(book, "cedent")["risk-margin"] == pytest.approx(0.3 * gross)


def test_the_cedents_risk_margin_runs_off_with_what_it_keeps():
    """It cedes all of a 20-year policy and keeps a one-year one, so it holds capital for one year."""
    book = {
        "valuation_date": "2025-12-31",
        "basis": FLAT | {"interest": 0.02},
        "products": {"short": {"kind": "term"}, "long": {"kind": "term"}},
        "policies": [policy("short"), policy("long", term=20)],
        "treaties": [{"kind": "quota-share", "ceded": 1, "cover": "original-terms", "products": ["long"]}],
    }
    mortality, catastrophe = 1000 * 0.01 * 0.15 / 1.02, 1000 * 0.0015 / 1.02
    life = math.sqrt(mortality**2 + catastrophe**2 + 2 * 0.25 * mortality * catastrophe)
    assert modules(book, "cedent")["risk-margin"] == pytest.approx(0.06 * life / 1.02)


def test_a_lapse_pays_nothing_out_of_a_negative_reserve(falling):
    book = {
        "basis": falling,
        "best_estimate": {"lapses": 0.1},
        "products": {"term": {"kind": "term", "best_estimate": {"surrender_share": 1}}},
        "policies": [policy(term=2)],
    }
    premium = (50 + 0.95 * 10) / (1 + 0.95)
    assert premium > 10
    assert price(book).policies["best_estimate"].item() == pytest.approx(
        50 - premium + 0.95 * 0.9 * (10 - premium)
    )


def test_a_mass_lapse_pays_nothing_out_of_a_negative_reserve(falling):
    book = {
        "basis": falling,
        "products": {"term": {"kind": "term", "best_estimate": {"surrender_share": 1}}},
        "policies": [policy(age=41, duration=1, term=2)],
    }
    assert modules(book)["lapse"] == pytest.approx(0.4 * ((50 + 0.95 * 10) / (1 + 0.95) - 10))


@pytest.mark.parametrize(
    "terms",
    [
        {"kind": "quota-share", "ceded": 0.6},
        {"kind": "surplus", "retention": 400, "applies_to": "sum-at-risk"},
    ],
)
def test_a_negative_sum_at_risk_is_not_ceded(terms):
    """The death that costs 1,000 under the term insurance saves 300 under the pure endowment."""
    policies = [policy(id="t", life_id="a"), policy("pure-endowment", id="e", life_id="a", sum_insured=300)]
    treaty = terms | {"cover": "risk-premium", "products": ["term", "pure-endowment"]}
    result = price({"basis": FLAT, "policies": policies, "treaties": [treaty]})
    assert result.policies["sum_at_risk"].to_list() == pytest.approx([1000, -300])
    assert result.cessions["ceded_sum"].sum() == pytest.approx(600)
    assert result.treaties["pv_recoveries"].item() == pytest.approx(0.01 * 600)


BANDS = [{"up_to": 1.25, "amount": 800}, {"up_to": 2, "amount": 500}, {"amount": 100}]
BY_RATING = {"kind": "surplus", "retention": {"by": "rating", "bands": BANDS}}


def test_a_life_is_placed_by_its_worst_rating():
    """The worst of 1.25, 1.5 and 1 keeps 500. Their sum would keep 100; their mean, first or last, 800."""
    policies = [policy(life_id="a", rating=rating) for rating in (1.25, 1.5, 1)]
    result = price({"basis": FLAT, "policies": policies, "treaties": [BY_RATING]})
    assert result.cessions["ceded_share"].to_list() == pytest.approx([1 - 500 / 3000] * 3)


def test_groups_places_a_life_by_its_worst_rating_too(tmp_path):
    risks = tmp_path / "risks.csv"
    rows = [f"{number},a,1000,10,{rating}" for number, rating in enumerate((1.25, 1.5, 1))]
    risks.write_text("\n".join(["id,life_id,sum_insured,premium,rating", *rows]))
    treaty = BY_RATING | {"lines": 20, "groups": {"count": 10, "tolerance": 0.1}}
    assert groups({"treaties": [treaty]}, risks=risks).bordereau["retention"].to_list() == [500] * 3


def accident_cover(min_lives):
    """Five accidents in 25 years. Nine in ten kill two lives, and the others three."""
    return {
        "basis": FLAT,
        "policies": [policy(count=1000)],
        "treaties": [{"kind": "excess-of-loss", "per": "event", "min_lives": min_lives, "priority": 500}],
        "capital": {"risks": {"accidents": {"frequency": 0.2, "lives": {2: 0.9, 3: 0.1}}}},
    }


@pytest.mark.parametrize(("min_lives", "per_accident"), [(2, 0.9 * 1500 + 0.1 * 2500), (3, 0.1 * 2500)])
def test_an_accident_that_kills_exactly_min_lives_is_priced(min_lives, per_accident):
    assert price(accident_cover(min_lives)).treaties["pv_recoveries"].item() == pytest.approx(
        0.2 * per_accident
    )


def test_an_accident_that_kills_exactly_min_lives_is_paid():
    """One such accident comes in 2% of years and two in 0.02%, so at 99.5% the reinsurer pays for one."""
    scr = simulate_scr(accident_cover(3), method="simulation", simulations=5000).scr
    assert scr.filter(party="reinsurer")["scr"].item() == pytest.approx(2500 - 0.2 * 0.1 * 2500)
