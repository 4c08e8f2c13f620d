"""Round amounts, as treaties are written in."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

# Ever sparser ways to cross a power of ten.
LADDERS = ((1, 1.5, 2, 2.5, 3, 4, 5, 6, 8), (1, 1.5, 2, 3, 5, 7), (1, 2, 5))
MOST_RUNGS = 18
WIDEST_SPAN = 1e5


def rounded(amount: float, figures: int, up: bool = False) -> float:
    """To some significant figures, downwards unless `up`. Round-off in the last digits moves nothing."""
    exact = Decimal(f"{amount:.12g}")
    unit = Decimal(1).scaleb(exact.adjusted() + 1 - figures)
    return float(exact.quantize(unit, ROUND_CEILING if up else ROUND_FLOOR))


def round_grid(small: float, largest: float) -> list[float]:
    """0, then round amounts from below `small` up to the first that keeps the `largest` sum whole."""
    if not largest:
        return [0.0]
    low, top = max(min(small / 2, largest / 10), largest / WIDEST_SPAN), rounded(largest, 2, up=True)
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(top)) + 1)
    for ladder in LADDERS:
        rungs = [rounded(rung * 10.0**power, 2) for power in powers for rung in ladder]
        rungs = [rung for rung in rungs if low <= rung < top]
        if len(rungs) <= MOST_RUNGS:
            break
    return [0.0, *rungs, top]
