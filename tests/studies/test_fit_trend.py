import json
import shutil
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from scipy.stats import norm

from actuary_cli import InputError, fit_trend, simulate_scr
from scripts import synthetic_longevity

CHAIN = Path(__file__).parents[2] / "configs" / "longevity-chain"
POPULATION = CHAIN / "synthetic-population.csv"
QUICK = {"back_test": 0, "horizon": 5, "simulations": 100}
AGE, YEAR = pl.col("age"), pl.col("year")
CELL = (AGE == 62) & (YEAR == 2015)


@pytest.fixture
def small():
    return pl.read_csv(POPULATION).filter(AGE < 70, YEAR > 2005)


@pytest.fixture(scope="module")
def chain(tmp_path_factory):
    """A copy of the example, with its trend fitted."""
    folder = tmp_path_factory.mktemp("chain")
    shutil.copytree(CHAIN, folder, dirs_exist_ok=True, ignore=shutil.ignore_patterns("results"))
    result = fit_trend(POPULATION, model=["cbd", "lc"], horizon=70, simulations=100)
    result.write(folder / "results" / "trend", "csv")
    return folder, result


def saved(frame, folder):
    frame.write_csv(folder / "data.csv")
    return folder / "data.csv"


def as_database_file(frame, column, path):
    """The layout of the Human Mortality Database, with the synthetic figures as the women's."""
    lines = [
        "Synthetic, Deaths (period 1x1), \tLast modified: 01 Jan 2026",
        "",
        "  Year   Age   Female   Male   Total",
    ]
    open_group = frame.filter(AGE == 69).with_columns(AGE + 1, pl.col("deaths", "exposure") * 9)
    for year, age, value in frame.vstack(open_group).select("year", "age", column).iter_rows():
        cells = ["." if value is None else f"{value * times:.2f}" for times in (1, 2, 3)]
        lines.append(
            f"  {year}  {age}{'+' if age == 70 else ' '}  " + "".join(f"{cell:>14}" for cell in cells)
        )
    path.write_text("\n".join(lines) + "\n")
    return path


def test_the_true_model_wins_and_its_walk_is_recovered(chain):
    _, result = chain
    assert result.models["model"].to_list() == ["lc", "cbd"]
    drift, volatility = synthetic_longevity.DRIFT, synthetic_longevity.VOLATILITY
    assert result.headline["drift"] == pytest.approx([drift], abs=2 * volatility / 39**0.5)
    assert result.headline["volatility"] == pytest.approx([volatility], rel=2 / 78**0.5)
    assert result.residuals.filter(model="lc")["residual"].std() == pytest.approx(1, abs=0.1)
    assert not result.notes.warnings
    assert result.table.height == (130 - 59) * (40 + 70)


def test_the_chain_gives_capital_that_a_swap_shares_out(chain):
    folder, _ = chain
    result = simulate_scr(folder / "annuities.yaml", folder / "swap.yaml", {"capital.simulations": 2000})
    scr = {(measure, party): value for measure, party, value in result.scr["measure", "party", "scr"].rows()}
    standard = result.standard_formula.filter(party="gross", module="longevity")["scr"].item()
    assert 0 < scr["one-year", "gross"] < scr["run-off", "gross"] < standard
    for measure in ("one-year", "run-off"):
        assert scr[measure, "cedent"] == pytest.approx(0.2 * scr[measure, "gross"], rel=1e-3)


def test_the_one_year_capital_of_a_huge_book_is_its_revaluation_at_the_quantile(chain):
    folder, fitted = chain
    model = json.loads(fitted.documents["model.json"])
    rates = fitted.table.filter(YEAR - AGE == 2026 - 70, AGE >= 70)["qx"].to_numpy()
    ahead = np.arange(len(rates))
    innovation = norm.ppf(0.005) * model["covariance"][0][0] ** 0.5
    # One more step joins the 39 behind the drift.
    shock = np.ravel(model["loadings"])[np.minimum(10 + ahead, 35)] * innovation * (1 + ahead / 40)
    shocked = 1 - (1 - rates) ** np.exp(shock)
    wanted = (np.cumprod(1 - shocked) - np.cumprod(1 - rates)) @ 1.025 ** -(ahead + 1.0)

    book = [{"product": "annuity", "age": 70, "duration": 1, "sum_insured": 1, "count": 10**8}]
    settings = {"policies": book, "capital.measures": ["one-year"], "capital.simulations": 100_000}
    found = simulate_scr(folder / "annuities.yaml", overrides=settings).scr.filter(party="gross")
    assert found["per_life"].item() == pytest.approx(wanted, rel=0.02)


def test_the_command_line_takes_models_in_any_of_its_ways(actuary, small, tmp_path):
    options = "--model lc cbd --model apc,m6 --link logit --clip 2 --json --format csv,html"
    done = actuary("fit", "trend", saved(small, tmp_path), *options.split())
    assert done.code == 0
    models = pl.read_csv(tmp_path / "results" / "fit" / "models.csv")
    assert dict(models["model", "parameters"].rows()) == {"lc": 38, "cbd": 40, "apc": 52, "m6": 63}
    assert models["bic"].is_sorted()
    assert set(models["cells"]) == {200 - 6}


def test_threads_and_the_order_of_rows_change_nothing(small, tmp_path):
    one = fit_trend(saved(small, tmp_path), model="lc,apc", jobs=1)
    other = fit_trend(saved(small.reverse(), tmp_path), model="apc,lc", jobs=2)
    assert all(table.equals(other.tables[name]) for name, table in one.tables.items())
    assert one.documents == other.documents


def test_the_layout_of_the_human_mortality_database(small, tmp_path):
    holed = small.with_columns(deaths=pl.when(~CELL).then("deaths"))
    deaths, exposures = (
        as_database_file(holed, name, tmp_path / f"{name}.txt") for name in ("deaths", "exposure")
    )
    found = fit_trend(deaths, exposures=exposures, sex="female", **QUICK)
    emptied = small.with_columns(pl.when(CELL).then(0).otherwise(pl.col("deaths", "exposure")).name.keep())
    assert found.models.equals(fit_trend(saved(emptied, tmp_path), **QUICK).models)
    assert found.models["cells"].item() == 199
    assert "open age group 70+" in found.notes.warnings[0]
    assert "age 62 in 2015 is missing" in found.notes.warnings[1]
    with pytest.raises(InputError, match="add --exposures"):
        fit_trend(deaths)
    with pytest.raises(InputError, match="give the deaths first"):
        fit_trend(exposures, exposures=deaths)


def test_a_named_model_that_fails_a_check_draws_a_warning_and_gives_way(tmp_path):
    # Ages 70 to 72 improve far faster than their neighbours, and Lee-Carter carries that on.
    fast = pl.when(AGE.is_between(70, 72)).then(0.97 ** (YEAR - 2005)).otherwise(1)
    rows = pl.read_csv(POPULATION).filter(AGE < 80, YEAR > 2005).with_columns(pl.col("deaths") * fast)
    data, options = saved(rows, tmp_path), QUICK | {"horizon": 30}
    (warning,) = fit_trend(data, **options).notes.warnings
    assert "lc is not plausible: its rates fall with age" in warning

    both = fit_trend(data, model="lc,cbd", **options)
    assert both.models["model", "rank", "checks"].rows() == [("cbd", 1, "passed"), ("lc", 2, "age-order")]
    assert both.models["bic"][1] < both.models["bic"][0]
    assert both.headline["model"] == json.loads(both.documents["model.json"])["model"] == "cbd"
    assert both.table.filter(year=2055)["qx"].is_sorted()
    assert "lc is not projected" in both.notes.warnings[0]

    left_to_us = fit_trend(data, model="all", **options)
    assert left_to_us.headline["checks"] == "passed"
    assert not any("not projected" in text for text in left_to_us.notes.warnings)
    assert any("lc is not projected" in text for text in left_to_us.notes.assumptions)


@pytest.mark.parametrize("model", ["lc", "cbd"])
def test_bands_of_ages_give_a_table_and_a_model_by_single_age(tmp_path, model):
    def force(age, year):
        return np.exp(-10 + 0.09 * age - 0.02 * (year - 2000))

    rows = pl.DataFrame(
        {"year": year, "age": f"{age}-{age + 4}", "exposure": 1e5, "deaths": 1e5 * force(age + 2, year)}
        for year in range(2000, 2020)
        for age in range(60, 90, 5)
    )
    result = fit_trend(saved(rows, tmp_path), model=model, **QUICK)
    age, year, qx = result.table.filter(AGE < 90).to_numpy().T
    assert len(age) == 30 * 25
    assert qx == pytest.approx(1 - np.exp(-force(age, year)), rel=1e-5)
    level = json.loads(result.documents["model.json"])["level"]
    assert np.exp(level) == pytest.approx(force(np.arange(60, 90), 2019), rel=1e-5)
    with pytest.raises(InputError, match="apc follows each year of birth"):
        fit_trend(saved(rows, tmp_path), model="apc")
    with pytest.raises(InputError, match="65-69 are followed by 75-79"):
        fit_trend(saved(rows.filter(AGE != "70-74"), tmp_path))


def test_a_model_that_does_not_converge_gives_no_table(small, tmp_path):
    # One death, in the year of highest mortality, sends that age's loading to infinity.
    year = fit_trend(saved(small, tmp_path), **QUICK).indices.sort("value")["year"][-1]
    data = saved(
        small.with_columns(deaths=pl.when(AGE == 62).then(year == YEAR).otherwise("deaths")), tmp_path
    )
    with pytest.raises(InputError, match=r"lc did not converge.*age 62"):
        fit_trend(data, model="lc", **QUICK)
    result = fit_trend(data, model="lc,apc", **QUICK)
    assert result.models["model", "converged"].rows() == [("apc", True), ("lc", False)]
    assert result.models["bic"][1] is None
    assert set(result.parameters["model"]) == {"apc"}


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (
            lambda rows: rows.with_columns(exposure=pl.when(CELL).then(-1).otherwise("exposure")),
            "line 328.*negative, at age 62 in 2015",
        ),
        (
            lambda rows: rows.with_columns(exposure=pl.when(CELL).then(0).otherwise("exposure")),
            "no exposure, at age 62 in 2015",
        ),
        (lambda rows: rows.filter(YEAR != 2015), "gap in the years.*2015"),
        (lambda rows: rows.filter(~CELL), "no row for age 62 in 2015"),
        (lambda rows: rows.vstack(rows.filter(CELL)), "repeats the row for age 62 in 2015"),
        (lambda rows: rows.filter(YEAR > 2023), "3 years or more"),
    ],
)
def test_bad_cells_are_refused_by_name(tmp_path, spoil, words):
    with pytest.raises(InputError, match=words):
        fit_trend(saved(spoil(pl.read_csv(POPULATION).filter(YEAR > 2005)), tmp_path))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"model": "m8"}, "--model: 'm8' is not known"),
        ({"cohort_loading": True}, "--cohort-loading: has no effect without --model rh"),
        ({"clip": 36}, "must be below 36"),
        ({"ages": "20-30"}, "keeps no row.*60 to 95"),
        ({"back_test": 39}, "at most 37"),
        ({"expectancy_age": 0}, "60 to 95"),
        ({"horizn": 3}, "did you mean horizon"),
    ],
)
def test_bad_options_are_refused(options, words):
    with pytest.raises(InputError, match=words):
        fit_trend(POPULATION, **options)
