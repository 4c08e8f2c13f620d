"""What one policy promises, its premiums and its reserve. Times u and policy years k count from issue."""

import math
from dataclasses import dataclass
from datetime import timedelta
from functools import cache, partial

from tests.plain import clock
from tests.plain.lives import Life, whole
from tests.plain.payments import Projection, value
from tests.plain.settings import chosen, discount, scaled, table_rate


@dataclass(frozen=True)
class Person:
    name: str
    sex: str
    issue_age: int
    born: int | None
    rating: float
    flat_extra: float


@dataclass(frozen=True)
class Shock:
    """Changes to the best estimate's rates. A pair is for the first twelve months, and for later."""

    deaths: tuple = (1.0, 1.0)
    excess: float = 0.0
    inceptions: tuple = (1.0, 1.0)


NO_SHOCK = Shock()


class Contract:
    def __init__(self, configuration, row):
        self.row, self.configuration = row, configuration
        self.id, self.count = row["id"], row.get("count", 1)
        self.product = chosen(
            configuration.get("products", {}).get(row["product"], {"kind": row["product"]}), row
        )
        self.kind, self.riders = self.product["kind"], self.product.get("riders", {})
        self.matures = self.kind in ("endowment", "pure-endowment", "fixed-term")
        self.last_death = self.product.get("pays_on") == "last-death"
        self.frequency, self.deferral = self._given("frequency", 1), self._given("deferral", 0)
        self.reversion, self.guarantee = self._given("reversion", 0.0), self._given("guarantee", 0)
        self._read_assumptions()
        self._read_clock()
        self._read_amounts()
        for name in ("reserve", "_priced"):
            setattr(self, name, cache(getattr(self, name)))

    def _given(self, key, default=None):
        return self.row.get(key, self.product.get(key, default))

    def _read_assumptions(self):
        book = {
            name: chosen(self.configuration.get(name, {}), self.row) for name in ("basis", "best_estimate")
        }
        own = {name: self.product.get(name, {}) for name in book}
        self.basis = {"expenses": {}} | book["basis"] | own["basis"]
        self.best = self.basis | book["best_estimate"] | own["basis"] | own["best_estimate"]
        self.basis["expenses"] = book["basis"].get("expenses", {}) | own["basis"].get("expenses", {})
        self.best["expenses"] = self.basis["expenses"] | self.best["expenses"]
        if self.kind == "annuity":
            self.best["lapses"] = own["best_estimate"].get("lapses")
        self.v_basis = discount(self.basis["interest"])
        self.v = discount(self.best.get("curve", self.basis["interest"]))

    def _read_clock(self):
        row = self.row
        self.s = row.get("duration", row.get("duration_months", 0) / 12)
        if "issue_date" in row:
            self.s = clock.time_in_force(row["issue_date"], self.configuration["valuation_date"])
        self.people = [self._person(n) for n in ("", "_2") if {f"age{n}", f"birth_date{n}"} & set(row)]
        first, spouse = self.people[0], self.product.get("spouse")
        if spouse and len(self.people) == 1:
            sex, gap = "male" if first.sex == "female" else "female", spouse["age_gap"]
            born = first.born and first.born - gap
            self.people.append(Person(f"{self.id}_2", sex, first.issue_age + gap, born, 1.0, 0.0))
            self.reversion *= spouse["married"]
        if self.kind == "annuity" and not self.reversion:
            self.people = [first]
        if expiry_age := self._given("expiry_age"):
            self.end = expiry_age - first.issue_age
        elif "expiry_date" in row:
            self.end = clock.months_between(row["issue_date"], row["expiry_date"]) / 12
        elif "term" in row or "term_months" in row:
            self.end = self.deferral + (row.get("term") or row["term_months"] / 12)
        else:
            self.end = 1 + max(self._last_year(person) for person in self.people)
        self.years = math.ceil(self.end)
        self.horizon = whole(self.s) + 1 if self.product.get("boundary") == "renewal" else self.end

    def _person(self, n):
        row, valuation = self.row, self.configuration.get("valuation_date")
        if born := row.get(f"birth_date{n}"):
            age = clock.age_on(born, row["issue_date"], self.configuration.get("age_basis", "nearest"))
            year = born.year
        else:
            age = row[f"age{n}"] - whole(self.s)
            year = valuation and (valuation + timedelta(1)).year - row[f"age{n}"]
        name, extra = row.get(f"life_id{n}", f"{self.id}{n}"), row.get(f"flat_extra{n}", 0.0)
        return Person(name, row.get(f"sex{n}"), age, year, row.get(f"rating{n}", 1.0), extra)

    def _last_year(self, person):
        tables = self.basis["mortality"], self.best["mortality"]
        return next(k for k in range(131) if all(self.rate(table, person, k) == 1 for table in tables))

    def _read_amounts(self):
        row = self.row
        current = row.get("current_sum") or row.get("annuity_instalment", 0) * self.frequency
        self.unit = current / self._shape(whole(self.s)) if current else row["sum_insured"]
        self.sum_at_issue = row.get("sum_insured", self.unit)
        stated = self._given("premium_term", 1 if self.kind == "annuity" else None)
        self.single, self.premium_term = stated == 1, stated or self.years
        self.instalments = 1 if self.single else self.frequency
        self.own_premium = row.get("premium") or row.get("premium_instalment", 0) * self.instalments

    def _shape(self, k):
        if self.kind == "decreasing-term":
            v = 1 / (1 + self.product["loan_interest"])
            return (1 - v ** (self.years - k)) / (1 - v**self.years)
        return (1 + self.product.get("growth", 0.0)) ** max(k - self.deferral, 0)

    def sum(self, k):
        return self.unit * self._shape(k)

    def rider_sum(self, name, k):
        rider = self.riders[name]
        if self.people[0].issue_age + k >= rider.get("expiry_age", math.inf):
            return 0.0
        amount = rider["sum"]
        return self.row.get(amount["column"], 0.0) if isinstance(amount, dict) else amount * self.sum(k)

    def claimed(self, cause, k):
        """What an exit in policy year k brings, by kind of payment. The cause is death, or a rider."""
        if cause != "death" and self.riders[cause]["kind"] != "accidental-death":
            return {cause: self.rider_sum(cause, k)}
        found = {} if cause == "death" else {cause: self.rider_sum(cause, k)}
        if self.kind != "pure-endowment":
            found["maturity" if self.kind == "fixed-term" else "death"] = self.sum(k)
        return found

    def can_lapse(self, u):
        return self.kind != "annuity" or (not self.single and u < min(self.premium_term, self.deferral))

    @staticmethod
    def rate(table, person, k):
        return table_rate(table, person.sex, person.issue_age + k, person.born)

    def rated(self, table, person, k):
        return scaled(self.rate(table, person, k), person.rating, person.flat_extra)

    def _exits(self, person, table, best, shock, k, year):
        """The rates of exit by cause. The riders are on the first life."""
        later = min(year, 1)
        q = scaled(self.rated(table, person, k), shock.deaths[later])
        found = {"death": scaled(q, addition=0.0 if later else shock.excess)}
        for name, rider in self.riders.items():
            if person is self.people[0] and self.rider_sum(name, k):
                rate = self.rate(
                    rider.get("best_estimate", rider["rates"]) if best else rider["rates"], person, k
                )
                if rider["kind"] == "accidental-death":
                    found[name] = min(rate * shock.deaths[later], q)
                    found["death"] -= found[name]
                else:
                    found[name] = rate * shock.inceptions[later]
        return found

    def living(self, survivors):
        return self.people if survivors is None else [self.people[n] for n in survivors]

    def on_basis(self, start, end, survivors=None):
        rates = [
            partial(self._exits, p, self.basis["mortality"], False, NO_SHOCK) for p in self.living(survivors)
        ]
        return Projection(self, [Life(r, start, end) for r in rates], start, end, self.basis)

    def on_best_estimate(self, shock=NO_SHOCK, **changes):
        rates = [partial(self._exits, p, self.best["mortality"], True, shock) for p in self.people]
        lives = [Life(r, self.s, self.horizon, self.best.get("step", "year")) for r in rates]
        return Projection(self, lives, self.s, self.horizon, self.best | changes)

    def _period(self, u):
        """What one premium rate pays for: a policy year of a renewable term, or else the whole cover."""
        return (whole(u), whole(u) + 1) if self.kind == "renewable-term" else (0, self.end)

    def _priced(self, start, end):
        """The single, net and gross premiums of a period, by equivalence on the pricing basis."""
        cover = self.on_basis(start, end)
        worth = partial(value, v=self.v_basis, start=start)
        single, units = worth(cover.benefits()), cover.premiums(lambda k: 1.0)
        costs, kept = worth(list(cover.expenses(0))), -worth([*units, *cover.loadings(units)])
        return single, single / -worth(units), (single + costs) / kept

    def single_premium(self):
        return self._priced(*self._period(self.s))[0]

    def net_premium(self, k):
        return self._priced(*self._period(k))[1]

    def _standard_premium(self, k):
        if "tariff" not in self.product:
            return self._priced(*self._period(k))[2]
        first = self.people[0]
        riders = [
            self.rider_sum(name, k) * self.rate(r["tariff"], first, k) for name, r in self.riders.items()
        ]
        return self.sum(k) * self.policy_rate(self.product["tariff"], k) + sum(riders)

    def policy_rate(self, table, k, survivors=None):
        """The yearly rate that a tariff or a treaty charges for the policy's lives."""
        rates = [self.rated(table, person, k) for person in self.living(survivors)]
        return math.prod(rates) if self.last_death else 1 - math.prod(1 - rate for rate in rates)

    def gross_premium(self, k):
        if not self.own_premium:
            return self._standard_premium(k)
        if self.kind != "renewable-term":
            return self.own_premium
        return self.own_premium * self._standard_premium(k) / self._standard_premium(whole(self.s))

    def reserve(self, u, survivors=None):
        if u >= self.end:
            return 0.0
        rest = self.on_basis(u, self._period(u)[1], survivors)
        return value(rest.benefits() + rest.premiums(self.net_premium), self.v_basis, u)

    def released(self, k, survivors=None):
        """What a survivor is paid at the end of policy year k, or has reserved after it."""
        if self.kind == "renewable-term":
            return 0.0
        return self.sum(k) * self.matures if k == self.years - 1 else self.reserve(k + 1, survivors)

    def sum_at_risk(self, k, survivors=None):
        """Of an insurance."""
        claimed = self.claimed("death", k)
        deferred = claimed.get("maturity", 0.0) * float(self.v_basis(max(self.end - k - 1, 0)))
        return claimed.get("death", 0.0) + deferred - self.released(k, survivors)

    def premium_due(self):
        due = self.on_basis(self.s, self.end).premiums(self.gross_premium)
        return -sum(p.amount for p in due if p.u == self.s)

    def unearned_premium(self):
        k, to_run = whole(self.s), -round(self.s * self.instalments, 9) % 1
        return (
            0.0
            if self.single or k >= self.premium_term
            else self.gross_premium(k) / self.instalments * to_run
        )

    def worth(self, payments):
        return value(list(payments), self.v, self.s)

    def best_estimate(self, shock=NO_SHOCK, **changes):
        return self.worth(self.on_best_estimate(shock, **changes).gross())
