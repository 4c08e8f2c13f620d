"""Each expected payment of one policy. Times u and policy years k count from issue, and outgo is positive."""

from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from tests.plain.lives import cuts, whole
from tests.plain.settings import in_year

# Gauss's rule on three points integrates a month's claims to about twelve digits.
NODES = [((x + 1) / 2, w / 2) for x, w in np.transpose(np.polynomial.legendre.leggauss(3)).tolist()]


class Payment(NamedTuple):
    u: float
    kind: str  # premium, commission, expense, death, annuity, maturity, surrender, or a rider's name
    amount: float
    probability: float
    k: int
    year: int  # from the valuation: that in which a claim occurs, or in which the payment falls
    survivors: tuple | None = None  # of a claim: who was alive when its policy year began


def value(payments, v, start):
    expected = np.array([p.amount * p.probability for p in payments])
    return float(expected @ v(np.array([p.u - start for p in payments]))) if payments else 0.0


class Projection:
    """A policy that is in force at `start`, followed to `end` with these lives and these assumptions."""

    def __init__(self, contract, lives, start, end, assumptions):
        self.contract, self.lives, self.start, self.end = contract, lives, start, end
        self.assumptions = assumptions
        self.monthly = assumptions.get("step") == "month"
        self.lapses = self._lapses()

    def _lapses(self):
        """The share that lapses at each moment. Nobody lapses at expiry, or from a pension in payment."""
        steps = 12 if self.monthly else 1
        return {
            u: 1 - (1 - in_year(self.assumptions["lapses"], k)) ** (1 / steps)
            for u, k in self.dates(steps, arrears=True)
            if self.assumptions.get("lapses") and u < self.end and self.contract.can_lapse(u)
        }

    def dates(self, per_year, arrears=False):
        """The times still to come, with their policy years. What is due in arrears at `start` is paid."""
        steps = range(whole(self.start) * per_year, whole(self.end + 1) * per_year + 1)
        if arrears:
            return [
                (n / per_year, (n - 1) // per_year) for n in steps if self.start < n / per_year <= self.end
            ]
        return [(n / per_year, n // per_year) for n in steps if self.start <= n / per_year < self.end]

    def payment(self, u, kind, amount, probability, k, arrears=False):
        return Payment(u, kind, amount, probability, k, whole(u - self.start - 2e-9 * arrears))

    def not_lapsed(self, u, arrears=False):
        """What is due in arrears comes before that moment's lapses, and what is due in advance after."""
        share = 1.0
        for moment, lapsing in self.lapses.items():
            if moment > u or (arrears and moment == u):
                break
            share *= 1 - lapsing
        return share

    def survivors(self, u):
        """The probability of each set of survivors, by their positions, for which premiums would run."""
        alive = [life.alive(u) for life in self.lives]
        if len(alive) == 1:
            return {(0,): alive[0]}
        first, second = alive
        found = {(0, 1): first * second}
        if self.contract.last_death or self.contract.kind == "annuity":
            found[0,] = first * (1 - second)
        if self.contract.last_death:
            found[1,] = (1 - first) * second
        return found

    def covered(self, u):
        return sum(self.survivors(u).values())

    def in_force(self, u):
        return self.covered(u) * self.not_lapsed(u)

    def _ending(self, u):
        """The density of the exits that end the policy, by cause, and by who was alive at the anniversary."""
        found, everyone = {}, tuple(range(len(self.lives)))
        for n, life in enumerate(self.lives):
            other, needed = self.lives[n - 1], {everyone: 1.0}
            if other is not life and self.contract.last_death:
                opening = other.alive(max(whole(u), self.start))
                needed = {everyone: opening - other.alive(u), (n,): 1 - opening}
            elif other is not life:
                needed = {everyone: other.alive(u)}
            for (cause, density), (survivors, probability) in product(
                life.leaving(u).items(), needed.items()
            ):
                found[cause, survivors] = found.get((cause, survivors), 0.0) + density * probability
        return found

    def exits(self):
        """The exits of each month, as payments of 1 whose kind is the cause."""
        for a, b in cuts(self.start, self.end, 12):
            k, month, staying = whole(a), whole(12 * a), self.not_lapsed(a)
            paid = {
                "year-end": k + 1,
                "month-end": (month + 1) / 12,
                "month-start": max(month / 12, self.start),
            }.get(self.contract.product.get("claims", "year-end"))
            for x, weight in NODES:
                u = a + x * (b - a)
                for (cause, survivors), density in self._ending(u).items():
                    probability = staying * density * weight * (b - a)
                    yield Payment(
                        u if paid is None else paid,
                        cause,
                        1.0,
                        probability,
                        k,
                        whole(a - self.start),
                        survivors,
                    )

    def claims(self):
        for leaving in self.exits():
            for kind, amount in self.contract.claimed(leaving.kind, leaving.k).items():
                u = self.contract.end if kind == "maturity" else leaving.u
                yield leaving._replace(u=u, kind=kind, amount=amount)

    def pension_shares(self, u, guaranteed=False, arrears=False):
        """The probabilities that an annuity is paid in full, and at the share that reverts.

        Only the first life pays premiums, so lapses stop with their death.
        """
        first, *second = self.lives
        needed = max(self.contract.deferral, self.start) if guaranteed else u
        in_full = first.alive(needed) * self.not_lapsed(u, arrears)
        moments = [self.start, *(moment for moment in self.lapses if moment < needed), needed]
        died = sum((first.alive(a) - first.alive(b)) * self.not_lapsed(a) for a, b in pairwise(moments))
        return in_full, died * second[0].alive(u) if second else 0.0

    def annuities(self):
        contract, arrears = self.contract, self.contract.product.get("payments", "arrears") == "arrears"
        for u, k in self.dates(contract.frequency, arrears):
            if k >= contract.deferral:
                amount = contract.sum(k) / contract.frequency
                in_full, reverted = self.pension_shares(
                    u, k < contract.deferral + contract.guarantee, arrears
                )
                yield self.payment(u, "annuity", amount, in_full, k, arrears)
                if reverted:
                    yield self.payment(u, "annuity", amount * contract.reversion, reverted, k, arrears)

    def benefits(self):
        contract = self.contract
        found = list(self.annuities() if contract.kind == "annuity" else self.claims())
        if contract.matures:
            k = contract.years - 1
            found.append(
                self.payment(self.end, "maturity", contract.sum(k), self.in_force(self.end), k, True)
            )
        return found

    def surrenders(self):
        share = self.assumptions.get("surrender_share", 0.0) * (self.contract.kind != "renewable-term")
        for u, lapsing in self.lapses.items() if share else ():
            leaving = self.not_lapsed(u, arrears=True) * lapsing
            for survivors, probability in self.survivors(u).items():
                amount = share * max(self.contract.reserve(u, survivors), 0.0)
                yield self.payment(
                    u, "surrender", amount, probability * leaving, whole(u - 2e-9), arrears=True
                )

    def premiums(self, yearly):
        """The instalments of `yearly(k)` in policy year k."""
        per_year = self.contract.instalments
        return [
            self.payment(u, "premium", -yearly(k) / per_year, self.in_force(u), k)
            for u, k in self.dates(per_year)
            if k < self.contract.premium_term
        ]

    def loadings(self, premiums):
        """The commission and the expense that go with each premium."""
        expenses = self.assumptions["expenses"]
        for p in premiums:
            yield p._replace(kind="commission", amount=-p.amount * in_year(expenses.get("commission"), p.k))
            yield p._replace(kind="expense", amount=-p.amount * expenses.get("premium", 0.0))

    def expenses(self, prices_at):
        """The costs of issue, and the expense per policy, which grows from the time `prices_at`."""
        contract, expenses, steps = self.contract, self.assumptions["expenses"], 12 if self.monthly else 1
        if self.start == 0:
            at_issue = expenses.get("acquisition", 0.0) + expenses.get("initial", 0.0) * contract.sum_at_issue
            yield Payment(0.0, "expense", at_issue, 1.0, 0, 0)
        for u, k in self.dates(steps):
            amount = (
                expenses.get("policy", 0.0) / steps * (1 + expenses.get("inflation", 0.0)) ** (u - prices_at)
            )
            running = sum(self.pension_shares(u)) if contract.kind == "annuity" else self.in_force(u)
            yield self.payment(u, "expense", amount, running, k)

    def gross(self):
        premiums = self.premiums(self.contract.gross_premium)
        costs = [*self.loadings(premiums), *self.expenses(self.start)]
        return [*self.benefits(), *self.surrenders(), *premiums, *costs]
