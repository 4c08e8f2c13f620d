"""`tables`: the bundled mortality tables, and a look at any one table."""

import re
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from pydantic import BaseModel, ValidationError

from actuary_cli.arrays import Floats, Ints
from actuary_cli.basis.mortality import Table as MortalityTable
from actuary_cli.errors import InputError
from actuary_cli.inputs.bundled import BUNDLED, bundled_name
from actuary_cli.inputs.configuration.complaints import explained
from actuary_cli.inputs.configuration.document import Overrides, overridden
from actuary_cli.inputs.configuration.schema.mortality import MortalitySetting
from actuary_cli.inputs.configuration.tree import from_python
from actuary_cli.inputs.files import Files
from actuary_cli.inputs.limits import YEARS
from actuary_cli.inputs.loaders.mortality.loading import ADJUSTMENTS, bundled_table, load_mortality
from actuary_cli.notes import Notes
from actuary_cli.outputs.result import Result
from actuary_cli.outputs.summary import Block, Chart, Facts, Series, Table, Text

DECIMALS = {"qx": 7, "lambda": 4, "ex": 2}
GLANCE_AGES = (0, 20, 40, 65, 85)
PENSION_AGE = 65
KEY = "mortality"
# A message's advice, as it is worded for a configuration file.
ADVICE = re.compile(rf"\b[Ss]et {KEY}\.(\w+): (\{{[^}}]*\}}|\[[^\]]*\]|[^\s,;]*[^\s,;.])")


class TableSettings(BaseModel):
    mortality: MortalitySetting


def tables(
    name: str | PathLike[str] | None = None, *, born: int | None = None, overrides: Overrides = ()
) -> Result:
    """List the bundled tables as `catalogue`, or give the `rates` of one of them or of a file.

    `born` reads a generational table along that year's cohort. `ex` is the curtate expectation of life.
    `overrides` gives the keys of a `mortality` setting that say how to read a file, such as `sheet`.
    """
    if name is None:
        if born is not None or overrides:
            raise InputError(
                f"{'--set' if overrides else '--born'} has no effect on the list; name a table too"
            )
        return _catalogue()
    notes, setting = Notes(), _setting(name, overrides)
    try:
        table = load_mortality(setting, KEY, Files(notes), female=()).table
    except InputError as error:
        if advice := ADVICE.search(error.message):
            example = f"On this command, write such a setting as --set '{advice[1]}={advice[2]}'"
            raise InputError(f"{error.message}\n{example}", key=error.key) from error
        raise
    if born is not None and table.base_year is None:
        raise InputError(f"--born has no effect, since {table.name} is not generational; remove it")
    if born is not None and born not in YEARS:
        raise InputError(f"--born {born} is not a year of birth; give one such as 1969")
    rates = _rates(table, born)
    headline = _described(table, setting.table) | {"born": born, "rates": rates.to_dicts()}
    read = [found for found in notes.inputs.values() if "format" in found]
    summary = [
        _facts(table, headline, read),
        *_shown(rates),
        *_columns_used(read),
        _glance(table, born, read),
    ]
    return Result("tables", table.name, {"rates": rates}, headline, summary, setting.resolved(), notes)


def _setting(name: str | PathLike[str], overrides: Overrides) -> MortalitySetting:
    path = Path(name)
    if str(name).lower() not in BUNDLED and (path.suffix or len(path.parts) > 1 or str(name) == "-"):
        return _with_overrides(path, overrides) if overrides else MortalitySetting.model_construct(file=path)
    if overrides:
        raise InputError("--set says how to read a file, so it has no effect on a bundled table; remove it")
    try:
        return MortalitySetting.model_construct(table=bundled_name(str(name)))
    except ValueError as error:
        raise InputError(str(error)) from None


def _with_overrides(path: Path, overrides: Overrides) -> MortalitySetting:
    def full(key: str) -> str:
        return f"{KEY}.{key.removeprefix(f'{KEY}.')}"

    given: Overrides
    if isinstance(overrides, Mapping):
        given = {full(key): value for key, value in overrides.items()}
    else:
        given = list(map(full, [overrides] if isinstance(overrides, str) else overrides or ()))
    root = overridden(from_python({KEY: {"file": str(path)}}), given)
    try:
        setting = TableSettings.model_validate(root).mortality
    except ValidationError as error:
        raise explained(error, root, "") from None
    if adjustments := sorted(ADJUSTMENTS & setting.model_fields_set):
        raise InputError(
            f"--set {adjustments[0]} has no effect here, as a table is shown unadjusted; remove it"
        )
    return setting


def _described(table: MortalityTable, bundled: str | None) -> dict[str, Any]:
    entry = BUNDLED.get(bundled or "")
    return {
        "name": table.name,
        "use": entry and entry.use,
        "first_age": table.first_age,
        "last_age": table.last_age,
        "base_year": table.base_year,
        "superseded_by": entry and entry.superseded_by,
        "source": entry and entry.source,
    }


def _catalogue() -> Result:
    notes = Notes()
    entries = [_described(bundled_table(name, notes), name) for name in BUNDLED]
    rows = [
        [
            each["name"],
            each["use"],
            "superseded" if each["superseded_by"] else "current",
            f"{each['first_age']}-{each['last_age']}",
        ]
        for each in entries
    ]
    summary: list[Block] = [
        Table("", ["Name", "Use", "Status", "Ages"], rows, labels=3),
        Text(
            "Spain's statutory tables, by sex. Those for annuities are generational. "
            "`actuary tables NAME` shows the rates and their source.",
            "quiet",
        ),
    ]
    frames = {"catalogue": pl.DataFrame(entries)}
    return Result("tables", "Bundled mortality tables", frames, {"tables": entries}, summary, {}, notes)


def _rates(table: MortalityTable, born: int | None) -> pl.DataFrame:
    """The ultimate rates: of one cohort, or else of the table's base year."""
    ages = np.arange(table.first_age, table.last_age + 1)
    years = np.full(len(ages), table.base_year or 0) if born is None else born + ages
    endings = ["_male", "_female"] if len(table.rates) == 2 else [""]
    rates = _ultimate(table, years)
    measures = {"qx": rates}
    if born is None and table.improvement is not None:
        measures["lambda"] = table.improvement
    if table.closed and (born is not None or table.base_year is None):
        measures["ex"] = expectation = np.zeros_like(rates)
        for row in reversed(range(len(ages) - 1)):
            expectation[:, row] = (1 - rates[:, row]) * (1 + expectation[:, row + 1])
    columns = {
        name + ending: values[sex] for name, values in measures.items() for sex, ending in enumerate(endings)
    }
    return pl.DataFrame({"age": ages, **columns})


def _ultimate(table: MortalityTable, years: Ints) -> Floats:
    """By sex and age, each age in its own calendar year."""
    ages = np.arange(table.first_age, table.last_age + 1)
    long_ago = np.full(len(ages), 0 if table.select is None else table.select.shape[2])
    return np.array(
        [table.rate(np.full(len(ages), sex), ages, years, long_ago) for sex in range(len(table.rates))]
    )


def _columns_used(read: Sequence[Mapping[str, Any]]) -> list[Block]:
    rows = [[ours, theirs] for found in read for ours, theirs in found.get("columns", {}).items()]
    return [Table("Columns used", ["As", "In the file"], rows, labels=2)] if rows else []


def _glance(table: MortalityTable, born: int | None, read: Sequence[Mapping[str, Any]]) -> Table:
    """A few rates and the expectation of life: of the cohort asked for, or of the first and last year."""
    ages, about = np.arange(table.first_age, table.last_age + 1), read[0] if read else {}
    cohorts = [born] if born else about.get("birth_years", [])
    views = {f", born in {year}": year + ages for year in cohorts} or {
        f", in {year}" if year else "": np.full(len(ages), year or 0)
        for year in about.get("calendar_years", [table.base_year])
    }
    shown = [age for age in GLANCE_AGES if age in ages] or [table.first_age]
    rows = []
    for view, years in views.items():
        sexes = ["Men", "Women"] if len(table.rates) == 2 else [about.get("lives", "All")]
        for sex, rates in zip(sexes, _ultimate(table, years), strict=True):
            expectation = 0.5 + np.cumprod(1 - rates[ages >= PENSION_AGE]).sum()
            life = f"{expectation:.2f}{'' if table.closed else '+'}" if PENSION_AGE in ages else ""
            rows.append([sex + view, *(f"{rates[age - table.first_age]:.6f}" for age in shown), life])
    headers = ["Lives", *(f"q({age})" for age in shown), f"e({PENSION_AGE})"]
    return Table(f"At a glance: death rates, and life expectancy at {PENSION_AGE}", headers, rows, labels=1)


def _facts(table: MortalityTable, about: Mapping[str, Any], read: Sequence[Mapping[str, Any]]) -> Facts:
    ending = "" if table.closed else "; open, as the last rate is below 1"
    facts = {
        "Use": about["use"],
        "Source": about["source"],
        "Ages": f"{table.first_age} to {table.last_age}{ending}",
    }
    if about["superseded_by"]:
        facts["Status"] = f"superseded by {about['superseded_by']}"
    if about["born"]:
        facts["Cohort"] = f"born in {about['born']}"
    elif read and "birth_years" in read[0]:
        first, last = read[0]["birth_years"]
        facts["Rates"] = f"of those born in {first}; --born YEAR follows another cohort, up to {last}"
    elif table.base_year:
        facts["Rates"] = f"of {table.base_year}; --born YEAR follows a cohort"
    if table.improvement is not None:
        facts["In year T"] = f"qx · exp(−lambda · (T − {table.base_year}))"
    if table.select is not None:
        facts["Select period"] = f"{table.select.shape[2]} years; the ultimate rates are shown"
    return Facts([(label, text) for label, text in facts.items() if text])


def _shown(rates: pl.DataFrame) -> list[Block]:
    places = [DECIMALS[name.partition("_")[0]] for name in rates.columns[1:]]
    rows = [
        [str(age), *(f"{value:.{decimals}f}" for value, decimals in zip(values, places, strict=True))]
        for age, *values in rates.iter_rows()
    ]
    positive = {name: rates.filter(pl.col(name) > 0) for name in rates.columns if name.startswith("qx")}
    lines = [Series(name, frame["age"].to_list(), frame[name].to_list()) for name, frame in positive.items()]
    return [Table("", rates.columns, rows, labels=0), Chart("Death rates", "Age", "qx", lines, log_y=True)]
