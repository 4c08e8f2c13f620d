"""Whether a table's rates are fractions, per cent or per mille."""

import numpy as np

from actuary_cli.arrays import Floats, Ints
from actuary_cli.inputs.configuration.schema.reading import Unit

# Read as per mille, a table in per cent has a tenth of ordinary mortality.
LEAST_LEVEL_PER_MILLE = 0.35
SUSPECT_LEVEL = 100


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
    if (last == 100).all():
        return "percent"
    if np.sort(rates)[-2:].min() > 100 or level(ages, rates / 1000) >= LEAST_LEVEL_PER_MILLE:
        return "per-mille"
    return None
