"""Every way that a few people's year can go, with the plain model's loss on each of their policies."""

import itertools
import math
from functools import cache

import numpy as np

from tests.plain.book import Book
from tests.plain.contract import Shock
from tests.plain.lives import Survival
from tests.plain.payments import Projection


class Persons:
    """Each person draws one uniform number, which each of the person's policies reads by its own rates."""

    def __init__(self, configuration):
        self.book, self.roles = Book(configuration), {}
        for contract in self.book.contracts:
            for life, person in enumerate(contract.people):
                self.roles.setdefault(person.name, []).append((contract, life))
        self._fates, self._loss = cache(self._fates), cache(self._loss)

    def losses(self, party, factor=1.0, excess=0.0, lasting=1.0, struck=0.0):
        """By outcome: the loss on each policy, and the probability. `factor` may be a function of the age."""
        people = [self._ways(roles, factor, excess, struck) for roles in self.roles.values()]
        losses, probabilities = [], []
        for ways in itertools.product(*people):
            fate = {role: key for _, keys in ways for role, key in keys}
            own = ((c, tuple(fate[c, life] for life in range(len(c.people)))) for c in self.book.contracts)
            losses.append([self._loss(*each, party, lasting) for each in own])
            probabilities.append(math.prod(probability for probability, _ in ways))
        return np.array(losses), np.array(probabilities)

    def _fates(self, contract, life, shock):
        """By start and cause: accidents, then other deaths, then disablement. Survival is under None."""
        fates = contract.on_best_estimate(shock).lives[life].fates(contract.s + 1)
        kinds = {"accidental-death": 0, "disability": 2}
        exits = sorted(
            (fate for fate in fates if not isinstance(fate, Survival)),
            key=lambda fate: kinds.get(contract.riders.get(fate.cause, {}).get("kind"), 1),
        )
        return {(fate.a, fate.cause): fate for fate in exits} | {None: fates[-1]}

    def _ways(self, roles, factor, excess, struck):
        by_rates, by_accident = [], []
        for contract, life in roles:
            age = contract.people[life].issue_age + int(contract.s)
            fates = self._fates(
                contract, life, Shock((factor(age) if callable(factor) else factor, 1.0), excess)
            )
            by_rates.append(dict(zip(fates, np.cumsum([f.probability for f in fates.values()]), strict=True)))
            # The first cause in each stretch is the accident, if the policy has such a rider.
            first = {fate.a: key for key, fate in reversed(fates.items()) if key}
            by_accident.append(
                {first[a]: fates[first[a]].b - contract.s for a in sorted(first)} | {None: 1.0}
            )
        found = {}
        for (p, own), (q, hit) in itertools.product(_pieces(by_rates), _pieces(by_accident)):
            either = [accident or death for death, accident in zip(own, hit, strict=True)]
            for keys, share in ((own, 1 - struck), (either, struck)):
                key = tuple(zip(roles, keys, strict=True))
                found[key] = found.get(key, 0) + p * q * share
        return [(probability, keys) for keys, probability in found.items() if probability > 1e-12]

    def _loss(self, contract, keys, party, lasting):
        expected = contract.on_best_estimate()
        fates = [self._fates(contract, life, Shock((1.0, lasting)))[key] for life, key in enumerate(keys)]
        known = Projection(contract, fates, expected.start, expected.end, expected.assumptions)
        return contract.worth(self.book.payments(known, party)) - self._opening(contract, party)

    @cache  # noqa: B019
    def _opening(self, contract, party):
        return contract.worth(self.book.payments(contract.on_best_estimate(), party))


def _pieces(ladders):
    """Cut 0 ... 1 at every ladder's rungs. Gives each piece's length, and the next rung on each ladder."""
    edges = sorted({0.0, *(round(min(rung, 1.0), 12) for ladder in ladders for rung in ladder.values())})
    return [
        (b - a, [next(key for key, rung in ladder.items() if rung > (a + b) / 2) for ladder in ladders])
        for a, b in itertools.pairwise(edges)
    ]
