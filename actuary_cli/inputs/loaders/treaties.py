"""The programme of treaties, with the name of each and the policies that it covers."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import polars as pl

from actuary_cli.arrays import Flags
from actuary_cli.basis.lookup import Selection, stored_as
from actuary_cli.contracts.book import Book
from actuary_cli.contracts.model_points import ModelPoints
from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.schema.configuration import Configuration
from actuary_cli.inputs.configuration.schema.lookups import headers_in
from actuary_cli.inputs.configuration.schema.products import KINDS
from actuary_cli.inputs.configuration.schema.treaties import (
    TreatySetting,
)
from actuary_cli.inputs.files import Files
from actuary_cli.inputs.loaders.lookups import Lookups, examples
from actuary_cli.inputs.wording import folded, suggestion
from actuary_cli.reinsurance.programme import Programme
from actuary_cli.reinsurance.scope import Scope
from actuary_cli.reinsurance.treaty import Treaty


def load_programme(configuration: Configuration, book: Book, files: Files) -> Programme:
    if not configuration.treaties:
        return Programme()
    # Imported here so that a book without treaties starts faster.
    from actuary_cli.inputs.loaders.treaty_checks import check_treaty
    from actuary_cli.inputs.loaders.treaty_terms import treaty_of

    treaties: list[Treaty] = []
    for order, (setting, name) in enumerate(
        zip(configuration.treaties, _names(configuration.treaties), strict=True)
    ):
        key = f"treaties.{order}"
        products = _covered(setting, book, key)
        policies = _scope(setting, book, products, files, key)
        inside = book.policies["product"].is_in(list(products)).to_numpy() & policies.of(book.policies)
        if not inside.any():
            files.notes.warn(f"{name} covers nothing, since the book has no {policies}.")
        headers = list(headers_in(setting))
        lookups = Lookups(
            examples(book.policies.filter(inside) if headers else book.policies[:0], headers),
            book.source,
            files,
        )
        scope = {
            "name": name,
            "products": products,
            "scope": policies,
            "from_age": setting.from_age,
            "years": setting.years,
            "reinsurers": tuple((setting.reinsurers or {}).items()),
        }
        treaty = treaty_of(setting, scope, lookups, partial(_years_left, book, inside), key)
        check_treaty(treaty, treaties, configuration, book, inside, files, key)
        treaties.append(treaty)
    return Programme(tuple(treaties))


def _names(settings: Sequence[TreatySetting]) -> list[str]:
    """A treaty without a name takes its kind, numbered from the second one on."""
    given = [setting.name for setting in settings]
    names: list[str] = []
    for order, setting in enumerate(settings):
        if setting.name in names:
            raise InputError(
                f"two treaties are called {setting.name}; rename one", key=f"treaties.{order}.name"
            )
        name, number = setting.name or setting.kind, 1
        while not setting.name and name in (*names, *given):
            number += 1
            name = f"{setting.kind}-{number}"
        names.append(name)
    return names


def _covered(setting: TreatySetting, book: Book, key: str) -> frozenset[str]:
    """A word in the filter is a product's name or, failing that, a kind."""
    covered = set(book.products if setting.products is None else ())
    for word in setting.products or ():
        of_kind = {
            name for name, product in book.products.items() if product.kind == KINDS.get(folded(word), word)
        }
        if word not in book.products and not of_kind:
            raise InputError(
                f"it covers {word}, but the book has no such policy; {suggestion(word, book.products)}",
                key=f"{key}.products",
            )
        covered |= {word} if word in book.products else of_kind
    return frozenset(covered)


def _scope(setting: TreatySetting, book: Book, products: frozenset[str], files: Files, key: str) -> Scope:
    where, lookups = Selection(), Lookups(book.policies, book.source, files)
    for header, wanted in setting.where.items():
        for value in (values := wanted if isinstance(wanted, list) else [wanted]):
            if not lookups.selection(header, [value]).tests[0][1]:
                known = book.policies[stored_as(header)].drop_nulls().unique().sort().head(50)
                files.notes.warn(
                    f"{key}.where.{header}: no policy has {value or 'it empty'}; "
                    f"{suggestion(value or '', known)}"
                )
        where &= lookups.selection(header, values)
    if setting.issued_from or setting.issued_to:
        undated = book.policies.filter(
            pl.col("issue_date").is_null() & pl.col("product").is_in(list(products)), where.of(book.policies)
        )
        if undated.height:
            place = book.source.replace("{line}", str(undated["line"][0]))
            raise InputError(
                f"it goes by the date of issue, and policy {undated['id'][0]} ({place}) has none; give an "
                f"issue_date to it ({undated.height:,} in all)",
                key=f"{key}.{'issued_from' if setting.issued_from else 'issued_to'}",
            )
    return Scope(where, setting.issued_from, setting.issued_to)


def _years_left(book: Book, inside: Flags) -> int:
    """Until the last of some policies ends, counting the current policy year."""
    covered, found = book.points[np.unique(book.point[inside])], 0
    for (name,), frame in covered.partition_by("product", as_dict=True).items():
        points = ModelPoints(frame)
        found = max(found, int((book.products[str(name)].years(points) - points.duration).max()))
    return found
