"""Products with their two bases, each key taken from the first place that gives it."""

from collections.abc import Sequence
from typing import Any

from actuary_cli.basis.assumptions import Basis, BestEstimate, Expenses
from actuary_cli.basis.curves import Curve
from actuary_cli.basis.lookup import Lookup
from actuary_cli.basis.mortality import Mortality
from actuary_cli.contracts.block import WITHOUT_SURRENDER_VALUE
from actuary_cli.contracts.products import LifeProduct
from actuary_cli.contracts.projection import Product
from actuary_cli.contracts.riders import Rider
from actuary_cli.errors import InputError
from actuary_cli.inputs.bundled import BUNDLED
from actuary_cli.inputs.configuration.schema.base import Section
from actuary_cli.inputs.configuration.schema.configuration import Configuration
from actuary_cli.inputs.configuration.schema.lookups import CasesSetting, RatesSetting
from actuary_cli.inputs.configuration.schema.products import LifeSetting, RiderSetting
from actuary_cli.inputs.files import Files
from actuary_cli.inputs.loaders.curves import load_curve, warn_if_high
from actuary_cli.inputs.loaders.lookups import Lookups

Places = Sequence[tuple[str, Section]]
"""Sections with their dotted keys, in the order in which they are consulted."""


def load_product(name: str, configuration: Configuration, lookups: Lookups) -> Product:
    """`name` is one under `products`, or else a kind."""
    files = lookups.files
    setting = configuration.products.get(name) or LifeSetting.model_validate({"kind": name})
    own_basis = (f"products.{name}.basis", setting.basis)
    own_estimate = (f"products.{name}.best_estimate", setting.best_estimate)
    pricing = [own_basis, ("basis", configuration.basis)]
    expected = [own_estimate, own_basis, ("best_estimate", configuration.best_estimate), pricing[1]]
    needs_table = isinstance(setting, LifeSetting)
    basis = _basis(name, pricing, needs_table, lookups)
    # Annuities and multi-state covers lapse only at rates of their own.
    lapsing = expected[:1] if setting.kind in ("annuity", "multistate") else expected
    best_estimate = _best_estimate(name, expected, lapsing, basis, needs_table, lookups)
    if not isinstance(setting, LifeSetting):
        from actuary_cli.inputs.loaders.models import multistate_product

        def tables() -> tuple[Lookup[Mortality], Lookup[Mortality]]:
            return _mortality(name, pricing, lookups), _mortality(name, expected, lookups)

        product: Product = multistate_product(
            name, setting, configuration, basis, best_estimate, tables, files
        )
    else:
        product = _life_product(name, setting, basis, best_estimate, lookups)
        if setting.kind == "decreasing-term" and setting.loan_interest is None:
            files.notes.warn(f"The product {name} has no loan_interest, so its cover falls in equal steps.")
        _warn_of_unsuited_tables(name, setting, [pricing, expected], files)
    needs_share = product.kind not in WITHOUT_SURRENDER_VALUE
    if needs_share and best_estimate.has_lapses and best_estimate.surrender_share is None:
        raise InputError(
            f"{name} policies lapse, so say what share of the reserve they are paid: add surrender_share, "
            "from 0 to 1",
            key=_first(lapsing, "lapses")[0].removesuffix(".lapses"),
        )
    return product


def _life_product(
    name: str, setting: LifeSetting, basis: Basis, best_estimate: BestEstimate, lookups: Lookups
) -> LifeProduct:
    key = f"products.{name}"
    return LifeProduct(
        name,
        setting.kind,
        basis,
        best_estimate,
        claims=setting.claims,
        loan_interest=setting.loan_interest or 0.0,
        in_advance=setting.payments == "advance",
        growth=setting.growth,
        revisable=setting.revisable,
        last_death=setting.pays_on == "last-death",
        riders=tuple(
            _rider(rider, each, f"{key}.riders.{rider}", lookups) for rider, each in setting.riders.items()
        ),
        tariff=lookups.rates(setting.tariff, f"{key}.tariff") if setting.tariff else None,
        boundary=setting.boundary,
    )


def _rider(name: str, setting: RiderSetting, key: str, lookups: Lookups) -> Rider:
    rates = lookups.rates(setting.rates, f"{key}.rates")
    return Rider(
        name,
        accident=setting.kind == "accidental-death",
        multiple=setting.sum if isinstance(setting.sum, float) else None,
        expiry_age=setting.expiry_age,
        rates=rates,
        best_estimate=lookups.rates(setting.best_estimate, f"{key}.best_estimate")
        if setting.best_estimate
        else rates,
        tariff=lookups.rates(setting.tariff, f"{key}.tariff") if setting.tariff else None,
    )


def _first(places: Places, name: str) -> tuple[str, Any]:
    """The first value given for a key, with its dotted path; or None, with the last path tried."""
    given = ((f"{key}.{name}", getattr(section, name, None)) for key, section in places)
    return next((pair for pair in given if pair[1] is not None), (f"{places[-1][0]}.{name}", None))


def _mortality(product: str, places: Places, lookups: Lookups) -> Lookup[Mortality]:
    key, setting = _first(places, "mortality")
    if setting is None:
        raise InputError(f"is missing, and {product} needs it; add one, such as pasem2020-rel-1", key=key)
    return lookups.rates(setting, key)


def _expenses(places: Places, lookups: Lookups) -> Expenses:
    sections = [
        (f"{key}.expenses", each) for key, section in places if (each := getattr(section, "expenses", None))
    ]
    numbers = ("initial", "acquisition", "premium", "policy", "inflation")
    return Expenses(
        **{name: lookups.number(*_expense(sections, name, 0.0)) for name in numbers},
        commission=lookups.by_policy_year(*_expense(sections, "commission", [])),
    )


def _expense(sections: Places, name: str, nil: object) -> tuple[Any, str]:
    """The first value given for one expense, with its path. A whole section may have cases."""
    if not sections:
        return nil, name
    (key, section), *later = sections
    if not isinstance(section, CasesSetting):
        given = getattr(section, name)
        return _expense(later, name, nil) if given is None else (given, f"{key}.{name}")

    def in_case(case: Section) -> Any:
        return _expense([(key, case), *later], name, nil)[0]

    cases = {value: in_case(case) for value, case in section.cases.items()}
    others = None if section.otherwise is None else in_case(section.otherwise)
    return CasesSetting.model_construct(by=section.by, cases=cases, otherwise=others), key


def _basis(product: str, places: Places, needs_table: bool, lookups: Lookups) -> Basis:
    key, interest = _first(places, "interest")
    if interest is None:
        raise InputError("is missing; add the technical rate of interest, such as 0.02", key=key)
    warn_if_high(interest, key, lookups.files)
    mortality = _mortality(product, places, lookups) if needs_table else None
    return Basis(mortality, interest, _expenses(places, lookups), bool(_first(places, "zillmer")[1]))


def _best_estimate(
    product: str, places: Places, lapsing: Places, basis: Basis, needs_table: bool, lookups: Lookups
) -> BestEstimate:
    (key, curve), (lapses_key, lapses) = _first(places, "curve"), _first(lapsing, "lapses")
    share_key, share = _first(places, "surrender_share")
    return BestEstimate(
        _mortality(product, places, lookups) if needs_table else None,
        load_curve(curve, key, lookups.files) if curve else Curve.flat(basis.interest),
        _expenses(places, lookups),
        lookups.by_policy_year(lapses, lapses_key),
        None if share is None else lookups.number(share, share_key),
        12 if _first(places, "step")[1] == "month" else 1,
    )


def _warn_of_unsuited_tables(name: str, setting: LifeSetting, bases: Sequence[Places], files: Files) -> None:
    """An assurance table understates how long annuitants live, and an annuity table how many die."""
    is_annuity = setting.kind == "annuity"
    for places, own in zip(bases, ("basis", "best_estimate"), strict=True):
        key, mortality = _first(places, "mortality")
        inherited = not key.startswith("products.") and key.startswith(own)
        plain = isinstance(mortality, RatesSetting)
        if inherited and plain and mortality.table and BUNDLED[mortality.table].for_annuities != is_annuity:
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
