"""From a configuration to a `Book`."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from actuary_cli.contracts.book import Book
from actuary_cli.contracts.products import LifeProduct
from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.schema.configuration import Configuration
from actuary_cli.inputs.configuration.schema.policies import PoliciesSetting
from actuary_cli.inputs.files import Files
from actuary_cli.inputs.loaders.lookups import Lookups, examples
from actuary_cli.inputs.loaders.policies.rows import Policies, read_policies, reading_key
from actuary_cli.inputs.loaders.products import load_product


@dataclass(frozen=True)
class Needs:
    """What a command needs of the policies, beyond the columns that every book has."""

    looked_up: tuple[str, ...]
    columns: tuple[str, ...]
    """Those, and any others to keep."""
    whole_lives: bool = True
    """Whether lives are drawn or counted, so that a `count` must be a whole number."""

    @classmethod
    def of(
        cls, configurations: Sequence[Configuration], kept: Sequence[str] = (), whole_lives: bool = True
    ) -> "Needs":
        """For one book that serves several configurations, which may differ in their treaties."""
        looked_up = dict.fromkeys(name for each in configurations for name in each.looked_up())
        used = dict.fromkeys([*(name for each in configurations for name in each.used_columns()), *kept])
        return cls(tuple(looked_up), tuple(used), whole_lives)


def load_book(configuration: Configuration, files: Files, needs: Needs | None = None) -> Book:
    """With the same `files`, the same `Book` comes back for as long as nothing that shapes it has changed."""
    if configuration.policies is None:
        raise InputError(
            "is missing; name a file, as in `policies: book.csv`, or list the policies", key="policies"
        )
    return load_policies(configuration.policies, configuration, files, "policies", needs)


def load_policies(
    setting: PoliciesSetting, configuration: Configuration, files: Files, key: str, needs: Needs | None = None
) -> Book:
    """Any list of policies under the configuration's products. `key` is where the list is set."""
    wanted = needs or Needs.of([configuration])
    rows = [row.model_dump_json() for row in (setting if isinstance(setting, list) else [setting])]
    reading = (*rows, reading_key(configuration), wanted)
    policies = files.latest(
        f"{key} rows", reading, lambda: read_policies(setting, configuration, files, key, wanted.columns)
    )
    valuing = configuration.model_dump_json(include={"basis", "best_estimate", "products", "models"})
    return files.latest(
        f"{key} book", (reading, valuing), lambda: book_of(policies, configuration, files, wanted)
    )


def book_of(
    policies: Policies, configuration: Configuration, files: Files, needs: Needs, valued: bool = True
) -> Book:
    """Checked policies under the configuration's products. Only a `valued` book has its basis noted."""
    frame = _whole_lives(policies) if needs.whole_lives else policies.frame
    some = examples(frame, needs.looked_up)
    products = {
        name: load_product(name, configuration, Lookups(some.filter(product=name), policies.source, files))
        for name in some["product"].unique().sort()
    }
    book = Book(frame, products, policies.source, needs.looked_up, policies.rows.facts())
    if valued:
        _take_notes(book, configuration, files)
    return book


def _whole_lives(policies: Policies) -> pl.DataFrame:
    frame, count = policies.frame, pl.col("count")
    for policy in frame.filter(count != count.round()).head(1).to_dicts():
        place = policies.source.replace("{line}", str(policy["line"]))
        raise InputError(
            f"{place} (policy {policy['id']}): count is {policy['count']:g}, but only `price` takes a "
            "fraction "
            "of a life; round it"
        )
    if not frame["count"].sum():
        raise InputError("every policy has a count of 0, so nobody is insured", key="policies")
    return frame.filter(count > 0) if (frame["count"] == 0).any() else frame


def _take_notes(book: Book, configuration: Configuration, files: Files) -> None:
    notes = files.notes
    for product in book.products.values():
        for assumption in product.assumptions:
            notes.assume(assumption)
        if product.kind == "multistate":
            from actuary_cli.inputs.loaders.multistate_notes import note_multistate

            note_multistate(product, book, notes)
        if product.kind == "annuity" and product.best_estimate.has_lapses:
            paying = (
                pl.min_horizontal("deferral", "premium_term") > pl.col("duration"),
                pl.col("premium_term") > 1,
            )
            if book.points.filter(*paying, product=product.name).is_empty():
                notes.warn(
                    f"The lapses of {product.name} have no effect: an annuity lapses only while it is "
                    "deferred "
                    "and pays regular premiums, and none of these does."
                )
        curve = product.best_estimate.curve
        if curve.ends_before(book.years):
            notes.warn(
                f"The curve ({curve.name}) ends at year {curve.last_maturity:g}, before the business does. "
                "Its last forward rate continues."
            )
    if any(product.best_estimate.periods > 1 for product in book.products.values()):
        notes.assume(
            "Within a policy year, premiums and reserves spread deaths evenly, and a best estimate "
            "with monthly steps takes a constant force of mortality."
        )
    elif _has_payments_within_the_year(book):
        notes.assume("Deaths are spread evenly over each policy year.")
    valuation = configuration.valuation_date
    for name, detected in notes.inputs.items():
        if valuation and detected.get("format") == "EIOPA" and detected["date"] not in (None, str(valuation)):
            notes.warn(
                f"{name} holds the rates of {detected['date']}, but the valuation date is {valuation}."
            )


def _has_payments_within_the_year(book: Book) -> bool:
    """Multi-state covers follow their own model through the year."""
    products = [each for each in book.products.values() if isinstance(each, LifeProduct)]
    within = book.dated or (book.points["frequency"] > 1).any()
    return any(within or each.claims != "year-end" for each in products)
