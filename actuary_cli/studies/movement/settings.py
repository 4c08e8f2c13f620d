"""How two configurations differ, and how the opening one takes on the closing one's settings in turn."""

from collections.abc import Iterator, Mapping
from hashlib import sha256
from itertools import accumulate
from pathlib import Path
from typing import Any

from actuary_cli.inputs.configuration.schema.base import Section
from actuary_cli.inputs.configuration.schema.basis import BestEstimateSetting, ExpensesSetting
from actuary_cli.inputs.configuration.schema.configuration import Configuration
from actuary_cli.inputs.files import Files

# Each best-estimate assumption, with the key of the pricing basis that it falls back on.
ASSUMPTIONS = {"mortality": "mortality", "lapses": None, "expenses": "expenses", "curve": "interest"}
WITHOUT_EFFECT = ("policies", "company", "currency", "replaces_treaties", "plenos", "pool")


def with_new_products(opening: Configuration, closing: Configuration) -> Configuration:
    """A product launched since the opening is valued from the start on its own closing settings."""
    return opening.model_copy(
        update={"products": closing.products | opening.products, "models": closing.models | opening.models}
    )


def with_assumption(before: Configuration, closing: Configuration, name: str) -> Configuration:
    """Take one best-estimate assumption from `closing`, for the whole book and for each product.

    Where the closing best estimate takes it from the pricing basis, that key of the basis changes with it.
    """

    def taken(old: Any, new: Any, *overriding: BestEstimateSetting) -> Any:
        estimate, basis = new.best_estimate, new.basis
        update = {"best_estimate": _with(old.best_estimate, estimate, name)}
        if name == "lapses" and _first_lapses(old.best_estimate, estimate):
            update["best_estimate"] = _with(update["best_estimate"], estimate, "surrender_share")
        key = ASSUMPTIONS[name]
        if key and all(
            _falls_back(getattr(each, name), getattr(basis, key)) for each in (estimate, *overriding)
        ):
            update["basis"] = _with(old.basis, basis, key)
        return old.model_copy(update=update)

    # A product's own mortality and expenses outrank the book's best estimate, but its interest does not.
    above = [closing.best_estimate] if name == "curve" else []
    products = {
        product: taken(setting, closing.products[product], *above) if product in closing.products else setting
        for product, setting in before.products.items()
    }
    found: Configuration = taken(before, closing).model_copy(update={"products": products})
    return found


def _with(section: Section, source: Section, key: str) -> Section:
    return section.model_copy(update={key: getattr(source, key)})


def _first_lapses(old: BestEstimateSetting, new: BestEstimateSetting) -> bool:
    """Savings cannot lapse without a surrender share, so a first one comes in with the lapses."""
    return old.surrender_share is None and old.lapses != new.lapses


def _falls_back(estimate: object, pricing: object) -> bool:
    """Each expense falls back on its own."""
    if isinstance(estimate, ExpensesSetting) and isinstance(pricing, ExpensesSetting):
        return any(value is None and getattr(pricing, key) is not None for key, value in estimate)
    return estimate is None


def differences(before: Configuration, after: Configuration, files: Files) -> list[str]:
    """The dotted keys whose values differ. Files are compared by what they hold, wherever they lie."""
    dropped = [
        f"{section}.{name}."
        for section in ("products", "models")
        for name in getattr(before, section).keys() - getattr(after, section).keys()
    ]
    old, new = (
        dict(_leaves({key: value for key, value in each if key not in WITHOUT_EFFECT}, "", files))
        for each in (before, after)
    )
    keys = [key for key in old | new if old.get(key) != new.get(key) and not key.startswith(tuple(dropped))]
    if not keys:
        return []
    # A section that only one of them has is named once, not by each of its keys.
    in_both = {path for key in old for path in _paths(key)} & {path for key in new for path in _paths(key)}
    return list(
        dict.fromkeys(next((path for path in _paths(key) if path not in in_both), key) for key in keys)
    )


def _paths(key: str) -> Iterator[str]:
    return accumulate(key.split("."), "{}.{}".format)


def _leaves(value: object, key: str, files: Files) -> Iterator[tuple[str, object]]:
    if isinstance(value, list) and any(isinstance(each, Section) for each in value):
        value = dict(enumerate(value))
    if isinstance(value, Section | Mapping):
        for name, inner in dict(value).items():
            yield from _leaves(inner, f"{key}.{name}" if key else str(name), files)
    elif isinstance(value, Path) and value.is_file():
        yield key, sha256(files.read_bytes(value)).digest()
    elif value is not None:
        yield key, value
