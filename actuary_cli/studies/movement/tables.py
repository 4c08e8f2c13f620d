"""The result tables of `movement`."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from math import hypot

import polars as pl

from actuary_cli.studies.movement.figures import BY_POLICY, PARTIES, Figures

POLICIES_NAMED = 10
HALF_A_CENT = 0.005
MOVEMENT = pl.Schema(
    {
        **dict.fromkeys(("step", "party", "figure"), pl.String()),
        **dict.fromkeys(("value", "change", "sampling_error"), pl.Float64()),
        "within_sampling_error": pl.Boolean(),
    }
)
LARGEST = pl.Schema(
    {
        **dict.fromkeys(("step", "figure", "id"), pl.String()),
        **dict.fromkeys(("before", "after", "change"), pl.Float64()),
    }
)


def movement_table(found: Mapping[str, Figures], wanted: Sequence[str]) -> pl.DataFrame:
    """A change's sampling error treats its two runs as independent, which as a rule overstates it."""
    rows, before = [], found["opening"]
    for step, after in found.items():
        for party in PARTIES:
            for figure in wanted:
                old, new = (each.values.get((figure, party), 0.0) for each in (before, after))
                errors = [each.sampling_errors.get((figure, party), 0.0) for each in (before, after)]
                error = hypot(*errors) if any(errors) and new != old else None
                within = error is not None and abs(new - old) <= error
                rows.append((step, party, figure, new + 0.0, new - old, error, within))
        before = after
    return pl.DataFrame(rows, MOVEMENT, orient="row")


def largest_changes(found: Mapping[str, Figures], wanted: Sequence[str]) -> pl.DataFrame:
    """For each step, the policies whose gross figure changes most."""
    frames = [LARGEST.to_frame()]
    for (_, before), (step, after) in pairwise(found.items()):
        if after is before:
            continue
        both = before.policies.join(after.policies, on="id", how="full", coalesce=True, suffix="_after")
        for figure in (name for name in BY_POLICY if name in wanted):
            rows = both.select(
                step=pl.lit(step), figure=pl.lit(figure), id="id", before=figure, after=f"{figure}_after"
            )
            rows = rows.fill_null(0.0).with_columns(change=pl.col("after") - pl.col("before"))
            size = pl.col("change").abs()
            largest = rows.filter(size >= HALF_A_CENT).bottom_k(POLICIES_NAMED, by=[-size, "id"])
            frames.append(largest.sort(-size, "id"))
    return pl.concat(frames)
