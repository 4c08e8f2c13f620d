"""The classical rules that are one formula in the book's averages."""

import math
from dataclasses import replace

import numpy as np

from actuary_cli.applications.retentions.appetite import NO_MARGIN, RiskAppetite, RuleResult
from actuary_cli.applications.retentions.lives import LivesAtRisk, RetainedPosition
from actuary_cli.reinsurance.retention import ROUND_OFF

NEW_RISK_RULES = ("laurent", "landre", "bohlmann")
RUIN_RULES = ("de-finetti", "thepaut", "kern", "lundberg")


def formula_rules(lives: LivesAtRisk, terms: RiskAppetite) -> dict[str, RuleResult]:
    """The averages are weighted by what is kept today, or by the whole sums at risk if that is nothing."""
    today = lives.position(terms.current or lives.largest)
    q, g = today.expected_claims / today.retained_sum, today.margin / today.retained_sum
    # The size of a claim per unit kept, which only riders take away from 1.
    kept = np.minimum(lives.at_risk, terms.current or lives.largest)
    size = lives.total(lives.second_moment, kept) / today.expected_claims if q else 1.0
    if not 0 < q < size * (1 - ROUND_OFF):
        certain = RuleResult(None, f"The death rate is {q:g}, so the claims are certain.")
        return dict.fromkeys(NEW_RISK_RULES + RUIN_RULES, certain)
    return _new_risk_rules(today, q * (size - q), g, terms) | _ruin_rules(q, g, size, terms)


def _new_risk_rules(
    today: RetainedPosition, pq: float, g: float, terms: RiskAppetite
) -> dict[str, RuleResult]:
    """How large one more life, with the average rates, can be before the book is worse off."""
    if terms.current == 0:
        nothing = RuleResult(None, "It compares a new life with what is kept today, and that is nothing.")
        return dict.fromkeys(NEW_RISK_RULES, nothing)
    safety = terms.safety
    kept, margin, spread = today.retained_sum, today.margin, today.std_dev
    laurent = _quotient(
        2 * safety * spread * g, safety**2 * pq, g**2, "A new life's margin pays for its own bad year."
    )
    few = "The book has so few lives that a new one of any size steadies it."
    landre = _quotient(2 * kept * spread**2, pq * kept**2, spread**2, few)
    bohlmann = _quotient(2 * g * margin * spread**2, pq * margin**2, (g * spread) ** 2, few)
    answers = (laurent, landre, bohlmann) if g > 0 else (NO_MARGIN, landre, NO_MARGIN)
    note = "With no current retention, it starts from the book kept whole." if terms.current is None else ""
    return {
        rule: replace(answer, note=answer.note or note)
        for rule, answer in zip(NEW_RISK_RULES, answers, strict=True)
    }


def _quotient(top: float, first: float, second: float, if_unlimited: str) -> RuleResult:
    """top / (first − second)."""
    if first <= second or math.isclose(first, second):
        return RuleResult(None, if_unlimited, unlimited=True)
    return (
        RuleResult(top / (first - second))
        if top > 0
        else RuleResult(None, "The retained claims are certain.")
    )


def _ruin_rules(q: float, g: float, size: float, terms: RiskAppetite) -> dict[str, RuleResult]:
    """Each is a multiple of K / B, chosen so that the fund ever running out is no likelier than exp(−B)."""
    if g <= 0:
        return dict.fromkeys(RUIN_RULES, NO_MARGIN)
    if not terms.fund:
        return dict.fromkeys(RUIN_RULES, RuleResult(None, "It needs a guarantee_fund."))
    loading = g / q
    multiples = (
        2 * loading / (1 - q / size),
        2 * loading,
        2 * loading * math.exp(-2 * loading),
        _adjustment(loading),
    )
    vanishing = RuleResult(None, "The reinsurer's loading is too large for this bound to say anything.")
    return {
        rule: RuleResult(multiple * terms.fund / (size * terms.ruin_exponent)) if multiple else vanishing
        for rule, multiple in zip(RUIN_RULES, multiples, strict=True)
    }


def _adjustment(loading: float) -> float:
    """The c > 0 with exp(c) = 1 + (1 + loading)·c."""
    from scipy.optimize import brentq

    def gap(c: float) -> float:
        return c + math.log(-math.expm1(-c) / c) - target

    # log((exp(c) − 1) / c) lies between c / 2 and c.
    target = math.log1p(loading)
    return float(brentq(gap, target, 3 * target))
