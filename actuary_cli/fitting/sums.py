"""Sums by group."""

import numpy as np

from actuary_cli.arrays import Floats, Ints


def added_up(groups: Ints, amounts: Floats, size: int = 0) -> Floats:
    """The total of the amounts in each group, numbered from 0, for at least `size` groups."""
    return np.bincount(groups, amounts, size).astype(float, copy=False)
