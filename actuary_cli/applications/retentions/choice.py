"""All the rules side by side, and the retention to recommend."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from actuary_cli.applications.retentions.age_bands import AgeBand, age_bands, as_retention
from actuary_cli.applications.retentions.appetite import RuleResult
from actuary_cli.applications.retentions.bad_year import dubourdieu, level_rules
from actuary_cli.applications.retentions.costs import CostCurve, RetentionCost
from actuary_cli.applications.retentions.formulas import formula_rules
from actuary_cli.applications.retentions.lives import RetainedPosition
from actuary_cli.applications.retentions.rounding import round_grid
from actuary_cli.applications.retentions.search import exact_rules, recommended

RULES = (
    *("break-even", "min-bad-year", "laurent", "landre", "bohlmann", "dubourdieu"),
    *("de-finetti", "thepaut", "kern", "lundberg", "exact-ruin", "cost-of-capital"),
)


@dataclass(frozen=True)
class RetentionChoice:
    table: list[RetentionCost]
    rules: dict[str, RuleResult]
    recommended: RetentionCost | None = None
    """None if nothing is at risk."""
    bands: list[AgeBand] = field(default_factory=list)
    banded: RetainedPosition | None = None
    """The book under `bands`."""


def choose(costs: CostCurve, retentions: Sequence[float] | None = None) -> RetentionChoice:
    """Tabulate `retentions`, or else a round grid and the current retention, and apply every rule."""
    lives, terms = costs.lives, costs.terms
    if retentions is None:
        retentions = [*round_grid(lives.small, lives.largest), terms.current or 0.0]
    table = costs.of(retentions, "Costing the retentions")
    if not lives.largest:
        return RetentionChoice(
            table, dict.fromkeys(RULES, RuleResult(None, "No life has a positive sum at risk."))
        )
    graded = dubourdieu(lives, terms)
    answers = level_rules(lives, terms) | formula_rules(lives, terms) | exact_rules(costs)
    answers["dubourdieu"] = graded.answer
    rules = {rule: answers[rule] for rule in RULES}
    if graded.retentions is None:
        return RetentionChoice(table, rules, recommended(costs))
    bands = age_bands(lives, graded.retentions)
    banded = lives.position(as_retention(bands).of(1.0 * lives.issue_age))
    return RetentionChoice(table, rules, recommended(costs), bands, banded)
