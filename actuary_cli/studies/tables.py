"""`tables`: the bundled mortality tables, and a look at any one table."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from actuary_cli.basis.mortality import Table as MortalityTable
from actuary_cli.errors import InputError
from actuary_cli.inputs.bundled import BUNDLED, bundled_name
from actuary_cli.inputs.configuration.schema.mortality import MortalitySetting
from actuary_cli.inputs.files import Files
from actuary_cli.inputs.limits import YEARS
from actuary_cli.inputs.loaders.mortality.loading import bundled_table, load_mortality
from actuary_cli.notes import Notes
from actuary_cli.outputs.result import Result
from actuary_cli.outputs.summary import Block, Chart, Facts, Series, Table, Text

DECIMALS = {"qx": 7, "lambda": 4, "ex": 2}


def tables(name: str | PathLike[str] | None = None, *, born: int | None = None) -> Result:
    """List the bundled tables as `catalogue`, or give the `rates` of one of them or of a file.

    `born` reads a generational table along that year's cohort. `ex` is the curtate expectation of life.
    """
    if name is None:
        if born is not None:
            raise InputError("--born has no effect on the list; name a table too")
        return _catalogue()
    notes, setting = Notes(), _setting(name)
    table = load_mortality(setting, "mortality", Files(notes)).table
    if born is not None and table.base_year is None:
        raise InputError(f"--born has no effect, since {table.name} is not generational; remove it")
    if born is not None and born not in YEARS:
        raise InputError(f"--born {born} is not a year of birth; give one such as 1969")
    rates = _rates(table, born)
    headline = _described(table, setting.table) | {"born": born, "rates": rates.to_dicts()}
    summary = [_facts(table, headline), *_shown(rates)]
    return Result("tables", table.name, {"rates": rates}, headline, summary, setting.resolved(), notes)


def _setting(name: str | PathLike[str]) -> MortalitySetting:
    path = Path(name)
    if str(name).lower() not in BUNDLED and (path.suffix or len(path.parts) > 1 or str(name) == "-"):
        return MortalitySetting.model_construct(file=path)
    try:
        return MortalitySetting.model_construct(table=bundled_name(str(name)))
    except ValueError as error:
        raise InputError(str(error)) from None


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
    long_ago = np.full(len(ages), 0 if table.select is None else table.select.shape[2])
    rates = np.array(
        [table.rate(np.full(len(ages), sex), ages, years, long_ago) for sex in range(len(endings))]
    )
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


def _facts(table: MortalityTable, about: Mapping[str, Any]) -> Facts:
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
