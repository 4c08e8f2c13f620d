"""Whether a table's rates are fractions, per cent or per mille."""

import re

import numpy as np
import polars as pl

from actuary_cli.arrays import Floats, Ints
from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.schema.reading import DIVISORS, Unit
from actuary_cli.inputs.limits import MAX_AGE
from actuary_cli.inputs.tabular.units import header_scale
from actuary_cli.notes import Notes

# Read as per mille, a table in per cent has a tenth of ordinary mortality.
LEAST_LEVEL_PER_MILLE = 0.35
SUSPECT_LEVEL = 100


def table_divisor(
    cells: pl.DataFrame, given: Unit | None, title: str, name: str, key: str, notes: Notes
) -> int:
    """What each `value` is to be divided by: as the setting `key` says, or the title, or the values' size."""
    cells = cells.filter(pl.col("age").is_between(0, MAX_AGE))
    if given or cells.is_empty():
        return DIVISORS[given or "fraction"]
    ages, rates = cells["age"].to_numpy(), cells["value"].to_numpy()
    unit, high = recognised_unit(ages, rates), level(ages, rates) > SUSPECT_LEVEL
    power = re.search(r"Scaling Factor: (\d)\b", title)
    stated = 10 ** int(power[1]) if power else header_scale(title)
    # A title may be speaking of another column, so it counts only where the rates cannot be fractions.
    if stated > 1 and (unit != "fraction" or high):
        return int(stated)
    if unit is None:
        choices = "per-100000" if rates.max() > 1000 else "percent or per-mille"
        raise InputError(
            f"{name}: rates reach {rates.max():g}, so they are not fractions, and their size does not settle "
            f"whether they are per cent or per mille; set {key}: {choices}"
        )
    if unit != "fraction":
        words = "per cent" if unit == "percent" else "per mille"
        notes.warn(f"{name}: rates reach {rates.max():g}, so they are read as {words}. Set {key} to confirm.")
    elif high:
        notes.warn(f"{name}: as fractions, its rates are very high. If they are per mille, set {key}.")
    return DIVISORS[unit]


def level(ages: Ints, rates: Floats) -> float:
    """The typical ratio of some rates to those of an ordinary population."""
    return float(np.median(rates / np.minimum(0.0003 + 0.00003 * 1.1**ages, 0.6)))


def recognised_unit(ages: Ints, rates: Floats) -> Unit | None:
    """None if the rates are not fractions, and could be either of the others.

    A stray value above 1 does not make a table per mille: it stays in fractions, and that value is refused.
    """
    above, last = int((rates > 1).sum()), rates[ages == ages.max()]
    throughout = above * 2 > len(rates) or (above > 1 and level(ages, rates) > SUSPECT_LEVEL / 10)
    if not throughout or (last == 1).all():
        return "fraction"
    if (rates > 1000).sum() > 1:
        return None
    if (last == 100).all():
        return "percent"
    if np.sort(rates)[-2:].min() > 100 or level(ages, rates / 1000) >= LEAST_LEVEL_PER_MILLE:
        return "per-mille"
    return None
