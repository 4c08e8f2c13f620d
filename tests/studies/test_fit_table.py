from pathlib import Path

import numpy as np
import polars as pl
import pytest

from actuary_cli import InputError, fit_table, price
from actuary_cli.inputs.configuration.schema.fitting import METHODS

EXAMPLES = Path(__file__).parents[2] / "configs" / "graduation"
DEATHS, INCEPTIONS = EXAMPLES / "deaths.csv", EXAMPLES / "inceptions.csv"
HISTORY = """birth_date,entry_date,exit_date,status
1960-01-01,2019-01-01,2021-07-02,death
1960-01-01,2021-01-01,,active
1961-01-01,2015-01-01,2021-01-01,lapse
1961-01-01,2020-01-01,2024-03-01,death
1950-01-01,2000-01-01,2010-01-01,death
"""
WINDOW = {"policies": True, "start": "2020-01-01", "end": "2023-01-01", "order": "0,1"}


@pytest.fixture
def written(tmp_path):
    def write(text):
        (tmp_path / "data.csv").write_text(text, encoding="utf-8")
        return tmp_path / "data.csv"

    return write


def by_name(frame, column):
    return dict(frame.select(frame.columns[0], column).iter_rows())


def test_the_thesis_annex_3_1_from_the_command_line(actuary, tmp_path):
    options = "--method gm --order 0,2 --centre 70 --scale 50 --age-offset 0 --format csv,html"
    done = actuary("fit", "table", DEATHS, *options.split())
    assert (done.code, done.stderr) == (0, "")
    assert "It passes all 5 tests" in done.stdout
    parameters, tests = (
        pl.read_csv(tmp_path / f"results/fit/{name}.csv") for name in ("parameters", "tests")
    )
    assert by_name(parameters, "value") == pytest.approx({"b0": -3.55303, "b1": 4.3166}, abs=1e-4)
    assert by_name(tests, "statistic")["chi-square"] == pytest.approx(38.294, abs=0.005)


def test_the_inceptions_of_annex_3_2_are_not_closed_like_deaths():
    result = fit_table(INCEPTIONS, order=(0, 4), age_offset=0, variance_ratio=2.3)
    assert by_name(result.parameters, "value")["b0"] == pytest.approx(-1.70665543)
    assert by_name(result.tests, "statistic")["chi-square"] == pytest.approx(41.4052835)
    assert result.table["age"].to_list() == list(range(23, 65))


def test_the_offset_moves_the_coefficients_and_not_the_table():
    at_the_age, half_on = fit_table(DEATHS, age_offset=0), fit_table(DEATHS)
    (b0, b1), moved = at_the_age.parameters["value"], half_on.parameters["value"]
    assert moved.to_list() == pytest.approx([b0 - b1 / 2, b1])
    assert half_on.table["qx"].to_list() == pytest.approx(at_the_age.table["qx"].to_list())


@pytest.mark.parametrize("spelling", ["least-squares", "Least squares", "min-chi-square", "min_chi2"])
def test_spellings_of_a_criterion(spelling):
    assert fit_table(DEATHS, criterion=spelling).configuration["criterion"] == "least-squares"


@pytest.mark.parametrize("method", METHODS)
def test_every_method_writes_a_closed_table_that_prices(method, tmp_path):
    result = fit_table(DEATHS, method=method, ages=(45, 95))
    result.write(tmp_path / "fit", "csv")
    assert result.headline["expected"] == pytest.approx(result.headline["actual"], rel=0.06)
    rates = result.table.filter(pl.col("age") >= 70)["qx"].to_numpy()
    wanted = (np.append(1, np.cumprod(1 - rates)[:-1]) * rates) @ 1.03 ** -np.arange(1.0, len(rates) + 1)
    basis = {"mortality": {"file": tmp_path / "fit" / "table.csv"}, "interest": 0.03}
    priced = price({"basis": basis, "policies": [{"product": "whole-life", "age": 70, "sum_insured": 1}]})
    assert (priced.policies["single_premium"][0], priced.notes.warnings) == (pytest.approx(wanted), [])


def test_negative_rates_are_raised_to_zero_with_a_warning():
    result = fit_table(DEATHS, order="1,2")
    assert result.table["qx"][0] == 0
    assert "falls below 0" in result.notes.warnings[0]


def test_central_exposure_is_made_initial_for_a_binomial_fit(written):
    data = written("age,exposure,deaths\n60,550,100\n61,350,100\n")
    options = {"method": "lgm", "order": "0,1", "criterion": "binomial"}
    assert fit_table(data, **options).table["qx"][0] == pytest.approx(200 / 900)
    assert fit_table(data, **options, exposure="central").table["qx"][0] == pytest.approx(200 / 1000)


def test_years_are_added_up_for_one_sex(written):
    rows = [
        f"{year},{sex},60,100,{1 + year % 2 + 5 * (sex == 'M')}"
        for year in (2020, 2021, 2022)
        for sex in "MF"
    ]
    data = written("\n".join(["year,sex,age,exposure,deaths", *rows]))
    result = fit_table(data, order="0,1", sex="female", years="2021-2022")
    assert result.table.select("exposure", "actual").row(0) == (200, 3)


def test_bands_of_age_and_duration_give_a_rate_for_every_age_and_price(written, tmp_path):
    def rate(age, duration):
        return np.exp(2 - 0.03 * (age + 0.5) - 2 * duration**0.5)

    bands = [(0, 0.5), (0.5, 1), (1, 3), (3, 7)]
    rows = [
        f"{age},{age + 9},{start},{end},1000,{1000 * rate(age + 4.5, (start + end) / 2)}"
        for age in (30, 40, 50)
        for start, end in bands
    ]
    result = fit_table(written("\n".join(["age,age_to,duration,duration_to,exposure,recoveries", *rows])))
    assert result.table.height == 30 * 4
    assert result.table.select("age", "duration", "fitted").row(6) == pytest.approx((31, 1, rate(31, 2)))
    assert by_name(result.parameters, "value") == pytest.approx({"b0": 2, "b1": -0.03, "c1": -2})

    result.write(tmp_path / "fit", "csv")
    exact = result.table.select("age", "duration").with_columns(
        intensity=np.concatenate([rate(age, np.mean(bands, axis=1)) for age in range(30, 60)])
    )
    exact.write_csv(tmp_path / "exact.csv")

    def premium(recovery):
        moves = {"well->sick": {"flat": 0.1}, "sick->well": {"file": recovery}}
        configuration = {
            "basis": {"interest": 0.02},
            "models": {"sickness": {"states": ["well", "sick"], "intensities": moves}},
            "products": {"cover": {"kind": "multistate", "model": "sickness", "annuities": {"sick": 1}}},
            "policies": [{"product": "cover", "age": 40, "term": 3, "sum_insured": 1}],
        }
        return price(configuration).policies["single_premium"][0]

    assert premium(tmp_path / "fit" / "table.csv") == pytest.approx(premium(tmp_path / "exact.csv"))


def test_actual_over_expected_on_a_standard_table(written):
    data = written("age,exposure,deaths\n60,990,20\n61,980,40\n")
    result = fit_table(data, against={"flat": 0.02})
    assert result.headline["against"]["actual_over_expected"] == pytest.approx(60 / (-1970 * np.log(0.98)))
    assert by_name(result.parameters, "value")["factor"] == pytest.approx(1.5)


def test_a_generational_standard_is_read_in_one_year():
    early, late = (
        fit_table(DEATHS, against="per2020-ind-2", sex="female", against_year=year).against["expected"].sum()
        for year in (2012, 2022)
    )
    assert 0.75 < late / early < 0.9


def test_exposure_from_a_policy_history(written):
    table = fit_table(written(HISTORY), **WINDOW).table.head(4)
    assert table["age"].to_list() == [59, 60, 61, 62]
    assert table["exposure"].to_list() == pytest.approx([2, 2, 2 + 182 / 365, 1])
    assert table["actual"].to_list() == [0, 0, 1, 0]


def test_another_status_can_be_the_event(written):
    table = fit_table(written(HISTORY), **WINDOW, event="lapse").table
    assert table["actual"].to_list() == [1, 0, 0, 0]


def test_a_history_by_entry_age_and_date_of_death(written):
    data = written("entry_age,entry_date,death_date,count\n40,2020-01-01,2021-01-01,2\n40.5,2022-01-01,,1\n")
    table = fit_table(data, **WINDOW).table.head(2)
    assert table.select("exposure", "actual").rows() == [(2.5, 2), (0.5, 0)]


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("age,exposure,deaths\n60,10,1\n61,-5,0", {}, "line 3, column exposure: '-5' is negative, at age 61"),
        ("age,exposure,deaths\n60,10,1\n61,0,2", {}, "line 3.*no exposure, at age 61"),
        ("age,exposure,deaths\n60,10,1\n60,9,2", {}, "line 3.*repeats the row for age 60"),
        ("age,exposure,deaths\n60,10,1\n61,9,", {}, "line 3.*is empty; at age 61 write 0"),
        ("age,exposure,deaths\n60,10,0\n61,9,0", {}, "no deaths"),
        ("age,lives,deaths\n60,10,1", {}, "--columns exposure=HEADER"),
        ("age,duration,exposure,deaths\n60,1,10,1", {"method": "whittaker"}, "has durations"),
        (HISTORY.replace("lapse", "claim"), WINDOW, "line 4.*'claim'.*--event"),
        (HISTORY.replace("2021-07-02", "2018-07-02"), WINDOW, "line 2.*after the exit"),
        (HISTORY.replace("2021-07-02", ""), WINDOW, "line 2.*needs its date"),
    ],
)
def test_bad_data_are_refused_with_their_place(written, text, options, words):
    with pytest.raises(InputError, match=words):
        fit_table(written(text), **options)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--method whitaker", "did you mean whittaker"),
        ("--method whittaker --order 0,3", "--order: has no effect with --method whittaker"),
        ("--order 1,1", "two constants"),
        ("--order 2", "is not an order"),
        ("--method moving-average --window 4", "odd number"),
        ("--variance-ratio 0", "--variance-ratio: 0.0 is out of range"),
        ("--ages 90-50", "is not a range"),
        ("--years 2020", "no column for year"),
        ("--interaction", "has no durations"),
        ("--end 2020-12-31", "without --policies"),
        ("--against per2020-ind-2", "--against-year"),
        ("--order 1,2 --criterion normal", "did not converge"),
    ],
)
def test_bad_options_are_refused_and_nothing_is_written(actuary, tmp_path, options, words):
    done = actuary("fit", "table", DEATHS, *options.split())
    assert done.code == 2
    assert words in " ".join(done.stderr.split())
    assert not (tmp_path / "results" / "fit" / "table.csv").exists()
