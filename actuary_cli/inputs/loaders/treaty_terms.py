"""The terms of each kind of treaty, from its settings."""

from collections.abc import Callable
from typing import Any

from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.schema.treaties import (
    LayeredSetting,
    LongevitySwapSetting,
    ProportionalSetting,
    QuotaShareSetting,
    StopLossSetting,
    SurplusSetting,
    TreatySetting,
)
from actuary_cli.inputs.loaders.lookups import Lookups
from actuary_cli.reinsurance.clauses import UNLIMITED, Layer, ProfitShare, Reinstatements, Threshold
from actuary_cli.reinsurance.group_design import GroupDesign
from actuary_cli.reinsurance.non_proportional import ExcessPerEvent, ExcessPerLife, QuotedPremium, StopLoss
from actuary_cli.reinsurance.proportional import QuotaShare
from actuary_cli.reinsurance.retention import Retention
from actuary_cli.reinsurance.risk_premium import RiskPremium
from actuary_cli.reinsurance.schedules import Schedule
from actuary_cli.reinsurance.surplus import Surplus
from actuary_cli.reinsurance.swap import LongevitySwap
from actuary_cli.reinsurance.treaty import Treaty


def treaty_of(
    setting: TreatySetting, scope: dict[str, Any], lookups: Lookups, years_left: Callable[[], int], key: str
) -> Treaty:
    """`years_left` says how long the covered business runs."""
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
    terms = scope | _layered(setting, years_left)
    if isinstance(setting, StopLossSetting):
        return StopLoss(**terms)
    given = setting.reinstatements
    terms["reinstatements"] = given and Reinstatements(given.count, given.rate)
    return (
        ExcessPerLife(**terms)
        if setting.per == "life"
        else ExcessPerEvent(**terms, min_lives=setting.min_lives)
    )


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


def _layered(setting: LayeredSetting, years_left: Callable[[], int]) -> dict[str, Any]:
    layers = tuple(
        Layer(
            *(Threshold(size.size, size.of) if size else UNLIMITED for size in (layer.priority, layer.limit))
        )
        for layer in setting.tower
    )
    at_risk = setting.applies_to == "sum-at-risk"
    premium = None
    if quote := setting.premium:
        years = years_left()
        premium = QuotedPremium(
            min(setting.years or years, years),
            quote.amount or 0.0,
            quote.rate_on_line or 0.0,
            quote.premiums or 0.0,
        )
    return {"layers": layers, "loading": setting.loading, "premium": premium, "on_sum_at_risk": at_risk}
