"""The standard formula's parameters from their data file, with the insurer's figures and its reinsurers."""

import tomllib
from collections.abc import Collection
from datetime import date
from functools import cache
from typing import Any

import numpy as np

from actuary_cli.capital.standard_formula.parameters import InsurerFigures, Parameters, Regulation
from actuary_cli.errors import InputError
from actuary_cli.inputs.bundled import bundled_path
from actuary_cli.inputs.configuration.schema.configuration import Configuration
from actuary_cli.inputs.configuration.schema.solvency import (
    CounterpartySetting,
    SolvencySetting,
    credit_step_of,
)
from actuary_cli.inputs.wording import listed, suggestion
from actuary_cli.notes import Notes
from actuary_cli.reinsurance.counterparties import Counterparties, Counterparty, DefaultRules


@cache
def _data() -> dict[str, Any]:
    return tomllib.loads(bundled_path("standard-formula", ".toml").read_text(encoding="utf-8"))


def _values(entries: dict[str, Any]) -> dict[str, Any]:
    return {name: entry["value"] for name, entry in entries.items() if name != "from"}


def load_parameters(valuation_date: date | None) -> Parameters:
    """Without a date, the risk margin follows the earliest rules."""
    data = _data()
    first, *later = data["risk_margin"]
    margin = [first, *(rules for rules in later if valuation_date and rules["from"] <= valuation_date)][-1]
    return Parameters(
        **_values(data["shocks"] | data["operational"] | margin),
        correlations=data["correlations"],
        module_correlations=data["module_correlations"],
    )


def load_default_rules() -> DefaultRules:
    return DefaultRules(**_values(_data()["default_loss"]))


def load_regulation(configuration: Configuration) -> Regulation:
    parameters = load_parameters(configuration.valuation_date)
    if configuration.solvency is None and not configuration.counterparties:
        return Regulation(parameters)
    setting = configuration.solvency or SolvencySetting()
    last, before = setting.earned_premiums, setting.previous_earned_premiums
    insurer = InsurerFigures(
        setting.own_funds,
        {"market": setting.market, "health": setting.health, "non_life": setting.non_life},
        setting.adjustment,
        None if last is None else (last if before is None else before, last),
    )
    return Regulation(parameters, insurer)


def reinsurers_in(configuration: Configuration) -> list[str]:
    return list(dict.fromkeys(name for each in configuration.treaties for name in each.reinsurers or ()))


def load_counterparties(
    configuration: Configuration, notes: Notes, quoting: Collection[str] = ()
) -> Counterparties | None:
    """None if no reinsurer is described. One that is must be on a treaty, or among those `quoting`."""
    described, named = configuration.counterparties, reinsurers_in(configuration)
    for name in described:
        if name not in named and name not in quoting:
            known = list(dict.fromkeys([*named, *quoting]))
            mend = suggestion(name, known) if known else f"give a treaty `reinsurers: {{{name}: 100%}}`"
            raise InputError(
                f"no treaty names the reinsurer {name}; remove it, or {mend}", key=f"counterparties.{name}"
            )
    _name_certain_payers(configuration, notes)
    if not described:
        return None
    rules = _values(_data()["default_probability"])
    found = {name: Counterparty(_probability(each), each.collateral) for name, each in described.items()}
    worst = rules["worst_recognised_step"]
    for name in named:
        if name in found and found[name].probability > rules["by_credit_step"][worst] * (1 + 1e-9):
            notes.warn(
                f"{name} is worse than credit quality step {worst}, with a probability of default of "
                f"{found[name].probability * 100:.3g}% a year. These figures give its treaties full credit, "
                "which Article 211 may not allow."
            )
    return Counterparties(found, load_default_rules())


def _probability(setting: CounterpartySetting) -> float:
    rules = _values(_data()["default_probability"])
    if setting.solvency_ratio is not None:
        return float(np.interp(setting.solvency_ratio, *np.transpose(rules["by_solvency_ratio"])))
    step = setting.credit_step if setting.rating is None else credit_step_of(setting.rating)
    return float(rules["by_credit_step"][step])


def _name_certain_payers(configuration: Configuration, notes: Notes) -> None:
    unknown = [name for name in reinsurers_in(configuration) if name not in configuration.counterparties]
    if unknown:
        notes.assume(
            f"Not described under counterparties, and so taken as certain to pay: {listed(unknown)}."
        )
    if not all(treaty.reinsurers for treaty in configuration.treaties):
        notes.assume("The reinsurer of a treaty that names no `reinsurers` is taken as certain to pay.")
