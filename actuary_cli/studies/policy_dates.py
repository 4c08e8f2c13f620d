"""The calendar dates of times on a policy's own clock."""

import numpy as np
import polars as pl

from actuary_cli.arrays import Floats, Ints
from actuary_cli.contracts.timing import INSTANT
from actuary_cli.inputs.loaders.policies.clock import months_after


def date_after(start: pl.Series, years: Floats | Ints) -> pl.Series:
    """Whole months later, and then that share of the next month's days.

    >>> from datetime import date
    >>> date_after(pl.Series([date(2024, 1, 31)] * 2), np.array([1 / 12, 1.125])).to_list()
    [datetime.date(2024, 2, 29), datetime.date(2025, 3, 16)]
    """
    months = 12.0 * years
    whole = np.floor(months + 12 * INSTANT).astype(np.int32)
    opens = months_after(start, pl.Series(whole))
    if not (months - whole > 12 * INSTANT).any():
        return opens
    first, last = (
        day.cast(pl.Int32).to_numpy() for day in (opens, months_after(start, pl.Series(whole + 1)))
    )
    return pl.Series(first + np.rint((months - whole) * (last - first))).cast(pl.Int32).cast(pl.Date)
