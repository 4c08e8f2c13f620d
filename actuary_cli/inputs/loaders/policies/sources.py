"""Policies as they were written, in a file or in the configuration, under our own column names."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

import polars as pl

from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.schema.base import unknown_key
from actuary_cli.inputs.configuration.schema.configuration import Configuration
from actuary_cli.inputs.configuration.schema.policies import PolicyFile, PolicyRow
from actuary_cli.inputs.files import Files
from actuary_cli.inputs.loaders.policies.columns import policy_columns
from actuary_cli.inputs.loaders.policies.used import further_columns
from actuary_cli.inputs.tabular.columns import Column
from actuary_cli.inputs.tabular.sheet import Sheet
from actuary_cli.inputs.tabular.typed import DTYPES
from actuary_cli.inputs.wording import folded, quoted

TIMES = (
    "age",
    "issue_age",
    "age_2",
    "issue_age_2",
    "duration",
    "duration_months",
    "term",
    "term_months",
    "premium_term",
    "deferral",
    "guarantee",
    "state_duration",
)
UNITS_A_YEAR = {
    r"months?|mths?|mos|meses|mes": 12.0,
    r"quarters|trimestres": 4.0,
    r"weeks?|wks|semanas": 365.25 / 7,
    r"days?|d[ií]as": 365.25,
    r"years?|yrs?|a[ñn]os": 1.0,
}


def from_file(
    setting: PolicyFile, configuration: Configuration, files: Files, key: str, used: Collection[str]
) -> Sheet:
    """With no multistate product in sight, a file's `state` is an address or a status, and is not ours."""
    if all(product.kind != "multistate" for product in configuration.products.values()):
        setting = setting.model_copy(update={"columns": {"state": None, **setting.columns}})
    further = further_columns(used, configuration)
    if setting.defaults:
        _refuse_unused_keys(setting.defaults, further, f"{key}.defaults")
    columns = [*policy_columns(configuration.valuation_date), *further]
    return _in_our_units(files.table(setting.file, columns, reading=setting, key=key, defer=True))


def _in_our_units(sheet: Sheet) -> Sheet:
    """A unit of time in a header is honoured, whichever column the header is read as."""
    converted = []
    for name in sheet.headers.keys() & set(TIMES):
        ours = 12 if name.endswith("_months") else 1
        if (theirs := units_a_year(sheet.headers[name]) or ours) != ours:
            converted.append((pl.col(name) * ours / theirs).round(12))
    return replace(sheet, frame=sheet.frame.with_columns(converted))


def units_a_year(header: str) -> float | None:
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).lower())
    return next(
        (units for unit, units in UNITS_A_YEAR.items() for word in words if re.fullmatch(unit, word)), None
    )


def from_list(
    rows: Sequence[PolicyRow], configuration: Configuration, key: str, used: Collection[str]
) -> Sheet:
    schema = {column.name: DTYPES[column.kind] for column in policy_columns(None)}
    values = {name: [getattr(row, name) for row in rows] for name in schema}
    further = further_columns(used, configuration)
    for number, row in enumerate(rows):
        _refuse_unused_keys(row, further, f"{key}.{number}")
    for column in further:
        schema[column.name] = DTYPES[column.kind]
        values[column.name] = [
            _further_value(row, column, f"{key}.{number}") for number, row in enumerate(rows)
        ]
    frame = pl.DataFrame(values, schema).with_columns(line=pl.int_range(pl.len(), dtype=pl.Int64))
    headers = {name: name.partition(":")[2] or name for name in schema if frame[name].count()}
    return Sheet(frame, f"{key}.{{line}}", headers)


def _further_value(row: PolicyRow, column: Column, key: str) -> str | float | None:
    for name, text in (row.model_extra or {}).items():
        if folded(name) == folded(column.aliases[0]):
            try:
                return float(text) if column.kind == "number" else text.strip() or None
            except ValueError:
                raise InputError(
                    f"{quoted(text)} is not an amount; give a number", key=f"{key}.{name}"
                ) from None
    return None


def _refuse_unused_keys(row: PolicyRow, further: Sequence[Column], key: str) -> None:
    used = [column.aliases[0] for column in further]
    for name in row.model_extra or ():
        if folded(name) not in map(folded, used):
            raise InputError(unknown_key(name, [*PolicyRow.model_fields, *used]), key=f"{key}.{name}")
