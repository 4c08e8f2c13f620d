"""The columns of an experience that hold its events and exposure: their headers and their units."""

from dataclasses import replace

import polars as pl

from actuary_cli.inputs.files import Column, Sheet
from actuary_cli.inputs.tabular.columns import names
from actuary_cli.inputs.tabular.units import multiple, units_a_year
from actuary_cli.inputs.wording import quoted
from actuary_cli.notes import Notes

SPELLINGS = {
    "deaths": "dx, death, death count, number of deaths, fallecidos, fallecimientos, defunciones, muertes",
    "events": "moves, transitions, inceptions, recoveries, claims, lapses, siniestros",
    "exposure": "exposures, central exposure, exposed to risk, person years, exposición, expuestos",
    "initial_exposure": "exposición inicial",
    "exposure_days": "days exposed",
    "male": "males, men, hombres",
    "female": "females, women, mujeres",
    "total": "both sexes",
}
GUESSES = {
    "deaths": "actual deaths, observed deaths, décès, todesfälle, sterbefälle, gestorbene",
    "exposure": "central exposed to risk, initial exposed to risk, etr, life years, exposure years, "
    "expuestos al riesgo, exposición al riesgo, exposición central, exposition, exposure months, "
    "exposición meses, exposure thousands, exposición thousands, expuestos thousands",
    "male": "hommes, männer",
    "female": "femmes, frauen",
}
PAIRED = ("deaths", "exposure")
SIDES = ("male", "female")


def _column(name: str) -> Column:
    guesses = names(GUESSES[name]) if name in GUESSES else ()
    return Column(name, "number", names(SPELLINGS[name]), required=False, units=False, guesses=guesses)


def _of_one_sex(measure: str, sex: str) -> Column:
    pairs = [(a, b) for a in [measure, *names(SPELLINGS[measure])] for b in [sex, *names(SPELLINGS[sex])]]
    headers = [header for a, b in pairs for header in (f"{a} {b}", f"{b} {a}")]
    return Column(
        f"{measure}_{sex}", "number", headers, required=False, units=False, near_misses=False, tentative=True
    )


FIGURES = [*map(_column, SPELLINGS), *(_of_one_sex(measure, sex) for measure in PAIRED for sex in SIDES)]


def in_lives_and_years(sheet: Sheet, notes: Notes) -> Sheet:
    """A unit in a header is honoured. One in the title may not be meant for every column."""
    headers = {each.name: sheet.headers[each.name] for each in FIGURES if each.name in sheet.headers}
    converted = []
    for name, header in headers.items():
        in_time = "exposure" in name and name != "exposure_days"
        times, periods = multiple(header) or 1, (units_a_year(header) if in_time else None) or 1
        if times != 1:
            notes.assume(f"{sheet.name}: {quoted(header)} is multiplied by {times:,.0f}.")
        if periods != 1:
            notes.assume(f"{sheet.name}: {quoted(header)} is divided by {periods:g}, to give years.")
        converted += [pl.col(name) * times / periods] * (times != periods)
    if not any(map(multiple, headers.values())):
        for line in filter(multiple, [*sheet.title.split(" / "), *sheet.footnotes]):
            notes.warn(
                f"{sheet.name} says {quoted(line)}, but its figures are read as they stand. A unit counts in "
                "a header, as in 'Exposure (thousands)'."
            )
    return replace(sheet, frame=sheet.frame.with_columns(converted))


def side_by_side(sheet: Sheet) -> bool:
    """Whether each sex has its own deaths and exposure, and no column has them together."""
    paired = all(f"{measure}_{sex}" in sheet.headers for measure in PAIRED for sex in SIDES)
    return paired and not all(measure in sheet.headers for measure in PAIRED)


def one_side(sheet: Sheet, sex: str) -> Sheet:
    """The sheet as if it held one sex alone, or their total."""
    first = SIDES[0] if sex == "total" else sex
    own = {measure: f"{measure}_{first}" for measure in PAIRED}
    values = {
        measure: pl.col(name) + pl.col(f"{measure}_female") if sex == "total" else pl.col(name)
        for measure, name in own.items()
    }
    return replace(
        sheet,
        frame=sheet.frame.with_columns(**values),
        written=sheet.written.with_columns(**own),
        headers={**sheet.headers, **{measure: sheet.headers[name] for measure, name in own.items()}},
    )
