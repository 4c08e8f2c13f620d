"""Slow, plain models of a few lives, written apart from the package, for the tests to compare with.

`yearly` lists every future of policies that stand on an anniversary. The other modules value any contract
on any date, one payment at a time, from the same configuration that the package is given:

    settings   rates, curves and assumptions by column
    clock      the time since issue, and ages
    lives      the probability that a life is still there
    contract   what a policy promises, its premiums and its reserve
    payments   each expected payment
    book       the policies together, and the standard formula
    treaties   what each treaty pays and charges
    futures    the fates of a few lives, and the capital that follows
    samples    seeded random books of each family of contracts

None of them imports the package.
"""

from tests.plain.yearly import (
    BEST,
    CURVE,
    INTEREST,
    LAW,
    Policy,
    World,
    configuration,
    mixed_book,
    protection_book,
    rate,
    row,
    tail,
)

__all__ = [
    "BEST",
    "CURVE",
    "INTEREST",
    "LAW",
    "Policy",
    "World",
    "configuration",
    "mixed_book",
    "protection_book",
    "rate",
    "row",
    "tail",
]
