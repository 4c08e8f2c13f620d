"""The benefits and premiums of a multi-state product, from its settings."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TypeVar

from actuary_cli.basis.transitions.model import MultistateModel
from actuary_cli.contracts.multistate import Benefit, PolicyTerms, PremiumLaw
from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.schema.models import state_number, transition_numbers
from actuary_cli.inputs.configuration.schema.multistate import (
    AnnuitySetting,
    LumpSumSetting,
    MultistateSetting,
    PremiumLawSetting,
)
from actuary_cli.inputs.wording import listed

Setting = TypeVar("Setting", bound=LumpSumSetting)


def policy_terms(setting: MultistateSetting, model: MultistateModel, key: str) -> PolicyTerms:
    continuous = setting.timing == "continuous"
    if continuous and model.periods:
        raise InputError(
            f"{model.name} is discrete, and continuous timing needs intensities; for payments within the "
            "year use frequency and claims: immediate",
            key=f"{key}.timing",
        )
    benefits = [
        _annuity(state, annuity, model, continuous, place)
        for state, annuity, place in _each(setting.annuities, f"{key}.annuities")
    ]
    benefits += [
        _lump_sum(text, lump_sum, model, place)
        for text, lump_sum, place in _each(setting.lump_sums, f"{key}.lump_sums")
    ]
    return PolicyTerms(
        tuple(benefits),
        frequency=None if continuous else setting.frequency,
        claims="immediate"
        if continuous
        else "year-end"
        if setting.claims == "end-of-year"
        else setting.claims,
        premium_law=_premium_law(setting.premiums),
    )


def unbroken_state(terms: PolicyTerms, key: str) -> int | None:
    states = {benefit.state for benefit in terms.benefits if benefit.unbroken}
    if len(states) > 1:
        raise InputError(
            "only one state's annuities can be unbroken; make a product for each", key=f"{key}.annuities"
        )
    return next(iter(states), None)


def _each(given: Mapping[str, Setting | list[Setting]], key: str) -> Iterator[tuple[str, Setting, str]]:
    for name, settings in given.items():
        if isinstance(settings, list):
            yield from ((name, each, f"{key}.{name}.{place}") for place, each in enumerate(settings))
        else:
            yield name, settings, f"{key}.{name}"


def _benefit(state: int, setting: LumpSumSetting) -> Benefit:
    return Benefit(
        state,
        setting.amount,
        from_age=setting.from_age,
        to_age=setting.to_age,
        growth=setting.growth,
        waiting=setting.waiting,
    )


def _annuity(
    state: str, setting: AnnuitySetting, model: MultistateModel, continuous: bool, key: str
) -> Benefit:
    if continuous and setting.payments:
        raise InputError("has no effect under continuous timing; remove it", key=f"{key}.payments")
    benefit = replace(
        _benefit(state_number(state, model.states, key), setting),
        in_advance=setting.payments == "advance",
        max_payment=setting.max_payment or math.inf,
        unbroken=setting.unbroken,
    )
    return _checked_duration(benefit, model, key)


def _lump_sum(text: str, setting: LumpSumSetting, model: MultistateModel, key: str) -> Benefit:
    origin, target = existing_transition(text, model, key)
    benefit = _checked_duration(replace(_benefit(target, setting), origin=origin), model, key)
    if benefit.waiting and model.direct[:, target].sum() > 1:
        raise InputError(
            f"a lump sum can wait only if its transition is the one way into {model.states[target]}; "
            "give the transition a state of its own",
            key=f"{key}.waiting",
        )
    return benefit


def _checked_duration(benefit: Benefit, model: MultistateModel, key: str) -> Benefit:
    if benefit.counts_duration and model.periods:
        raise InputError(
            f"waiting and max_payment need intensities, and {model.name} is discrete; split "
            f"{model.states[benefit.state]} into a state for each period, and pay in some of them",
            key=key,
        )
    if benefit.counts_duration and benefit.state in (0, *model.deaths):
        raise InputError(
            f"waiting and max_payment count from the onset of a spell, which {model.states[benefit.state]} "
            "does not have; use deferral, from_age or to_age",
            key=key,
        )
    return benefit


def _premium_law(setting: PremiumLawSetting | None) -> PremiumLaw:
    if setting is None:
        return PremiumLaw()
    if setting.law == "geometric":
        return PremiumLaw(growth=setting.growth or 0)
    return PremiumLaw(coefficients=tuple(setting.coefficients or [setting.growth or 0]))


def existing_transition(text: str, model: MultistateModel, key: str) -> tuple[int, int]:
    origin, target = transition_numbers(text, model.states, key)
    if not model.direct[origin, target]:
        targets = [
            name for name, possible in zip(model.states, model.direct[origin], strict=True) if possible
        ]
        mend = f"it leads to {listed(targets)}" if targets else "nobody leaves it"
        raise InputError(
            f"in {model.name} nobody moves from {model.states[origin]} straight to {model.states[target]} "
            f"at any age; {mend}",
            key=key,
        )
    return origin, target
