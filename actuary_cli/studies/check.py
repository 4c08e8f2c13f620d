"""`check`: read and validate every input, and show what was understood."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from actuary_cli.basis.lookup import stored_as
from actuary_cli.contracts.book import Book
from actuary_cli.contracts.projection import Product
from actuary_cli.inputs.configuration.document import Overrides, Source, Sources, load_document
from actuary_cli.inputs.configuration.schema.configuration import Configuration
from actuary_cli.inputs.configuration.schema.treaties import SurplusSetting
from actuary_cli.inputs.files import Files
from actuary_cli.inputs.loaders.book import Needs, load_book
from actuary_cli.inputs.loaders.curves import load_curve
from actuary_cli.inputs.loaders.lookups import Lookups
from actuary_cli.inputs.loaders.products import load_product
from actuary_cli.inputs.loaders.regulation import load_counterparties
from actuary_cli.inputs.loaders.systematic_risks import load_risks
from actuary_cli.inputs.loaders.treaties import load_programme
from actuary_cli.inputs.loaders.treaty_terms import design_of
from actuary_cli.notes import Notes
from actuary_cli.outputs.result import Result
from actuary_cli.outputs.summary import Block, Facts, Table, Text, counted, money
from actuary_cli.studies.plenos.rates import reinsurers_rates
from actuary_cli.studies.pool.plan import plan_pool

TITLE = "The inputs are valid"
TREATIES = pl.Schema({"treaty": pl.String(), "terms": pl.String()})


def check(config: Source, treaty: Sources = (), overrides: Overrides = ()) -> Result:
    """Validate a configuration and every file that it names, without valuing anything.

    The tables are `products` (the book's totals and ranges) and `treaties`, and with multi-state products
    `transitions`.
    """
    notes = Notes()
    document = load_document(config, treaty, overrides, notes=notes)
    configuration, files = document.configuration, Files(notes)
    with document.locating():
        grouped = _grouped_treaties(configuration)
        book = (
            None
            if grouped and configuration.policies is None
            else load_book(configuration, files, Needs.of([configuration], whole_lives=False))
        )
        terms = grouped if book is None else _programme(configuration, book, files)
        _check_the_rest(configuration, book, files)
    tables = {"treaties": pl.DataFrame(terms, TREATIES, orient="row")}
    headline: dict[str, Any] = {"valid": True, "treaties": [name for name, _ in terms], "files": notes.inputs}
    summary: list[Block] = [Text("There are no policies, so this serves `actuary groups` only.")]
    if book is not None:
        tables["products"] = products = _products(book)
        totals = {
            "policies": book.policies.height,
            "lives": book.lives,
            "sum_insured": _sum_insured(book),
        }
        headline |= totals | {"products": products.to_dicts()}
        summary = _book_summary(book, products, configuration)
        if causes := [row for product in book.products.values() for row in _causes(product)]:
            tables["transitions"] = pl.DataFrame(causes, ["product", "transition", "cause"], orient="row")
            summary.append(Table("Transitions", ["Product", "Transition", "Cause"], causes, labels=3))
    if terms:
        summary.append(Facts(terms, "Treaties, in order"))
    summary += [
        _file_summary(name, detected) for name, detected in notes.inputs.items() if "format" in detected
    ]
    return Result("check", TITLE, tables, headline, summary, document.resolved, notes)


def _causes(product: Product) -> list[tuple[str, str, str]]:
    """What each transition of a multi-state product counts as, and so which shocks it takes."""
    if product.kind != "multistate":
        return []
    from actuary_cli.contracts.multistate import transition_causes

    return [(product.name, *each) for each in transition_causes(product)]


def _grouped_treaties(configuration: Configuration) -> list[tuple[str, str]]:
    return [
        (setting.name or setting.kind, f"surplus of {design.lines:g} lines, run in {design.count} groups")
        for place, setting in enumerate(configuration.treaties)
        if isinstance(setting, SurplusSetting) and (design := design_of(setting, f"treaties.{place}"))
    ]


def _programme(configuration: Configuration, book: Book, files: Files) -> list[tuple[str, str]]:
    load_counterparties(configuration, files.notes)
    return [(each.name, each.describe()) for each in load_programme(configuration, book, files).treaties]


def _check_the_rest(configuration: Configuration, book: Book | None, files: Files) -> None:
    """What no policy happens to use today is checked too, so that it does not fail tomorrow."""
    headers = configuration.looked_up()
    nobody = pl.DataFrame(schema=dict.fromkeys(["id", "line", *map(stored_as, headers)], pl.String))
    lookups = Lookups(nobody, "", files)
    for key, section in (("basis", configuration.basis), ("best_estimate", configuration.best_estimate)):
        if section.mortality:
            lookups.rates(section.mortality, f"{key}.mortality")
    if curve := configuration.best_estimate.curve:
        load_curve(curve, "best_estimate.curve", files)
    if configuration.plenos:
        reinsurers_rates(configuration.plenos, book, files)
    load_risks(configuration, files)
    if book is None:
        return
    for name in configuration.products:
        if name not in book.products:
            load_product(name, configuration, lookups)
            files.notes.warn(f"No policy has the product {name}.")
    if configuration.pool:
        # The same file may serve the other commands, so its treaties are no fault here.
        plan_pool(configuration.model_copy(update={"treaties": []}), files)


def _products(book: Book) -> pl.DataFrame:
    count, age = pl.col("count"), pl.col("age")
    totals = (
        book.policies.select(
            "product",
            pl.col("count").round().cast(pl.Int64),
            "age",
            "female",
            "duration",
            sum_insured=pl.coalesce("sum_insured", "current_sum"),
        )
        .group_by("product")
        .agg(
            rows=pl.len().cast(pl.Int64),
            policies=count.sum(),
            women=count.filter(pl.col("female")).sum(),
            men=count.filter(~pl.col("female")).sum(),
            youngest=age.min(),
            oldest=age.max(),
            longest_in_force=pl.col("duration").max(),
            # Sorted, so that the order of the rows cannot change the last digit.
            sum_insured=(pl.col("sum_insured") * count).sort().cum_sum().last(),
            largest=pl.col("sum_insured").max(),
        )
    )
    described = pl.DataFrame(
        [_described(product) for product in book.products.values()], infer_schema_length=None
    )
    return described.join(totals, on="product", maintain_order="left")


def _sum_insured(book: Book) -> float:
    """As the policies give it: at issue, or else today."""
    return book.total(book.policies.select(pl.coalesce("sum_insured", "current_sum")).to_series().to_numpy())


def _described(product: Product) -> dict[str, Any]:
    pricing, expected = product.basis.mortality, product.best_estimate.mortality
    return {
        "product": product.name,
        "kind": product.kind,
        "mortality": pricing.described(lambda table: table.name) if pricing else "its model",
        "interest": product.basis.interest,
        "best_estimate_mortality": expected.described(lambda table: table.name) if expected else "its model",
        "curve": product.best_estimate.curve.name,
    }


def _book_summary(book: Book, products: pl.DataFrame, configuration: Configuration) -> list[Block]:
    facts = [
        ("Book", f"{counted(book.policies.height, 'row')}, {counted(book.lives, 'life', 'lives')}"),
        ("Sum insured", money(_sum_insured(book))),
        ("Runs for", counted(book.years, "year")),
        *(fact for fact in book.facts if fact[0] == "Rows"),
    ]
    if configuration.valuation_date:
        facts.insert(0, ("Valuation", str(configuration.valuation_date)))
    rows = products.to_dicts()
    totals = [
        [
            row["product"],
            f"{row['policies']:,}",
            f"{row['women'] / row['policies']:.0%}" if row["women"] + row["men"] else "",
            f"{row['youngest']}-{row['oldest']}",
            money(row["sum_insured"]),
            money(row["largest"]),
        ]
        for row in rows
    ]
    bases = products.group_by(
        "mortality", "interest", "best_estimate_mortality", "curve", maintain_order=True
    )
    blocks: list[Block] = [
        Facts(facts),
        Table("", ["Product", "Policies", "Women", "Ages", "Sum insured", "Largest"], totals),
    ]
    for row in bases.agg("product").iter_rows(named=True):
        pricing = f"{row['mortality']} at {row['interest'] * 100:g}%"
        expected = f"{row['best_estimate_mortality']}, discounted on {row['curve']}"
        blocks.append(
            Facts(
                [("Pricing", pricing), ("Best estimate", expected)], f"Bases of {', '.join(row['product'])}"
            )
        )
    return blocks


def _file_summary(name: str, detected: Mapping[str, Any]) -> Facts:
    wording = {
        "format": "{}",
        "encoding": "{}",
        "delimiter": "parted by {}",
        "sheet": "sheet {}",
        "country": "{}",
        "header_line": "headers on line {}",
        "decimal": "decimal {}",
        "date_order": "dates {}",
        "title": "{}",
    }
    counts = {
        "rows": "{:,} read",
        "rows_left_out": "{:,} left out by `where`",
        "expired_rows": "{:,} expired",
    }
    table = {"table": "{}", "ages": "ages {0[0]} to {0[1]}", "unit": "unit: {}"}
    matches = [
        ours if theirs == ours else f"{theirs} as {ours}"
        for ours, theirs in detected.get("columns", {}).items()
    ]

    def worded(forms: Mapping[str, str]) -> str:
        return ", ".join(form.format(detected[key]) for key, form in forms.items() if key in detected)

    facts = {
        "Read as": worded(wording),
        "Rows": worded(counts),
        "Table": worded(table),
        "Columns": ", ".join(matches),
        "Ignored": ", ".join(detected.get("ignored_columns", ())),
    }
    return Facts([(label, text) for label, text in facts.items() if text], name)
