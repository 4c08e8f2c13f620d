"""What `plenos` writes: its tables, its main figures, and a treaty with retentions by age."""

from collections.abc import Sequence
from dataclasses import astuple
from pathlib import Path
from typing import Any

import polars as pl
import yaml
from pydantic import BaseModel

from actuary_cli.applications.retentions.age_bands import AgeBand
from actuary_cli.applications.retentions.choice import RetentionChoice
from actuary_cli.applications.retentions.costs import CostCurve, RetentionCost
from actuary_cli.inputs.configuration.schema.plenos import PlenosSetting

TREATY_FILE = "by_age.yaml"

COST_COLUMNS = (
    *("retention", "retained_sum", "ceded_sum", "lives_ceded", "reinsurance_premium", "expected_claims"),
    *("mean_cost", "std_dev", "bad_year_cost", "scr", "total_cost", "ruin_probability"),
)


def tables(choice: RetentionChoice) -> dict[str, pl.DataFrame]:
    costs = {column: pl.Int64 if column == "lives_ceded" else pl.Float64 for column in COST_COLUMNS}
    return {
        "retentions": pl.DataFrame([_row(cost) for cost in choice.table], costs),
        "rules": pl.DataFrame(
            [(rule, answer.retention, answer.note or None) for rule, answer in choice.rules.items()],
            {"rule": pl.String, "retention": pl.Float64, "note": pl.String},
            orient="row",
        ),
        "by_age": pl.DataFrame(
            [astuple(band) for band in choice.bands],
            {"age_from": pl.Int64, "age_to": pl.Int64, "retention": pl.Float64},
            orient="row",
        ),
    }


def headline(choice: RetentionChoice, costs: CostCurve, risks: Sequence[str]) -> dict[str, Any]:
    lives, current = costs.lives, costs.terms.current
    return {
        "lives_at_risk": int(lives.people.sum()),
        "sum_at_risk": lives.total(lives.opening_share, lives.at_risk),
        "largest_sum_at_risk": lives.largest,
        "risks": list(risks),
        "recommended": _row(choice.recommended) if choice.recommended else None,
        "current": None if current is None else _row(costs.at(current)),
        "rules": {rule: answer.retention for rule, answer in choice.rules.items()},
        "net_saving": costs.today.total_cost - choice.recommended.total_cost if choice.recommended else None,
    }


def _row(cost: RetentionCost) -> dict[str, float]:
    return {column: getattr(cost, column) for column in COST_COLUMNS}


def treaty_text(bands: Sequence[AgeBand], setting: PlenosSetting, products: list[str] | None) -> str:
    """A whole treaty file on the terms that were studied. `products` is None if it covers them all."""
    rates = {"rates": setting.reinsurance_rate, "rider_rates": setting.rider_rates}
    lines = [
        "# Dubourdieu's retentions by age at issue. Use with: actuary price CONFIG --treaty THIS_FILE",
        "treaties:",
        "  - kind: surplus",
        "    cover: risk-premium",
        "    applies_to: sum-at-risk",
        *(f"    {key}: {_inline(_portable(each))}" for key, each in rates.items() if each),
        *([f"    products: {_inline(products)}"] if products else []),
        "    retention:",
        "      by: issue_age",
        "      bands:",
        *(f"        - {_band(band, band is bands[-1])}" for band in bands),
    ]
    return "\n".join(lines) + "\n"


def _portable(setting: object) -> object:
    """Settings as plain data, with whole paths, since the treaty will be read from another folder."""
    if isinstance(setting, Path):
        return str(setting.resolve())
    if isinstance(setting, dict):
        return {key: _portable(each) for key, each in setting.items()}
    if isinstance(setting, BaseModel):
        given = setting.model_dump(mode="json", exclude_unset=True)
        nested = {key: getattr(setting, key) for key in given}
        return given | {
            key: _portable(each)
            for key, each in nested.items()
            if isinstance(each, Path | BaseModel) or key == "cases"
        }
    return setting


def _band(band: AgeBand, last: bool) -> str:
    bound = "" if last else f"up_to: {band.age_to}, "
    # A treaty would take an amount of 1 or less for a share written by mistake.
    return f"{{{bound}amount: {band.retention if band.retention > 1 else 0:.16g}}}"


def _inline(value: object) -> str:
    return yaml.safe_dump(
        value, default_flow_style=True, sort_keys=False, allow_unicode=True, width=2**20
    ).strip()
