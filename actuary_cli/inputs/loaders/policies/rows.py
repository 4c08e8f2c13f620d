"""Policies in the book's own form, from a file or a list."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import timedelta

import polars as pl

from actuary_cli.contracts.policies import POLICY_SCHEMA
from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.schema.configuration import Configuration
from actuary_cli.inputs.configuration.schema.policies import PolicyFile, PolicyRow
from actuary_cli.inputs.files import Files
from actuary_cli.inputs.loaders.policies.amounts import SUMS, with_amounts
from actuary_cli.inputs.loaders.policies.checks import with_checks, with_ids
from actuary_cli.inputs.loaders.policies.clock import whole_years
from actuary_cli.inputs.loaders.policies.cover import with_cover, without_expired
from actuary_cli.inputs.loaders.policies.defaults import AGES, PRODUCT_KEYS, with_defaults, with_products
from actuary_cli.inputs.loaders.policies.exits import without_exits
from actuary_cli.inputs.loaders.policies.lives import with_lives
from actuary_cli.inputs.loaders.policies.material import Scrutiny
from actuary_cli.inputs.loaders.policies.review import Review, given, has, lines_where
from actuary_cli.inputs.loaders.policies.sources import from_file, from_list
from actuary_cli.inputs.loaders.policies.tally import RowTally
from actuary_cli.inputs.loaders.policies.unusable import on_rows, without_unusable
from actuary_cli.inputs.loaders.policies.used import rider_headers, used_texts, with_rider_sums
from actuary_cli.inputs.loaders.policies.years import at_nearest_anniversary, with_years
from actuary_cli.inputs.tabular.columns import Request, missing_columns
from actuary_cli.notes import Notes

NEEDED = {"product": ("product",), "age or issue_age or birth_date": AGES, "sum_insured": SUMS}


@dataclass(frozen=True)
class Policies:
    frame: pl.DataFrame
    """Follows `POLICY_SCHEMA`."""
    source: str
    rows: RowTally
    has_ids: bool = True
    """If not, the rows are numbered."""


def read_policies(
    setting: PolicyFile | list[PolicyRow],
    configuration: Configuration,
    files: Files,
    key: str,
    used_columns: Collection[str] = (),
    keep_exits: bool = False,
) -> Policies:
    """Each of `used_columns`, a header or one of our own names, is added as text under `column:NAME`.

    `keep_exits` keeps the policies that have left, have expired or start later. It needs no valuation date:
    without one, each policy stands at its issue, from where `clock.restated` moves it.
    """
    if isinstance(setting, list):
        sheet, options = (
            from_list(setting, configuration, key, used_columns),
            PolicyFile.model_construct(file=None),
        )
    else:
        sheet, options = from_file(setting, configuration, files, key, used_columns), setting
    review = Review(sheet, options, configuration, key, keep_exits)
    frame, review = _checked(review)
    texts = used_texts(frame, used_columns, review)
    _take_notes(review, files.notes)
    dismissed = [name for name, header in options.columns.items() if header is None]
    Scrutiny(sheet, frame, key, dismissed).warn(sheet.unused, files.notes)
    rows = _tally(frame, review)
    frame = frame.with_columns(
        rating=pl.col("rating").fill_null(1) * (1 + pl.col("extra_mortality").fill_null(0)),
        flat_extra=pl.col("flat_extra").fill_null(0),
    )
    frame = frame.select(
        *(pl.col(name).cast(dtype) for name, dtype in POLICY_SCHEMA.items()), "^rider:.*$", **texts
    )
    return Policies(frame.rechunk(), sheet.source, rows, has(sheet.frame, "id"))


def reading_key(configuration: Configuration) -> str:
    """All of a configuration, besides the policies' own setting, that `read_policies` depends on."""
    keys = (*PRODUCT_KEYS, "kind", "frequency", "growth", "spouse")
    products = {
        name: ([getattr(product, key, None) for key in keys], "frequency" in product.model_fields_set)
        for name, product in configuration.products.items()
    }
    clock = configuration.valuation_date, configuration.age_basis, configuration.dates
    return repr((clock, products, rider_headers(configuration)))


def _checked(review: Review) -> tuple[pl.DataFrame, Review]:
    frame = _settled(review)
    try:
        review.sheet.refuse(*review.checks, frame=frame)
    except InputError:
        notes = Notes()
        if not (sheet := without_unusable(frame, review, notes)):
            raise
        return _checked(
            Review(
                sheet,
                review.options,
                review.configuration,
                review.key,
                review.keep_exits,
                earlier=[*review.earlier, *notes.warnings],
            )
        )
    return frame, review


def _settled(review: Review) -> pl.DataFrame:
    frame = with_products(with_ids(review.sheet.frame, review), review)
    frame = with_defaults(frame, review)
    _demand_columns(frame, review)
    frame = without_exits(frame, review)
    review.sheet = on_rows(review.sheet, frame["line"])
    _demand_valuation_date(frame, review)
    frame = with_cover(with_years(frame, review), review)
    if review.configuration.dates == "nearest-anniversary":
        frame = at_nearest_anniversary(frame, review)
    for step in (without_expired, with_amounts, with_checks, _with_lives_today, with_rider_sums):
        frame = step(frame, review)
    return frame


def _with_lives_today(frame: pl.DataFrame, review: Review) -> pl.DataFrame:
    """A policy that starts later has its age at issue, which is taken back to compare a person's ages."""
    valuation = review.configuration.valuation_date
    if not (review.keep_exits and valuation and has(frame, "life_id", "life_id_2")):
        return with_lives(frame, review)
    today = pl.repeat(valuation + timedelta(1), frame.height, eager=True)
    ahead = -whole_years(frame["issue_date"], today, "last").fill_null(0).clip(upper_bound=0)
    ages = pl.col("age", "age_2")
    return with_lives(frame.with_columns(ages - ahead), review).with_columns(ages + ahead)


def _demand_columns(frame: pl.DataFrame, review: Review) -> None:
    sheet, key = review.sheet, review.key
    lacking = [
        words
        for words, group in NEEDED.items()
        if not sheet.headers.keys() & group and not has(frame, *group)
    ]
    if lacking and sheet.name:
        headers = [*sheet.headers.values(), *sheet.detected.get("ignored_columns", ())]
        error = missing_columns(sheet.name, lacking, headers, Request(sheet.name, (), settings=f"{key}."))
        raise InputError(f"{error}; to give every row one value, set {key}.defaults")


def _demand_valuation_date(frame: pl.DataFrame, review: Review) -> None:
    if review.configuration.valuation_date:
        return
    dated = given("issue_date", "issue_year") if review.keep_exits else pl.lit(False)
    guessed = review.guessed("birth_date", "issue_date")
    needs = {name: given(name) & ~dated for name in ("birth_date", "issue_date") if name not in guessed}
    needs |= {name: given(name) & dated for name in ("age", "age_2", "current_sum", "annuity_instalment")}
    for name, rows in needs.items():
        if len(lines_where(frame, rows)):
            raise InputError(
                f"is missing, and the policies give {name}; add it, like 2025-12-31", key="valuation_date"
            )
    for name in ("birth_date_2", "expiry_date", "issue_year", *guessed):
        review.refuse(name, given(name) & ~dated, "needs a valuation_date; add one, like 2025-12-31")


def _take_notes(review: Review, notes: Notes) -> None:
    for text in [*review.earlier, *review.notes.warnings]:
        notes.warn(text)
    for text in review.notes.assumptions:
        notes.assume(text)
    if review.sheet.name and review.left_out:
        found = notes.inputs[review.sheet.name]
        found["policies_left_out"] = review.left_out
        if "expired" in review.left_out:
            found["expired_rows"] = review.left_out["expired"]


def _tally(frame: pl.DataFrame, review: Review) -> RowTally:
    detected = review.sheet.detected
    filtered = {"by `where`": detected["rows_left_out"]} if "rows_left_out" in detected else {}
    new = lines_where(frame, (pl.col("duration") == 0) & (pl.col("year_fraction") == 0))
    return RowTally(
        filtered | review.left_out, frame.height, len(new), tuple(detected.get("ignored_columns", ()))
    )
