"""Policies in the book's own form, from a file or a list."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from actuary_cli.contracts.policies import POLICY_SCHEMA
from actuary_cli.errors import InputError, literal
from actuary_cli.inputs.configuration.schema.configuration import Configuration
from actuary_cli.inputs.configuration.schema.policies import PolicyDefaults, PolicyFile, PolicyRow
from actuary_cli.inputs.configuration.schema.products import KINDS
from actuary_cli.inputs.files import Files
from actuary_cli.inputs.loaders.policies.checks import life_checks, range_checks, warn_of_oddities
from actuary_cli.inputs.loaders.policies.columns import DATES, policy_columns
from actuary_cli.inputs.loaders.policies.years import with_years
from actuary_cli.inputs.tabular.columns import Request, missing_columns
from actuary_cli.inputs.tabular.raw import NOTHING
from actuary_cli.inputs.tabular.sexes import read_sexes
from actuary_cli.inputs.tabular.sheet import Check, Sheet
from actuary_cli.inputs.tabular.typed import DTYPES
from actuary_cli.inputs.wording import folded, suggestion

NEEDED = (("product",), ("age", "issue_age", "birth_date"), ("sum_insured",))
# A default for one of these columns must not compete with another of them that the row does have.
ALTERNATIVES = (("age", "issue_age", "birth_date"), ("duration", "issue_date"), ("rating", "extra_mortality"))
# The terms by which administration systems say "for life".
FOR_LIFE = {"whole-life": [0, 99, 999], "annuity": [0, 999]}
UNKNOWN_PRODUCTS_NAMED = 20


@dataclass(frozen=True)
class Policies:
    frame: pl.DataFrame
    """Follows `POLICY_SCHEMA`."""
    source: str


def read_policies(
    setting: PolicyFile | list[PolicyRow], configuration: Configuration, files: Files, key: str
) -> Policies:
    if isinstance(setting, list):
        sheet, options = _listed(setting, key), PolicyFile.model_construct(file=None)
    else:
        sheet, options = _from_file(setting, configuration, files, key), setting
    frame = _with_defaults(sheet.frame, options.defaults, ["product"])
    frame, checks = _with_products(frame, configuration, options.product_codes)
    frame = _with_product_defaults(frame, configuration)
    frame = frame.with_columns(for_life=_for_life(configuration))
    frame = _with_defaults(frame, options.defaults, list(PolicyRow.model_fields))
    _demand_columns(frame, sheet, configuration, key)
    mend = (
        f"say what it means, as in {key}.sex_codes: {{{{{{sex}}: male}}}}"
        if sheet.name
        else "write male or female"
    )
    female, sex_checks = read_sexes(sheet, frame, options.sex_codes, mend)
    frame = frame.with_columns(
        pl.col("deferral").fill_null(0),
        pl.col("count").fill_null(1),
        pl.when(~pl.col("life_id").is_in(NOTHING)).then("life_id"),
        pl.when(~pl.col("for_life")).then("term"),
        female=female,
        multiple=pl.col("rating").fill_null(1) * (1 + pl.col("extra_mortality").fill_null(0)),
    )
    if not frame["id"].count():
        frame = frame.with_columns(id=pl.int_range(1, pl.len() + 1).cast(pl.String))
    elif not sheet.name:
        frame = frame.with_columns(pl.col("id").fill_null((pl.col("line") + 1).cast(pl.String)))
    frame, year_checks = with_years(frame, configuration.valuation_date, configuration.age_basis)
    frame, expiry_checks = _in_force(frame, sheet, options.expired == "skip", key, files)
    frame, person_checks = life_checks(frame, sheet)
    sheet.refuse(
        *checks, *sex_checks, *range_checks(), *year_checks, *expiry_checks, *person_checks, frame=frame
    )
    warn_of_oddities(frame, sheet, files.notes)
    frame = frame.with_columns(rating="multiple").select(POLICY_SCHEMA.names()).cast(POLICY_SCHEMA)
    return Policies(frame.rechunk(), sheet.source)


def _from_file(setting: PolicyFile, configuration: Configuration, files: Files, key: str) -> Sheet:
    """With no multistate product in sight, a file's `state` is an address or a status, and is not ours."""
    if all(product.kind != "multistate" for product in configuration.products.values()):
        setting = setting.model_copy(update={"columns": {"state": None, **setting.columns}})
    columns = policy_columns(configuration.valuation_date)
    return files.table(setting.file, columns, reading=setting, key=key, defer=True)


def _listed(rows: Sequence[PolicyRow], key: str) -> Sheet:
    schema = {column.name: DTYPES[column.kind] for column in policy_columns(None)}
    frame = pl.DataFrame({name: [getattr(row, name) for row in rows] for name in schema}, schema)
    frame = frame.with_columns(line=pl.int_range(pl.len(), dtype=pl.Int64))
    return Sheet(frame, f"{key}.{{line}}", {name: name for name in schema if frame[name].count()})


def _with_defaults(frame: pl.DataFrame, defaults: PolicyRow | None, columns: Sequence[str]) -> pl.DataFrame:
    filled = []
    for name in columns:
        if (value := getattr(defaults, name, None)) is not None:
            rivals = next((group for group in ALTERNATIVES if name in group), [name])
            lacking = pl.all_horizontal(pl.col(rivals).is_null())
            filled.append(pl.when(lacking).then(pl.lit(value, frame[name].dtype)).otherwise(name).alias(name))
    return frame.with_columns(filled)


def _with_products(
    frame: pl.DataFrame, configuration: Configuration, codes: Mapping[str, str]
) -> tuple[pl.DataFrame, list[Check]]:
    """Spell each product as the configuration does. Its own names come before the names of the kinds."""
    loose = {**KINDS, **{folded(name): name for name in configuration.products}}
    coded = {folded(code): name for code, name in codes.items()}
    spelled: dict[str, str] = {}
    checks: list[Check] = []
    for text in frame["product"].unique(maintain_order=True).drop_nulls():
        meant = coded.get(folded(text), text)
        if name := meant if meant in configuration.products else loose.get(folded(meant)):
            spelled[text] = name
        elif len(checks) < UNKNOWN_PRODUCTS_NAMED:
            hint = suggestion(meant, [*configuration.products, *dict.fromkeys(KINDS.values())])
            why = literal(f"is neither a kind nor a name under `products`; {hint}")
            checks.append(Check("product", pl.col("product") == text, why))
    if len(checks) == UNKNOWN_PRODUCTS_NAMED:
        named = pl.any_horizontal(check.wrong for check in checks)
        checks.append(
            Check("product", ~pl.col("product").is_in([*spelled.values(), ""]) & ~named, "is not a product")
        )
    renamed = {text: name for text, name in spelled.items() if text != name}
    return frame.with_columns(pl.col("product").replace(renamed)) if renamed else frame, checks


def _with_product_defaults(frame: pl.DataFrame, configuration: Configuration) -> pl.DataFrame:
    for column in PolicyDefaults.model_fields:
        given = {name: getattr(product, column, None) for name, product in configuration.products.items()}
        if values := {name: value for name, value in given.items() if value is not None}:
            default = pl.col("product").replace_strict(values, default=None, return_dtype=frame[column].dtype)
            frame = frame.with_columns(pl.col(column).fill_null(default))
    return frame


def _demand_columns(frame: pl.DataFrame, sheet: Sheet, configuration: Configuration, key: str) -> None:
    lacking = [
        " or ".join(group)
        for group in NEEDED
        if not any(name in sheet.headers or frame[name].count() for name in group)
    ]
    if lacking and sheet.name:
        headers = [*sheet.headers.values(), *sheet.detected.get("ignored_columns", ())]
        error = missing_columns(sheet.name, lacking, headers, Request(sheet.name, (), settings=f"{key}."))
        raise InputError(f"{error}; to give every row one value, set {key}.defaults")
    for name in DATES:
        if configuration.valuation_date is None and frame[name].count():
            raise InputError(
                f"is missing, and the policies have a {name}; add it, like 2025-12-31", key="valuation_date"
            )


def _for_life(configuration: Configuration) -> pl.Expr:
    """The rows that have no term, whatever the file's defaults say."""
    kinds = {kind: kind for kind in FOR_LIFE} | {
        name: each.kind for name, each in configuration.products.items()
    }
    term, product = pl.col("term"), pl.col("product")
    rows = [
        (product == name) & term.is_in(FOR_LIFE[kind]) for name, kind in kinds.items() if kind in FOR_LIFE
    ]
    rows += [(product == name) & term.is_null() for name, kind in kinds.items() if kind == "whole-life"]
    return pl.any_horizontal(False, *rows).fill_null(False)


def _in_force(
    frame: pl.DataFrame, sheet: Sheet, skip: bool, key: str, files: Files
) -> tuple[pl.DataFrame, list[Check]]:
    expired = frame.filter("expired")["line"]
    if not skip:
        why = "means that the policy has expired, as its term is {term}; remove it"
        why += f", or set {key}.expired: skip" if sheet.name else ""
        dated = pl.col("issue_date").is_not_null()
        return frame, [
            Check("issue_date", pl.col("expired") & dated, why),
            Check("duration", pl.col("expired") & ~dated, why),
        ]
    if len(expired) == frame.height:
        raise InputError(f"{sheet.name}: every policy has expired; check valuation_date and the terms")
    if len(expired):
        files.notes.warn(f"{sheet.place(expired[0])}: skipped an expired policy ({len(expired):,} in all).")
        files.notes.inputs[sheet.name]["expired_rows"] = len(expired)
    return frame.filter(~pl.col("expired")), []
