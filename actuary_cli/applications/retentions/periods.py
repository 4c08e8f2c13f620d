"""What each policy has at risk on each of its lives, in each period of the coming twelve months."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from actuary_cli.arrays import Flags, Floats, Ints, ratio
from actuary_cli.basis.causes import Cause
from actuary_cli.contracts.block import PolicyBlock
from actuary_cli.contracts.events import Peril, Transition
from actuary_cli.contracts.outcomes import FirstYear
from actuary_cli.contracts.products import LifeProduct
from actuary_cli.contracts.step import picked
from actuary_cli.reinsurance.risk_premium import RiskPremium
from actuary_cli.reinsurance.surplus import insured_lives

# Times are compared in whole millionths of a year.
TICKS = 10**6


@dataclass(frozen=True, eq=False)
class PolicyPeriods:
    """An element for each policy, insured life and period. Riders are on the first life."""

    row: Ints
    """The policy's place in the book."""
    unit: Ints
    person: Ints
    first_person: Ints
    last_death: Flags
    renewed: Flags
    """Whether the period comes after the policy's anniversary."""
    start: Ints
    end: Ints
    """Both in ticks from the valuation."""
    count: Floats
    age: Ints
    issue_age: Ints
    sum_insured: Floats
    at_risk: Floats
    """The main cover's, which can be negative."""
    accident_sum: Floats
    disability_sum: Floats
    # What follows is in proportion to the length of the period.
    length: Floats
    death: Floats
    """The probability that this life's death brings the claim."""
    accident: Floats
    disablement: Floats
    reinsurance_rate: Floats
    rider_premium: Floats
    """For ceding the whole of the riders."""

    @classmethod
    def of(cls, blocks: Sequence[PolicyBlock], cover: RiskPremium) -> "PolicyPeriods":
        """The year of each risk unit is cut at every anniversary and expiry of its policies."""
        years = [_ComingYear(block, cover) for block in blocks]
        parts = [
            years[block].part(life, part)
            for block, life in insured_lives(blocks)
            for part in years[block].parts
        ]
        whole = cls(
            *(np.concatenate([getattr(each, name) for each in parts]) for name in cls.__annotations__)
        )
        start, end = (whole.unit * 2 * TICKS + time for time in (whole.start, whole.end))
        edges = np.union1d(start, end)
        first = np.searchsorted(edges, start)
        number = np.searchsorted(edges, end) - first
        own = np.repeat(np.arange(len(first)), number)
        edge = np.arange(len(own)) + (first - np.cumsum(number) + number)[own]
        cut: dict[str, Any] = {name: each[own] for name, each in vars(whole).items()}
        share = (edges[edge + 1] - edges[edge]) / (end - start)[own]
        for name in ("length", "death", "accident", "disablement", "reinsurance_rate", "rider_premium"):
            cut[name] *= share
        return replace(cls(**cut), start=edges[edge] % (2 * TICKS), end=edges[edge + 1] % (2 * TICKS))


class _ComingYear:
    """A block's claims in part 0, the rest of each policy's year, and in part 1, the start of its next."""

    def __init__(self, block: PolicyBlock, cover: RiskPremium) -> None:
        self.block, self.cover, self.chain = block, cover, block.best_estimate
        self.start, self.year = self.chain.start[block.point], FirstYear(block)
        self.parts = [0, 1] if self.year.exposure[1].any() else [0]

    def part(self, life: int, part: int) -> PolicyPeriods:
        block, length = self.block, self.year.exposure[part]
        made = self._transitions(part)
        deaths, exposure = self._deaths(made), self._exposure(made, part)
        accident, disability = (self._riders(made, part, kind) * (life == 0) for kind in (True, False))
        at_risk, rate, rider_premium = self._sums_and_rates(part)
        share = np.where(deaths.any(axis=0), ratio(deaths[life], deaths.sum(axis=0)), life == 0)
        start, entrants = (1 - block.fraction) * part, block.points.lives[life]
        last_death = (
            len(block.person) > 1 and isinstance(block.product, LifeProduct) and block.product.last_death
        )
        return PolicyPeriods(
            row=block.rows,
            unit=block.life,
            person=block.person[life],
            first_person=block.person[0],
            last_death=np.full(len(length), last_death),
            renewed=np.full(len(length), part > 0),
            start=np.rint(TICKS * start).astype(np.intp),
            end=np.rint(TICKS * (start + length)).astype(np.intp),
            count=block.count,
            age=(entrants.age + block.points.duration)[block.point],
            issue_age=entrants.age[block.point],
            sum_insured=block.sum_insured,
            at_risk=at_risk,
            accident_sum=accident[0],
            disability_sum=disability[0],
            length=length * (not (last_death and life)),
            death=deaths.sum(axis=0) * (life == 0) if last_death else deaths[life],
            accident=accident[1],
            disablement=disability[1],
            reinsurance_rate=rate * exposure * (life == 0 if last_death else share),
            rider_premium=rider_premium * exposure * (life == 0),
        )

    def _transitions(self, part: int) -> dict[Transition, Floats]:
        """The probability, seen from today, of each change of state in a part."""
        found: dict[Transition, Floats] = {}
        for outcome, probability in zip(self.year.outcomes, self.year.probabilities(), strict=True):
            origin, target = outcome[part], outcome[part + 1]
            if origin != target:
                found[origin, target] = found.get((origin, target), 0) + probability * (probability > 1e-25)
        return found

    def _paid(self, transition: Transition, rider: str | None = None) -> float:
        """The probability that a transition brings a claim. If two lives leave, only the first may do so."""
        events = self.block.projection.claims.get(Peril(transition[0], rider), ())
        return sum(event.timing.over_year() for event in events if event.condition.follows(transition))

    def _deaths(self, made: dict[Transition, Floats]) -> Floats:
        """The probability of a death claim, by the life that dies."""
        found = np.zeros((2, len(self.start)))
        for transition, probability in made.items():
            if paid := self._paid(transition):
                found[int(Cause.DEATH not in self.chain.causes[transition])] += paid * probability
        return found

    def _exposure(self, made: dict[Transition, Floats], part: int) -> Floats:
        """The share of its policy year's expected claims that falls in a part, and so of its premium."""
        whole = self.chain.between(np.zeros(1), np.ones(1), range(part, part + 1), self.block.point)
        yearly = self._deaths({key: each[0] * (self.start == key[0]) for key, each in whole.items()}).sum(
            axis=0
        )
        return np.where(yearly > 0, ratio(self._deaths(made).sum(axis=0), yearly), self.year.exposure[part])

    def _riders(self, made: dict[Transition, Floats], part: int, accident: bool) -> Floats:
        """One sum and one probability with the mean and second moment of all the riders of a kind."""
        sums = {
            each.name: self._rider_sum(each.name, part)
            for each in self.block.product.riders
            if each.accident == accident
        }
        mean, square, total = np.zeros((3, len(self.start)))
        total += sum(sums.values())
        for transition, probability in made.items():
            if paid := {name: share for name in sums if (share := self._paid(transition, name))}:
                amount = sum(sums[name] for name in paid)
                mean += probability * max(paid.values()) * amount
                square += probability * max(paid.values()) * amount**2
        size = np.where(mean > 0, ratio(square, mean), total)
        return np.stack([size, ratio(mean, size)])

    def _rider_sum(self, name: str, part: int) -> Floats:
        unit = picked(self.block.projection.covers[name].sums, range(part, part + 1), self.block.point)[0]
        return np.asarray(unit * np.nan_to_num(self.block.sums[name]))

    def _sums_and_rates(self, part: int) -> Floats:
        """The main sum at risk, the reinsurer's yearly rate for it, and the yearly premium for the riders."""
        block, projection, found = self.block, self.block.projection, np.zeros((3, len(self.start)))

        def rate(peril: Peril) -> Floats:
            return np.asarray(
                block.points.from_now(self.cover.rates_since_issue(block, peril), 2)[part, block.point]
            )

        for state in np.unique(self.start).tolist():
            strain = block.over_covers(
                {name: projection.sum_at_risk(each, state) for name, each in projection.covers.items()}
            )
            found[:2] += np.stack([strain.table(np.arange(len(self.start)), 2)[part], rate(Peril(state))]) * (
                self.start == state
            )
        for rider in block.product.riders:
            found[2] += self._rider_sum(rider.name, part) * rate(Peril(0, rider.name))
        return found
