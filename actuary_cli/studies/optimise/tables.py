"""The table and the headline of `optimise`."""

import json
import math
from collections.abc import Sequence
from typing import Any

import polars as pl

from actuary_cli.studies.optimise.candidates import Candidate
from actuary_cli.studies.optimise.ranking import Ranking

FIGURES = pl.Schema(
    {
        **dict.fromkeys(("yearly_cost", "capital", "total_cost"), pl.Float64()),
        **dict.fromkeys(("feasible", "efficient"), pl.Boolean()),
        "rank": pl.Int64(),
        "current": pl.Boolean(),
        **dict.fromkeys(("expected_cost", "own_funds", "solvency_ratio", "loss"), pl.Float64()),
        "programme": pl.String(),
    }
)


def programme_table(ranking: Ranking) -> pl.DataFrame:
    """The ranked programmes in order, and then the others by total cost."""
    ranks = {each: rank for rank, each in enumerate(ranking.ranked, start=1)}
    order = [*ranks, *sorted((each for each in ranking.figures if each not in ranks), key=ranking.total)]
    keys = dict.fromkeys(key for each in ranking.figures for key in each.labels)
    by_choice = sorted(keys, key=lambda key: int(key.split(".")[1]))
    labels = pl.DataFrame([_column(key, [each.labels.get(key) for each in order]) for key in by_choice])
    rows = [_figures(ranking, each) | {"rank": ranks.get(each)} for each in order]
    return labels.hstack(pl.DataFrame(rows, FIGURES))


def headline_of(ranking: Ranking) -> dict[str, Any]:
    def shown(candidate: Candidate) -> dict[str, Any]:
        figures = ranking.figures[candidate]
        measures = {
            "standard_formula": figures.formula and figures.formula.cedent.capital,
            "one_year": figures.model and figures.model.scr,
        }
        return {**candidate.labels, **_figures(ranking, candidate), **measures}

    best = ranking.best
    headline: dict[str, Any] = {
        "capital": ranking.menu.capital,
        "cost_of_capital": ranking.menu.cost_of_capital,
        "programmes": len(ranking.on_offer),
        "feasible": len(ranking.ranked),
        "best": best and shown(best),
        "current": shown(ranking.current),
        "no_reinsurance": shown(ranking.gross),
    }
    if best:
        headline |= {
            "saving": ranking.total(ranking.current) - ranking.total(best),
            "best_for_cost_of_capital": [_finite(rate) for rate, _ in ranking.stays_best()],
            "level_with_best": [each.title for each in ranking.level_with_best()],
        }
    return headline


def _figures(ranking: Ranking, candidate: Candidate) -> dict[str, Any]:
    figures = ranking.figures[candidate]
    return {
        "yearly_cost": figures.yearly_cost + 0.0,
        "capital": figures.capital,
        "total_cost": ranking.total(candidate),
        "feasible": ranking.feasible(candidate),
        "efficient": ranking.efficient[candidate],
        "current": candidate.current,
        "expected_cost": figures.expected_cost + 0.0,
        "own_funds": ranking.own_funds(candidate),
        "solvency_ratio": _finite(ranking.solvency_ratio(candidate)),
        "loss": figures.loss,
        "programme": candidate.title,
    }


def _finite(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None


def _column(key: str, values: Sequence[Any]) -> pl.Series:
    """Numbers if all are, and text otherwise."""
    if any(isinstance(value, str) for value in values):
        return pl.Series(key, [each if isinstance(each, str | None) else json.dumps(each) for each in values])
    return pl.Series(key, values, pl.Float64 if any(isinstance(each, float) for each in values) else pl.Int64)
