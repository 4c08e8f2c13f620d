"""The main commands against figures in print, and against figures recomputed apart from this package.

docs/validation.md cites the sources and explains where, and why, the printed figures are not matched.
"""

from pathlib import Path

import numpy as np
import pytest
from scipy.stats import binom

from actuary_cli import price, sensitivity, simulate_scr

CONFIGS = Path(__file__).parents[2] / "configs"
PAPER, STUDY = CONFIGS / "pons-sarrasi", CONFIGS / "longevity"
BOOK, ANNUITIES = PAPER / "book.yaml", STUDY / "annuities.yaml"
LIVES, AGE = "policies.0.count", "policies.0.age"
RETENTION, PRIORITY = "treaties.0.retention", "treaties.0.priority"


def value(result, table, column, **where):
    return result.tables[table].filter(True, **where)[column].item()


def sweep(treaty, vary, **options):
    """The paper's measure, as a function of the party and then the values of the varied keys."""
    result = sensitivity(BOOK, PAPER / f"{treaty}.yaml", vary=vary, measures="pons-sarrasi", **options)

    def figure(party, *point, column="scr"):
        return value(result, "sensitivity", column, party=party, **dict(zip(vary, point, strict=True)))

    return figure


class TestPonsAndSarrasi:
    """Their capital figures are simulated, from 200,000 paths, so they hold to about half a percent."""

    @pytest.mark.parametrize(
        ("age", "printed"), [(35, 1.044122), (45, 2.983227), (55, 7.715879), (65, 15.43253), (75, 61.07358)]
    )
    def test_table_7_premiums(self, age, printed):
        result = price(BOOK, overrides={AGE: age})
        assert value(result, "policies", "net_premium") == pytest.approx(printed, abs=1e-5)

    @pytest.mark.parametrize(
        ("lives", "gross", "table_2", "table_3"),
        [
            (10, 24.066, (16.846, 7.220), (12.033, 12.033)),
            (3000, 3211.989, (2248.392, 963.597), (1605.994, 1605.994)),
            (12000, 9533.529, (6673.470, 2860.059), (4766.764, 4766.764)),
        ],
    )
    def test_tables_2_and_3_quota_share(self, lives, gross, table_2, table_3):
        ours = sweep("quota-share", {RETENTION: [0.7, 0.5]}, overrides={LIVES: lives})
        for share, printed in {0.7: table_2, 0.5: table_3}.items():
            assert ours("gross", share) == pytest.approx(gross, rel=0.005)
            assert (ours("cedent", share), ours("reinsurer", share)) == pytest.approx(printed, rel=0.005)

    def test_tables_4_and_5_surplus(self):
        ours = sweep("surplus", {RETENTION: [500, 800]}, overrides={LIVES: 9000})
        for amount, printed in {500: (3755.554, 3755.554), 800: (6008.886, 1502.222)}.items():
            assert (ours("cedent", amount), ours("reinsurer", amount)) == pytest.approx(printed, rel=0.005)

    @pytest.mark.parametrize(
        ("lives", "gamma", "cedent", "reinsurer"),
        [(9000, 0.512, 2844.17, 4772.36), (20000, 0.233, 0, 13115.46)],
    )
    def test_table_6_stop_loss_by_lives(self, lives, gamma, cedent, reinsurer):
        ours = sweep("stop-loss", {LIVES: [lives]})
        assert ours("cedent", lives) == pytest.approx(cedent, rel=0.005)
        assert ours("reinsurer", lives) == pytest.approx(reinsurer, rel=0.006)
        # Their γ is simulated, to about 0.05%, and this table cuts it off after three decimals.
        share = ours("cedent", lives, column="premium_share")
        assert gamma * 0.9995 <= share <= (gamma + 0.001) * 1.0005

    def test_table_6_gamma_is_the_binomial_closed_form(self):
        lives, deaths = 20000, np.arange(200)
        rates = np.array([0.000888, 0.000974, 0.001070, 0.001170, 0.001274])  # PASEM 2010, men aged 35 to 39
        dying = rates * np.cumprod([1, *(1 - rates[:-1])])
        discount = 1.025 ** -np.arange(1, 6)
        kept = binom.pmf(deaths, lives, dying[:, None]) @ np.minimum(1000 * deaths, 5000)
        gamma = discount @ kept / (discount @ dying * 1000 * lives)

        result = price(BOOK, PAPER / "stop-loss.yaml", {LIVES: lives})
        assert 1 - value(result, "treaties", "premium_share") == pytest.approx(gamma, rel=1e-9)

    @pytest.mark.parametrize(
        ("age", "gamma", "cedent", "reinsurer"),
        [(42, 0.3823, 1924.9, 8063.97), (45, 0.2738, 0, 12147.1), (75, 0.0147, 497.607, 137105.3)],
    )
    def test_table_7_stop_loss_by_age(self, age, gamma, cedent, reinsurer):
        ours = sweep("stop-loss", {AGE: [age]})
        assert ours("cedent", age) == pytest.approx(cedent, rel=0.005)
        assert ours("reinsurer", age) == pytest.approx(reinsurer, rel=0.006)
        assert ours("cedent", age, column="premium_share") == pytest.approx(gamma, abs=3e-4)

    def test_table_8_stop_loss_by_priority(self):
        printed = {3000: (1880.52, 3558.84), 5000: (3484.13, 1984.672), 7000: (4573.34, 920.3524)}
        # None of the 6,000 dies in the first year with probability 0.484%. It takes this many paths to tell
        # that from 0.5%, and the cedent's figure jumps on the other side.
        ours = sweep("stop-loss", {PRIORITY: list(printed)}, simulations=1_000_000)
        for amount, figures in printed.items():
            assert (ours("cedent", amount), ours("reinsurer", amount)) == pytest.approx(figures, rel=0.006)


class TestSolvencyMeasuresOfThePapersBook:
    """Recomputed: the paper prints none of these."""

    @pytest.mark.parametrize("method", ["exact", "simulation"])
    @pytest.mark.parametrize(("lives", "recomputed"), [(10, 976.5769558), (3000, 5257.703039)])
    def test_one_year(self, method, lives, recomputed):
        result = simulate_scr(BOOK, overrides={LIVES: lives}, method=method)
        assert value(result, "scr", "scr", party="gross") == pytest.approx(recomputed, abs=0.01)

    def test_run_off(self):
        result = simulate_scr(BOOK, overrides={LIVES: 3000}, measures="run-off", simulations=500_000)
        assert value(result, "scr", "scr", party="gross") == pytest.approx(10256.45229, rel=0.01)

    def test_pandemic(self):
        pandemic = {"probability": 0.02, "excess": 0.0015}
        result = simulate_scr(BOOK, overrides={LIVES: 103_000, "capital.risks.pandemic": pandemic})
        assert value(result, "scr", "scr", party="gross") == pytest.approx(162121.7068, rel=0.01)


def recoveries(treaty, overrides=()):
    return value(price(ANNUITIES, STUDY / f"{treaty}.yaml", overrides), "treaties", "pv_recoveries")


class TestZarzosoAltemir:
    """*Riesgo de Longevidad y Reaseguro*, section 9. Its totals add up rounded figures."""

    def test_table_2_single_premiums(self):
        premiums = price(ANNUITIES).tables["policies"]["single_premium"].to_list()
        assert premiums[0] == pytest.approx(91801.21, abs=0.01)
        assert premiums[1:] == pytest.approx([114751.5, 137701.8], abs=0.05)

    @pytest.mark.parametrize(
        ("treaty", "printed"),
        [
            ("quota-share", 9237497),
            ("surplus", 8376861),
            ("quota-share-89", 1576986.1),
            ("surplus-89", 1430061.8),
        ],
    )
    def test_tables_19_and_20_proportional_treaties(self, treaty, printed):
        assert recoveries(treaty) == pytest.approx(printed, abs=1)

    def test_table_19_stop_loss_has_a_priority_that_shrinks_with_the_survivors(self):
        shrinking = {PRIORITY: {"expected_claims": 0.4347826}}
        assert recoveries("stop-loss", shrinking) == pytest.approx(7458848, rel=0.001)

    @pytest.mark.parametrize(("treaty", "printed"), [("quota-share", 7458848), ("quota-share-89", 1273343)])
    def test_tables_19_and_20_stop_losses_are_priced_as_quota_shares(self, treaty, printed):
        assert recoveries(treaty, {RETENTION: 500_000 / 1_150_000}) == pytest.approx(printed, abs=1)

    @pytest.mark.parametrize(
        ("treaty", "recomputed"), [("stop-loss", 5029702.242), ("stop-loss-89", 160488.212)]
    )
    def test_a_fixed_priority_against_a_convolution_of_binomials(self, treaty, recomputed):
        assert recoveries(treaty) == pytest.approx(recomputed, abs=1)

    def test_cover_from_life_expectancy_starts_at_88(self):
        result = price(ANNUITIES, STUDY / "surplus.yaml", {"treaties.0.from_age": "life-expectancy"})
        assert set(result.tables["cessions"]["from_age"]) == {88}  # a man of 50 expects 37.26 more years
        assert value(result, "treaties", "pv_recoveries") == pytest.approx(1626742.684, abs=1)


class TestStandardUltimateLifeTable:
    """Dickson, Hardy and Waters, *Actuarial Mathematics for Life Contingent Risks*, at 5%."""

    @pytest.mark.parametrize(
        ("age", "assurance", "annuity"), [(20, 0.04922, 19.9664), (65, 0.35477, 13.5498)]
    )
    def test_whole_life_assurance_and_annuity_due(self, age, assurance, annuity):
        book = {
            "basis": {
                "mortality": {"law": "makeham", "a": 0.00022, "b": 2.7e-6, "c": 1.124},
                "interest": 0.05,
            },
            "products": {"due": {"kind": "annuity", "payments": "advance"}},
            "policies": [
                {"product": product, "age": age, "sum_insured": 1} for product in ("whole-life", "due")
            ],
        }
        result = price(book)
        ours = dict(result.tables["policies"].select("product", "single_premium").rows())
        assert ours["whole-life"] == pytest.approx(assurance, abs=6e-6)
        assert ours["due"] == pytest.approx(annuity, abs=6e-5)

    def test_whole_life_at_zero_interest_is_worth_the_sum_under_any_factor(self):
        basis = {"interest": 0, "mortality": {"table": "pasem2010", "factor": 0.5, "male_share": 0.5}}
        result = price({"basis": basis, "policies": [{"product": "whole-life", "age": 65, "sum_insured": 1}]})
        assert value(result, "policies", "single_premium") == pytest.approx(1, abs=1e-12)


ENDOWMENT = {
    "basis": {"mortality": "pasem2010", "interest": 0.02},
    "policies": [{"product": "endowment", "age": 40, "sex": "male", "sum_insured": 200_000, "term": 20}],
}


class TestAnEndowment:
    """Recomputed: none of these is in print."""

    def test_expenses_and_lapses(self):
        overrides = {
            "basis.expenses": {"initial": 0.01, "premium": 0.08, "policy": 30},
            "best_estimate": {
                "mortality": {"table": "pasem2010", "factor": 0.7},
                "curve": 0.03,
                "lapses": [0.1, 0.04],
                "surrender_share": 0.9,
            },
        }
        result = price(ENDOWMENT, overrides=overrides)
        assert value(result, "policies", "gross_premium") == pytest.approx(9279.915057, abs=0.001)
        assert value(result, "policies", "best_estimate") == pytest.approx(-10470.09935, abs=0.01)

    @pytest.mark.parametrize(
        ("applies_to", "cession", "present_values"),
        [
            ("sum-insured", (143785.6051, 239.6618466), (4712.02448, 711.6060954, 3849.693203)),
            ("sum-at-risk", (141714.1402, 236.2091288), (3106.582919, 547.2029894, 2538.05794)),
        ],
    )
    def test_risk_premium_surplus(self, applies_to, cession, present_values):
        treaty = {
            "kind": "surplus",
            "retention": 50_000,
            "cover": "risk-premium",
            "applies_to": applies_to,
            "rates": {"table": "pasem2010", "factor": 1.2},
            "commission": [1, 0.2, 0.1],
        }
        tables = price(ENDOWMENT, {"treaties": [treaty]}).tables
        ceded = tables["cessions"].select("ceded_sum", "ceded_premium").row(0)
        valued = tables["treaties"].select("pv_premiums", "pv_commissions", "pv_recoveries").row(0)
        assert ceded == pytest.approx(cession, abs=0.01)
        assert valued == pytest.approx(present_values, abs=0.01)
