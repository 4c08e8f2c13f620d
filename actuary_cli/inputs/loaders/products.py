"""Products with their two bases, each key taken from the first place that gives it."""

from collections.abc import Sequence
from dataclasses import fields
from typing import Any

from actuary_cli.basis.assumptions import Basis, BestEstimate, Expenses
from actuary_cli.basis.curves import Curve
from actuary_cli.basis.mortality import Mortality
from actuary_cli.contracts.block import WITHOUT_SURRENDER_VALUE
from actuary_cli.contracts.products import LifeProduct
from actuary_cli.contracts.projection import Product
from actuary_cli.errors import InputError
from actuary_cli.inputs.bundled import BUNDLED
from actuary_cli.inputs.configuration.schema.base import Section
from actuary_cli.inputs.configuration.schema.basis import BasisSetting, BestEstimateSetting
from actuary_cli.inputs.configuration.schema.configuration import Configuration
from actuary_cli.inputs.configuration.schema.products import LifeSetting
from actuary_cli.inputs.files import Files
from actuary_cli.inputs.loaders.curves import load_curve, warn_if_high
from actuary_cli.inputs.loaders.mortality.loading import load_mortality

Places = Sequence[tuple[str, Section]]
"""Sections with their dotted keys, in the order in which they are consulted."""


def load_product(name: str, configuration: Configuration, files: Files) -> Product:
    """`name` is one under `products`, or else a kind."""
    setting = configuration.products.get(name) or LifeSetting.model_validate({"kind": name})
    own_basis = (f"products.{name}.basis", setting.basis or BasisSetting())
    own_estimate = (f"products.{name}.best_estimate", setting.best_estimate or BestEstimateSetting())
    pricing = [own_basis, ("basis", configuration.basis)]
    expected = [own_estimate, own_basis, ("best_estimate", configuration.best_estimate), pricing[1]]
    on_one_life = isinstance(setting, LifeSetting)
    basis = _basis(name, pricing, on_one_life, files)
    best_estimate = _best_estimate(name, expected, basis, on_one_life, files)
    if not isinstance(setting, LifeSetting):
        from actuary_cli.inputs.loaders.models import multistate_product

        def tables() -> tuple[Mortality, Mortality]:
            return _mortality(name, pricing, files), _mortality(name, expected, files)

        product: Product = multistate_product(
            name, setting, configuration, basis, best_estimate, tables, files
        )
    else:
        product = _life_product(name, setting, basis, best_estimate)
        if setting.kind == "decreasing-term" and setting.loan_interest is None:
            files.notes.warn(f"The product {name} has no loan_interest, so its cover falls in equal steps.")
        _warn_of_unsuited_tables(name, setting, [pricing, expected], files)
    needs_share = product.can_lapse and product.kind not in WITHOUT_SURRENDER_VALUE
    if needs_share and any(best_estimate.lapses) and best_estimate.surrender_share is None:
        raise InputError(
            f"{name} policies lapse, so say what share of the reserve they are paid: add surrender_share, "
            "from 0 to 1",
            key=_first(expected, "lapses")[0].removesuffix(".lapses"),
        )
    return product


def _life_product(name: str, setting: LifeSetting, basis: Basis, best_estimate: BestEstimate) -> LifeProduct:
    return LifeProduct(
        name,
        setting.kind,
        basis,
        best_estimate,
        frequency=setting.frequency,
        immediate_claims=setting.claims == "immediate",
        loan_interest=setting.loan_interest or 0.0,
        in_advance=setting.payments == "advance",
        growth=setting.growth,
        revisable=setting.revisable,
    )


def _first(places: Places, name: str) -> tuple[str, Any]:
    """The first value given for a key, with its dotted path; or None, with the last path tried."""
    given = ((f"{key}.{name}", getattr(section, name, None)) for key, section in places)
    return next((pair for pair in given if pair[1] is not None), (f"{places[-1][0]}.{name}", None))


def _mortality(product: str, places: Places, files: Files) -> Mortality:
    key, setting = _first(places, "mortality")
    if setting is None:
        raise InputError(f"is missing, and {product} needs it; add one, such as pasem2020-rel-1", key=key)
    return load_mortality(setting, key, files)


def _expenses(places: Places) -> Expenses:
    sections = [
        (key, expenses) for key, section in places if (expenses := getattr(section, "expenses", None))
    ]
    return (
        Expenses(*(_first(sections, each.name)[1] or 0.0 for each in fields(Expenses)))
        if sections
        else Expenses()
    )


def _basis(product: str, places: Places, on_one_life: bool, files: Files) -> Basis:
    key, interest = _first(places, "interest")
    if interest is None:
        raise InputError("is missing; add the technical rate of interest, such as 0.02", key=key)
    warn_if_high(interest, key, files)
    mortality = _mortality(product, places, files) if on_one_life else None
    return Basis(mortality, interest, _expenses(places), bool(_first(places, "zillmer")[1]))


def _best_estimate(
    product: str, places: Places, basis: Basis, on_one_life: bool, files: Files
) -> BestEstimate:
    key, curve = _first(places, "curve")
    return BestEstimate(
        _mortality(product, places, files) if on_one_life else None,
        load_curve(curve, key, files) if curve else Curve.flat(basis.interest),
        _expenses(places),
        tuple(_first(places, "lapses")[1] or ()),
        _first(places, "surrender_share")[1],
    )


def _warn_of_unsuited_tables(name: str, setting: LifeSetting, bases: Sequence[Places], files: Files) -> None:
    """An assurance table understates how long annuitants live, and an annuity table how many die."""
    is_annuity = setting.kind == "annuity"
    for places, own in zip(bases, ("basis", "best_estimate"), strict=True):
        key, mortality = _first(places, "mortality")
        inherited = not key.startswith("products.") and key.startswith(own)
        if inherited and mortality.table and BUNDLED[mortality.table].for_annuities != is_annuity:
            if is_annuity:
                what, cost = "an assurance table", "understates what annuities cost"
            elif setting.kind == "pure-endowment":
                continue
            else:
                what, cost = "an annuity table", "understates death claims"
            files.notes.warn(
                f"The product {name} takes {mortality.table} from {key}. That is {what}, which {cost}. "
                f"Name its own under products.{name}.{own}.mortality."
            )
