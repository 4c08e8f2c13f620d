"""The terms of a treaty run by groups, and the tables that its clerks work from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise

import polars as pl

from actuary_cli.reinsurance.group_design import GroupDesign
from actuary_cli.reinsurance.retention import Retention

SOLE_REINSURER = "reinsurer"


@dataclass(frozen=True)
class Terms:
    design: GroupDesign
    retention: Retention
    commission: tuple[float, ...] = (0.0,)
    """Shares of the ceded premium by policy year. The last one repeats."""
    reinsurers: Mapping[str, float] = field(default_factory=lambda: {SOLE_REINSURER: 1.0})


def tidy(value: float) -> float:
    """Drop the noise in a float's last digit, so that 200,000 × 1.1 is written as 220,000."""
    return float(f"{value:.15g}")


def group_table(design: GroupDesign) -> pl.DataFrame:
    """The shares of groups 1 to n."""
    return pl.DataFrame(
        {
            "group": range(1, design.count + 1),
            "ceded_share": design.ceded_shares[1:],
            "retained_share": design.retained_shares[1:],
            "ratio": design.ratio,
            "tolerance": float(design.tolerance),
            "max_deviation": design.max_deviation,
        }
    )


def limit_table(terms: Terms) -> pl.DataFrame:
    """The sums that each group holds, above `lower` and up to `upper`, for each distinct retention."""
    rows = [
        (retention, group, tidy(retention * lower), tidy(retention * upper))
        for retention in dict.fromkeys(terms.retention.amounts)
        for group, (lower, upper) in enumerate(pairwise(terms.design.multiples), start=1)
    ]
    schema = {"retention": pl.Float64, "group": pl.Int64, "lower": pl.Float64, "upper": pl.Float64}
    return pl.DataFrame(rows, schema, orient="row")
