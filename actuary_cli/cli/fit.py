"""`actuary fit table` and `actuary fit trend`. The studies check the options, and hold their defaults."""

from pathlib import Path
from typing import Annotated, Any, TypedDict

import typer
from typer import Argument, Option

from actuary_cli.cli import options
from actuary_cli.cli.expansion import with_option_groups
from actuary_cli.cli.running import run

app = typer.Typer(help="A graduated table, or a mortality trend, from experience.", no_args_is_help=True)

DATA, FILE, CURVES, SMOOTHERS, TESTS = "Data", "Reading the file", "Curves", "Smoothers", "Tests"
HISTORY, MODELS, PROJECTION = "Policy history", "Models", "Projection"
NOT_OF_THE_STUDY = (*options.Results.__annotations__, *options.Machine.__annotations__, "more_models")


def _option(panel: str, metavar: str, text: str, default: str | bool = False, *names: str) -> Any:
    return Option(*names, metavar=metavar, help=text, show_default=default, rich_help_panel=panel)


def _flag(panel: str, name: str, text: str) -> Any:
    return _option(panel, "", text, False, name)


class ExperienceFile(TypedDict, total=False):
    """Which rows of the data to use, and how to read the file."""

    exposures: Annotated[Path, _option(DATA, "FILE", "The exposures, if DATA has only the deaths.")]
    sex: Annotated[str, _option(DATA, "NAME", "male, female or total.")]
    ages: Annotated[str, _option(DATA, "A-B", "The ages to use, such as 55-89.", "all")]
    years: Annotated[str, _option(DATA, "A-B", "The calendar years to use.", "all")]
    columns: Annotated[list[str], _option(FILE, "NAME=HEADER", "The file's header for a column. Repeatable.")]
    where: Annotated[list[str], _option(FILE, "HEADER=VALUE", "Keep only such rows. Repeatable.")]
    sheet: Annotated[str, _option(FILE, "NAME", "The sheet of a workbook.")]
    encoding: Annotated[str, _option(FILE, "NAME", "Such as utf-8 or cp1252.", "detected")]
    delimiter: Annotated[str, _option(FILE, "NAME", "comma, semicolon, tab, bar or space.", "detected")]
    decimal: Annotated[str, _option(FILE, "NAME", "point or comma.", "detected")]
    header_line: Annotated[int, _option(FILE, "N", "The line of the headers.", "detected")]


METHOD_HELP = (
    "A curve: gm, lgm or fractional. A smoother: whittaker, moving-average, spencer, spline, copas-haberman, "
    "nadaraya-watson, local-polynomial or dynamic."
)
MODEL_HELP = (
    "lc, lc-bspline, lc-pspline, apc, rh, cbd, m6, m7, or all. The best that passes the checks is projected."
)


@app.command()
@with_option_groups(out=Path("results/fit"))
def table(
    context: typer.Context,
    *,
    data: Annotated[
        Path, Argument(metavar="DATA", help="age, exposure and deaths or events; duration for a two-way fit.")
    ],
    method: Annotated[str | None, Option(metavar="NAME", help=METHOD_HELP, show_default="gm")] = None,
    order: Annotated[
        str | None, _option(CURVES, "R,S", "GM(r,s): 0,2 is Gompertz and 1,2 Makeham.", "0,2")
    ] = None,
    criterion: Annotated[
        str | None, _option(CURVES, "NAME", "poisson, normal, least-squares, gamma or binomial.", "poisson")
    ] = None,
    centre: Annotated[
        float | None, _option(CURVES, "AGE", "The curve is in (age - centre) / scale.", "0")
    ] = None,
    scale: Annotated[float | None, _option(CURVES, "YEARS", "See --centre.", "1")] = None,
    polynomials: Annotated[
        str | None, _option(CURVES, "NAME", "chebyshev, legendre or powers.", "chebyshev if age is rescaled")
    ] = None,
    age_offset: Annotated[float | None, _option(CURVES, "YEARS", "Added to each age.", "0.5")] = None,
    powers: Annotated[
        str | None, _option(CURVES, "LIST", "Of age, for fractional; 0 is the log.", "by BIC")
    ] = None,
    duration_powers: Annotated[
        str | None, _option(CURVES, "LIST", "Of duration, such as 0.5,1.", "by BIC")
    ] = None,
    interaction: Annotated[
        bool, _flag(CURVES, "--interaction", "Let the effect of duration vary with age.")
    ] = False,
    smoothing: Annotated[
        float | None, _option(SMOOTHERS, "LAMBDA", "whittaker: the penalty.", "validated")
    ] = None,
    differences: Annotated[int | None, _option(SMOOTHERS, "N", "whittaker: their order.", "2")] = None,
    window: Annotated[int | None, _option(SMOOTHERS, "N", "moving-average: equal terms.", "5")] = None,
    weights: Annotated[str | None, _option(SMOOTHERS, "LIST", "moving-average: such as 1,2,3,2,1.")] = None,
    knots: Annotated[int | None, _option(SMOOTHERS, "N", "spline: knots to place.", "2")] = None,
    knot_ages: Annotated[str | None, _option(SMOOTHERS, "LIST", "spline: fixed knots.")] = None,
    kernel: Annotated[str | None, _option(SMOOTHERS, "NAME", "normal or laplace.", "normal")] = None,
    bandwidth: Annotated[float | None, _option(SMOOTHERS, "YEARS", "Of the kernel.", "validated")] = None,
    degree: Annotated[int | None, _option(SMOOTHERS, "N", "local-polynomial: its degree.", "2")] = None,
    discount: Annotated[
        float | None, _option(SMOOTHERS, "FACTOR", "dynamic: 1 is smoothest.", "0.95")
    ] = None,
    variance_ratio: Annotated[
        float | None, _option(TESTS, "K", "Allows for duplicate policies.", "1")
    ] = None,
    min_expected: Annotated[float | None, _option(TESTS, "N", "Events expected in a group.", "5")] = None,
    against: Annotated[str | None, _option(TESTS, "TABLE", "Compare with a bundled table or a file.")] = None,
    against_year: Annotated[int | None, _option(TESTS, "YEAR", "The year of a generational table.")] = None,
    policies: Annotated[
        bool, _flag(HISTORY, "--policies", "DATA has a row a policy, with its dates.")
    ] = False,
    start: Annotated[str | None, _option(HISTORY, "DATE", "When observation begins.")] = None,
    end: Annotated[str | None, _option(HISTORY, "DATE", "When it ends.")] = None,
    event: Annotated[
        list[str] | None, _option(HISTORY, "VALUE", "A status that counts. Repeatable.", "death")
    ] = None,
    exposure: Annotated[str | None, _option(DATA, "KIND", "What the file has: central or initial.")] = None,
    experience_file: ExperienceFile,
    date_order: Annotated[str | None, _option(FILE, "NAME", "day-first or month-first.", "detected")] = None,
    results: options.Results,
    machine: options.Machine,
) -> None:
    """Graduate an experience into a table or an intensity, and test the fit."""
    from actuary_cli.studies.fit_table import fit_table

    run(lambda _: fit_table(**_given(context)), **results)


@app.command()
@with_option_groups(out=Path("results/fit"))
def trend(
    context: typer.Context,
    *,
    data: Annotated[
        Path,
        Argument(metavar="DATA", help="year, age, deaths and exposure; or a Human Mortality Database file."),
    ],
    more_models: Annotated[list[str] | None, Argument(metavar="MODEL", hidden=True)] = None,
    model: Annotated[list[str] | None, _option(MODELS, "NAME...", MODEL_HELP, "lc")] = None,
    link: Annotated[str | None, _option(MODELS, "NAME", "log (Poisson) or logit (binomial).", "log")] = None,
    clip: Annotated[
        int | None, _option(MODELS, "N", "Give the first and last N cohorts no weight.", "0")
    ] = None,
    cohort_loading: Annotated[
        bool, _flag(MODELS, "--cohort-loading", "rh: let the cohort effect vary with age.")
    ] = False,
    no_cohort_trend: Annotated[
        bool, _flag(MODELS, "--no-cohort-trend", "rh: keep the trend out of the cohort effect.")
    ] = False,
    back_test: Annotated[
        int | None, _option(MODELS, "YEARS", "To hold back; 0 for none.", "a quarter, up to 10")
    ] = None,
    horizon: Annotated[int | None, _option(PROJECTION, "YEARS", "Past the last year of data.", "50")] = None,
    jump_off: Annotated[
        str | None, _option(PROJECTION, "NAME", "Start from fitted or actual rates.", "fitted")
    ] = None,
    expectancy_age: Annotated[int | None, _option(PROJECTION, "AGE", "For life expectancy.", "65")] = None,
    simulations: Annotated[int | None, _option(PROJECTION, "N", "Paths for its range.", "2000")] = None,
    seed: Annotated[int | None, _option(PROJECTION, "N", "The same seed gives the same range.", "1")] = None,
    experience_file: ExperienceFile,
    results: options.Results,
    machine: options.Machine,
) -> None:
    """Fit and rank mortality trends, and project the best into a generational table."""
    from actuary_cli.studies.fit_trend import fit_trend

    if more_models and not model:
        raise typer.BadParameter(f"there is one DATA. Put --exposures or --model before {more_models[0]}.")
    given = _given(context)
    if model and more_models:
        given["model"] = [*model, *more_models]
    run(lambda progress: fit_trend(**given, **machine, progress=progress), **results)


def _given(context: typer.Context) -> dict[str, Any]:
    """The study's options that the user set, so that it can refuse one that has no effect."""
    return {
        name: value
        for name, value in context.params.items()
        if name not in NOT_OF_THE_STUDY and value is not False and value not in (None, (), [])
    }
