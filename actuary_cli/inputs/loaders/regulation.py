"""The standard formula's parameters, from their data file."""

import tomllib
from datetime import date

from actuary_cli.capital.standard_formula.parameters import Parameters
from actuary_cli.inputs.bundled import bundled_path


def load_parameters(valuation_date: date | None) -> Parameters:
    """Without a date, the risk margin follows the earliest rules."""
    data = tomllib.loads(bundled_path("standard-formula", ".toml").read_text(encoding="utf-8"))
    first, *later = data["risk_margin"]
    margin = [first, *(rules for rules in later if valuation_date and rules["from"] <= valuation_date)][-1]
    entries = {**data["shocks"], **margin}
    values = {name: entry["value"] for name, entry in entries.items() if name != "from"}
    return Parameters(**values, correlations=data["correlations"])
