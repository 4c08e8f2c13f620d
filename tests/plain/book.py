"""The policies together: their values, their cash flows and the standard formula."""

from collections import defaultdict

from tests.plain.contract import NO_SHOCK, Contract, Shock
from tests.plain.treaties import OriginalTerms, programme

SHOCKS = {
    "mortality": Shock(deaths=(1.15, 1.15)),
    "longevity": Shock(deaths=(0.8, 0.8)),
    "catastrophe": Shock(excess=0.0015),
    "disability": Shock(inceptions=(1.35, 1.25)),
}


class Book:
    """It takes a configuration with listed policies, in which every rate is a plain number."""

    def __init__(self, configuration):
        self.contracts = [Contract(configuration, row) for row in configuration["policies"]]
        self.treaties = programme(configuration.get("treaties", ()), self.contracts)

    def payments(self, projection, party="gross"):
        """One policy's expected payments for a party, apart from a stop-loss's recoveries."""
        if party == "gross":
            return projection.gross()
        ceded = [p for treaty in self.treaties for p in treaty.flows(projection)]
        return (
            ceded
            if party == "reinsurer"
            else projection.gross() + [p._replace(amount=-p.amount) for p in ceded]
        )

    def cash_flows(self, party, period):
        """Expected outgo by `period(time from the valuation, payment)` and kind."""
        found = defaultdict(float)
        for c in self.contracts:
            for p in self.payments(c.on_best_estimate(), party):
                kind = f"{p.kind}s" if p.kind in ("premium", "expense", "commission") else "benefits"
                found[period(p.u - c.s, p), kind] += c.count * p.amount * p.probability
        return found

    def _rise(self, party, shocked):
        """A shock hits only the policies whose gross best estimate it raises."""
        total = 0.0
        for c in self.contracts:
            rise = {p: shocked(c, p) - self._worth(c, p) for p in {"gross", party}}
            total += c.count * rise[party] * (rise["gross"] > 1e-9)
        return max(total, 0.0)

    def _worth(self, contract, party, shock=NO_SHOCK, **changes):
        return contract.worth(self.payments(contract.on_best_estimate(shock, **changes), party))

    def module(self, name, party="gross"):
        if name in SHOCKS:
            return self._rise(party, lambda c, p: self._worth(c, p, SHOCKS[name]))
        if name == "expense":
            return self._rise(party, self._dearer)
        return max(
            self._rise(party, shock) for shock in (self._more_lapses, self._fewer_lapses, self._mass_lapse)
        )

    def _dearer(self, contract, party):
        expenses = contract.best["expenses"]
        dearer = {
            key: 1.1 * expenses.get(key, 0.0) for key in ("initial", "acquisition", "premium", "policy")
        }
        inflation = expenses.get("inflation", 0.0) + 0.01
        return self._worth(contract, party, expenses=expenses | dearer | {"inflation": inflation})

    def _more_lapses(self, contract, party):
        return self._worth(
            contract, party, lapses=[min(1.5 * w, 1) for w in contract.best.get("lapses") or ()]
        )

    def _fewer_lapses(self, contract, party):
        return self._worth(
            contract, party, lapses=[w - min(w / 2, 0.2) for w in contract.best.get("lapses") or ()]
        )

    def _mass_lapse(self, contract, party):
        """Of the policies that can lapse, 40% leave at once with their surrender value."""
        staying = self._worth(contract, party)
        if not contract.can_lapse(contract.s):
            return staying
        share = contract.best.get("surrender_share", 0.0) * (contract.kind != "renewable-term")
        ceded = sum(t.ceded(contract, "death", 0) for t in self.treaties if isinstance(t, OriginalTerms))
        paid = share * max(contract.reserve(contract.s), 0.0) * (1 if party == "gross" else 1 - ceded)
        return 0.6 * staying + 0.4 * paid
