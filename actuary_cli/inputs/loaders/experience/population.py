"""Deaths and exposure by age and year, for a trend."""

from dataclasses import replace

import numpy as np
import polars as pl

from actuary_cli.errors import InputError
from actuary_cli.fitting.trends.population import PopulationData
from actuary_cli.inputs.configuration.schema.fitting import TrendOptions
from actuary_cli.inputs.files import Files
from actuary_cli.inputs.loaders.experience.counts import AGE, YEAR, read_counts
from actuary_cli.inputs.wording import listed

FEWEST_YEARS = 3
"""Two steps are the least from which a drift and a variance can both be had."""


def load_population(options: TrendOptions, files: Files) -> tuple[PopulationData, str | None]:
    """The population, and its sex if that is known."""
    counts = read_counts(options, [AGE, replace(YEAR, required=True)], files)
    name, frame = counts.sheet.name, counts.frame
    if counts.initial:
        frame = frame.with_columns(
            exposure=(pl.col("exposure") - pl.col("events") / 2).clip(pl.col("events") / 2)
        )
        files.notes.assume("Central exposure is the initial exposure less half the deaths.")
    age, year = frame["age"].to_numpy(), frame["year"].to_numpy()
    ages, years = (np.arange(values.min(), values.max() + 1) for values in (age, year))
    deaths, exposure, rows = np.zeros((3, len(ages), len(years)))
    cells = (age - ages[0], year - years[0])
    for total, amounts in ((deaths, frame["events"]), (exposure, frame["exposure"])):
        np.add.at(total, cells, amounts.fill_null(0).to_numpy())
    rows[cells] = 1
    population = PopulationData(ages, years, deaths, exposure, options.clip)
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
