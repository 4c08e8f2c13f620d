"""Reinsurers' default, the whole requirement and the yearly cost, against sums written out by hand."""

import math

import numpy as np
import pytest
import yaml
from scipy import stats

from actuary_cli import InputError, check, price, sensitivity, simulate_scr
from tests.plain import row

Q, CEDED_RATE, V, LIVES, SUM, TERM = 0.004, 0.005, 1 / 1.02, 2000, 50_000, 6
YEARS = np.arange(TERM)
LEADER, FOLLOWER = 0.0005, 0.0024
AT_RISK_PREMIUM = {
    "kind": "quota-share",
    "ceded": 0.8,
    "cover": "risk-premium",
    "rates": {"flat": CEDED_RATE},
}
STOP_LOSS = {"kind": "stop-loss", "priority": 250_000, "loading": 0.2, "years": 1}


def term_book(treaties=(), **more):
    policy = {"product": "term", "age": 40, "term": TERM, "sum_insured": SUM, "count": LIVES}
    basis = {"mortality": {"flat": Q}, "interest": 0.02}
    return {"basis": basis, "policies": [policy], "treaties": list(treaties), **more}


def pensions(treaties=(), **more):
    policy = {
        "product": "annuity",
        "age": 70,
        "duration": 1,
        "term": TERM + 1,
        "sum_insured": 1000,
        "count": 500,
    }
    basis = {"mortality": {"flat": 0.05}, "interest": 0.02}
    return {"basis": basis, "policies": [policy], "treaties": list(treaties), **more}


def annuity(years, rate=0.05):
    return sum((V * (1 - rate)) ** k for k in range(1, years + 1))


def rated(**more):
    treaty = {"kind": "quota-share", "ceded": 0.5, "reinsurers": {"Leader": 0.6, "Follower": 0.4}}
    names = {"Leader": {"rating": "A+"}, "Follower": {"credit_step": 3, "collateral": 100_000}}
    return pensions([treaty], counterparties=names, **more)


def default_capital(names):
    """`names` has a probability of default and a loss for each."""
    variance = sum(
        p * (1 - p) * r * (1 - r) / (1.25 * (p + r) - p * r) * a * b for p, a in names for r, b in names
    ) + sum(1.5 * p * (1 - p) / (2.5 - p) * a * a for p, a in names)
    deviation, total = math.sqrt(variance), sum(loss for _, loss in names)
    return (
        3 * deviation if deviation <= 0.07 * total else 5 * deviation if deviation <= 0.2 * total else total
    )


def modules(result, party="cedent"):
    return dict(result.standard_formula.filter(party=party).select("module", "scr").rows())


def test_default_and_operational_risk_are_projected_into_the_margin_and_market_risk_is_not():
    solvency = {"own_funds": 900_000, "market": 70_000, "health": 9000, "non_life": 5000, "adjustment": -3000}
    solvency |= {"earned_premiums": 400_000, "previous_earned_premiums": 300_000}
    result, projected = simulate_scr(rated(solvency=solvency)), {"gross": [], "cedent": []}
    for t in range(TERM):
        in_force = 500_000 * 0.95**t
        value = in_force * annuity(TERM - t)
        life = in_force * annuity(TERM - t, 0.04) - value
        exposed = 0.5 * (value / 2 + life / 4)
        default = default_capital([(LEADER, 0.6 * exposed), (FOLLOWER, max(0.4 * exposed - 50_000, 0))])
        charge = max(0.04 * (400_000 + 40_000) * (t == 0), 0.0045 * value)
        for party, basic in (
            ("gross", life),
            ("cedent", math.sqrt(life**2 / 4 + default**2 + life * default / 4)),
        ):
            projected[party].append(basic + min(0.3 * basic, charge))
        if t == 0:
            amounts, today = np.array([70_000, default, life / 2, 9000, 5000]), charge
    correlations = np.array(
        [[4, 1, 1, 1, 1], [1, 4, 1, 1, 2], [1, 1, 4, 1, 0], [1, 1, 1, 4, 0], [1, 2, 0, 0, 4]]
    )
    basic = math.sqrt(amounts @ correlations @ amounts / 4)
    margins = {party: 0.06 * np.dot(each, V ** (YEARS + 1)) for party, each in projected.items()}
    expected = {"default": amounts[1], "bscr": basic, "operational": today, "scr": basic + today - 3000}
    assert {name: modules(result)[name] for name in expected} == pytest.approx(expected)
    for party, margin in margins.items():
        assert modules(result, party)["risk-margin"] == pytest.approx(margin)
        found = result.capital_projection.filter(party=party, module="scr")["scr"].to_list()
        assert found[:TERM] == pytest.approx(projected[party])
    gross_funds = 900_000 + result.treaties["expected_cost"][0] - (margins["gross"] - margins["cedent"])
    assert result.solvency["own_funds"].to_list() == pytest.approx([gross_funds, 900_000])
    assert result.solvency["solvency_ratio"][1] == pytest.approx(900_000 / expected["scr"])


def test_expected_default_is_in_the_cost_and_not_in_the_recoverable():
    owed = 250_000 * (0.95 * V) ** YEARS * np.array([annuity(TERM - t) for t in YEARS])
    losses = [0.5 * share * owed @ (p * (1 - p) ** YEARS) for p, share in ((LEADER, 0.6), (FOLLOWER, 0.4))]
    treaty, result = price(rated()).treaties, simulate_scr(rated())
    assert treaty["recoverable"][0] == pytest.approx(owed[0])
    assert treaty["expected_cost"][0] == pytest.approx(sum(losses))
    assert result.treaties["expected_cost"][0] == pytest.approx(sum(losses))
    assert result.counterparties["default_adjustment"].to_list() == pytest.approx(losses)


def test_mitigation_leaves_one_treaty_out_and_cedes_the_rest_afresh():
    first = {"kind": "quota-share", "ceded": 0.5, "reinsurers": {"A": 1}}
    second = {"kind": "quota-share", "ceded": 0.4, "reinsurers": {"A": 0.25, "B": 0.75}}
    result = simulate_scr(pensions([first, second], counterparties={"A": {"credit_step": 1}}))
    life = modules(result, "gross")["life"]
    # Of the gross module the cedent keeps 30%: 60% without the first treaty, and 50% without the second.
    assert result.counterparties["mitigation"].to_list() == pytest.approx([0.35 * life, 0.15 * life])
    assert row(result.counterparties, reinsurer="B")["lgd"] == 0
    assert any("certain to pay: B" in text for text in result.notes.assumptions)
    released = result.standard_formula_treaties["capital_released"].sum()
    assert released == pytest.approx(modules(result, "gross")["scr"] - modules(result)["scr"])


@pytest.mark.parametrize(
    ("standing", "probability", "warned"),
    [
        ({"rating": "AAA"}, 0.00002, False),
        ({"rating": "aa-"}, 0.0001, False),
        ({"rating": "Baa3"}, 0.0024, False),
        ({"rating": "BB+"}, 0.012, True),
        ({"rating": "CCC"}, 0.042, True),
        ({"solvency_ratio": "250%"}, 0.0001, False),
        ({"solvency_ratio": "160%"}, 0.0008, False),
        ({"solvency_ratio": 1.22}, 0.0024, False),
        ({"solvency_ratio": "50%"}, 0.042, True),
    ],
)
def test_each_standing_has_its_probability_and_capital(standing, probability, warned):
    treaty = {"kind": "quota-share", "ceded": 0.5, "reinsurers": {"A": 1}}
    result = simulate_scr(pensions([treaty], counterparties={"A": standing}))
    assert result.counterparties["pd"][0] == pytest.approx(probability)
    loss = result.counterparties["lgd"][0]
    assert modules(result)["default"] == pytest.approx(default_capital([(probability, loss)]))
    assert any("Article 211" in text for text in result.notes.warnings) == warned


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("counterparties.Leader.rating=AAB", "--set.*not a known rating"),
        ("counterparties.Leader.credit_step=2", "give one of credit_step, rating"),
        (
            "counterparties.Leeder={credit_step: 2}",
            "no treaty names the reinsurer Leeder.*did you mean Leader",
        ),
        ("counterparties.Follower={solvency_ratio: 180}", "write 180% or 1.8"),
        ("treaties.0.reinsurers.Leader=0.5", "add up to 0.9"),
        ("solvency.adjustment=100", "write -100"),
        ("solvency.previous_earned_premiums=100", "no effect without earned_premiums"),
    ],
)
def test_bad_input_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        simulate_scr(rated(), overrides=[change])
    with pytest.raises(InputError, match=message):
        check(rated(), overrides=[change])


@pytest.mark.parametrize(("limit", "code"), [("100%", 0), ("20", 3), ("150", 2), ("high", 2)])
def test_the_gate_on_the_solvency_ratio(actuary, tmp_path, limit, code):
    (tmp_path / "book.yaml").write_text(yaml.safe_dump(rated(solvency={"own_funds": 200_000})))
    assert actuary("simulate-scr", "book.yaml", "--min-solvency-ratio", limit).code == code
    assert (tmp_path / "results/simulate-scr/solvency.csv").exists() == (code != 2)


def test_the_gate_needs_own_funds():
    with pytest.raises(InputError, match=r"add solvency\.own_funds"):
        simulate_scr(rated(), min_solvency_ratio=1.5)


def test_the_whole_requirement_is_shown_only_when_asked_for():
    assert list(modules(simulate_scr(pensions())))[-2:] == ["life", "risk-margin"]
    assert modules(simulate_scr(pensions(solvency={})))["default"] == 0


@pytest.mark.parametrize(
    "risks", [{}, {"level": {"sd": 0.3}, "pandemic": {"probability": 0.1, "excess": 0.003}}]
)
def test_the_yearly_cost_follows_the_deviation_of_each_years_ceded_claims(risks):
    present = (1 - Q) ** YEARS
    cost = 0.8 * SUM * LIVES * present @ V**YEARS * (CEDED_RATE - V * Q)
    variance = LIVES * present * Q * (1 - present * Q)
    variance += bool(risks) * (LIVES * present) ** 2 * ((0.3 * Q) ** 2 + 0.1 * 0.9 * 0.003**2)
    years = V**YEARS @ np.sqrt(variance / variance[0])
    found = simulate_scr(term_book([AT_RISK_PREMIUM], capital={"risks": risks})).treaties.row(0, named=True)
    assert (found["expected_cost"], found["yearly_cost"]) == pytest.approx((cost, cost / years))
    assert found["cost_per_unit_released"] == pytest.approx(cost / years / found["capital_released"])


def years_of_relief(book):
    found = simulate_scr(book, simulations=1000).treaties
    return found["expected_cost"][0] / found["yearly_cost"][0]


def test_one_lifes_policies_claim_together_and_accidents_widen_each_year():
    accidents = {"frequency": 0.01, "lives": {1: 0.5, 2: 0.5}}
    book = term_book([AT_RISK_PREMIUM], capital={"risks": {"accidents": accidents}})
    policy = {**book["policies"][0], "count": 1}
    book["policies"] = [
        policy | {"life_id": "a"},
        policy | {"life_id": "a", "term": 2},
        policy | {"life_id": "b"},
    ]
    present, first = (1 - Q) ** YEARS, 1 + (YEARS < 2)
    variance = present * Q * (1 - present * Q) * (first**2 + 1)
    variance += 0.01 * (1.5 * present * (first**2 + 1) / 2 + (present * (first + 1) / 2) ** 2)
    assert years_of_relief(book) == pytest.approx(V**YEARS @ np.sqrt(variance / variance[0]))


def test_sums_and_annuities_under_one_treaty_add_like_independent_risks():
    treaty = {"kind": "quota-share", "ceded": 0.5, "reinsurers": {"A": 1}}
    book = pensions([treaty], counterparties={"A": {"credit_step": 3}})
    book["policies"] += [{"product": "term", "age": 70, "term": 2, "sum_insured": 5000, "count": 500}]
    claiming, values = 0.05 * 0.95**YEARS, 0.95**YEARS * np.array([annuity(TERM - t) for t in YEARS])
    variance = 5000**2 * claiming * (1 - claiming) * (YEARS < 2)
    variance += 0.05 * 0.95 * (1000 * V * (1 + annuity(TERM - 1)) * values / values[0]) ** 2
    assert years_of_relief(book) == pytest.approx(V**YEARS @ np.sqrt(variance / variance[0]))


def test_a_lifelong_stop_loss_follows_the_deviation_of_its_recoveries():
    deaths = np.arange(60)
    paid = np.maximum(SUM * deaths - 500_000, 0)
    laws = [stats.binom(LIVES, Q * (1 - Q) ** t).pmf(deaths) for t in YEARS]
    deviation = np.sqrt([law @ paid**2 - (law @ paid) ** 2 for law in laws])
    found = simulate_scr(term_book([{**STOP_LOSS, "priority": 500_000, "years": None}])).treaties
    years = found["expected_cost"][0] / found["yearly_cost"][0]
    assert years == pytest.approx(V**YEARS @ deviation / deviation[0], rel=1e-6)


def test_on_annuities_it_follows_the_ceded_value_or_the_fall_in_the_life_module():
    result, values = simulate_scr(rated()), np.array([annuity(TERM - t) for t in YEARS])
    rises = np.array([annuity(TERM - t, 0.04) for t in YEARS]) - values
    for table, weights in (result.treaties, values), (result.standard_formula_treaties, rises):
        years = (0.95 * V) ** YEARS @ weights / weights[0]
        assert table["yearly_cost"][0] == pytest.approx(table["expected_cost"][0] / years)


def test_a_treaty_that_takes_no_claims_this_year_hides_no_cost():
    result = simulate_scr(term_book([{**AT_RISK_PREMIUM, "from_age": 44}]))
    found = result.treaties.row(0, named=True)
    assert found["yearly_cost"] == pytest.approx(found["expected_cost"] / (V**YEARS).sum())


def test_a_treaty_that_releases_nothing_has_no_ratio():
    result = simulate_scr(term_book([{**STOP_LOSS, "priority": 5_000_000}]))
    for table in result.treaties, result.standard_formula_treaties:
        assert table["cost_per_unit_released"][0] is None


def test_a_one_year_treaty_and_the_run_off_spread_no_cost():
    result = simulate_scr(
        term_book([AT_RISK_PREMIUM, STOP_LOSS]), measures=["one-year", "run-off"], simulations=2000
    )
    for table in result.treaties[1:], result.standard_formula_treaties[1:]:
        assert table["yearly_cost"].to_list() == pytest.approx(table["expected_cost"].to_list())


def test_efficient_compares_a_years_cost():
    dearer_for_a_year = {**AT_RISK_PREMIUM, "ceded": 0.7, "years": 1, "rates": {"flat": 0.006}}
    table = sensitivity(term_book(), compare=[AT_RISK_PREMIUM, dearer_for_a_year]).sensitivity
    lifelong, short = table.filter(party="cedent").to_dicts()
    assert short["expected_cost"] < lifelong["expected_cost"]
    assert (lifelong["efficient"], short["efficient"]) == (True, False)


def test_the_headline_names_the_regulatory_figure_and_why_the_two_differ():
    book = term_book([AT_RISK_PREMIUM])
    book["policies"] += [{**pensions()["policies"][0], "sum_insured": 10_000, "term": 30, "count": 2000}]
    book["treaties"] = [{**AT_RISK_PREMIUM, "products": "term"}]
    book["policies"][0] |= {"sum_insured": 2_000_000, "count": 20}
    lead, reason = (block.text for block in simulate_scr(book).summary[:2])
    assert "standard formula's life module, the regulatory figure" in lead
    assert "gives less relief, mainly because its charge for longevity risk stays at" in reason


@pytest.mark.parametrize("count", [1, 3, 7, 11])
def test_round_off_is_no_release_of_capital(count):
    # No premium is left, so the measure of Pons and Sarrasí is 0 with or without the treaty.
    policy = {"product": "term", "issue_age": 50, "issue_date": "2025-07-15", "term": 1, "sum_insured": SUM}
    treaties = [
        {"kind": "quota-share", "ceded": share, "profit_share": {"share": 0.5}} for share in (0.3, 0.7)
    ]
    config = term_book(treaties, valuation_date="2026-03-31", policies=[policy | {"count": count}])
    found = simulate_scr(config, measures="pons-sarrasi", simulations=1000).treaties
    assert found["cost_per_unit_released"].to_list() == [None, None]
