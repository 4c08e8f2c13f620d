"""A synthetic sickness cover, written twice: as a product, and longhand with every history spelled out."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from actuary_cli.applications.pool.fund import FundTerms
from actuary_cli.applications.pool.members import members_of
from actuary_cli.applications.pool.paths import SimulationPlan
from actuary_cli.basis.assumptions import Basis, BestEstimate
from actuary_cli.basis.curves import Curve
from actuary_cli.contracts.book import Book
from actuary_cli.contracts.events import Condition, Event, Kind
from actuary_cli.contracts.policies import POLICY_SCHEMA
from actuary_cli.contracts.pricing import Promises, priced
from actuary_cli.contracts.timing import START, Instalments
from actuary_cli.stochastic.blocks import Workers
from tests.applications.pool.tabulated_chain import TabulatedChain

STATES = ("active", "sick", "dead")
ACTIVE, SICK, DEAD = range(3)
INTEREST, DEATH_BENEFIT = 0.03, 2.0
COVER = FundTerms(solvency_margin=0.04, fund_interest=0.02, reinsurer_interest=0.05)
LOADING = 0.1
ONE_THREAD = Workers(1)


def matrix(age):
    falls_sick, dies = 0.004 * age, 0.001 * age
    return [[1 - falls_sick - dies, falls_sick, dies], [0.3, 0.7 - 3 * dies, 3 * dies], [0, 0, 1]]


class SicknessProduct:
    """Pays 1 at each year end spent sick, and 2 on death."""

    name, riders, block_columns = "cover", (), ()
    basis = Basis(None, INTEREST)
    best_estimate = BestEstimate(None, Curve.flat(INTEREST))

    def faults(self, points):
        return []

    def years(self, points):
        return points.whole("term")

    def project(self, points):
        years = self.years(points)
        elapsed = np.arange(years.max())[:, None]
        rates, covered = matrix(points.entrants.age + elapsed), 1.0 * (elapsed < years)
        moves = {(j, k): np.where(covered, rates[j][k], j == k) for j in (ACTIVE, SICK) for k in range(3)}
        start = np.array([STATES.index(state or "active") for state in points.frame["state"]])
        chain = TabulatedChain.of(STATES, moves, start, DEAD)
        benefits = {
            Event(Kind.ANNUITY, Condition.of(state, SICK), Instalments.of(1, in_advance=False)): covered
            for state in (ACTIVE, SICK)
        }
        benefits |= {
            Event(Kind.DEATH, Condition.of(state, DEAD), Instalments.of(1, in_advance=False)): DEATH_BENEFIT
            * covered
            for state in (ACTIVE, SICK)
        }
        premiums = {
            Event(Kind.PREMIUM, Condition(ACTIVE), START): 1.0 * (elapsed < points.whole("premium_term"))
        }
        promises = Promises(
            pricing=chain,
            best_estimate=chain,
            sums={None: covered},
            benefits={None: benefits},
            premiums=premiums,
            regular_premium=covered,
            claims={},
            lapse_until=0.0 * years,
        )
        return priced(promises, points, self.basis, years)


@dataclass(frozen=True)
class Policy:
    age: int
    term: int
    premium_term: int
    sum_insured: float = 1.0
    duration: int = 0
    state: int = ACTIVE
    count: int = 1

    def older(self, years, state):
        return replace(self, age=self.age + years, duration=self.duration + years, state=state)

    def matrix(self, year_of_policy):
        return np.array(matrix(self.age - self.duration + year_of_policy))

    def values(self, interest):
        """Of the benefits, and of a premium of 1, by years since issue and state."""
        benefits, premiums = np.zeros((2, self.term + 1, 3))
        for year in reversed(range(self.term)):
            chances = self.matrix(year)
            benefits[year] = (chances * (PAID + benefits[year + 1])).sum(axis=1) / (1 + interest)
            premiums[year] = chances @ premiums[year + 1] / (1 + interest)
            premiums[year, ACTIVE] += year < self.premium_term
        return benefits, premiums

    def annuity(self, interest):
        return self.values(interest)[1][self.duration, self.state]

    def flows(self, states, years, increase=0.0):
        """Net premiums and benefits by year and path, and reserves by time, given states by time and path."""
        benefits, premiums = self.values(INTEREST)
        net = benefits[0, ACTIVE] / premiums[0, ACTIVE]
        reserves = (1 + increase) * benefits - net * premiums
        flows = np.zeros((3, years + 1, states.shape[1]))
        for time, year in enumerate(range(self.duration, self.term)):
            flows[0, time] = net * (states[time] == ACTIVE) * (year < self.premium_term)
            flows[1, time] = (1 + increase) * PAID[states[time], states[time + 1]]
            flows[2, time] = reserves[year, states[time]]
        return self.sum_insured * flows

    def histories(self):
        """Every possible sequence of states, by time and history, with its chance."""
        found = [([self.state], 1.0)]
        for year in range(self.duration, self.term):
            rows = self.matrix(year)
            found = [([*h, k], p * step) for h, p in found for k, step in enumerate(rows[h[-1]]) if step]
        return np.array([history for history, _ in found]).T, np.array([chance for _, chance in found])


PAID = np.array([[0, 1, DEATH_BENEFIT], [0, 1, DEATH_BENEFIT], [0, 0, 0]])


def enumerated(policies, increases=None):
    """The collective's flows on every joint history, with the chance of each."""
    years = max(policy.term - policy.duration for policy in policies)
    total, chance = np.zeros((3, years + 1, 1)), np.ones(1)
    for policy, increase in zip(policies, increases or [0] * len(policies), strict=True):
        states, own_chance = policy.histories()
        flows = policy.flows(states, years, increase)
        for _ in range(policy.count):
            total = (total[..., None] + flows[:, :, None]).reshape(3, years + 1, -1)
            chance = np.outer(chance, own_chance).ravel()
    return total, chance


def stepped(policies, paths, seed):
    """The collective's flows with every member stepped through every year of every path."""
    generator, years = np.random.default_rng(seed), max(each.term - each.duration for each in policies)
    total = np.zeros((3, years + 1, paths))
    for policy in policies:
        states = [np.full(policy.count * paths, policy.state)]
        for year in range(policy.duration, policy.term):
            edges, uniform = policy.matrix(year).cumsum(axis=1), generator.random(policy.count * paths)
            states.append(1 * (uniform > edges[states[-1], 0]) + (uniform > edges[states[-1], 1]))
        total += policy.flows(np.array(states), years).reshape(3, years + 1, -1, paths).sum(axis=2)
    return total, np.full(paths, 1 / paths)


@dataclass
class Run:
    """The fund year by year, just as the treaty words it. Arrays are by time and path."""

    value: np.ndarray
    recoveries: np.ndarray
    fund: np.ndarray
    minimum: np.ndarray
    short: np.ndarray


def run_fund(flows, cover=COVER, loading=LOADING):
    premiums, benefits, reserves = flows
    minimum = (1 + cover.solvency_margin) * reserves
    fund, bare, recoveries = minimum.copy(), minimum.copy(), np.zeros_like(minimum)
    for t in range(1, len(minimum)):
        for each in (fund, bare):
            each[t] = (each[t - 1] + (1 + loading) * premiums[t - 1]) * (1 + cover.fund_interest) - benefits[
                t - 1
            ]
        recoveries[t] = np.maximum(minimum[t] - fund[t], 0)
        fund[t] += recoveries[t]
    value = (recoveries / (1 + cover.reinsurer_interest) ** np.arange(len(minimum))[:, None]).sum(axis=0)
    return Run(value, recoveries, fund, minimum, bare < minimum - 1e-9)


def exact_recoveries(policies, increases=None, cover=COVER, loading=LOADING):
    flows, chance = enumerated(policies, increases)
    return (run_fund(flows, cover, loading).value * chance).sum()


def basic_premium(policy):
    return exact_recoveries([replace(policy, count=1)]) / policy.annuity(COVER.reinsurer_interest)


def members(policies, product=None):
    """The same policies as the program holds them."""
    rows = [
        {**vars(policy), "id": str(line), "line": line, "product": "cover", "deferral": 0, "rating": 1.0}
        | {"year_fraction": 0.0, "last_year": 1.0, "flat_extra": 0.0, "frequency": 1, "reversion": 0.0}
        | {"state": STATES[policy.state] if policy.state else None}
        for line, policy in enumerate(policies)
    ]
    book = Book(pl.DataFrame(rows, POLICY_SCHEMA), {"cover": product or SicknessProduct()}, "row {line}")
    return members_of(book, ONE_THREAD)


def simulation(paths, seed=1, jobs=1):
    return SimulationPlan(seed, paths, Workers(jobs))
