"""Seeded random books of each family of contracts. Terms are short and rates heavy, so that errors show."""

import copy
import random
from datetime import date, timedelta

from tests.plain.clock import months_after

VALUATION = date(2026, 3, 31)
TARIFF = {"law": "makeham", "a": 0.01, "b": 0.0001, "c": 1.1}
INCEPTIONS = {"law": "makeham", "a": 0.004, "b": 0.00002, "c": 1.1}
RIDERS = {
    "ipa": {
        "kind": "disability",
        "sum": {"column": "ipa_sum"},
        "expiry_age": 62,
        "rates": INCEPTIONS,
        "best_estimate": INCEPTIONS | {"factor": 0.7},
    },
    "accident": {"kind": "accidental-death", "sum": 0.5, "rates": {"flat": 0.003}},
}
PRICED_RIDERS = {name: rider | {"tariff": INCEPTIONS | {"factor": 1.6}} for name, rider in RIDERS.items()}
SURRENDERS = {"best_estimate": {"surrender_share": 0.9}}
PENSION = {
    "kind": "annuity",
    "growth": 0.03,
    "basis": {"mortality": {"table": "per2020-ind-1", "factor": 5}},
    "best_estimate": {"mortality": {"table": "per2020-ind-2", "factor": 5}},
}
RENEWABLE = {"kind": "renewable-term", "expiry_age": 64, "boundary": "expiry"}
PRODUCTS = {
    "term": {"kind": "term"},
    "loan": {"kind": "decreasing-term", "loan_interest": 0.05},
    "savings": {"kind": "endowment", **SURRENDERS},
    "survival": {"kind": "pure-endowment", **SURRENDERS},
    "dowry": {"kind": "fixed-term", **SURRENDERS},
    "tariffed": RENEWABLE | {"tariff": TARIFF},
    "repriced": RENEWABLE | {"tariff": TARIFF, "boundary": "renewal"},
    "costed": RENEWABLE,
    "term-riders": {"kind": "term", "riders": RIDERS},
    "savings-riders": {"kind": "endowment", "riders": RIDERS, **SURRENDERS},
    "tariffed-riders": RENEWABLE | {"tariff": TARIFF, "riders": PRICED_RIDERS},
    "last-term": {"kind": "term", "pays_on": "last-death"},
    "last-savings": {"kind": "endowment", "pays_on": "last-death", **SURRENDERS},
    "arrears": PENSION,
    "advance": PENSION | {"payments": "advance"},
    "saver": PENSION
    | {"best_estimate": PENSION["best_estimate"] | {"lapses": [0.08], "surrender_share": 0.95}},
}
# The products of each family, and whether its policies have a second life.
FAMILIES = {
    "insurances": (["term", "loan", "savings", "survival", "dowry"], False),
    "part-years": (["term", "savings", "loan"], False),
    "renewable": (["tariffed", "repriced", "costed"], False),
    "riders": (["term-riders", "tariffed-riders", "savings-riders"], False),
    "first-death": (["term", "loan", "savings"], True),
    "last-death": (["last-term", "last-savings"], True),
    "joint-riders": (["term-riders"], True),
    "pensions": (["arrears", "advance", "saver"], False),
    "reversions": (["arrears", "advance", "saver"], True),
}


def sample(family, seed=0, size=6, *, claims=None, step="year", lapses=True, treaties=()):
    """A configuration of `size` policies. Without `claims`, each product draws its own."""
    draw = random.Random(f"{family} {seed}")
    names, couples = FAMILIES[family]
    products = {name: copy.deepcopy(PRODUCTS[name]) for name in names}
    for product in products.values():
        timing = draw.choice(["year-end", "immediate", "month-end", "month-start"])
        if product["kind"] in ("term", "decreasing-term", "endowment", "renewable-term"):
            product["claims"] = claims or timing
        if not lapses:
            for key in "lapses", "surrender_share":
                product.get("best_estimate", {}).pop(key, None)
    policies = [_policy(draw, f"P{n}", names[n % len(names)], couples, family) for n in range(size)]
    expenses = {"initial": 0.002, "acquisition": 150, "premium": 0.04, "policy": 30, "inflation": 0.03}
    return {
        "valuation_date": VALUATION,
        "basis": {
            "mortality": {"table": "pasem2020-rel-1", "factor": 6},
            "interest": 0.02,
            "expenses": expenses | {"commission": [0.3, 0.1, 0.05]},
        },
        "best_estimate": {
            "mortality": {"table": "pasem2020-general-2", "factor": 5},
            "curve": [0.01 + 0.03 * n / (n + 2) for n in range(15)],
            "step": step,
            **({"lapses": [0.15, 0.1, 0.06]} if lapses else {}),
        },
        "products": products,
        "policies": policies,
        "treaties": list(treaties),
    }


def _issue_date(draw, years):
    """Often on an anniversary, a monthly one or a month's end, where the rules have their edges."""
    following, months = VALUATION + timedelta(1), draw.randrange(12 * years)
    return draw.choice(
        [
            months_after(following, -12 * (months // 12)),
            months_after(following, -months),
            months_after(VALUATION, -months),
            *(VALUATION - timedelta(draw.randrange(1, 365 * years - 2)) for _ in range(4)),
        ]
    )


def _policy(draw, name, product, couple, family):
    kind, term = PRODUCTS[product]["kind"], draw.randint(2, 4)
    issued = _issue_date(draw, term)
    row = {"id": name, "product": product, "issue_date": issued, "count": draw.randint(1, 3)}
    for n in ("", "_2")[: 1 + couple]:
        row[f"sex{n}"] = draw.choice(["male", "female"])
        row[f"birth_date{n}"] = issued - timedelta(draw.randrange(58 * 365, 60 * 365))
        row[f"rating{n}"] = draw.choice([1, 1, 1.5])
    row["frequency"] = draw.choice([1, 2, 4, 12])
    if kind == "annuity":
        return row | _pension(draw, product, term, couple)
    amount = draw.randrange(20, 200) * 1000
    row[draw.choice(["sum_insured", "current_sum"])] = amount
    if draw.random() < 0.3:
        row["flat_extra"] = 0.004
    if draw.random() < 0.3:
        row["premium_instalment"] = round(amount * (0.3 if "savings" in product else 0.06) / row["frequency"])
    if "riders" in product:
        row["ipa_sum"] = draw.choice([0, amount // 2, amount, amount])
    if family == "part-years":
        row["term_months"] = 12 * term + draw.randint(1, 11)
    elif kind != "renewable-term":
        row["term"] = term
        if "premium_instalment" not in row and draw.random() < 0.3:
            row["premium_term"] = draw.randint(1, term)
    return row


def _pension(draw, product, term, couple):
    row = {"term": term + 1, "guarantee": draw.choice([0, 0, 2, term])}
    row[draw.choice(["sum_insured", "current_sum", "annuity_instalment"])] = draw.randrange(10, 90) * 100
    if product == "saver":
        row |= {"deferral": 3, "premium_term": draw.choice([2, 3])}
    else:
        row["deferral"] = draw.choice([0, 0, 2])
    return row | ({"reversion": draw.choice([0.5, 0.6, 1.0])} if couple else {})
