"""Deaths and exposure by age and year, for a trend."""

from dataclasses import replace

import numpy as np
import polars as pl

from actuary_cli.arrays import Ints
from actuary_cli.errors import InputError
from actuary_cli.fitting.trends.population import PopulationData
from actuary_cli.inputs.configuration.schema.fitting import TrendOptions
from actuary_cli.inputs.files import Files
from actuary_cli.inputs.loaders.experience.counts import YEAR, read_counts
from actuary_cli.inputs.wording import listed

FEWEST_YEARS = 3
"""Two steps are the least from which a drift and a variance can both be had."""


def load_population(options: TrendOptions, files: Files) -> tuple[PopulationData, str | None]:
    """The population, and its sex if that is known."""
    counts = read_counts(options, [replace(YEAR, required=True)], files)
    name, frame = counts.sheet.name, counts.frame
    if counts.initial:
        frame = frame.with_columns(
            exposure=(pl.col("exposure") - pl.col("events") / 2).clip(pl.col("events") / 2)
        )
        files.notes.assume("Central exposure is the initial exposure less half the deaths.")
    age, year = frame["age"].to_numpy(), frame["year"].to_numpy()
    ages, last_age = _age_rows(frame, name, options)
    years = np.arange(year.min(), year.max() + 1)
    deaths, exposure, rows = np.zeros((3, len(ages), len(years)))
    cells = (np.searchsorted(ages, age), year - years[0])
    for total, amounts in ((deaths, frame["events"]), (exposure, frame["exposure"])):
        np.add.at(total, cells, amounts.fill_null(0).to_numpy())
    rows[cells] = 1
    population = PopulationData(ages, years, deaths, exposure, options.clip, last_age)
    _check_complete(population, rows > 0, name)
    if len(years) < FEWEST_YEARS:
        raise InputError(
            f"{name}: a trend needs {FEWEST_YEARS} years or more, and there is only {listed(years)}"
        )
    if options.clip >= min(len(ages), len(years)):
        raise InputError(
            f"{options.clip} would leave a whole age or year without weight; with {len(ages)} ages and "
            f"{len(years)} years it must be below {min(len(ages), len(years))}",
            key="--clip",
        )
    return population, counts.sex


def _age_rows(frame: pl.DataFrame, name: str, options: TrendOptions) -> tuple[Ints, int]:
    """The first age of each row of the population, and the last age of all."""
    first, last = frame.select("age", "age_to").unique().sort("age", "age_to").to_numpy().T
    if (first == last).all():
        return np.arange(first[0], last[-1] + 1), int(last[-1])
    if (breaks := np.flatnonzero(first[1:] != last[:-1] + 1)).size:
        one, other = (f"{first[row]}-{last[row]}" for row in (breaks[0], breaks[0] + 1))
        raise InputError(
            f"{name}: ages {one} are followed by {other}. A trend needs the same bands in every year, with "
            "no gap or overlap; keep to such a part with --ages, --years or --where"
        )
    if options.clip:
        raise InputError(
            f"needs single ages, and {name} has bands, which mix cohorts; remove it", key="--clip"
        )
    return first, int(last[-1])


def _check_complete(population: PopulationData, given: np.typing.NDArray[np.bool_], name: str) -> None:
    ages, years = population.ages, population.years
    if (absent := years[~(population.exposure > 0).any(axis=0)]).size:
        raise InputError(
            f"{name} has a gap in the years: there is no exposure in {listed(absent)}, at age {ages[0]} or "
            "any other. Fill it in, or keep to one side of it with --years"
        )
    if not given.all():
        age, year = np.argwhere(~given)[0]
        raise InputError(
            f"{name} has a gap: there is no row for age {ages[age]} in {years[year]} ({(~given).sum():,} "
            "such cells in all). Add it, with 0 deaths and 0 exposure if nobody was observed, or narrow "
            "--ages or --years"
        )
