"""Names for the array types."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Flags: TypeAlias = NDArray[np.bool_]


def ratio(top: Floats | float, bottom: Floats | float) -> Floats:
    """Divide, with 0 wherever there is nothing to divide by."""
    above, below = np.broadcast_arrays(top, bottom)
    quotient: Floats = np.divide(above, below, out=np.zeros(above.shape), where=below != 0)
    return quotient


def sums_by(group: Ints, values: Floats, size: int = 0) -> Floats:
    """Add up the values of each group 0, 1, 2 ..., with room for at least `size` groups."""
    return np.asarray(np.bincount(group, values, size), float)
