"""Treaty settings as treaties, checked against the book and against each other."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from actuary_cli.arrays import Flags
from actuary_cli.basis.lookup import Lookup, Selection, stored_as
from actuary_cli.basis.mortality import Mortality
from actuary_cli.contracts.book import Book
from actuary_cli.contracts.faults import rider_faults, table_faults
from actuary_cli.contracts.model_points import ModelPoints
from actuary_cli.contracts.projection import Product
from actuary_cli.errors import InputError, literal
from actuary_cli.inputs.configuration.schema.configuration import Configuration
from actuary_cli.inputs.configuration.schema.lookups import headers_in
from actuary_cli.inputs.configuration.schema.products import KINDS
from actuary_cli.inputs.configuration.schema.treaties import (
    LayeredSetting,
    LongevitySwapSetting,
    ProportionalSetting,
    QuotaShareSetting,
    StopLossSetting,
    SurplusSetting,
    TreatySetting,
)
from actuary_cli.inputs.files import Files
from actuary_cli.inputs.loaders.lookups import Lookups, examples
from actuary_cli.inputs.wording import folded, suggestion
from actuary_cli.reinsurance.clauses import UNLIMITED, Layer, ProfitShare, Reinstatements, Threshold
from actuary_cli.reinsurance.group_design import GroupDesign
from actuary_cli.reinsurance.non_proportional import ExcessPerEvent, ExcessPerLife, StopLoss
from actuary_cli.reinsurance.programme import Programme
from actuary_cli.reinsurance.proportional import Proportional, QuotaShare
from actuary_cli.reinsurance.retention import Retention
from actuary_cli.reinsurance.risk_premium import RiskPremium
from actuary_cli.reinsurance.schedules import Schedule
from actuary_cli.reinsurance.scope import Scope
from actuary_cli.reinsurance.surplus import Surplus
from actuary_cli.reinsurance.swap import LongevitySwap
from actuary_cli.reinsurance.treaty import Treaty


def load_programme(configuration: Configuration, book: Book, files: Files) -> Programme:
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
        treaty = _treaty(setting, scope, lookups, key)
        _check_riders(treaty, book, key)
        _check_products(treaty, book, key)
        _check_order(treaty, treaties, key)
        if isinstance(treaty, ExcessPerEvent):
            _check_events(treaty, configuration, key)
        if isinstance(treaty, Proportional) and treaty.risk_premium:
            _check_rates(treaty, treaty.risk_premium, book, inside)
        if isinstance(treaty, LongevitySwap) and not isinstance(treaty.fixed_leg, str):
            _check_fixed_leg(treaty.name, treaty.fixed_leg, book, inside)
        treaties.append(treaty)
    return Programme(tuple(treaties))


def retention_of(setting: SurplusSetting) -> Retention:
    bands = setting.retention.bands
    bounds = tuple(band.up_to for band in bands if band.up_to is not None)
    return Retention(tuple(band.amount for band in bands), bounds, setting.retention.by)


def design_of(setting: SurplusSetting, key: str) -> GroupDesign | None:
    groups = setting.groups
    if groups is None or setting.lines is None:
        return None
    try:
        return GroupDesign.of(setting.lines, groups.tolerance, groups.count, groups.max_deviation)
    except InputError as error:
        raise InputError(error.message, key=f"{key}.groups") from None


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


def _treaty(setting: TreatySetting, scope: dict[str, Any], lookups: Lookups, key: str) -> Treaty:
    if isinstance(setting, QuotaShareSetting):
        ceded = 1 - setting.retention if setting.retention is not None else setting.ceded or 0.0
        return QuotaShare(**scope, **_proportional(setting, lookups, key), ceded=ceded)
    if isinstance(setting, SurplusSetting):
        return Surplus(
            **scope,
            **_proportional(setting, lookups, key),
            retention=retention_of(setting),
            lines=setting.lines,
            groups=design_of(setting, key),
            on_sum_at_risk=setting.applies_to == "sum-at-risk",
        )
    if isinstance(setting, LongevitySwapSetting):
        leg = setting.fixed_leg
        basis = leg if isinstance(leg, str) else lookups.rates(leg, f"{key}.fixed_leg")
        return LongevitySwap(**scope, share=setting.share, loading=setting.loading, fixed_leg=basis)
    terms = scope | _layered(setting)
    if isinstance(setting, StopLossSetting):
        return StopLoss(**terms)
    given = setting.reinstatements
    terms["reinstatements"] = given and Reinstatements(given.count, given.rate)
    return (
        ExcessPerLife(**terms)
        if setting.per == "life"
        else ExcessPerEvent(**terms, min_lives=setting.min_lives)
    )


def _proportional(setting: ProportionalSetting, lookups: Lookups, key: str) -> dict[str, Any]:
    cover = None
    if setting.cover == "risk-premium":
        rates = lookups.rates(setting.rates, f"{key}.rates") if setting.rates else None
        riders = tuple(
            (name, lookups.rates(each, f"{key}.rider_rates.{name}"))
            for name, each in setting.rider_rates.items()
        )
        rule = setting.schedule
        schedule = None if rule == "exact" else Schedule(rule, tuple(setting.knots), setting.age)
        cover = RiskPremium(rates, setting.half_year_discount, schedule, riders)
    return {
        "risk_premium": cover,
        "commission": lookups.by_policy_year(setting.commission, f"{key}.commission"),
        "profit_share": setting.profit_share
        and ProfitShare(setting.profit_share.share, setting.profit_share.expenses),
        "riders": None if setting.riders is None else frozenset(setting.riders),
    }


def _layered(setting: LayeredSetting) -> dict[str, Any]:
    layers = tuple(
        Layer(
            *(Threshold(size.size, size.of) if size else UNLIMITED for size in (layer.priority, layer.limit))
        )
        for layer in setting.tower
    )
    at_risk = setting.applies_to == "sum-at-risk"
    return {"layers": layers, "loading": setting.loading, "on_sum_at_risk": at_risk}


def _check_riders(treaty: Treaty, book: Book, key: str) -> None:
    if not isinstance(treaty, Proportional):
        return
    known = sorted({rider.name for name in treaty.products for rider in book.products[name].riders})
    rated = dict(treaty.risk_premium.rider_rates if treaty.risk_premium else ())
    for setting, names in (("riders", treaty.riders or ()), ("rider_rates", rated)):
        for name in sorted(set(names) - set(known)):
            hint = suggestion(name, known) if known else "its products have no riders, so remove it"
            raise InputError(f"there is no rider {name}; {hint}", key=f"{key}.{setting}")
    for name in sorted(rated.keys() - (rated.keys() if treaty.riders is None else treaty.riders)):
        raise InputError(
            "has no effect, since `riders` does not cede it; remove it", key=f"{key}.rider_rates.{name}"
        )


def _check_products(treaty: Treaty, book: Book, key: str) -> None:
    covered = [product for name, product in book.products.items() if name in treaty.products]
    kinds = {product.kind for product in covered}
    cover = treaty.risk_premium if isinstance(treaty, Proportional) else None
    if isinstance(treaty, LongevitySwap) and kinds != {"annuity"}:
        other = next(product for product in covered if product.kind != "annuity")
        raise InputError(
            f"a longevity swap exchanges the payments of life annuities, and {other.name} is not one; "
            "list the annuities under products",
            key=key,
        )
    if (cover or isinstance(treaty, ExcessPerEvent)) and kinds <= {"annuity", "pure-endowment"}:
        raise InputError("it covers death risk, and these policies pay nothing on death", key=key)
    if isinstance(treaty, StopLoss | ExcessPerLife) and kinds <= {"pure-endowment"} | (
        set() if treaty.on_sum_at_risk else {"fixed-term"}
    ):
        raise InputError("it covers claims, and these policies pay only maturities", key=key)
    if "multistate" in kinds and cover and cover.schedule:
        raise InputError(
            "simplified schedules are for ordinary life policies, not multistate ones", key=f"{key}.schedule"
        )
    if treaty.from_age == "life-expectancy":
        for product in covered:
            if product.kind == "multistate" or not (
                product.basis.mortality and all(each.table.closed for each in product.basis.mortality.values)
            ):
                raise InputError(
                    f"{product.name} has no table that runs to the end of life; give the age itself",
                    key=f"{key}.from_age",
                )


def _check_order(treaty: Treaty, earlier: Sequence[Treaty], key: str) -> None:
    """A treaty that looks at each life or event cannot follow one that pays on a total of them."""
    by_occurrence = isinstance(treaty, ExcessPerLife | ExcessPerEvent | LongevitySwap) or (
        isinstance(treaty, Proportional) and treaty.risk_premium is not None
    )
    shares_profit = isinstance(treaty, Proportional) and treaty.profit_share is not None
    for other in earlier:
        if shares_profit and isinstance(other, LongevitySwap) and other.products & treaty.products:
            raise InputError(f"its result cannot include {other.name}; list {treaty.name} first", key=key)
        if (
            by_occurrence
            and isinstance(other, StopLoss | ExcessPerEvent)
            and other.products & treaty.products
        ):
            both_events = isinstance(treaty, ExcessPerEvent) and isinstance(other, ExcessPerEvent)
            mend = "write them as the layers of one treaty" if both_events else f"list {treaty.name} first"
            raise InputError(
                f"{treaty.name} needs each claim net of {other.name}, which pays only on a total; {mend}",
                key=key,
            )


def _check_events(treaty: ExcessPerEvent, configuration: Configuration, key: str) -> None:
    accidents = configuration.capital.risks.accidents
    if accidents is None:
        raise InputError(
            "a cover per event needs a model of accidents; add capital.risks.accidents", key=f"{key}.per"
        )
    if treaty.min_lives > max(accidents.lives):
        raise InputError(
            f"no accident in the model kills {treaty.min_lives} lives, so the cover could never pay",
            key=f"{key}.min_lives",
        )


def _check_rates(treaty: Treaty, cover: RiskPremium, book: Book, inside: Flags) -> None:
    name = literal(treaty.name)

    def faults(product: Product, points: ModelPoints) -> list[tuple[Flags, str]]:
        found: list[tuple[Flags, str]] = []
        if product.name not in treaty.products:
            return found
        end = product.years(points)
        if treaty.years:
            end = np.minimum(end, points.duration + treaty.years + 1)
        first = points.duration * (cover.schedule is None)
        wrong = table_faults(cover.rates, points, first, end) if cover.rates else []
        for rider in product.riders:
            if rates := dict(cover.rider_rates).get(rider.name):
                wrong += rider_faults(rider, rates, points, first, end)
        found += [(flags, f"under {name}, {why}") for flags, why in wrong]
        if cover.schedule and cover.schedule.rule == "reference-age":
            why = f"under {name}, it cannot be valued at the reference age {cover.schedule.age}"
            found += [(flags, why) for flags, _ in product.faults(cover.schedule.reference(points))]
        return found

    book.check(faults, inside)


def _check_fixed_leg(name: str, mortality: Lookup[Mortality], book: Book, inside: Flags) -> None:
    def faults(product: Product, points: ModelPoints) -> list[tuple[Flags, str]]:
        wrong = table_faults(mortality, points, points.duration, product.years(points))
        return [(flags, f"under {literal(name)}, {why}") for flags, why in wrong]

    book.check(faults, inside)
