"""Whole cents, shared out so that the parts add up to the whole."""

from collections.abc import Mapping

import numpy as np

from actuary_cli.arrays import Floats, Ints

# Shares are taken to nine decimals, so that all the arithmetic is in whole numbers.
WHOLE = 10**9


def to_cents(amounts: Floats | float) -> Ints:
    """Round half a cent away from zero, as on paper: 1.005 is 101 cents, though its float is just under.

    >>> to_cents(np.array([1.005, -1.005, 2.004]))
    array([ 101, -101,  200])
    """
    cents = np.abs(amounts) * 100
    return np.asarray(np.sign(amounts) * np.floor(cents * (1 + 2e-15) + 0.5 + 1e-9), np.int64)


def apportion(cents: Ints, shares: Mapping[str, float]) -> dict[str, Ints]:
    """Share out by largest remainders, so that each part is within a cent of its exact share.

    A tie goes to the larger share, then to the first name in the alphabet, whatever the order given.
    A negative amount is shared like its opposite, so that reversing an entry reverses every part.

    >>> apportion(np.array([5, -5]), {"A": 0.3, "B": 0.7})
    {'A': array([ 1, -1]), 'B': array([ 4, -4])}
    """
    names = sorted(shares, key=lambda name: (-shares[name], name))
    weights = np.array([round(shares[name] * WHOLE) for name in names])
    wholes, rest = np.divmod(np.abs(cents)[..., None], weights.sum())
    parts, remainders = np.divmod(rest * weights, weights.sum())
    queue = np.argsort(np.argsort(-remainders, axis=-1, kind="stable"), axis=-1)
    parts += wholes * weights + (queue < rest - parts.sum(axis=-1, keepdims=True))
    return {name: np.sign(cents) * parts[..., names.index(name)] for name in shares}
