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


def distinct(*keys: Ints | Flags | Floats) -> tuple[Ints, Ints]:
    """An example of each distinct combination of some keys, in their order, and which one each element is."""
    combined, span = np.zeros(len(keys[0]), np.int64), 1
    for key in keys:
        codes = np.searchsorted(np.unique(key), key) if key.dtype.kind == "f" else key - np.int64(key.min())
        size = int(codes.max()) + 1
        if span * size > 2**62:
            combined, span = np.unique(combined, return_inverse=True)[1], len(combined)
        combined, span = combined * size + codes, span * size
    values, which = np.unique(combined, return_inverse=True)
    example = np.empty(len(values), np.intp)
    example[which] = np.arange(len(which))
    return example, which
