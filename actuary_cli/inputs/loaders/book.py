"""From a configuration to a `Book`."""

import json

from actuary_cli.contracts.book import Book
from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.schema.configuration import Configuration
from actuary_cli.inputs.configuration.schema.policies import PoliciesSetting, PolicyDefaults
from actuary_cli.inputs.files import Files
from actuary_cli.inputs.loaders.policies.rows import read_policies
from actuary_cli.inputs.loaders.products import load_product


def load_book(configuration: Configuration, files: Files) -> Book:
    """With the same `files`, the same `Book` comes back for as long as nothing that shapes it has changed."""
    if configuration.policies is None:
        raise InputError(
            "is missing; name a file, as in `policies: book.csv`, or list the policies", key="policies"
        )
    return load_policies(configuration.policies, configuration, files, "policies")


def load_policies(setting: PoliciesSetting, configuration: Configuration, files: Files, key: str) -> Book:
    """Any list of policies under the configuration's products. `key` is where the list is set."""
    defaults = {
        name: [product.kind, *(getattr(product, column, None) for column in PolicyDefaults.model_fields)]
        for name, product in configuration.products.items()
    }
    rows = [row.model_dump_json() for row in (setting if isinstance(setting, list) else [setting])]
    reading = (*rows, configuration.valuation_date, configuration.age_basis, json.dumps(defaults))
    policies = files.latest(f"{key} rows", reading, lambda: read_policies(setting, configuration, files, key))

    def assemble() -> Book:
        names = policies.frame["product"].unique().sort()
        book = Book(
            policies.frame,
            {name: load_product(name, configuration, files) for name in names},
            policies.source,
        )
        _take_notes(book, configuration, files)
        return book

    valuing = configuration.model_dump_json(include={"basis", "best_estimate", "products", "models"})
    return files.latest(f"{key} book", (reading, valuing), assemble)


def _take_notes(book: Book, configuration: Configuration, files: Files) -> None:
    notes = files.notes
    for product in book.products.values():
        for assumption in product.assumptions:
            notes.assume(assumption)
        curve = product.best_estimate.curve
        if curve.ends_before(book.years):
            notes.warn(
                f"The curve ({curve.name}) ends at year {curve.last_maturity:g}, before the business does. "
                "Its last forward rate continues."
            )
    valuation = configuration.valuation_date
    for name, detected in notes.inputs.items():
        if valuation and detected.get("format") == "EIOPA" and detected["date"] not in (None, str(valuation)):
            notes.warn(
                f"{name} holds the rates of {detected['date']}, but the valuation date is {valuation}."
            )
