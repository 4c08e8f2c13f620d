"""Treaties that begin and end between a policy's anniversaries."""

import pytest

from actuary_cli import price

RISK_PREMIUM = {"kind": "quota-share", "ceded": 0.5, "cover": "risk-premium", "rates": {"flat": 0.02}}


def priced(treaties, kind="term", **policy):
    policy = {"product": "p", "age": 50, "duration": 2.25, "term": 10, "sum_insured": 1000} | policy
    return price(
        {
            "basis": {"mortality": {"flat": 0.01}, "interest": 0.03},
            "products": {"p": {"kind": kind, "frequency": 4}},
            "policies": [policy],
            "treaties": treaties,
        }
    )


@pytest.mark.parametrize("years", [None, 1, 3])
@pytest.mark.parametrize("duration", [2, 2.25, 2.9])
def test_original_terms_at_net_premiums_cost_nothing_whenever_they_begin_and_end(years, duration):
    treaty = {"kind": "quota-share", "ceded": 0.4, "years": years}
    result = priced([treaty], "endowment", duration=duration)
    assert result.treaties["recoverable"].item() == pytest.approx(0.4 * result.policies["reserve"].item())
    assert result.treaties["expected_cost"].item() == pytest.approx(0, abs=1e-9)


def test_a_risk_premium_for_one_year_pays_for_twelve_months():
    # A flat rate leaves a term insurance with no reserve on its anniversaries, so 500 is at risk.
    row = priced([RISK_PREMIUM | {"years": 1}]).treaties.row(0, named=True)
    alive = 0.99 / (1 - 0.25 * 0.01)
    claims = 500 * ((1 - alive) * 1.03**-0.75 + alive * 0.25 * 0.01 * 1.03**-1.75)
    premiums = 0.75 * 10 + alive * 0.25 * 10 * 1.03**-0.75
    assert row["expected_cost"] == pytest.approx(premiums - claims)


def test_a_later_quota_share_bears_its_part_of_the_premium_paid_in_advance():
    first, second = priced([RISK_PREMIUM, {"kind": "quota-share", "ceded": 0.3}]).treaties["expected_cost"]
    assert second == pytest.approx(-0.3 * first)


def test_a_layer_on_each_life_sees_more_once_an_earlier_treaty_has_ended():
    layer = {"kind": "excess-of-loss", "priority": 400}
    result = priced([{"kind": "quota-share", "ceded": 0.5, "years": 1}, layer], duration=8, premium_term=1)
    assert result.treaties["pv_recoveries"][1] == pytest.approx(0.01 * (100 / 1.03 + 0.99 * 600 / 1.03**2))
