"""The two rules on the exact distribution, and the recommendation that joins them.

The quantile of the claims is continuous in the retention, but it zigzags, so neither rule can trust one
bracket. Both start from a scan of the whole range, then keep splitting any stretch that could hide a better
answer if the curve there were twice as steep as it is nearby.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from actuary_cli.applications.retentions.appetite import NO_MARGIN, RuleResult
from actuary_cli.applications.retentions.costs import CostCurve, RetentionCost
from actuary_cli.applications.retentions.rounding import rounded
from actuary_cli.arrays import Floats
from actuary_cli.reinsurance.retention import ROUND_OFF

FIGURES = 4
STEEPNESS = 2.0
# Retentions in the scan, and the most that each search adds. A long mixture is dearer, and smoother.
FEW_PARTS = 2
SCAN, TRIALS = 32, 100
SCAN_OF_MIXTURE, TRIALS_OF_MIXTURE = 8, 20
# A saving below this share of the cost of the capital is within the error of the grid.
WORTHWHILE = 1e-4
# No retention is tried below this share of a small sum at risk.
NEGLIGIBLE = 1e-6


def exact_rules(costs: CostCurve) -> dict[str, RuleResult]:
    lives, mixed = costs.lives, costs.claims.parts() > FEW_PARTS
    points, trials = (SCAN_OF_MIXTURE, TRIALS_OF_MIXTURE) if mixed else (SCAN, TRIALS)
    scan = np.geomspace(min(lives.small, lives.largest / 2), lives.largest, points)[:-1]
    starts = [0.0, *(rounded(point, 2) for point in scan), *costs.claims.commonest_sums(points // 2)]
    costs.of([*starts, lives.largest], "Scanning the retentions")
    for label, proposals in (("Seeking the cheapest", _cheaper), ("Seeking the largest safe", _larger)):
        _search(costs, proposals, trials, label)
    return {"exact-ruin": _exact_ruin(costs), "cost-of-capital": _cost_of_capital(costs)}


def cheapest(costs: Sequence[RetentionCost]) -> RetentionCost:
    """The first of those that only round-off tells apart."""
    least = min(cost.total_cost for cost in costs)
    return next(cost for cost in costs if cost.total_cost <= least * (1 + ROUND_OFF))


def recommended(costs: CostCurve) -> RetentionCost:
    """After `exact_rules`: the cheapest round retention that is safe, unless only keeping nothing is."""
    any_safe = any(cost.safe and cost.retention for cost in costs.curve())

    def allowed(options: Sequence[RetentionCost]) -> list[RetentionCost]:
        return [cost for cost in options if cost.safe or not any_safe]

    best, largest = cheapest(allowed(costs.curve())), costs.lives.largest
    if best.retention in (0, largest):
        return best
    options = [min(rounded(best.retention, 2, up), largest) for up in (False, True)]
    near = allowed([costs.at(retention) for retention in options]) or [best]
    today = [] if costs.terms.current is None else [costs.at(costs.terms.current)]
    return cheapest([*allowed(today), *near])


def _exact_ruin(costs: CostCurve) -> RuleResult:
    curve = costs.curve()
    last = curve[_last_safe(curve)]
    limit = f"{(1 - costs.terms.confidence) * 100:.3g}%"
    if last is curve[-1]:
        return RuleResult(
            None, f"The probability of ruin is within {limit} even with no reinsurance.", unlimited=True
        )
    if last.retention:
        return RuleResult(last.retention)
    return RuleResult(
        None, f"At every retention the probability of ruin is above {limit}; it takes a guarantee_fund."
    )


def _cost_of_capital(costs: CostCurve) -> RuleResult:
    curve = costs.curve()
    best = cheapest(curve)
    if best is curve[-1]:
        return RuleResult(None, "Capital is cheaper than reinsurance, up to the largest sum.", unlimited=True)
    if best.retention:
        return RuleResult(best.retention)
    if not (costs.lives.margin > 0).any():
        return NO_MARGIN
    return RuleResult(None, "Reinsurance is cheaper than capital, down to the first unit kept.")


def _search(
    costs: CostCurve, proposals: Callable[[list[RetentionCost]], Iterator[float]], trials: int, label: str
) -> None:
    """Try the first proposal that is new, until there is none."""
    for trial in range(trials):
        curve = costs.curve()
        known = {cost.retention for cost in curve}
        offers = (rounded(offer, FIGURES) for offer in proposals(curve))
        fresh = (offer for offer in offers if offer not in known and offer > NEGLIGIBLE * costs.lives.small)
        if (retention := next(fresh, None)) is None:
            return
        costs.at(retention)
        costs.workers.progress(label, trial + 1, trials)


def _cheaper(curve: list[RetentionCost]) -> Iterator[float]:
    middles, floors = _stretches(curve, [cost.total_cost for cost in curve])
    best = cheapest(curve)
    order = np.argsort(floors, kind="stable")
    to_beat = best.total_cost - WORTHWHILE * (best.total_cost - best.mean_cost)
    yield from middles[order[floors[order] < to_beat]].tolist()


def _larger(curve: list[RetentionCost]) -> Iterator[float]:
    """First close in on the last crossing that is known, then look for another above it."""
    last = _last_safe(curve)
    if last + 1 == len(curve):
        return
    safe, unsafe = curve[last], curve[last + 1]
    share = min(max(safe.shortfall / (safe.shortfall - unsafe.shortfall), 0.1), 0.9)
    crossing = safe.retention + share * (unsafe.retention - safe.retention)
    yield crossing
    if (above := rounded(crossing, FIGURES, up=True)) < unsafe.retention:
        yield above
    middles, floors = _stretches(curve, [cost.shortfall for cost in curve])
    order = np.argsort(floors, kind="stable")
    yield from middles[order[(floors[order] <= 0) & (order > last)]].tolist()


def _last_safe(curve: list[RetentionCost]) -> int:
    """There always is one, since keeping nothing is safe."""
    return max(place for place, cost in enumerate(curve) if cost.safe)


def _stretches(curve: list[RetentionCost], values: Sequence[float]) -> tuple[Floats, Floats]:
    """Between each two known retentions: the middle, and the least that the value might fall to."""
    x, y = np.array([cost.retention for cost in curve]), np.array(values)
    widths = np.diff(x)
    slopes = np.pad(np.abs(np.diff(y)) / widths, 1)
    steepest = np.maximum.reduce([slopes[:-2], slopes[1:-1], slopes[2:]])
    return x[:-1] + widths / 2, (y[:-1] + y[1:] - STEEPNESS * steepest * widths) / 2
