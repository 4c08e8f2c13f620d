"""Carrying a table past the ages with data, until nobody is left."""

import numpy as np

from actuary_cli.arrays import Floats
from actuary_cli.basis.mortality import LAST_AGE_OF_LAWS

CLOSING_AGE = LAST_AGE_OF_LAWS


def closing_rates(last_rates: Floats, last_age: int) -> Floats:
    """Death rates from the age after `last_age` to the closing age, along a new first axis.

    This is the curve of Denuit and Goderniaux, ln q(x) = c·(130 − x)², drawn through the last fitted rate.
    """
    ages = np.arange(last_age + 1, CLOSING_AGE + 1)
    exponents = ((CLOSING_AGE - ages) / max(CLOSING_AGE - last_age, 1)) ** 2
    rates: Floats = last_rates ** exponents.reshape(-1, *[1] * np.ndim(last_rates))
    return rates


def describe_closing(last_age: int) -> str:
    return (
        f"Above age {last_age} the rates are not fitted: ln q falls with the square of the years left to "
        f"age {CLOSING_AGE}, where q is 1."
    )
