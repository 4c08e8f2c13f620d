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
