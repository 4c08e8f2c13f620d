"""The columns of a checked policy, as the book takes them from the reader."""

import polars as pl

POLICY_SCHEMA = pl.Schema(
    {
        "id": pl.String(),
        "life_id": pl.String(),  # null: a life of its own
        "product": pl.String(),
        "female": pl.Boolean(),  # null: not given
        "age": pl.Int32(),
        "birth_year": pl.Int32(),  # null: no valuation date
        "duration": pl.Int32(),
        "sum_insured": pl.Float64(),
        "term": pl.Int32(),  # null: for life
        "premium_term": pl.Int32(),  # null: the product's default
        "deferral": pl.Int32(),
        "premium": pl.Float64(),  # null: computed
        "rating": pl.Float64(),
        "count": pl.Int64(),
        "state": pl.String(),  # null: the model's first state
        "state_duration": pl.Float64(),  # years already spent in `state`; null: none
        "line": pl.Int64(),  # where the policy stands in its source
    }
)
