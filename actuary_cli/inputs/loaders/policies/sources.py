"""Policies as they were written, in a file or in the configuration, under our own column names."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import polars as pl

from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.schema.base import unknown_key
from actuary_cli.inputs.configuration.schema.configuration import Configuration
from actuary_cli.inputs.configuration.schema.policies import PolicyFile, PolicyRow
from actuary_cli.inputs.files import Files
from actuary_cli.inputs.loaders.policies.columns import policy_columns
from actuary_cli.inputs.loaders.policies.units import in_our_units
from actuary_cli.inputs.loaders.policies.used import further_columns
from actuary_cli.inputs.tabular.columns import Column
from actuary_cli.inputs.tabular.sheet import Sheet
from actuary_cli.inputs.tabular.typed import DTYPES
from actuary_cli.inputs.tabular.units import mentions
from actuary_cli.inputs.wording import folded, quoted

MEANS_OF_PAYMENT = (
    r"debit|dd|card|cash|cheque|check|transfer\w*|standing order|payroll|bank|banco|bancari[oa]|sepa"
    r"|domicilia\w+|tarjeta|efectivo|nomina"
)


def from_file(
    setting: PolicyFile, configuration: Configuration, files: Files, key: str, used: Collection[str]
) -> Sheet:
    """With no multistate product in sight, a file's `state` is an address or a status, and is not ours."""
    has_states = "state" in setting.columns or any(
        each.kind == "multistate" for each in configuration.products.values()
    )
    further = further_columns(used, configuration)
    if setting.defaults:
        _refuse_unused_keys(setting.defaults, further, f"{key}.defaults")
    ours = [
        each for each in policy_columns(configuration.valuation_date) if has_states or each.name != "state"
    ]
    sheet = files.table(setting.file, [*ours, *further], reading=setting, key=key, defer=True)
    if "frequency" not in setting.columns and _holds_means_of_payment(sheet):
        setting = setting.model_copy(update={"ignore": [*setting.ignore, sheet.headers["frequency"]]})
        sheet = files.table(setting.file, [*ours, *further], reading=setting, key=key, defer=True)
    if not has_states:
        sheet = replace(sheet, frame=sheet.frame.with_columns(state=pl.lit(None, pl.String)))
    return in_our_units(
        sheet, files.notes, setting.scale, f"Set {key}.scale: {{scale}}, or 1 if they are right."
    )


def _holds_means_of_payment(sheet: Sheet) -> bool:
    """`Forma de pago` says how often in one office, and by what means in another."""
    if sheet.headers.get("frequency", "frequency") == "frequency":
        return False
    texts = sheet.frame["frequency"].unique().drop_nulls()
    return 0 < len(texts) < 20 and all(mentions(text, MEANS_OF_PAYMENT) for text in texts)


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
