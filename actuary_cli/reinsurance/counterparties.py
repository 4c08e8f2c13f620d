"""Reinsurers that can fail: the loss to be expected from that, and the capital to be held for it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from actuary_cli.arrays import Floats, ratio
from actuary_cli.reinsurance.treaty import Treaty


@dataclass(frozen=True)
class Counterparty:
    probability: float
    """Of default within a year."""
    collateral: float = 0.0


@dataclass(frozen=True)
class DefaultRules:
    """The regulation's figures. The bundled data file gives each with its article."""

    unrecovered: float
    mitigation_share: float
    collateral_share: float
    multiples: Sequence[Sequence[float]]
    common_shock: float
    own_weight: float
    own_offset: float


@dataclass(frozen=True)
class Counterparties:
    """The reinsurers that are described. Any other is certain to pay. Arrays run by year.

    >>> rules = DefaultRules(0.5, 0.5, 0.5, [(0.07, 3), (0.2, 5)], 1.25, 1.5, 2.5)
    >>> panel = Counterparties({"Leader": Counterparty(0.0005), "Follower": Counterparty(0.0024)}, rules)
    >>> panel.capital({"Leader": np.array([600_000.0]), "Follower": np.array([200_000.0])}).round(4)
    array([56518.2646])
    """

    described: Mapping[str, Counterparty]
    rules: DefaultRules

    def probability(self, name: str) -> float:
        return self.described[name].probability if name in self.described else 0.0

    def expected_loss(self, name: str, owed: Floats) -> float:
        """50% · Σ PD · (1 − PD)^t · max(0, owed(t)), where owed(t) is today's value of years t and later."""
        probability = self.probability(name)
        failing = probability * (1 - probability) ** np.arange(len(owed))
        return self.rules.unrecovered * float((failing * np.maximum(owed, 0)).sum())

    def loss_given_default(self, name: str, recoverable: Floats, mitigation: Floats) -> Floats:
        """max(0, 50% · (recoverable + 50% · mitigation) − 50% · collateral)"""
        if name not in self.described:
            return np.zeros(len(recoverable))
        rules = self.rules
        exposed = rules.unrecovered * (recoverable + rules.mitigation_share * mitigation)
        return np.asarray(np.maximum(exposed - rules.collateral_share * self.described[name].collateral, 0))

    def capital(self, losses: Mapping[str, Floats]) -> Floats:
        """A multiple of the standard deviation of the loss, from each name's loss given default."""
        rules, loss = self.rules, np.array(list(losses.values()))
        probability = np.array([self.probability(name) for name in losses])
        spread, other = probability * (1 - probability), probability[:, None]
        weights = ratio(
            spread * spread[:, None], rules.common_shock * (probability + other) - probability * other
        )
        weights += np.diag(rules.own_weight * spread / (rules.own_offset - probability))
        deviation, total = np.sqrt(np.einsum("it,ij,jt->t", loss, weights, loss)), loss.sum(axis=0)
        capital: Floats = np.select(
            [deviation <= share * total for share, _ in rules.multiples],
            [multiple * deviation for _, multiple in rules.multiples],
            total,
        )
        return capital


def by_reinsurer(treaties: Sequence[Treaty], amounts: Sequence[Floats]) -> dict[str, Floats]:
    """Split each treaty's amounts by its reinsurers' shares, and add them up for each name."""
    found: dict[str, Floats] = {}
    for treaty, amount in zip(treaties, amounts, strict=True):
        for name, share in treaty.reinsurers:
            found[name] = found.get(name, 0.0) + share * amount
    return found


def from_each_year(by_year: Floats) -> Floats:
    """For each year, the sum of its amount and all later ones."""
    return np.cumsum(by_year[::-1])[::-1]
