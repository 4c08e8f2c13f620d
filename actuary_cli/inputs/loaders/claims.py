"""The file of claims for a period's account."""

from dataclasses import replace
from os import PathLike

import polars as pl

from actuary_cli.errors import literal
from actuary_cli.inputs.configuration.schema.configuration import Configuration
from actuary_cli.inputs.files import Files
from actuary_cli.inputs.loaders.policies.columns import policy_column
from actuary_cli.inputs.tabular.columns import Column, names
from actuary_cli.inputs.tabular.reader import NoRowsError
from actuary_cli.inputs.tabular.sheet import Check
from actuary_cli.inputs.wording import folded, listed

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
    "claim date, date of claim, date of death, event date, date of loss, fecha, fecha de "
    "siniestro, fecha del siniestro, fecha de ocurrencia, fecha de fallecimiento"
)
AMOUNTS = "claim amount, amount paid, paid, loss, importe, importe del siniestro, indemnización"
COVERS = "rider, benefit, garantía, cobertura"
REPORTED = (
    "date reported, reported date, notified, notification date, fecha de declaración, fecha de "
    "comunicación, fecha de notificación"
)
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
        Column("amount", "number", names(AMOUNTS), units=False, fallbacks=names("claim, importe pagado")),
        Column("cover", "text", names(COVERS), required=False),
        Column("reported", "date", names(REPORTED), required=False),
    ]
    try:
        sheet = files.table(path, columns, defer=True)
    except NoRowsError as error:
        # A period without claims is ordinary, and must not stop a scheduled run.
        files.notes.warn(f"{error.message}, so there are no claims.")
        return SCHEMA.to_frame(), ""
    frame = sheet.frame.join(
        policies.select("id", "policy", "product", "ends_on_a_claim"),
        on="id",
        how="left",
        maintain_order="left",
    )
    frame, unknown = _with_covers(frame, configuration)
    # An annuity or a multi-state cover can claim again, on another day.
    occasion = ["id", "settled_cover", pl.when(~pl.col("ends_on_a_claim")).then("date")]
    frame = frame.with_columns(first=pl.col("line").min().over(occasion))
    sheet.refuse(
        Check(
            "id",
            pl.col("policy").is_null(),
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
