"""Read and check everything that one run of `pool` needs, before any path is drawn."""

from calendar import monthrange
from collections.abc import Mapping
from dataclasses import dataclass, replace

import polars as pl

from actuary_cli.applications.pool.fund import FundTerms
from actuary_cli.applications.pool.ruin import RuinCover
from actuary_cli.basis.assumptions import NIL, Expenses
from actuary_cli.contracts.book import Book
from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.schema.configuration import Configuration
from actuary_cli.inputs.configuration.schema.pool import PoolSetting
from actuary_cli.inputs.files import Files
from actuary_cli.inputs.loaders.book import load_book, load_policies
from actuary_cli.inputs.wording import listed, quoted
from actuary_cli.notes import Notes
from actuary_cli.outputs.summary import counted


@dataclass(frozen=True)
class PoolPlan:
    setting: PoolSetting
    books: Mapping[int, Book]
    """By year of entry. The founders' is 0."""
    cover: FundTerms
    ruin: RuinCover | None


def plan_pool(configuration: Configuration, files: Files) -> PoolPlan:
    if configuration.treaties:
        files.notes.warn("The treaties are not applied: in `pool` the fund bears every claim.")
    setting = configuration.pool or PoolSetting.model_validate({})
    books = {0: load_book(configuration, files)}
    _refuse_shared_lives(books[0], "policies")
    for place, intake in enumerate(setting.entrants):
        later, key = _years_later(configuration, intake.year), f"pool.entrants.{place}.policies"
        books[intake.year] = load_policies(intake.policies, later, files, key)
        _refuse_shared_lives(books[intake.year], key)
    for book in books.values():
        _note_what_is_left_out(book, files.notes)
    cover = FundTerms(
        setting.solvency_margin,
        _interest(setting.fund_interest, configuration, books[0], "pool.fund_interest"),
        _interest(setting.reinsurer_interest, configuration, books[0], "pool.reinsurer_interest"),
        setting.reinsurer_loading,
    )
    return PoolPlan(setting, books, cover, _ruin_cover(setting, books[0]))


def _years_later(configuration: Configuration, years: int) -> Configuration:
    """Entrants' dates and ages are read on the day that they join, which also fixes their generation."""
    if (today := configuration.valuation_date) is None:
        return configuration
    year = today.year + years
    day = min(today.day, monthrange(year, today.month)[1])
    return configuration.model_copy(update={"valuation_date": today.replace(year=year, day=day)})


def _interest(given: float | None, configuration: Configuration, founders: Book, key: str) -> float:
    if given is not None:
        return given
    if configuration.basis.interest is not None:
        return configuration.basis.interest
    rates = {product.basis.interest for product in founders.products.values()}
    if len(rates) > 1:
        raise InputError(
            "is missing, and the products' rates differ; give it, or give basis.interest", key=key
        )
    return rates.pop()


def _ruin_cover(setting: PoolSetting, founders: Book) -> RuinCover | None:
    if (ruin := setting.ruin_cover) is None:
        return None
    if ruin.years > founders.years:
        raise InputError(
            f"{ruin.years} is past the end of the business; give at most {founders.years}",
            key="pool.ruin_cover.years",
        )
    return RuinCover(ruin.reserve, ruin.years, ruin.loan_interest)


def _refuse_shared_lives(book: Book, key: str) -> None:
    if book.life.max() + 1 == len(book.life):
        return
    ids = pl.concat(
        book.policies.with_row_index("row").select("row", column=pl.lit(name), life=name)
        for name in ("life_id", "life_id_2")
    )
    row, column, life = (
        ids.drop_nulls().sort("row", "column").filter(~pl.col("life").is_first_distinct()).row(0)
    )
    policy = book.policies.row(row, named=True)
    place = book.source.replace("{line}", str(policy["line"]))
    raise InputError(
        f"{place} (policy {policy['id']}): {column} {quoted(life)} has an earlier policy, and `pool` takes "
        "one policy a member. Put the member's benefits in one product, as riders or as a multistate cover, "
        f"or treat the policies as independent lives, which misses that they end together: leave {column} "
        f"out, or for a file add --set {key}.columns.{column}=null"
    )


def _note_what_is_left_out(book: Book, notes: Notes) -> None:
    notes.assume(
        "Members are independent and follow the pricing basis, with no lapses and no expenses. "
        "The rates themselves and the fund's interest are taken as certain."
    )
    if book.dated:
        notes.assume(
            "The fund's years run from the valuation date, and each policy keeps its own anniversary. A "
            "claim is charged to the year in which it arises, whenever it is paid."
        )
    if charged := book.policies["premium"].count():
        notes.warn(
            f"The premium given for {counted(charged, 'policy', 'policies')} is not used: members pay "
            "their net premium with the safety loading."
        )
    estimated, expensed = [], []
    for name, product in book.products.items():
        basis, expected = product.basis, product.best_estimate
        if expected.has_lapses or expected.mortality != basis.mortality:
            estimated.append(name)
        if replace(basis.expenses, inflation=NIL) != Expenses():
            expensed.append(name)
    if estimated:
        notes.warn(
            f"The best estimate of {listed(estimated)} is not used: `pool` simulates the pricing basis."
        )
    if expensed:
        notes.warn(
            f"The expenses of {listed(expensed)} are not used: the fund works on net premiums and reserves."
        )
