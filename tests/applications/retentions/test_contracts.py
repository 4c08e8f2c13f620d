"""`plenos` on dated policies, riders and couples, against each outcome of the year written out."""

import numpy as np
import pytest
import yaml

from actuary_cli import InputError, plenos, price
from actuary_cli.applications.retentions import claims

Q, RATE = 0.04, 0.06
PARTNER = {"age_2": 40, "sex_2": "female"}
RIDERS = {
    "accident": {"kind": "accidental-death", "sum": 2, "rates": {"flat": 0.01}},
    "disability": {"kind": "disability", "sum": {"column": "disability"}, "rates": {"flat": 0.02}},
}
PRODUCTS = {"riders": {"kind": "term", "riders": RIDERS}, "last": {"kind": "term", "pays_on": "last-death"}}


def config(policies, risks=None, **terms):
    """Level premiums on flat rates leave a term insurance no reserve, so its sum at risk is its sum."""
    rows = [{"product": "term", "age": 40, "sex": "female", "term": 1} | row for row in policies]
    return {
        "basis": {"mortality": {"flat": Q}, "interest": 0},
        "products": {name: PRODUCTS[name] for name in {row["product"] for row in rows} - {"term"}},
        "policies": rows,
        "capital": {"risks": risks or {}},
        "plenos": {"reinsurance_rate": {"flat": RATE}, "retentions": [100]} | terms,
    }


def kept(*arguments, **terms):
    return plenos(config(*arguments, **terms)).retentions.row(0, named=True)


def total(outcomes, count):
    """The probability of each whole amount, for `count` lives with these probabilities by amount."""
    one, found = np.zeros(max(outcomes) + 1), np.ones(1)
    one[list(outcomes)] = list(outcomes.values())
    one[0] = 1 - one.sum()
    for _ in range(count):
        found = np.convolve(found, one)
    return found


def check(found, probabilities):
    amounts = np.arange(len(probabilities))
    mean = probabilities @ amounts
    assert found["expected_claims"] == pytest.approx(mean)
    assert found["std_dev"] == pytest.approx(np.sqrt(probabilities @ (amounts - mean) ** 2))
    assert found["scr"] == pytest.approx(np.argmax(np.cumsum(probabilities) >= 0.995) - mean)


def test_three_months_left_are_three_months_of_the_whole_sum():
    found, rest = kept([{"sum_insured": 300, "duration": 0.75, "count": 40}]), 0.25 / (1 - 0.75 * Q)
    check(found, total({100: rest * Q}, 40))
    assert found["reinsurance_premium"] == pytest.approx(40 * 200 * rest * RATE)
    assert (found["retained_sum"], found["lives_ceded"]) == (4000, 40)


def test_the_sum_at_risk_changes_on_the_anniversary():
    settings = config([{"sum_insured": 160, "duration": 0.5, "term": 2, "count": 30}])
    settings["products"] = {"term": {"kind": "decreasing-term", "loan_interest": 0}}
    settings["policies"][0]["premium_term"] = 1
    rest = 0.5 * Q / (1 - 0.5 * Q)
    # The first year's 160, less a reserve of 3.2, is cut to 100. The second year's 80 is kept whole.
    check(plenos(settings).retentions.row(0, named=True), total({100: rest, 80: (1 - rest) * 0.5 * Q}, 30))


def test_a_life_is_ceded_only_while_its_policies_together_pass_the_retention():
    policies = [{"life_id": "a", "sum_insured": 70}, {"life_id": "a", "sum_insured": 90, "duration": 0.5}]
    found, rest = kept(policies), 0.5 * Q / (1 - 0.5 * Q)
    check(found, total({100: (70 * Q / 2 + 90 * rest) / 160, 70: Q / 2}, 1))


def test_riders_are_ceded_in_the_share_of_the_main_sum():
    policies = [{"product": "riders", "sum_insured": 400, "disability": 200, "count": 25}]
    found = kept(policies, rider_rates={"disability": {"flat": 0.03}})
    check(found, total({100: 0.03, 300: 0.01, 50: 0.02}, 25))
    assert found["reinsurance_premium"] == pytest.approx(25 * 0.75 * (400 * RATE + 800 * 0.01 + 200 * 0.03))


def test_a_pandemic_pays_no_rider_and_an_accident_does():
    policies = [{"product": "riders", "sum_insured": 400, "disability": 200, "count": 25}]
    mean = 25 * (3 + 3 + 1)
    struck = total({100: 0.13, 300: 0.01, 50: 0.02}, 25)
    found = kept(policies, {"pandemic": {"probability": 1, "excess": 0.1}})
    assert found["scr"] == pytest.approx(np.argmax(np.cumsum(struck) >= 0.995) - mean)
    found = kept(policies, {"accidents": {"frequency": 0.01, "lives": {10: 1}}})
    usual = np.cumsum(total({100: 0.03, 300: 0.01, 50: 0.02}, 25))
    level = (0.995 - np.exp(-0.01)) / (0.01 * np.exp(-0.01))
    assert found["scr"] == pytest.approx(3000 + np.argmax(usual >= level) - mean, abs=1)


def test_a_couple_claims_once_and_counts_as_two_lives():
    found = kept([{"sum_insured": 300, "count": 20, **PARTNER}])
    check(found, total({100: 1 - (1 - Q) ** 2}, 20))
    assert found["reinsurance_premium"] == pytest.approx(20 * 200 * (1 - (1 - RATE) ** 2))
    assert (found["retained_sum"], found["lives_ceded"]) == (2000, 40)
    check(kept([{"product": "last", "sum_insured": 300, "count": 200, **PARTNER}]), total({100: Q**2}, 200))


def test_a_joint_sum_cedes_the_larger_share_of_its_two_lives_as_the_treaty_does():
    policies = [
        {"life_id": "a", "life_id_2": "b", "sum_insured": 40, **PARTNER},
        {"life_id": "b", "sum_insured": 360},
        {"life_id": "a", "sum_insured": 50},
    ]
    found, joint = kept(policies), 1 - (1 - Q) ** 2
    assert found["retained_sum"] == pytest.approx(10 + 90 + 50)
    assert found["expected_claims"] == pytest.approx(10 * joint + 140 * Q, rel=0.005)
    treaty = {"kind": "surplus", "retention": 100, "cover": "risk-premium", "applies_to": "sum-at-risk"}
    priced = price(config(policies), treaty | {"rates": {"flat": RATE}})
    assert found["ceded_sum"] == pytest.approx(priced.cessions["ceded_sum"].sum())
    assert found["reinsurance_premium"] == pytest.approx(30 * (1 - (1 - RATE) ** 2) + 270 * RATE)


def test_bands_keep_the_capital_of_dated_couples(monkeypatch):
    policies = [
        {"sum_insured": size, "term": 3, "count": 60, "duration": duration, **more}
        for size, duration, more in ((40, 0.3, {}), (90, 0.6, {}), (300, 2.5, PARTNER), (70, 2.8, {}))
    ]
    risks = {"pandemic": {"probability": 0.02, "excess": 0.03}}
    exact = plenos(config(policies, risks))
    monkeypatch.setattr(claims, "MOST_OUTCOMES", 0)
    banded = plenos(config(policies, risks))
    assert banded.retentions["scr"][0] == pytest.approx(exact.retentions["scr"][0], rel=0.01)
    assert [any("pooled" in text for text in each.notes.assumptions) for each in (exact, banded)] == [
        False,
        True,
    ]


def test_rates_by_column_and_for_riders_reach_the_treaty_file(tmp_path):
    (tmp_path / "rates.csv").write_text("age,q\n40,0.09\n")
    rates = {"by": "smoker", "cases": {"yes": {"file": tmp_path / "rates.csv"}, "no": {"flat": RATE}}}
    policies = [
        {"product": "riders", "sum_insured": size, "disability": 5, "smoker": smoker, "count": 30}
        for size, smoker in ((90_000, "yes"), (500, "no"))
    ]
    settings = config(
        policies, reinsurance_rate=rates, rider_rates={"accident": {"flat": 0.02}}, retentions=[0]
    )
    result = plenos(settings | {"plenos": settings["plenos"] | {"guarantee_fund": 20_000}})
    whole = 30 * (90_000 * 0.09 + 500 * RATE + 181_000 * 0.02 + 10 * 0.02)
    assert result.retentions["reinsurance_premium"][0] == pytest.approx(whole)
    treaty = yaml.safe_load(result.documents["by_age.yaml"])["treaties"][0]
    assert price(settings, treaty | {"retention": 2}).treaties["pv_premiums"][0] == pytest.approx(
        whole, rel=1e-3
    )


def test_the_reinsurers_table_must_reach_the_age_after_the_anniversary(tmp_path):
    (tmp_path / "rates.csv").write_text("age,q\n39,0.05\n40,0.05\n")
    rates = {"reinsurance_rate": {"file": tmp_path / "rates.csv"}}
    assert kept([{"sum_insured": 300, "duration": 0.5}], **rates)["reinsurance_premium"] > 0
    with pytest.raises(InputError, match="no rate for the age after 40"):
        kept([{"sum_insured": 300, "duration": 0.5, "term": 2}], **rates)
    with pytest.raises(InputError, match=r"rider_rates\.waiver"):
        kept([{"sum_insured": 300}], rider_rates={"waiver": {"flat": 0.1}})
