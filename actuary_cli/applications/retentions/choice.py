"""All the rules side by side, and the retention to recommend."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from actuary_cli.applications.retentions.balance import dubourdieu, level_rules
from actuary_cli.applications.retentions.bands import Band, age_bands, as_retention
from actuary_cli.applications.retentions.costs import Cost, Costs
from actuary_cli.applications.retentions.exposure import Position
from actuary_cli.applications.retentions.formulas import formula_rules
from actuary_cli.applications.retentions.rounding import round_grid
from actuary_cli.applications.retentions.search import exact_rules, recommended
from actuary_cli.applications.retentions.terms import Answer

RULES = (
    *("break-even", "min-bad-year", "laurent", "landre", "bohlmann", "dubourdieu"),
    *("de-finetti", "thepaut", "kern", "lundberg", "exact-ruin", "cost-of-capital"),
)


@dataclass(frozen=True)
class Choice:
    table: list[Cost]
    rules: dict[str, Answer]
    recommended: Cost | None = None
    """None if nothing is at risk."""
    bands: list[Band] = field(default_factory=list)
    banded: Position | None = None
    """The book under `bands`."""


def choose(costs: Costs, retentions: Sequence[float] | None = None) -> Choice:
    """Tabulate `retentions`, or else a round grid and the current retention, and apply every rule."""
    lives, terms = costs.lives, costs.terms
    if retentions is None:
        retentions = [*round_grid(lives.small, lives.largest), terms.current or 0.0]
    table = costs.of(retentions, "Costing the retentions")
    if not lives.largest:
        return Choice(table, dict.fromkeys(RULES, Answer(None, "No life has a positive sum at risk.")))
    graded = dubourdieu(lives, terms)
    answers = level_rules(lives, terms) | formula_rules(lives, terms) | exact_rules(costs)
    answers["dubourdieu"] = graded.answer
    rules = {rule: answers[rule] for rule in RULES}
    if graded.retentions is None:
        return Choice(table, rules, recommended(costs))
    bands = age_bands(lives, graded.retentions)
    banded = lives.position(as_retention(bands).of(1.0 * lives.issue_age))
    return Choice(table, rules, recommended(costs), bands, banded)
