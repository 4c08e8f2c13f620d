"""The file of claims for a period's account."""

import re
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike

import polars as pl

from actuary_cli.errors import InputError, literal
from actuary_cli.inputs.configuration.schema.configuration import Configuration
from actuary_cli.inputs.configuration.schema.policies import PolicyFile
from actuary_cli.inputs.disk import label
from actuary_cli.inputs.files import Files, Reading
from actuary_cli.inputs.loaders.policies.columns import policy_column
from actuary_cli.inputs.tabular.columns import Column, names
from actuary_cli.inputs.tabular.reader import NoRowsError
from actuary_cli.inputs.tabular.sheet import Check, Sheet
from actuary_cli.inputs.wording import folded, listed, quoted

SCHEMA = pl.Schema(
    {
        "id": pl.String(),
        "date": pl.Date(),
        "amount": pl.Float64(),
        "cover": pl.String(),  # empty: the main cover
        "reported": pl.Date(),
        "line": pl.Int64(),
        "policy": pl.UInt32(),  # its row among the policies
    }
)
DATES = (
    "claim date, date of claim, date of death, death date, event date, date of event, date of loss, "
    "loss date, incurred date, fecha, fecha de siniestro, fecha del siniestro, fecha de ocurrencia, "
    "fecha de fallecimiento, fecha de defunción"
)
AMOUNTS = "claim amount, amount paid, paid, loss, importe, importe del siniestro, indemnización"
OTHER_AMOUNTS = (
    "claim, claim paid, paid amount, amount settled, settled amount, gross amount, gross claim, "
    "benefit paid, importe pagado, importe bruto, importe liquidado, capital pagado, prestación"
)
COVERS = "rider, benefit, garantía, cobertura"
REPORTED = (
    "date reported, reported date, report date, reported on, notified, date notified, notification date, "
    "date of notification, fecha de declaración, fecha de comunicación, fecha de notificación, fecha de aviso"
)
# Parts of a header which, if it went unread, would change what is recovered.
TELLING = {
    "reported": re.compile("report|notif|declara|comunica|aviso"),
    "cover": re.compile("rider|cover|garantia|cobertura"),
}
DATE = Column("date", "date", names(DATES))
MAIN_COVER = names("main, death, life, principal, fallecimiento, muerte, vida")


def read_claims(
    path: str | PathLike[str] | None, policies: pl.DataFrame, configuration: Configuration, files: Files
) -> tuple[pl.DataFrame, str]:
    """Also gives the text that places a line in messages. `policies` says which are `ends_on_a_claim`."""
    if path is None:
        return SCHEMA.to_frame(), ""
    columns = [
        replace(policy_column("id"), required=True),
        DATE,
        Column("amount", "number", names(AMOUNTS), units=False, fallbacks=names(OTHER_AMOUNTS)),
        Column("cover", "text", names(COVERS), required=False),
        Column("reported", "date", names(REPORTED), required=False),
    ]
    try:
        sheet = _table(path, columns, configuration, files)
    except NoRowsError as error:
        # A period without claims is ordinary, and must not stop a scheduled run.
        files.notes.assume(f"{error.message}, so there are no claims.")
        return SCHEMA.to_frame(), ""
    _name_unread(sheet, files)
    frame = sheet.frame.join(
        policies.select("id", "policy", "product", "ends_on_a_claim", "count"),
        on="id",
        how="left",
        maintain_order="left",
    )
    frame, unknown = _with_covers(frame, configuration)
    # An annuity, a multi-state cover or a row of several lives can claim again, on another day.
    again = ~pl.col("ends_on_a_claim") | (pl.col("count") > 1)
    occasion = ["id", "settled_cover", pl.when(again).then("date")]
    frame = frame.with_columns(first=pl.col("line").min().over(occasion))
    frame = _with_likely_ids(frame, policies)
    sheet.refuse(
        Check(
            "id",
            pl.col("likely").is_not_null(),
            "is not in the policy file, which has {likely}; write the ids alike in both",
        ),
        Check(
            "id",
            pl.col("policy").is_null() & pl.col("likely").is_null(),
            "is not in the policy file; keep the policies that have left in that file",
        ),
        Check("date", pl.col("date").is_null(), "give the day of the claim"),
        Check(
            "amount",
            pl.col("amount").is_null() | (pl.col("amount") < 0),
            "give the amount settled, 0 or more",
        ),
        Check(
            "reported",
            pl.col("reported") < pl.col("date"),
            "is before the claim itself, on {date}; correct one of them",
        ),
        *unknown,
        Check(
            "id",
            pl.col("line") > pl.col("first"),
            "repeats the claim on line {first}; keep one, or name a rider under `cover`",
        ),
        frame=frame,
    )
    return frame.with_columns(cover="settled_cover").select(SCHEMA.names()).cast(SCHEMA), sheet.source


def _table(
    path: str | PathLike[str], columns: Sequence[Column], configuration: Configuration, files: Files
) -> Sheet:
    """A few claims often cannot show how their dates and numbers are written, where the policy file does."""
    try:
        return files.table(path, columns, defer=True)
    except NoRowsError:
        raise
    except InputError as error:
        policies = configuration.policies
        if not isinstance(policies, PolicyFile):
            raise
        detected = files.notes.inputs[label(policies.file)]
        # A decimal point is also what is reported of a file that shows no mark at all.
        order, mark = policies.date_order or detected.get("date_order"), policies.decimal
        if detected.get("decimal") == "comma":
            mark = "comma"
        if not order and "the day or the month first" in error.message:
            raise InputError(f"{error}, or set policies.date_order, which this file follows") from None
        if not (order or mark):
            raise
    sheet = files.table(path, columns, defer=True, reading=Reading(date_order=order, decimal=mark))
    habits = [f"dates {order}"] * bool(order) + [f"a decimal {mark}"] * bool(mark)
    files.notes.assume(f"{sheet.name} is read like the policy file, with {' and '.join(habits)}.")
    return sheet


def _name_unread(sheet: Sheet, files: Files) -> None:
    headers = [each.header for each in sheet.unused]
    if headers:
        files.notes.assume(f"{sheet.name}: nothing is taken from {listed(map(quoted, headers), 8)}.")
    for name, words in TELLING.items():
        for header in headers:
            said = any(quoted(header) in text for text in files.notes.warnings)
            if name not in sheet.headers and words.search(folded(header)) and not said:
                files.notes.warn(
                    f"{sheet.name}: column {quoted(header)} is ignored, but it looks like `{name}`. "
                    "If it is, give it that header."
                )


def _with_likely_ids(frame: pl.DataFrame, policies: pl.DataFrame) -> pl.DataFrame:
    """A spreadsheet drops the leading zeros of an id, and people change its case."""
    if not frame["policy"].has_nulls():
        return frame.with_columns(likely=pl.lit(None, pl.String))
    plain = pl.col("id").str.to_lowercase().str.strip_chars_start("0")
    known = policies.select(likely="id", plain=plain).unique("plain", keep="first")
    frame = frame.with_columns(plain=pl.when(pl.col("policy").is_null()).then(plain))
    return frame.join(known, on="plain", how="left", maintain_order="left")


def _with_covers(frame: pl.DataFrame, configuration: Configuration) -> tuple[pl.DataFrame, list[Check]]:
    """Spell each rider as its product does."""
    settled: pl.Expr = pl.lit("")
    checks = []
    for product, cover in frame.select("product", "cover").drop_nulls().unique(maintain_order=True).rows():
        riders = {folded(name): name for name in getattr(configuration.products.get(product), "riders", ())}
        rows = (pl.col("product") == product) & (pl.col("cover") == cover)
        if folded(cover) in riders:
            settled = pl.when(rows).then(pl.lit(riders[folded(cover)])).otherwise(settled)
        elif folded(cover) not in map(folded, (*MAIN_COVER, product)):
            known = f"its riders are {listed(riders.values())}" if riders else "it has none"
            checks.append(
                Check(
                    "cover",
                    rows,
                    literal(f"is not a rider of {product}: {known}. Leave it empty for the main cover"),
                )
            )
    return frame.with_columns(settled_cover=settled), checks
