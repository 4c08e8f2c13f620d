"""The rules that weigh the margin kept, G, against a bad year, ε·S. All are solved in closed form."""

from dataclasses import dataclass

import numpy as np

from actuary_cli.applications.retentions.appetite import NO_MARGIN, RiskAppetite, RuleResult
from actuary_cli.applications.retentions.lives import LivesAtRisk
from actuary_cli.arrays import Floats, ratio, sums_by

ALWAYS_COVERED = RuleResult(
    None, "The fund and the margins pay for a bad year even with no reinsurance.", unlimited=True
)
NEVER_COVERED = RuleResult(
    None, "At no retention do the margins pay for a bad year; it takes a guarantee_fund."
)


class BadYearBalance:
    """G − ε·S as a function of the retention L.

    Between two neighbouring sums at risk, G = a + b·L and S² = c + d·L². So the balance is concave on each
    such stretch, though not across them.
    """

    def __init__(self, sums: Floats, margins: Floats, variances: Floats, safety: float) -> None:
        """`margins` and `variances` are per unit kept, and already multiplied by the number of lives."""
        self._high, stretch = np.unique(sums, return_inverse=True)
        self._low = np.append(0, self._high[:-1])
        margins = sums_by(stretch, margins)
        variances = sums_by(stretch, variances) * safety**2
        self._a, self._b = _before(margins * self._high), _onwards(margins)
        self._c, self._d = _before(variances * self._high**2), _onwards(variances)
        curvature = self._d * (self._d - self._b**2)
        turning = self._b * np.sqrt(ratio(self._c, np.maximum(curvature, 0)))
        self._peak = np.clip(
            np.where((curvature <= 0) & (self._b > 0), np.inf, turning), self._low, self._high
        )
        self._best = self._at(self._peak, slice(None))

    def highest(self) -> float:
        """The retention with the best balance. It is infinite if that keeps every life whole."""
        best = float(self._peak[self._best.argmax()])
        return np.inf if best == self._high[-1] else best

    def last_covered(self, fund: float) -> float:
        """The largest retention with K + G ≥ ε·S, which may be 0 or infinite."""
        if fund + self._at(self._high[-1:], slice(-1, None))[0] >= 0:
            return np.inf
        last = np.flatnonzero(fund + self._best >= 0)[-1]
        means, b, c, d = fund + self._a[last], self._b[last], self._c[last], self._d[last]
        # The falling root of (means + b·L)² = c + d·L², in the form that cancels no digits.
        root = np.sqrt(max(d * means**2 - c * (d - b**2), 0))
        top, bottom = (means * b + root, d - b**2) if means * b > 0 else (means**2 - c, root - means * b)
        return float(np.clip(ratio(top, bottom), self._peak[last], self._high[last]))

    def _at(self, retention: Floats, stretches: slice) -> Floats:
        margin = self._a[stretches] + self._b[stretches] * retention
        balance: Floats = margin - np.sqrt(self._c[stretches] + self._d[stretches] * retention**2)
        return balance


def _before(values: Floats) -> Floats:
    return np.append(0, np.cumsum(values[:-1]))


def _onwards(values: Floats) -> Floats:
    return np.cumsum(values[::-1])[::-1]


def level_rules(lives: LivesAtRisk, terms: RiskAppetite) -> dict[str, RuleResult]:
    """The two rules with one retention for all. A bad year costs Σ Q·R less the balance."""
    balance = BadYearBalance(
        lives.at_risk, lives.count * lives.margin, lives.count * lives.variance, terms.safety
    )
    covered, cheapest = balance.last_covered(terms.fund), balance.highest()
    pays = bool((lives.margin > 0).any())
    all_kept = RuleResult(None, "A bad year is cheapest with no reinsurance at all.", unlimited=True)
    all_ceded = RuleResult(None, "A bad year is cheapest with everything reinsured.")
    return {
        "break-even": _answer(covered, NEVER_COVERED if pays else NO_MARGIN, ALWAYS_COVERED),
        "min-bad-year": _answer(cheapest, all_ceded if pays else NO_MARGIN, all_kept),
    }


def _answer(retention: float, if_zero: RuleResult, if_infinite: RuleResult) -> RuleResult:
    if retention == np.inf:
        return if_infinite
    return RuleResult(retention) if retention > 0 else if_zero


@dataclass(frozen=True)
class GradedRetentions:
    answer: RuleResult
    retentions: Floats | None = None
    """By life, where there is an answer."""


def dubourdieu(lives: LivesAtRisk, terms: RiskAppetite) -> GradedRetentions:
    """L = r·g / (p·q). A life with no margin is ceded whole, and one that cannot die is kept whole."""
    if not (lives.margin > 0).any():
        return GradedRetentions(NO_MARGIN)
    relative = ratio(np.maximum(lives.margin, 0), lives.variance)
    graded, certain = relative > 0, (lives.margin > 0) & (lives.variance == 0)
    scale = np.inf
    if graded.any():
        # As min(R, r·w) = w·min(R/w, r), this is one retention r on a book of sums R/w.
        weight, count = relative[graded], lives.count[graded]
        margins, variances = count * lives.margin[graded] * weight, count * lives.variance[graded] * weight**2
        balance = BadYearBalance(lives.at_risk[graded] / weight, margins, variances, terms.safety)
        scale = balance.last_covered(terms.fund + lives.total(lives.margin, lives.at_risk * certain))
    if scale == np.inf and (lives.margin <= 0).any():
        note = "The fund and the margins pay for a bad year with every life that has a margin kept whole."
        return GradedRetentions(RuleResult(None, note, unlimited=True))
    if scale in (0, np.inf):
        return GradedRetentions(ALWAYS_COVERED if scale else NEVER_COVERED)
    retentions = np.where(certain, lives.largest, scale * relative)
    low, high = (f"{end(retentions[lives.people > 0]):,.0f}" for end in (np.min, np.max))
    note = "" if low == high else f"The average over the lives, whose retentions run from {low} to {high}."
    return GradedRetentions(RuleResult(float(np.average(retentions, weights=lives.people)), note), retentions)
