"""The fates of a few independent policies, and the losses that follow.

A fate is the stretch of time and the cause in which each life leaves. The loss is averaged over the time of
death within the stretch, and lapses are taken at their expected value.
"""

import itertools
import math

import numpy as np

from tests.plain.payments import Projection
from tests.plain.treaties import StopLoss


def outcomes(book, contract, party, years):
    """Rows of probability, loss and first-year claims under a stop-loss, once `years` have become known."""
    expected, rows = contract.on_best_estimate(), []
    opening = contract.worth(book.payments(expected, party))
    covers = [t for t in book.treaties if isinstance(t, StopLoss) and contract in t.covered]
    for fates in itertools.product(*(life.fates(contract.s + years) for life in expected.lives)):
        known = Projection(contract, fates, expected.start, expected.end, expected.assumptions)
        claims = sum(c.amount * c.probability for cover in covers for c in cover.claims(known))
        loss = contract.worth(book.payments(known, party)) - opening
        rows.append((math.prod(fate.probability for fate in fates), loss, claims))
    return np.array(rows)


def losses(book, party="gross", years=1):
    """Every loss of the book with its probability: the one-year loss, or with enough `years` the run-off.

    A stop-loss must last one year.
    """
    probability, loss, claims = np.ones(1), np.zeros(1), np.zeros(1)
    for contract in book.contracts:
        own = outcomes(book, contract, party, years)
        for _ in range(contract.count):
            probability = np.outer(probability, own[:, 0]).ravel()
            loss, claims = np.add.outer(loss, own[:, 1]).ravel(), np.add.outer(claims, own[:, 2]).ravel()
    for cover in book.treaties:
        if isinstance(cover, StopLoss):
            recovered = book.contracts[0].v(1) * np.array([cover.layer(total) for total in claims])
            loss += {"gross": 0, "cedent": -1, "reinsurer": 1}[party] * (recovered - cover.on_totals())
    return loss, probability
