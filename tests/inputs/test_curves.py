import numpy as np
import pytest

from actuary_cli import price
from actuary_cli.inputs.configuration.schema.curves import CurveSetting
from actuary_cli.inputs.loaders.curves import load_curve


@pytest.fixture
def load(desk):
    return lambda **keys: load_curve(CurveSetting.model_validate(keys), "c", desk.files())


@pytest.fixture
def eiopa(desk):
    """A synthetic workbook in EIOPA's layout."""

    def sheet(spread):
        return [
            [],
            [None, "Main menu", "Euro", "Norway"],
            [None, None, "EUR_30_9_2025_SWP_LLP_20", "NO_30_9_2025_SWP_LLP_10"],
            [None, "LLP", 20, 10],
            *([None, year, year / 100 + spread, year / 50 + spread] for year in (1, 2)),
        ]

    return desk.workbook(
        "e.xlsx", Main_Menu=[["Menu"]], RFR_spot_no_VA=sheet(0), RFR_spot_with_VA=sheet(0.001)
    )


def test_eiopa_by_country_with_or_without_the_adjustment(desk, load, eiopa):
    assert load(file=eiopa, country="euro").spot == (0.01, 0.02)
    assert load(file=eiopa, country="NO", volatility_adjustment=True).spot == (0.021, 0.041)
    assert "add the `country`" in desk.refusal(load, file=eiopa)
    assert "did you mean Norway?" in desk.refusal(load, file=eiopa, country="Norwey")


def test_rates_of_another_date_are_pointed_out(desk, eiopa):
    policy = {"product": "term", "sex": "male", "age": 40, "term": 2, "sum_insured": 1}
    desk.book([policy], best_estimate={"curve": {"file": eiopa, "country": "Euro"}})
    assert desk.warned("rates of 2025-09-30, but the valuation date is 2025-12-31")


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("maturity,rate\n0,0\n2,-0.005\n1,0.021\n", {}),
        ("Plazo;Tipo (%)\n1;2,1\n2;-0,5\n", {}),
        ("Tenor\tSpot\n1Y\t2.1%\n2Y\t-0.5%\n", {}),
        ("year,rate\n1,2.1\n2,-0.5\n", {"unit": "percent"}),
        ("year,on,eur\n1,a,0.021\n2,a,-0.005\n1,b,0.5\n", {"where": {"on": "a"}, "columns": {"rate": "eur"}}),
    ],
)
def test_files_of_maturities_and_rates(desk, load, text, keys):
    assert load(file=desk.write("r.csv", text), **keys).spot == pytest.approx((0.021, -0.005))


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("1,2.1", "c.unit: percent"),
        ("1,0.01\n,0.02", "line 3, column maturity: is empty"),
        ("1,0.01\n1,0.02", "is repeated"),
    ],
)
def test_bad_curves(desk, load, rows, words):
    assert words in desk.refusal(load, file=desk.write("r.csv", f"maturity,rate\n{rows}\n"))


def test_smith_wilson_fills_gaps_meets_the_market_and_tends_to_the_ufr(desk, load):
    curve = load(file=desk.write("r.csv", "maturity,rate\n1,0.01\n5,0.02\n"), ufr=0.04, alpha=0.1)
    assert (curve.spot[0], curve.spot[4]) == pytest.approx((0.01, 0.02), abs=1e-14)
    assert list(curve.spot[:5]) == sorted(curve.spot[:5])
    discount = curve.discount(150)
    assert discount[149] / discount[150] - 1 == pytest.approx(0.04, abs=1e-7)


def test_smith_wilson_refuses_negative_prices(desk, load):
    assert "raise alpha" in desk.refusal(load, spot=[0.05, 0.3], ufr=0.02, alpha=0.01)


def test_an_endowment_on_a_smith_wilson_curve():
    """EIOPA's euro rates and parameters for the end of 2025; the best estimate was worked out separately."""
    points = "2076 2163 2283 2386 2479 2565 2651 2724 2793 2863 "
    points += "2921 2975 3033 3076 3107 3133 3156 3176 3194 3209"
    curve = {"spot": [int(point) / 100_000 for point in points.split()], "ufr": 0.033, "alpha": 0.073632}
    policy = {"product": "endowment", "age": 30, "sex": "female", "sum_insured": 100_000, "term": 45}
    basis = {"mortality": "pasem2010", "interest": 0.02}
    result = price({"basis": basis, "best_estimate": {"curve": curve}, "policies": [policy]})
    assert result.policies["best_estimate"][0] == pytest.approx(-10008.72126, abs=0.5)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("maturity,rate\n0.5,0.01\n3,0.02\n", {}),
        ("months,rate\n6,0.01\n36,0.02\n", {}),
        ("Term (months),rate\n6,0.01\n36,0.02\n", {}),
        ("tenor,rate\n6M,0.01\n3Y,0.02\n", {}),
        ("run_mths,rate\n6,0.01\n36,0.02\n", {"columns": {"maturity": "run_mths"}}),
    ],
)
def test_discount_factors_are_log_linear_between_any_maturities(desk, load, text, keys):
    first, last = 1.01**-0.5, 1.02**-3
    expected = [[1, first**0.5, first], [(first * last) ** 0.5, last, last * last / first]]
    found = load(file=desk.write("r.csv", text), **keys).at(np.array([[0, 0.25, 0.5], [1.75, 3, 5.5]]))
    assert found == pytest.approx(np.array(expected), rel=1e-14)


def test_the_risk_free_curve_has_no_volatility_adjustment(load, eiopa):
    assert load(file=eiopa, country="Euro", volatility_adjustment=True).risk_free.spot == (0.01, 0.02)
    assert load(flat=0.03).risk_free.spot == (0.03,)


def test_another_ufr_refits_eiopas_curve_from_its_liquid_part(desk, load):
    rows = [["Main menu", "Euro"], [None, "EUR"], ["LLP", 2], *([year, 0.01] for year in range(1, 151))]
    curve = load(file=desk.workbook("e.xlsx", RFR_spot_no_VA=rows), country="Euro", ufr=0.04, alpha=0.2)
    discount = curve.discount(100)
    assert curve.spot[:2] == pytest.approx((0.01, 0.01))
    assert discount[99] / discount[100] - 1 == pytest.approx(0.04, abs=1e-7)
    load(
        file=desk.workbook("e.xlsx", RFR_spot_no_VA=rows[:2] + rows[3:]), country="Euro", ufr=0.04, alpha=0.2
    )
    assert desk.warned("ufr and alpha are unused")


@pytest.mark.parametrize(
    "text",
    [
        "Spot rates (%)\nMaturity,Rate\n1,2.1\n2,2.2\n",
        "Maturity,Rate (bp)\n1,210\n2,220\n",
        "Maturity (days),Rate\n365.25,0.021\n730.5,0.022\n",
        "Maturité;Taux\n1;2,1%\n2;2,2%\n",
    ],
)
def test_the_units_that_a_file_states_are_honoured(desk, load, text):
    curve = load(file=desk.write("c.csv", text))
    assert curve.spot == pytest.approx([0.021, 0.022])
    assert not curve.maturities
    assert not desk.notes.warnings


@pytest.mark.parametrize(
    ("title", "words"),
    [
        ("Forward rates", "forward rates"),
        ("Continuously compounded", "continuous"),
        ("In per cent", "c.unit"),
    ],
)
def test_a_title_that_casts_doubt_on_the_rates_is_quoted(desk, load, title, words):
    load(file=desk.write("c.csv", f"{title}\nYear,Rate\n1,0.02\n2,0.03\n"))
    (warning,) = desk.notes.warnings
    assert title in warning
    assert words in warning
