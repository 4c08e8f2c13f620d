"""What each treaty pays and charges, as payments of the reinsurer: its outgo is positive.

A treaty is given `kept`: for each policy, the share of each benefit that the earlier treaties left. Treaties
on original terms come first, then at most one at risk premium, and then a layer or a swap.
"""

import math
from collections import defaultdict
from datetime import date

from tests.plain.lives import whole
from tests.plain.payments import value
from tests.plain.settings import chosen, in_year


class Treaty:
    def __init__(self, terms, contracts, kept):
        self.terms, self.kept = terms, kept
        self.covered = [contract for contract in contracts if self._in_scope(contract)]
        self.years = terms.get("years", math.inf)

    def _in_scope(self, contract):
        terms, row = self.terms, contract.row
        issued = row.get("issue_date", date.min)
        return (
            bool({row["product"], contract.kind} & set(terms.get("products", [contract.kind])))
            and all(row[column] in values for column, values in terms.get("where", {}).items())
            and terms.get("issued_from", date.min) <= issued <= terms.get("issued_to", date.max)
        )

    def flows(self, projection):
        return list(self._flows(projection)) if projection.contract in self.covered else []

    def on_totals(self):
        """The value of what is paid on the book's totals, and so belongs to no policy."""
        return 0.0

    def handed_over(self, contract):
        return 0.0

    def left(self, contract, kind, k):
        """How much of a claim of this kind the cedent still bears, in policy year k."""
        return self.kept(contract, kind, k)

    def recoverable(self):
        own = [c.count * c.worth(self.flows(c.on_best_estimate())) for c in self.covered]
        return sum(own) + self.on_totals()

    def expected_cost(self):
        return sum(c.count * self.handed_over(c) for c in self.covered) - self.recoverable()


class Proportional(Treaty):
    def share(self, contract, kind="death"):
        """The share that is ceded of what the earlier treaties left."""
        terms = self.terms
        excluded = kind in contract.riders and kind not in terms.get("riders", [kind])
        if contract not in self.covered or excluded:
            return 0.0
        if terms["kind"] == "quota-share":
            return terms.get("ceded") or 1 - terms["retention"]
        return max(self._surplus(person.name) for person in contract.people)

    def _surplus(self, name):
        own = [c for c in self.covered if name in [person.name for person in c.people]]
        total = sum(c.sum_at_issue * self.kept(c, "death", 0) for c in own)
        retention = self.terms["retention"]
        return min(max(total - retention, 0), self.terms.get("lines", math.inf) * retention) / total

    def ceded(self, contract, kind, k):
        return self.kept(contract, kind, k) * self.share(contract, kind)

    def commission(self, contract, k):
        return in_year(chosen(self.terms.get("commission"), contract.row), k)

    def with_commission(self, contract, premium):
        rate = self.commission(contract, premium.k)
        return premium, premium._replace(kind="commission", amount=-premium.amount * rate)


class OriginalTerms(Proportional):
    def _flows(self, projection):
        contract = projection.contract
        shared = [
            *projection.benefits(),
            *projection.surrenders(),
            *projection.premiums(contract.gross_premium),
        ]
        for p in [*(p for p in shared if p.year < self.years), *self._handed_back(projection)]:
            ceded = p._replace(amount=p.amount * self.ceded(contract, p.kind, p.k))
            yield from self.with_commission(contract, ceded) if p.kind == "premium" else [ceded]

    def _handed_back(self, projection):
        """The reserve returns when the treaty ends. An annuity must then have one life and no guarantee."""
        contract, u = projection.contract, round(12 * (projection.start + self.years), 11) / 12
        for survivors, probability in projection.survivors(u).items() if u < projection.end else ():
            staying = probability * projection.not_lapsed(u)
            yield projection.payment(u, "reserve", contract.reserve(u, survivors), staying, whole(u))

    def handed_over(self, contract):
        return self.ceded(contract, "death", 0) * contract.reserve(contract.s)

    def left(self, contract, kind, k):
        return self.kept(contract, kind, k) - self.ceded(contract, kind, k)


class RiskPremium(Proportional):
    def ceded_sum(self, contract, kind, k, survivors=None):
        """The death benefit is ceded net of the reserve, and a rider whole."""
        at_risk = contract.sum_at_risk(k, survivors) if kind == "death" else contract.rider_sum(kind, k)
        return self.ceded(contract, kind, k) * max(at_risk, 0.0)

    def _cover_left(self, contract, u):
        """From u to the end of the policy year, or of the policy or the treaty if that comes first."""
        return min(whole(u) + 1, contract.end, contract.s + self.years) - u

    def premium(self, contract, k, survivors=None):
        """For a whole policy year."""
        table = chosen(self.terms.get("rates", contract.basis["mortality"]), contract.row)
        total = self.ceded_sum(contract, "death", k, survivors) * contract.policy_rate(table, k, survivors)
        for name, rider in contract.riders.items():
            rates = self.terms.get("rider_rates", {}).get(name, rider["rates"])
            total += self.ceded_sum(contract, name, k) * contract.rate(rates, contract.people[0], k)
        return total

    def _flows(self, projection):
        contract = projection.contract
        for u, k in projection.dates(1):
            covered = self._cover_left(contract, u)
            for survivors, probability in projection.survivors(u).items() if covered > 0 else ():
                amount = -self.premium(contract, k, survivors) * covered
                bill = projection.payment(u, "premium", amount, probability * projection.not_lapsed(u), k)
                yield from self.with_commission(contract, bill)
        for leaving in (leaving for leaving in projection.exits() if leaving.year < self.years):
            accidental = contract.riders.get(leaving.kind, {}).get("kind") == "accidental-death"
            for kind in ["death", leaving.kind] if accidental else [leaving.kind]:
                yield leaving._replace(
                    kind=kind, amount=self.ceded_sum(contract, kind, leaving.k, leaving.survivors)
                )

    def handed_over(self, contract):
        k = whole(contract.s)
        unexpired = 0.0 if contract.s == k else self._cover_left(contract, contract.s)
        return unexpired * self.premium(contract, k) * (1 - self.commission(contract, k))

    def left(self, contract, kind, k):
        claim = contract.sum(k) if kind == "death" else contract.rider_sum(kind, k)
        return self.kept(contract, kind, k) - (self.ceded_sum(contract, kind, k) / claim if claim else 0.0)


class Layer(Treaty):
    """A cover of the claims on insurances above a priority, paid for by a share of their premiums."""

    def __init__(self, terms, contracts, kept):
        super().__init__(terms, contracts, kept)
        self.basis = [c.on_basis(c.s, c.horizon) for c in self.covered]
        self.pv_recoveries = self.recoveries(self.basis, "v_basis")
        income = [p.contract.count * value(self._income(p), p.contract.v_basis, p.start) for p in self.basis]
        self.premium_share = self.pv_recoveries * (1 + terms.get("loading", 0.0)) / -sum(income)

    def _income(self, projection):
        return [p for p in projection.premiums(projection.contract.gross_premium) if p.year < self.years]

    def _flows(self, projection):
        return [p._replace(amount=p.amount * self.premium_share) for p in self._income(projection)]

    def layer(self, claims):
        return min(max(claims - self.terms["priority"], 0.0), self.terms.get("limit", math.inf))

    def claims(self, projection):
        """Each exit in the treaty's years, with all that the cedent pays for it."""
        contract = projection.contract
        for leaving in projection.exits():
            claimed = contract.claimed(leaving.kind, leaving.k)
            kept = [
                claimed[kind] * self.kept(contract, kind, leaving.k) for kind in claimed if kind != "maturity"
            ]
            if leaving.year < self.years:
                yield leaving._replace(kind="death", amount=sum(kept))


class ExcessPerLife(Layer):
    """For lives that hold one policy each."""

    def _recovered(self, projection):
        return [claim._replace(amount=self.layer(claim.amount)) for claim in self.claims(projection)]

    def _flows(self, projection):
        return super()._flows(projection) + self._recovered(projection)

    def recoveries(self, projections, v):
        return sum(
            p.contract.count * value(self._recovered(p), getattr(p.contract, v), p.start) for p in projections
        )


class StopLoss(Layer):
    """It is settled at the end of each year from the valuation."""

    def recoveries(self, projections, v):
        totals = defaultdict(lambda: {0.0: 1.0})
        for projection in projections:
            own = defaultdict(lambda: defaultdict(float))
            for claim in self.claims(projection):
                own[claim.year][claim.amount] += claim.probability
            for year, claims in own.items():
                claims[0.0] += 1 - sum(claims.values())
                for _ in range(projection.contract.count):
                    totals[year] = _convolved(totals[year], claims)
        factor = getattr(projections[0].contract, v)
        return sum(
            factor(year + 1) * p * self.layer(x) for year, law in totals.items() for x, p in law.items()
        )

    def on_totals(self):
        return self.recoveries([c.on_best_estimate() for c in self.covered], "v")


def _convolved(first, second):
    found = defaultdict(float)
    for x, p in first.items():
        for y, q in second.items():
            found[x + y] += p * q
    return {x: p for x, p in found.items() if p > 1e-30}


class Swap(Treaty):
    def _in_scope(self, contract):
        return contract.kind == "annuity" and super()._in_scope(contract)

    def _flows(self, projection):
        contract, terms = projection.contract, self.terms
        on_basis = terms.get("fixed_leg", "basis") == "basis"
        expected = contract.on_basis(contract.s, contract.end) if on_basis else contract.on_best_estimate()
        for leg, kind, factor in (
            (projection, "annuity", 1),
            (expected, "premium", -1 - terms.get("loading", 0)),
        ):
            for p in leg.annuities():
                if p.year < self.years:
                    share = terms.get("share", 1.0) * self.kept(contract, "annuity", p.k)
                    yield p._replace(kind=kind, amount=p.amount * factor * share)


def programme(listed, contracts):
    treaties = []
    for terms in listed:
        proportional = RiskPremium if terms.get("cover") == "risk-premium" else OriginalTerms
        others = {"excess-of-loss": ExcessPerLife, "stop-loss": StopLoss, "longevity-swap": Swap}
        kept = treaties[-1].left if treaties else lambda contract, kind, k: 1.0
        treaties.append(others.get(terms["kind"], proportional)(terms, contracts, kept))
    return treaties
