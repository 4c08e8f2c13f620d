"""Whole cents, shared out so that the parts add up to the whole."""

import math
from collections.abc import Mapping
from decimal import ROUND_HALF_UP, Decimal
from fractions import Fraction


def to_cents(amount: float) -> int:
    """Round half a cent away from zero, as on paper: 1.005 is 101 cents, though its float is just under."""
    return int(Decimal(f"{amount:.15g}").scaleb(2).to_integral_value(ROUND_HALF_UP))


def apportion(cents: int, shares: Mapping[str, float]) -> dict[str, int]:
    """Share out by largest remainders, so that each part is within a cent of its exact share.

    A tie goes to the larger share, then to the first name in the alphabet, whatever the order given.
    A negative amount is shared like its opposite, so that reversing an entry reverses every part.
    """
    weights = {name: Fraction(str(share)) for name, share in shares.items()}
    whole = sum(weights.values())
    exact = {name: abs(cents) * weight / whole for name, weight in weights.items()}
    parts = {name: math.floor(part) for name, part in exact.items()}
    queue = sorted(parts, key=lambda name: (parts[name] - exact[name], -weights[name], name))
    for name in queue[: abs(cents) - sum(parts.values())]:
        parts[name] += 1
    return {name: part if cents >= 0 else -part for name, part in parts.items()}
