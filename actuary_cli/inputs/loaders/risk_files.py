"""The files of a treaty run by groups: its risks, and the claims and cancellations on them."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from typing import Literal, TypeAlias

import polars as pl

from actuary_cli.applications.groups.terms import Terms
from actuary_cli.errors import InputError, literal
from actuary_cli.inputs.files import Check, Column, Files, Reading, Sheet
from actuary_cli.inputs.limits import MAX_AGE, MAX_AMOUNT
from actuary_cli.inputs.loaders import claims
from actuary_cli.inputs.loaders.policies.checks import HIGHEST_EXTRA_MORTALITY
from actuary_cli.inputs.loaders.policies.columns import policy_column
from actuary_cli.inputs.loaders.policies.material import Scrutiny, is_identity
from actuary_cli.inputs.loaders.policies.units import in_our_units
from actuary_cli.inputs.tabular.columns import bare, names
from actuary_cli.inputs.tabular.numbers import SAMPLE_ROWS
from actuary_cli.inputs.tabular.reader import NoRowsError
from actuary_cli.inputs.tabular.sheet import UnusedColumn
from actuary_cli.inputs.wording import folded, listed, quoted
from actuary_cli.notes import Notes

EntryKind: TypeAlias = Literal["claims", "cancellations"]

SMALLEST_SUM = 0.01
ID_HEADERS = names("risk, risk id, risk no, risk number, riesgo, id riesgo, nº riesgo")
CURRENT_SUM_HEADERS = ["current_sum", *policy_column("current_sum").aliases]
AMOUNT_HEADERS = {
    "claims": names(claims.AMOUNTS),
    "cancellations": names("return premium, cancelled premium, refund, importe, prima anulada, extorno"),
}
CRITERION_COLUMNS = {"issue_age": ("issue_age", "age", "duration"), "rating": ("rating", "extra_mortality")}


@dataclass(frozen=True)
class Rows:
    frame: pl.DataFrame
    """What the calculation needs."""
    carried: pl.DataFrame
    """The file's other columns, to be shown beside the results."""
    name: str


def read_risks(
    path: str | PathLike[str],
    reading: Reading | None,
    terms: Terms,
    products: Collection[str] | None,
    files: Files,
) -> Rows:
    """Only the columns that the treaty needs are interpreted, since a `rating` or a `duration` means
    something else outside life business. `products` are the ones covered, or None for all.
    """
    needed = ["id", "sum_insured", "premium", *(["product"] if products is not None else [])]
    optional = ["life_id", *CRITERION_COLUMNS.get(terms.retention.by or "", ())]
    if len(set(terms.commission)) > 1 and "duration" not in optional:
        optional.append("duration")
    columns = [_column(name, required=name in needed) for name in needed + optional]
    sheet = files.table(path, columns, keep_others=True, reading=reading, key="risks", defer=True)
    sheet = _in_our_units(sheet, files.notes)
    criterion, checks = _criterion(sheet, terms, files.notes)
    sheet.refuse(*_risk_checks(sheet), *checks)
    frame = sheet.frame.select(
        "id", "sum_insured", "premium", **criterion, **_duration(sheet, terms, files.notes)
    )
    life = sheet.frame["life_id"]
    if products is not None:
        frame = frame.with_columns(covered=_covered(sheet, products, files.notes))
        life = life.set(~frame["covered"], None)
    if life.count():
        frame = frame.with_columns(life=_lives(life))
        _warn_of_near_lives(sheet, files.notes)
    _warn_of_oddities(sheet, terms, files.notes)
    absent = [name for name in optional if name not in sheet.headers]
    others = sheet.frame.drop("id", "sum_insured", "premium", "line", *absent)
    return Rows(frame, _carried(sheet, others, reading, "risks", files.notes), sheet.name)


def read_entries(
    kind: EntryKind, path: str | PathLike[str], reading: Reading | None, risks: Rows, files: Files
) -> Rows:
    """Claims or cancellations, each with the `row` of its risk. A risk may have several."""
    sheet = _entry_sheet(kind, path, reading, files)
    ceiling = "sum_insured" if kind == "claims" else "premium"
    known = risks.frame.select("id", ceiling=ceiling).with_row_index("row")
    # Picking out the few risks that are named first is far quicker than joining on them all.
    known = known.filter(pl.col("id").is_in(sheet.frame["id"].implode()))
    frame = sheet.frame.select("id", "amount", "line").join(known, "id", "left", maintain_order="left")
    amount = pl.col("amount")
    if kind == "claims":
        too_large = Check(
            "amount", amount > pl.col("ceiling"), "is above the risk's sum insured of {ceiling:,.2f}"
        )
        negative = "is negative; take a recovery off the claim that it belongs to"
    else:
        too_large, negative = (
            _too_large("amount"),
            "is negative; give the premium returned as a positive amount",
        )
    unknown = f"is not among the risks of {literal(risks.name)}; add the risk, or correct the id"
    checks = [Check("id", pl.col("row").is_null(), unknown), Check("amount", amount < 0, negative), too_large]
    sheet.refuse(*checks, frame=frame)
    over = amount.sum().over("row") > pl.col("ceiling") + SMALLEST_SUM / 2
    what = f"the {kind} on this risk come to more than its {ceiling.replace('_', ' ')}; all are counted"
    _warn(sheet, frame.filter(over).unique("row", keep="last", maintain_order=True), what, files.notes)
    carried = _carried(sheet, sheet.frame.drop("id", "amount", "line"), reading, kind, files.notes)
    return Rows(frame.select("id", "amount", "row"), carried, sheet.name)


def _entry_sheet(kind: EntryKind, path: str | PathLike[str], reading: Reading | None, files: Files) -> Sheet:
    columns = [_column("id", required=True), Column("amount", "number", AMOUNT_HEADERS[kind], units=False)]
    try:
        sheet = files.table(path, columns, keep_others=True, reading=reading, key=kind, defer=True)
    except NoRowsError as error:
        # A period without claims is ordinary, and must not stop a scheduled run.
        files.notes.warn(f"{error.message}, so there are no {kind}.")
        return Sheet(pl.DataFrame(schema={"id": pl.String, "amount": pl.Float64, "line": pl.Int64}), "", {})
    return _in_our_units(sheet, files.notes)


def _column(name: str, required: bool) -> Column:
    """A risk file answers to the headers of a policy file. Its one sum may be headed as a current one."""
    column = policy_column(name)
    return replace(
        column,
        kind="whole" if name in ("age", "issue_age", "duration") else column.kind,
        aliases=[*column.aliases, *(ID_HEADERS if name == "id" else ())],
        guesses=[*column.guesses, *(CURRENT_SUM_HEADERS if name == "sum_insured" else ())],
        required=required,
    )


def _in_our_units(sheet: Sheet, notes: Notes) -> Sheet:
    sheet = in_our_units(sheet, notes, None, "To multiply a column by {scale}, put the unit in its header.")
    years = [name for name in ("age", "issue_age", "duration") if name in sheet.headers]
    return replace(sheet, frame=sheet.frame.with_columns(pl.col(years).floor().cast(pl.Int64)))


def _carried(
    sheet: Sheet, others: pl.DataFrame, reading: Reading | None, key: str, notes: Notes
) -> pl.DataFrame:
    """The columns to show beside the results, which identity numbers are not."""
    texts = [values for values in others if values.name not in sheet.headers]
    columns = [UnusedColumn(values.name, values.head(SAMPLE_ROWS), values.clone) for values in texts]
    if key == "risks":
        settled = {bare(header) for header in ([*reading.where, *reading.ignore] if reading else ())}
        judged = [column for column in columns if bare(column.header) not in settled]
        dismissed = [name for name, header in reading.columns.items() if header is None] if reading else []
        Scrutiny(sheet, sheet.frame.select("line"), key, dismissed, life_policies=False).warn(judged, notes)
    if private := [column.header for column in columns if is_identity(column)]:
        notes.assume(
            f"{sheet.name}: the identity numbers under {listed(private)} are kept out of the results."
        )
    return others.drop(private)


def _risk_checks(sheet: Sheet) -> list[Check]:
    checks = [
        Check("sum_insured", pl.col("sum_insured") < SMALLEST_SUM, "insures nothing; give a sum above 0"),
        Check("premium", pl.col("premium") < 0, "is negative; list returned premiums under --cancellations"),
        _too_large("sum_insured"),
        _too_large("premium"),
    ]
    for name in ("issue_age", "age", "duration"):
        if name in sheet.headers:
            why = f"is not a number of years from 0 to {MAX_AGE}"
            checks.append(Check(name, ~pl.col(name).is_between(0, MAX_AGE), why))
    # Hashes are much quicker to count than texts, and if they all differ then so do the ids.
    if sheet.frame["id"].hash().n_unique() < sheet.frame.height:
        repeated = pl.col("id").is_not_null() & ~pl.col("id").is_first_distinct()
        why = (
            "is already the id of an earlier risk; give each its own, and the same life_id to accumulate them"
        )
        checks.append(Check("id", repeated, why))
    return checks


def _too_large(name: str) -> Check:
    return Check(name, pl.col(name) > MAX_AMOUNT, f"is above the limit of {MAX_AMOUNT:.0e}")


def _criterion(sheet: Sheet, terms: Terms, notes: Notes) -> tuple[dict[str, pl.Expr], list[Check]]:
    """The column that places each risk in a band of retentions, when it is not the premium rate."""
    if terms.retention.by == "issue_age":
        if not sheet.headers.keys() & {"issue_age", "age"}:
            raise InputError(
                f"{sheet.name}: the retention goes by issue_age; add that column, or age and duration"
            )
        if "issue_age" not in sheet.headers and "duration" not in sheet.headers:
            notes.warn(
                f"{sheet.name} has no issue_age and no duration, so its age is taken as the age at issue."
            )
        age = pl.coalesce("issue_age", pl.col("age") - pl.col("duration").fill_null(0))
        return {"issue_age": age}, [
            Check("issue_age", age.is_null(), "the retention depends on it, so give it or an age"),
            Check("duration", pl.col("issue_age").is_null() & (age < 0), "is above the age"),
        ]
    if terms.retention.by == "rating":
        if not sheet.headers.keys() & {"rating", "extra_mortality"}:
            notes.warn(
                f"{sheet.name} has no rating and no extra_mortality, so every risk is taken as standard."
            )
        rating, extra = pl.col("rating"), pl.col("extra_mortality")
        return {"rating": pl.coalesce(rating, 1 + extra, 1.0)}, [
            Check("rating", rating <= 0, "is not a multiple of the death rates; a standard life has 1"),
            Check(
                "extra_mortality",
                ~extra.is_between(-1, HIGHEST_EXTRA_MORTALITY, closed="right"),
                "is out of range; write the addition with its sign, like 50%",
            ),
            Check(
                "extra_mortality",
                extra.is_not_null() & rating.is_not_null(),
                "stands beside a rating; give one",
            ),
        ]
    return {}, []


def _duration(sheet: Sheet, terms: Terms, notes: Notes) -> dict[str, pl.Expr]:
    if len(set(terms.commission)) == 1:
        return {}
    if "duration" in sheet.headers:
        return {"duration": pl.col("duration").fill_null(0)}
    notes.warn(
        f"The commission goes by policy year, but {sheet.name} has no duration (whole years in force), so "
        f"every risk earns the first year's {terms.commission[0] * 100:g}%."
    )
    return {}


def _covered(sheet: Sheet, products: Collection[str], notes: Notes) -> pl.Series:
    found, wanted = sheet.frame["product"], set(map(folded, products))
    present: Sequence[str] = found.unique().sort().to_list()
    covered = found.is_in([name for name in present if folded(name) in wanted])
    if not covered.any():
        raise InputError(
            f"{sheet.name}: the treaty covers {listed(products)}, but the products here are "
            f"{listed(map(quoted, present))}; correct the treaty's `products`"
        )
    if outside := [quoted(name) for name in present if folded(name) not in wanted]:
        notes.assume(f"The treaty does not cover {listed(outside)}: those risks all stay in group 0.")
    return covered


def _lives(life_ids: pl.Series) -> pl.Series:
    """Number each life by its first row. A risk without a `life_id` is a life of its own."""
    life, row = pl.col("life_id"), pl.col("row")
    first = pl.when(life.is_null()).then(row).otherwise(row.first().over(life))
    return life_ids.to_frame().with_row_index("row").select(first).to_series()


def _warn_of_near_lives(sheet: Sheet, notes: Notes) -> None:
    """A `life_id` is matched exactly, so a slip in typing one would split an accumulation without a word."""
    exact = sheet.frame["life_id"]
    loose = exact.str.to_lowercase().str.strip_chars_end(".")
    if (loose.str.len_bytes() != loose.str.len_chars()).any():
        loose = loose.str.normalize("NFKC")
    if loose.hash().n_unique() < exact.hash().n_unique():
        near = sheet.frame.select("line").filter(exact.is_first_distinct() & ~loose.is_first_distinct())
        _warn(sheet, near, "the life_id is almost an earlier one, but is not accumulated with it", notes)


def _warn_of_oddities(sheet: Sheet, terms: Terms, notes: Notes) -> None:
    frame = sheet.frame.select("line", "sum_insured", "premium")
    above = frame.filter(pl.col("premium") > pl.col("sum_insured"))
    _warn(sheet, above, "the premium is above the sum insured", notes)
    if terms.retention.by == "premium_rate":
        free = frame.filter(pl.col("premium") == 0)
        _warn(sheet, free, "the premium is 0, and the retention goes by the premium rate", notes)
    counts = _column("count", required=False).spellings
    for header in sheet.frame.columns:
        if folded(header) in counts and (sheet.frame[header] != "1").any():
            notes.warn(f"{sheet.name}: each row is one risk; column {quoted(header)} multiplies nothing.")


def _warn(sheet: Sheet, rows: pl.DataFrame, what: str, notes: Notes) -> None:
    if rows.height:
        others = f" ({rows.height:,} such risks in all)" if rows.height > 1 else ""
        notes.warn(f"{sheet.place(rows['line'][0])}: {what}{others}.")
