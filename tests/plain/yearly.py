"""A few lives on their anniversaries, by whole years, with every future listed."""

import itertools
import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

# Heavy mortality, so that a handful of lives has a tail worth measuring.
LAW = {"law": "makeham", "a": 0.02, "b": 0.0003, "c": 1.09}
INTEREST, CURVE, BEST = 0.02, 0.03, 0.8
LOAN = 0.05


def rate(age, factor=1.0):
    a, b, c = LAW["a"], LAW["b"], LAW["c"]
    return 1.0 if age >= 130 else min(factor * (1 - math.exp(-a - b * c**age * (c - 1) / math.log(c))), 1)


def configuration(policies, treaties=(), **more):
    return {
        "basis": {"mortality": LAW, "interest": INTEREST},
        "best_estimate": {"mortality": {**LAW, "factor": BEST}, "curve": CURVE},
        "products": {"loan": {"kind": "decreasing-term", "loan_interest": LOAN}},
        "policies": [{key: value for key, value in vars(p).items() if value is not None} for p in policies],
        "treaties": list(treaties),
        **more,
    }


@dataclass
class Policy:
    """Years `k` count from issue, and years `t` from the valuation."""

    product: str
    age: int
    sum_insured: float
    term: int
    duration: int = 0
    rating: float = 1.0
    life_id: str | None = None

    @property
    def left(self):
        return self.term - self.duration

    def q(self, t, factor=1.0):
        return rate(self.age + t, factor * self.rating)

    def on_death(self, k):
        if self.product == "loan":
            return self.sum_insured * (1 - (1 + LOAN) ** (k - self.term)) / (1 - (1 + LOAN) ** -self.term)
        return self.sum_insured * (self.product in ("term", "endowment"))

    def annuity(self):
        return self.sum_insured * (self.product == "annuity")

    def maturity(self, k, alive):
        paid = self.product == "fixed-term" or (alive and self.product in ("endowment", "pure-endowment"))
        return self.sum_insured * (paid and k == self.term - 1)

    def pays(self, k):
        return k == 0 or self.product != "annuity"

    def _values(self, start):
        """Of the benefits and of premiums of 1, on the pricing basis, at `start` years from issue."""
        benefits = premiums = 0.0
        alive = 1.0
        for k in range(start, self.term):
            v, q = (1 + INTEREST) ** (start - k), self.q(k - self.duration)
            premiums += v * alive * self.pays(k)
            survivors = alive * (1 - q)
            paid = alive * q * self.on_death(k) + survivors * (self.annuity() + self.maturity(k, True))
            benefits += v / (1 + INTEREST) * (paid + (1 - survivors) * self.maturity(k, False))
            alive = survivors
        return benefits, premiums

    def single_premium(self):
        return self._values(0)[0]

    def premium(self):
        benefits, premiums = self._values(0)
        return benefits / premiums

    def reserve(self, k):
        benefits, premiums = self._values(k)
        return benefits - self.premium() * premiums

    def at_risk(self, k):
        if_dead = self.on_death(k) + self.maturity(self.term - 1, False) * (1 + INTEREST) ** (
            k + 1 - self.term
        )
        return if_dead - self.annuity() - self.maturity(k, True) - self.reserve(k + 1)

    def dead_by(self, factors):
        """The probability of death by the end of each remaining year."""
        return 1 - np.cumprod([1 - self.q(t, factors[min(t, len(factors) - 1)]) for t in range(self.left)])

    def flows(self, death, years):
        """By year, if death comes in year `death`: premiums at its start, and the rest at its end."""
        found = {name: np.zeros(years) for name in ("premiums", "claims", "maturities", "died", "present")}
        for t in range(self.left):
            k = self.duration + t
            found["present"][t], found["died"][t] = t <= death, t == death
            found["premiums"][t] = self.premium() * self.pays(k) * (t <= death)
            found["claims"][t] = self.on_death(k) * (t == death) + self.annuity() * (t < death)
            found["maturities"][t] = self.maturity(k, t < death)
        return found


def futures(policies, factors=(BEST,)):
    """Every way that the lives can turn out: its probability, and each policy's year of death."""
    lives = defaultdict(list)
    for index, policy in enumerate(policies):
        lives[policy.life_id or index].append(index)
    dead_by = [policy.dead_by(factors) for policy in policies]
    options = []
    for owned in lives.values():
        edges = sorted({0.0, 1.0, *(edge for index in owned for edge in dead_by[index])})
        options.append(
            [
                (
                    high - low,
                    {index: int(np.searchsorted(dead_by[index], (low + high) / 2)) for index in owned},
                )
                for low, high in itertools.pairwise(edges)
            ]
        )
    for choice in itertools.product(*options):
        deaths = {index: year for _, years in choice for index, year in years.items()}
        yield (
            math.prod(probability for probability, _ in choice),
            [deaths[index] for index in range(len(policies))],
        )


class World:
    """All futures as arrays by future, policy and year."""

    def __init__(self, policies, factors=(BEST,), interest=CURVE):
        self.policies, self.years = policies, max(policy.left for policy in policies)
        chances, deaths = zip(*futures(policies, factors), strict=True)
        self.probability, self.deaths = np.array(chances), np.array(deaths)
        tables = [
            [policy.flows(death, self.years) for death in range(policy.left + 1)] for policy in policies
        ]
        for name in tables[0][0]:
            own = [
                np.array([flows[name] for flows in table])[self.deaths[:, i]]
                for i, table in enumerate(tables)
            ]
            setattr(self, name, np.stack(own, axis=1))
        self.start = (1 + interest) ** -np.arange(self.years * 1.0)
        self.end = self.start / (1 + interest)

    @classmethod
    def pricing(cls, policies):
        return cls(policies, (1.0,), INTEREST)

    def by_policy(self):
        """The present value of outgo by future and policy."""
        return (self.claims + self.maturities) @ self.end - self.premiums @ self.start

    def at_risk(self):
        """By policy and year."""
        return np.array(
            [
                [max(p.at_risk(p.duration + t), 0) if t < p.left else 0 for t in range(self.years)]
                for p in self.policies
            ]
        )

    def mean(self, values):
        return np.tensordot(self.probability, values, 1)

    def after_a_year(self, values):
        """The expectation of a figure by future, given who died in the first year."""
        _, group = np.unique(self.deaths == 0, axis=0, return_inverse=True)
        return (np.bincount(group, self.probability * values) / np.bincount(group, self.probability))[group]


def tail(losses, chances, confidence):
    """Value at risk and tail value at risk, from their definitions."""
    order = np.argsort(losses)
    at_risk = losses[order][np.searchsorted(np.cumsum(chances[order]), confidence - 1e-12)]
    return at_risk, at_risk + chances @ np.maximum(losses - at_risk, 0) / (1 - confidence)


def row(frame, **where):
    (found,) = frame.filter(**where).to_dicts()
    return found


def mixed_book():
    return [
        Policy("term", 50, 90_000, 6, duration=2, life_id="A"),
        Policy("endowment", 50, 40_000, 4, duration=1, life_id="A"),
        Policy("loan", 45, 150_000, 5, duration=1, rating=1.5),
        Policy("term", 60, 60_000, 4),
        Policy("annuity", 70, 12_000, 6, duration=2),
        Policy("fixed-term", 55, 30_000, 4, duration=1),
    ]


def protection_book():
    return [
        Policy("term", 50, 90_000, 5, duration=2, life_id="A"),
        Policy("endowment", 50, 40_000, 4, duration=1, life_id="A"),
        Policy("loan", 45, 150_000, 4, duration=1),
        Policy("term", 60, 60_000, 3),
        Policy("term", 64, 25_000, 3),
    ]
