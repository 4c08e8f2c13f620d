"""From the settings of a multi-state product to the product."""

from collections.abc import Callable, Mapping
from dataclasses import replace

from actuary_cli.basis.assumptions import Basis, BestEstimate
from actuary_cli.basis.causes import Cause
from actuary_cli.basis.lookup import Lookup, for_all
from actuary_cli.basis.mortality import Mortality
from actuary_cli.basis.transitions import bundled
from actuary_cli.basis.transitions.laws import DurationLaw
from actuary_cli.basis.transitions.model import MultistateModel
from actuary_cli.basis.transitions.rate import TransitionRate
from actuary_cli.contracts.multistate import MultistateProduct
from actuary_cli.contracts.multistate.causes import inferred_causes
from actuary_cli.contracts.multistate.chain_states import ChainStates
from actuary_cli.contracts.multistate.unbroken import in_every_copy, remembering_exit
from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.schema.configuration import Configuration
from actuary_cli.inputs.configuration.schema.models import ModelSetting
from actuary_cli.inputs.configuration.schema.multistate import MultistateSetting
from actuary_cli.inputs.files import Files
from actuary_cli.inputs.loaders.mortality.loading import load_mortality
from actuary_cli.inputs.loaders.multistate_terms import existing_transition, policy_terms, unbroken_state
from actuary_cli.inputs.loaders.rates import Rates
from actuary_cli.inputs.wording import quoted, suggestion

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
    uses_basis = (
        any(rate.uses_basis for *_, rate in own.transitions) if own else setting.model == CMI_SICKNESS
    )
    _refuse_idle_keys(setting, uses_basis, key)
    if configuration.best_estimate.lapses and setting.best_estimate.lapses is None:
        files.notes.assume(
            f"The product {name} is multi-state, so it takes no lapses from the top-level best_estimate."
        )
    if not uses_basis and (configuration.basis.mortality or configuration.best_estimate.mortality):
        files.notes.assume(f"The product {name} takes its death rates from its model, not from the bases.")
    mortalities: tuple[Lookup[Mortality | None], ...] = (for_all(None),) * 2
    if uses_basis:
        mortalities = pricing, expected = tables()
        basis, best_estimate = replace(basis, mortality=pricing), replace(best_estimate, mortality=expected)
    distinct = dict.fromkeys(table for each in mortalities for table in each.values)
    models = {table: _model(setting, own, table, files, key) for table in distinct}
    first = next(iter(models.values()))
    terms = policy_terms(setting, first, key)
    stated = {**first.causes, **_stated_causes(setting.causes, first, f"{key}.causes")}
    causes = inferred_causes(replace(first, causes=stated), terms)
    if best_estimate.periods > 1 and best_estimate.has_lapses and ChainStates(first, terms).semi_markov:
        raise InputError(
            "lapses cannot be taken month by month where a rate or benefit depends on the length of a spell; "
            "give this product step: year, or give its model a transition for lapses",
            key=f"{key}.best_estimate.lapses",
        )
    models = {table: replace(model, causes=causes) for table, model in models.items()}
    if (state := unbroken_state(terms, key)) is not None:
        models = {table: remembering_exit(model, state) for table, model in models.items()}
        terms = in_every_copy(terms, next(iter(models.values())))
    by_case = [Lookup(tuple((case, models[table]) for case, table in each.cases)) for each in mortalities]
    return MultistateProduct(name, basis, best_estimate, by_case[0], by_case[1], terms, setting.revisable)


def _refuse_idle_keys(setting: MultistateSetting, uses_basis: bool, key: str) -> None:
    for section in ("basis", "best_estimate"):
        if not uses_basis and getattr(setting, section).mortality is not None:
            raise InputError(
                f"has no effect, since {setting.model} has its own death rates; remove it",
                key=f"{key}.{section}.mortality",
            )


def _stated_causes(
    given: Mapping[str, str], model: MultistateModel, key: str
) -> dict[tuple[int, int], Cause | None]:
    found: dict[tuple[int, int], Cause | None] = {}
    for text, cause in given.items():
        pair = existing_transition(text, model, f"{key}.{text}")
        if (pair[1] in model.deaths) != (cause == "death"):
            raise InputError(
                f"{model.states[pair[1]]} is {'not ' * (cause == 'death')}a state of death, so this cannot "
                f"be {quoted(cause)}; list the states of death under the model's `dead`",
                key=f"{key}.{text}",
            )
        found[pair] = None if cause == "none" else Cause(cause)
    return found


def _model(
    setting: MultistateSetting, own: ModelSetting | None, mortality: Mortality | None, files: Files, key: str
) -> MultistateModel:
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


def _own_model(
    name: str, setting: ModelSetting, mortality: Mortality | None, files: Files
) -> MultistateModel:
    periods = None if setting.probabilities is None else setting.periods
    deaths = setting.death_states
    for state in deaths if setting.dead is None else ():
        if state not in setting.named_deaths:
            files.notes.warn(
                f"In {name}, {setting.states[state]} is taken to be death, so ratings and mortality shocks "
                f"apply to entering it. Set models.{name}.dead to the state that is death, or to none."
            )
    rates = Rates(files, mortality, periods, deaths)
    transitions: list[TransitionRate] = []
    for place, pair, rate in setting.transitions:
        key = f"models.{name}.{place}"
        found = rates.transitions(pair, rate, key)
        if pair[0] == 0 and any(isinstance(each.rate, DurationLaw) for each in found):
            raise InputError(
                f"rates out of the first state, {setting.states[0]}, cannot depend on duration; "
                "give them by age, or as a select mortality table",
                key=key,
            )
        taken = any(each.rate is None and each.origin == pair[0] for each in transitions)
        if taken and any(each.rate is None for each in found):
            raise InputError(
                f"another transition out of {setting.states[pair[0]]} takes the remainder", key=key
            )
        transitions += found
    model = MultistateModel(name, tuple(setting.states), deaths, tuple(transitions), periods).closed()
    return replace(model, causes=_stated_causes(setting.causes, model, f"models.{name}.causes"))
