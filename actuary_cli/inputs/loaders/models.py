"""From the settings of a multi-state product to the product."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import TypeVar

from actuary_cli.basis.assumptions import Basis, BestEstimate
from actuary_cli.basis.lookup import Lookup
from actuary_cli.basis.mortality import Mortality
from actuary_cli.basis.transitions import bundled
from actuary_cli.basis.transitions.laws import DurationLaw
from actuary_cli.basis.transitions.model import Model, TransitionRate
from actuary_cli.contracts.multistate import Benefit, Cover, MultistateProduct, PremiumLaw
from actuary_cli.contracts.multistate.unbroken import in_every_copy, remembering_exit
from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.schema.configuration import Configuration
from actuary_cli.inputs.configuration.schema.models import (
    DEATH_NAMES,
    AnnuitySetting,
    LumpSumSetting,
    ModelSetting,
    MultistateSetting,
    PremiumLawSetting,
    move_numbers,
    state_number,
)
from actuary_cli.inputs.files import Files
from actuary_cli.inputs.loaders.mortality.loading import load_mortality
from actuary_cli.inputs.loaders.rates import Rates
from actuary_cli.inputs.wording import listed, quoted, suggestion

Setting = TypeVar("Setting", bound=LumpSumSetting)

SELF_CONTAINED = {"g82": bundled.g82, "split-disability": bundled.split_disability}
CMI_SICKNESS = "cmi-sickness"


def multistate_product(
    name: str,
    setting: MultistateSetting,
    configuration: Configuration,
    basis: Basis,
    best_estimate: BestEstimate,
    tables: Callable[[], tuple[Lookup[Mortality], Lookup[Mortality]]],
    files: Files,
) -> MultistateProduct:
    """`tables` gives the pricing and the best-estimate mortality, which only some models need."""
    key, own = f"products.{name}", configuration.models.get(setting.model)
    if own is None and setting.model not in (*SELF_CONTAINED, CMI_SICKNESS):
        known = [*configuration.models, *SELF_CONTAINED, CMI_SICKNESS]
        raise InputError(
            f"{quoted(setting.model)} is not a model; {suggestion(setting.model, known)}", key=f"{key}.model"
        )
    uses_basis = any(rate.uses_basis for *_, rate in own.moves) if own else setting.model == CMI_SICKNESS
    _refuse_idle_keys(setting, uses_basis, key)
    if configuration.best_estimate.lapses and setting.best_estimate.lapses is None:
        files.notes.assume(
            f"The product {name} is multi-state, so it takes no lapses from the top-level best_estimate."
        )
    if not uses_basis and (configuration.basis.mortality or configuration.best_estimate.mortality):
        files.notes.assume(f"The product {name} takes its death rates from its model, not from the bases.")
    if uses_basis:
        pricing, expected = tables()
        basis, best_estimate = replace(basis, mortality=pricing), replace(best_estimate, mortality=expected)
    model = expected_model = _model(
        setting, own, basis.mortality.values[0] if basis.mortality else None, files, key
    )
    if uses_basis and best_estimate.mortality != basis.mortality:
        expected_model = _model(
            setting, own, best_estimate.mortality.values[0] if best_estimate.mortality else None, files, key
        )
    cover = _cover(setting, model, key)
    if (state := _unbroken_state(cover, key)) is not None:
        remembering = {each: remembering_exit(each, state) for each in (model, expected_model)}
        model, expected_model = remembering[model], remembering[expected_model]
        cover = in_every_copy(cover, model)
    return MultistateProduct(name, basis, best_estimate, model, expected_model, cover, setting.revisable)


def _refuse_idle_keys(setting: MultistateSetting, uses_basis: bool, key: str) -> None:
    for section in ("basis", "best_estimate"):
        if not uses_basis and getattr(setting, section).mortality is not None:
            raise InputError(
                f"has no effect, since {setting.model} has its own death rates; remove it",
                key=f"{key}.{section}.mortality",
            )
    for lapse_key in ("lapses", "surrender_share"):
        if getattr(setting.best_estimate, lapse_key) is not None:
            raise InputError(
                "has no effect, since a multistate product does not lapse; remove it, or give the model a "
                "state for lapsed policies",
                key=f"{key}.best_estimate.{lapse_key}",
            )


def _model(
    setting: MultistateSetting, own: ModelSetting | None, mortality: Mortality | None, files: Files, key: str
) -> Model:
    if own:
        model = _own_model(setting.model, own, mortality, files)
    elif setting.model in SELF_CONTAINED:
        model = SELF_CONTAINED[setting.model]()
    else:
        assert mortality
        model = bundled.cmi_sickness(mortality)
    if setting.after is None:
        return model
    if model.dead is None:
        raise InputError(f"{model.name} has no state of death; name one with its `dead`", key=f"{key}.after")
    return model.after(
        setting.after.age, load_mortality(setting.after.mortality, f"{key}.after.mortality", files)
    )


def _own_model(name: str, setting: ModelSetting, mortality: Mortality | None, files: Files) -> Model:
    periods = None if setting.probabilities is None else setting.periods
    dead = setting.dead_state
    if setting.dead is None and dead is not None and setting.states[dead].casefold() not in DEATH_NAMES:
        files.notes.warn(
            f"In {name}, {setting.states[dead]} is taken to be death, so ratings and mortality shocks apply "
            f"to entering it. Set models.{name}.dead to the state that is death, or to none."
        )
    rates = Rates(files, mortality, periods, dead)
    transitions: list[TransitionRate] = []
    for move_key, move, rate in setting.moves:
        key = f"models.{name}.{move_key}"
        found = rates.transitions(move, rate, key)
        if move[0] == 0 and any(isinstance(each.rate, DurationLaw) for each in found):
            raise InputError(
                f"rates out of the first state, {setting.states[0]}, cannot depend on duration; "
                "give them by age, or as a select mortality table",
                key=key,
            )
        taken = any(each.rate is None and each.origin == move[0] for each in transitions)
        if taken and any(each.rate is None for each in found):
            raise InputError(f"another move out of {setting.states[move[0]]} takes the remainder", key=key)
        transitions += found
    return Model(name, tuple(setting.states), dead, tuple(transitions), periods).closed()


def _cover(setting: MultistateSetting, model: Model, key: str) -> Cover:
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
        _lump_sum(move, lump_sum, model, place)
        for move, lump_sum, place in _each(setting.lump_sums, f"{key}.lump_sums")
    ]
    return Cover(
        tuple(benefits),
        frequency=None if continuous else setting.frequency,
        immediate_claims=continuous or setting.claims == "immediate",
        premium_law=_premium_law(setting.premiums),
    )


def _unbroken_state(cover: Cover, key: str) -> int | None:
    states = {benefit.state for benefit in cover.benefits if benefit.unbroken}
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


def _annuity(state: str, setting: AnnuitySetting, model: Model, continuous: bool, key: str) -> Benefit:
    if continuous and setting.payments:
        raise InputError("has no effect under continuous timing; remove it", key=f"{key}.payments")
    benefit = replace(
        _benefit(state_number(state, model.states, key), setting),
        in_advance=setting.payments == "advance",
        max_payment=setting.max_payment or math.inf,
        unbroken=setting.unbroken,
    )
    return _checked_duration(benefit, model, key)


def _lump_sum(move: str, setting: LumpSumSetting, model: Model, key: str) -> Benefit:
    origin, target = move_numbers(move, model.states, key)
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
    benefit = _checked_duration(replace(_benefit(target, setting), origin=origin), model, key)
    if benefit.waiting and model.direct[:, target].sum() > 1:
        raise InputError(
            f"a lump sum can wait only if its move is the one way into {model.states[target]}; "
            "give the move a state of its own",
            key=f"{key}.waiting",
        )
    return benefit


def _checked_duration(benefit: Benefit, model: Model, key: str) -> Benefit:
    if benefit.counts_duration and model.periods:
        raise InputError(
            f"waiting and max_payment need intensities, and {model.name} is discrete; split "
            f"{model.states[benefit.state]} into a state for each period, and pay in some of them",
            key=key,
        )
    if benefit.counts_duration and benefit.state in (0, model.dead):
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
