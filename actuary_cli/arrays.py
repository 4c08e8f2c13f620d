"""Names for the array types."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Flags: TypeAlias = NDArray[np.bool_]

# Codes are counted, and not sorted, while there are at most about this many possible ones to an element.
COUNTED = 16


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
    which, size = _numbered(*_combined(keys))
    example = np.empty(size, np.intp)
    example[which] = np.arange(len(which))
    return example, which


def sorted_by(*keys: Ints | Flags | Floats) -> Ints:
    """The order of the elements by some keys, the first deciding. Ties keep their order."""
    (codes, span), size = _combined(keys), len(keys[0])
    if span * size >= 2**63:
        codes = _numbered(codes, span)[0]
    # Each code carries its element's place, since sorting numbers is much faster than sorting places.
    return np.asarray(np.sort(codes * size + np.arange(size)) % size)


def _combined(keys: Sequence[Ints | Flags | Floats]) -> tuple[NDArray[np.int64], int]:
    """One code in the order of all the keys, and a number above all the codes."""
    combined, span = np.zeros(len(keys[0]), np.int64), 1
    countable = COUNTED * len(combined)
    for key in keys:
        codes = _ranks(key) if key.dtype.kind == "f" else key - np.int64(key.min())
        size = int(codes.max()) + 1
        if span <= countable < span * size or span * size >= 2**62:
            combined, span = _numbered(combined, span)
        combined *= size
        combined += codes.astype(np.int64, copy=False)
        span *= size
    return combined, span


def _numbered(codes: Ints, span: int) -> tuple[NDArray[np.int64], int]:
    """Close the gaps between codes from 0 to `span`. Counting them is much faster than sorting them."""
    if span > COUNTED * len(codes):
        values, which = np.unique(codes, return_inverse=True)
        return which, len(values)
    present = np.zeros(span, bool)
    present[codes] = True
    used = np.flatnonzero(present)
    number = np.empty(span, np.int32)
    number[used] = np.arange(len(used))
    return number[codes].astype(np.int64), len(used)


def _ranks(values: Floats | Ints | Flags) -> Ints:
    ordered = np.sort(values)
    known = ordered[np.append(True, ordered[1:] != ordered[:-1])]
    # A search among many values misses the processor's cache, and is then slower than a second sort.
    return (
        np.searchsorted(known, values) if len(known) < 20_000 else np.unique(values, return_inverse=True)[1]
    )
