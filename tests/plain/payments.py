"""Each expected payment of one policy. Times u and policy years k count from issue, and outgo is positive."""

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

    def covered(self, u):
        """The probability that the insured event has not happened. For an annuity, that premiums run."""
        alive = [life.alive(u) for life in self.lives]
        if len(alive) == 1 or self.contract.kind == "annuity":
            return alive[0]
        first, second = alive
        return first + second - first * second if self.contract.last_death else first * second

    def in_force(self, u):
        return self.covered(u) * self.not_lapsed(u)

    def _ending(self, u):
        """The density of the exits that end the policy, by cause."""
        found = {}
        for life, other in zip(self.lives, reversed(self.lives), strict=True):
            needed = 1.0
            if other is not life:
                needed = 1 - other.alive(u) if self.contract.last_death else other.alive(u)
            for cause, density in life.leaving(u).items():
                found[cause] = found.get(cause, 0.0) + density * needed
        return found

    def exits(self):
        """The exits of each month, as payments of 1 whose kind is the cause."""
        for a, b in cuts(self.start, self.end, 12):
            k, month, staying = whole(a), whole(12 * a), self.not_lapsed(a)
            paid = {
                "year-end": min(k + 1, self.contract.end),
                "month-end": min((month + 1) / 12, self.contract.end),
                "month-start": max(month / 12, self.start),
            }.get(self.contract.product.get("claims", "year-end"))
            for x, weight in NODES:
                u = a + x * (b - a)
                for cause, density in self._ending(u).items():
                    probability = staying * density * weight * (b - a)
                    yield Payment(
                        u if paid is None else paid, cause, 1.0, probability, k, whole(a - self.start)
                    )

    def claims(self):
        for leaving in self.exits():
            for kind, amount in self.contract.claimed(leaving.kind, leaving.k).items():
                u = self.contract.end if kind == "maturity" else leaving.u
                yield leaving._replace(u=u, kind=kind, amount=amount)

    def pension_shares(self, u, guaranteed):
        """The probabilities that an annuity is paid in full, and at the share that reverts."""
        first, *second = self.lives
        in_full = first.alive(max(self.contract.deferral, self.start) if guaranteed else u)
        return in_full, (1 - in_full) * second[0].alive(u) if second else 0.0

    def annuities(self):
        contract, arrears = self.contract, self.contract.product.get("payments", "arrears") == "arrears"
        for u, k in self.dates(contract.frequency, arrears):
            if k >= contract.deferral:
                amount, staying = contract.sum(k) / contract.frequency, self.not_lapsed(u, arrears)
                in_full, reverted = self.pension_shares(u, k < contract.deferral + contract.guarantee)
                yield self.payment(u, "annuity", amount, in_full * staying, k, arrears)
                if reverted:
                    yield self.payment(
                        u, "annuity", amount * contract.reversion, reverted * staying, k, arrears
                    )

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
            probability = self.covered(u) * self.not_lapsed(u, arrears=True) * lapsing
            amount = share * max(self.contract.reserve(u), 0.0)
            yield self.payment(u, "surrender", amount, probability, whole(u - 2e-9), arrears=True)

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
            running = self.covered(u)
            if contract.kind == "annuity":
                running = sum(self.pension_shares(u, 0 <= k - contract.deferral < contract.guarantee))
            yield self.payment(u, "expense", amount, running * self.not_lapsed(u), k)

    def gross(self):
        premiums = self.premiums(self.contract.gross_premium)
        costs = [*self.loadings(premiums), *self.expenses(self.start)]
        return [*self.benefits(), *self.surrenders(), *premiums, *costs]
