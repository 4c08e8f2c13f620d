"""What `fit trend` shows."""

from collections.abc import Iterator, Mapping

import numpy as np
import polars as pl

from actuary_cli.fitting.trends.projection import TrendProjection
from actuary_cli.outputs.summary import Block, Chart, Facts, Series, Table, Text, counted, percent

GREEK = {"alpha": "α", "beta": "β", "kappa": "κ", "gamma": "γ"}
YEARS_AHEAD_SHOWN = (0, 10, 25)


def summary(projection: TrendProjection, tables: Mapping[str, pl.DataFrame], sex: str | None) -> list[Block]:
    model, ranking = projection.fit.model, tables["models"]
    choice = f" ranks first of {ranking.height} models, and" if ranking.height > 1 else ""
    mine = pl.col("model") == model.name
    return [
        Text(f"{model.description} ({model.name}){choice} is projected to {projection.years[-1]}.", "strong"),
        Facts(list(_data(projection, sex))),
        _ranking(ranking, tables["back_test"]),
        Facts(list(_checks(ranking)), "Checks of the projection"),
        Facts(list(_trend(projection)), "Projection"),
        _expectancy(tables["life_expectancy"], projection.horizon),
        _fan(tables["life_expectancy"]),
        _rates(projection),
        *_indices(tables["indices"]),
        *_loadings(tables["parameters"].filter(mine)),
        *_residuals(tables["residuals"].filter(mine)),
        *_back_test(tables["back_test"]),
    ]


def _data(projection: TrendProjection, sex: str | None) -> Iterator[tuple[str, str]]:
    fit, population = projection.fit, projection.fit.population
    ages, years = projection.fitted_ages, population.years
    yield "Data", f"{f'{sex}, ' if sex else ''}ages {ages[0]} to {ages[-1]}, years {years[0]} to {years[-1]}"
    clipped = f"; {counted(population.clip, 'cohort')} clipped at each end" if population.clip else ""
    yield "Deaths", f"{fit.predictor.counts.deaths.sum():,.0f} in {counted(fit.cells, 'cell')}{clipped}"
    yield "Likelihood", f"{'Poisson' if fit.link == 'log' else 'binomial'}, with the {fit.link} link"


def _ranking(models: pl.DataFrame, back_tests: pl.DataFrame) -> Table:
    rows = []
    for row in models.iter_rows(named=True):
        figures = [f"{row[name]:,.0f}" if row["converged"] else "-" for name in ("deviance", "aic", "bic")]
        error = "-" if row["back_test_error"] is None else percent(row["back_test_error"])
        name = row["model"] if row["converged"] else f"{row['model']} (failed)"
        rows.append([name, f"{round(row['parameters'], 1):g}", *figures, error])
    header = ["Model", "Parameters", "Deviance", "AIC", "BIC"]
    if back_tests.is_empty():
        return Table("Models", header, [row[:-1] for row in rows])
    years = back_tests["year"].to_numpy()
    return Table("Models", [*header, f"Back-test error {years.min()}-{years.max()}"], rows)


def _checks(models: pl.DataFrame) -> Iterator[tuple[str, str]]:
    for (verdict,), rows in models.filter("converged").group_by("checks", maintain_order=True):
        names = ", ".join(rows["model"])
        yield ("Passed", names) if verdict == "passed" else ("Failed", f"{names}: {verdict}")


def _trend(projection: TrendProjection) -> Iterator[tuple[str, str]]:
    fit, population = projection.fit, projection.fit.population
    yield "Constraints", fit.model.constraints
    yield "Jump-off", f"the {projection.jump_off} rates of {population.years[-1]}"
    names = [_symbol(name) for name in fit.effects if name.startswith("kappa")]
    for name, drift, variance in zip(names, projection.drift, np.diag(projection.covariance), strict=True):
        yield f"Index {name}", f"drift {drift:.4g} a year, volatility {np.sqrt(variance):.4g}"
    if arima := projection.arima:
        yield (
            "Cohorts γ",
            f"drift {arima.drift:.3g}, autocorrelation {arima.autocorrelation:z.2f}, volatility "
            f"{arima.sd:.3g}",
        )
    rates = projection.fitted_rates
    kept = (rates[:, -1] / rates[:, -projection.horizon - 1]) ** (1 / projection.horizon)
    yield "Improvement", f"{percent(1 - kept.mean(), 2)} a year, on average over the fitted ages"


def _expectancy(expectancy: pl.DataFrame, horizon: int) -> Table:
    rows = []
    for ahead in [*(ahead for ahead in YEARS_AHEAD_SHOWN if ahead < horizon), horizon]:
        row = expectancy.row(ahead - horizon - 1, named=True)
        spread = f"{row['p2.5']:.2f} to {row['p97.5']:.2f}" if ahead else "-"
        rows.append(
            [
                str(row["year"]),
                f"{row['period']:.2f}",
                spread,
                f"{row['cohort']:.2f}" if ahead < horizon else "-",
            ]
        )
    return Table(
        f"Life expectancy at {expectancy['age'][0]}", ["Year", "Period", "95% range", "Cohort"], rows
    )


def _fan(expectancy: pl.DataFrame) -> Chart:
    ahead = expectancy.filter(pl.col("projected") | pl.col("projected").shift(-1))
    bands = [
        Series(name, ahead["year"].to_list(), ahead[low].to_list(), "band", ahead[high].to_list())
        for name, low, high in (("95% range", "p2.5", "p97.5"), ("50% range", "p25", "p75"))
    ]
    central = _line("Central", expectancy, "year", "period")
    return Chart(f"Period life expectancy at {expectancy['age'][0]}", "Year", "Years", [*bands, central])


def _rates(projection: TrendProjection) -> Chart:
    population = projection.fit.population
    known, seen = len(population.years), population.deaths[:, -1] > 0
    crude = -np.expm1(-population.deaths[seen, -1] / population.exposure[seen, -1])
    series = [
        Series(
            f"Crude {population.years[-1]}", population.middle_ages[seen].tolist(), crude.tolist(), "points"
        )
    ]
    for place in (0, known - 1, -1):
        rates = projection.fitted_rates[:, place]
        series.append(Series(str(projection.years[place]), projection.fitted_ages.tolist(), rates.tolist()))
    return Chart("Fitted and projected death rates", "Age", "q", series, log_y=True)


def _indices(indices: pl.DataFrame) -> Iterator[Chart]:
    for (term,), rows in indices.group_by("term", maintain_order=True):
        series = [
            _line("Fitted", rows.filter(~pl.col("projected")), "year", "value"),
            _line("Projected", rows.filter("projected"), "year", "value"),
        ]
        title, axis = ("Cohort effect", "Year of birth") if term == "gamma" else ("Period index", "Year")
        yield Chart(f"{title} {_symbol(term)}", axis, _symbol(term), series)


def _loadings(parameters: pl.DataFrame) -> Iterator[Chart]:
    loadings = parameters.filter(pl.col("term").str.starts_with("beta")).group_by("term", maintain_order=True)
    if series := [_line(_symbol(term), rows, "at", "value") for (term,), rows in loadings]:
        yield Chart("How much each age follows the trend", "Age", "Loading", series)


def _residuals(residuals: pl.DataFrame) -> Iterator[Chart]:
    """A cohort effect that the model lacks shows as a wave in the mean."""
    for axis, label in (("age", "Age"), ("year", "Year"), ("cohort", "Year of birth")):
        residual = pl.col("residual")
        rows = (
            residuals.group_by(axis)
            .agg(mean=residual.mean(), low=residual.min(), high=residual.max())
            .sort(axis)
        )
        extremes = Series(
            "Lowest to highest", rows[axis].to_list(), rows["low"].to_list(), "band", rows["high"].to_list()
        )
        yield Chart(
            f"Deviance residuals by {label.lower()}",
            label,
            "Residual",
            [extremes, _line("Mean", rows, axis, "mean")],
        )


def _back_test(tests: pl.DataFrame) -> Iterator[Chart]:
    ratios = tests.filter(pl.col("expected") > 0).with_columns(ratio=pl.col("actual") / pl.col("expected"))
    if series := [
        _line(name, rows, "year", "ratio") for (name,), rows in ratios.group_by("model", maintain_order=True)
    ]:
        yield Chart("Back-test: deaths in the years held back", "Year", "Actual / projected", series)


def _line(name: str, rows: pl.DataFrame, x: str, y: str) -> Series:
    return Series(name, rows[x].to_list(), rows[y].to_list())


def _symbol(term: str) -> str:
    letter = term.rstrip("123")
    return GREEK[letter] + term.removeprefix(letter)
