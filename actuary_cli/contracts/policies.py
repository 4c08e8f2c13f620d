"""The columns of a checked policy, as the book takes them from the reader."""

import polars as pl

POLICY_SCHEMA = pl.Schema(
    {
        "id": pl.String(),
        "life_id": pl.String(),  # null: a life of its own
        "product": pl.String(),
        "female": pl.Boolean(),  # null: not given
        "age": pl.Int32(),  # in the current policy year: the age at issue plus `duration`
        "birth_year": pl.Int32(),  # null: no valuation date
        "duration": pl.Int32(),  # whole policy years completed
        "year_fraction": pl.Float64(),  # the share of the current policy year that has run, in [0, 1)
        "issue_date": pl.Date(),  # null: not given
        "sum_insured": pl.Float64(),  # at issue; null: only `current_sum` is known
        "current_sum": pl.Float64(),  # in the current policy year; null: not given
        "term": pl.Int32(),  # policy years after any deferral, rounded up; null: for life, or renewable
        "last_year": pl.Float64(),  # the share of the last policy year that is covered, in (0, 1]
        "expiry_age": pl.Int32(),  # renewable term only
        "premium_term": pl.Int32(),  # null: the product's default
        "deferral": pl.Int32(),
        "premium": pl.Float64(),  # yearly, or single; null: computed
        "frequency": pl.Int32(),  # null: a multi-state cover that follows its product
        "rating": pl.Float64(),
        "flat_extra": pl.Float64(),
        "life_id_2": pl.String(),
        "female_2": pl.Boolean(),
        "age_2": pl.Int32(),  # in the current policy year; null: one life
        "birth_year_2": pl.Int32(),
        "rating_2": pl.Float64(),
        "reversion": pl.Float64(),
        "guarantee": pl.Int32(),  # years
        "count": pl.Float64(),
        "state": pl.String(),  # null: the model's first state
        "state_duration": pl.Float64(),  # years already spent in `state`; null: none
        "status": pl.String(),  # in-force, lapsed, claim or expired; null: not given, or not known
        "exit_date": pl.Date(),
        "reported": pl.Date(),  # when the exit became known
        "line": pl.Int64(),  # where the policy stands in its source
    }
)
"""A frame may go on with `rider:NAME`, a rider's sum, and `column:NAME`, a column of the source as text."""
