"""Sharing a party's tail value at risk among the policies."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from actuary_cli.arrays import Floats, sums_by
from actuary_cli.capital.one_year.model import OneYearModel
from actuary_cli.capital.one_year.weighing import PolicyAmounts
from actuary_cli.contracts.book import Book


@dataclass(frozen=True, eq=False)
class InTail:
    """Means over the worst outcomes of one party."""

    taken: Iterable[Floats]
    """Chunk by chunk, and read once: the probability of each step, for a given copy of its unit."""
    weights: Floats
    """As from `OneYearModel.scenario_weights`."""


def contributions(
    model: OneYearModel, policies: Sequence[PolicyAmounts], row: int, tail: InTail, tvar: float, book: Book
) -> Floats:
    """Each policy's mean loss in the tail. What acts on totals is shared by the policies' claims there."""
    coefficients, unshocked = tail.weights @ model.coefficients(row), model.index.unshocked
    used, read = (
        np.flatnonzero(coefficients).tolist(),
        [each for each in model.read_by_clauses(row) if each < unshocked - len(model.index.later)],
    )
    found, claims = np.zeros((2, len(book.count)))
    for own, sums, taken in zip(policies, model.sums.chunks, tail.taken, strict=True):
        usual, size = sums.probability(), len(own.rows)
        if own.links:
            usual, taken = (own.links.of_policies(each, len(own.policy)) for each in (usual, taken))
        by_step, staying = np.zeros(len(taken)), np.zeros(size)
        for total in used:
            by_step += (
                coefficients[total] * own.amounts[total] * (taken - usual if total < unshocked else taken)
            )
            if total >= unshocked:
                staying += coefficients[total] * own.revaluations[total - unshocked]
        found[own.rows] = sums_by(own.policy, by_step, size) + staying
        for total in read:
            paid = np.abs(sums_by(own.policy, own.amounts[total] * taken.clip(0), size))
            claims[own.rows] = np.maximum(claims[own.rows], paid)
    key = next(key for key in (claims, np.abs(found), np.ones(len(found))) if key.any())
    return np.asarray((found + key * (tvar - book.total(found)) / book.total(key)) * book.count)
