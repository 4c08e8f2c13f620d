"""What `plenos` shows: a recommendation, then the costs and the rules behind it."""

from collections.abc import Callable, Iterator, Sequence

from actuary_cli.applications.retentions.appetite import RuleResult
from actuary_cli.applications.retentions.choice import RetentionChoice
from actuary_cli.applications.retentions.costs import CostCurve, RetentionCost
from actuary_cli.applications.retentions.rounding import rounded
from actuary_cli.applications.retentions.search import cheapest
from actuary_cli.outputs.summary import Block, Chart, Facts, Series, Table, Text, counted, money
from actuary_cli.studies.plenos.tables import TREATY_FILE

MOST_ROWS_SHOWN = 40
# A few very large lives would otherwise squeeze the part of a chart that matters into one corner.
CHART_REACH = 4
RAREST_SHOWN = 1e-6

IDEAS = {
    "break-even": "The fund and the margins just pay for a bad year.",
    "min-bad-year": "A bad year costs least.",
    "laurent": "A new life needs no more capital.",
    "landre": "A new life leaves the relative deviation as it is.",
    "bohlmann": "A new life leaves margin over deviation as it is.",
    "dubourdieu": "Break-even, keeping more where margins are better.",
    "de-finetti": "The fund should never run out, by gambler's ruin.",
    "thepaut": "The same, by collective risk to first order.",
    "kern": "The same, by a cautious bound.",
    "lundberg": "The same, by the sharp bound.",
    "exact-ruin": "This year's probability of ruin just meets its limit.",
    "cost-of-capital": "The total cost is least.",
}


def summary(choice: RetentionChoice, costs: CostCurve, rates: str, risks: Sequence[str]) -> list[Block]:
    best = choice.recommended
    if best is None:
        return [
            Text(
                "No life in this book has a positive sum at risk: no death in the coming year would cost "
                "more than the reserve that it releases. So there is no retention to choose.",
                "strong",
            )
        ]
    current, today = costs.terms.current, costs.today
    return [
        Text(f"{_advice(best, costs)} {_trade(best, today, current is not None)}".strip(), "strong"),
        Text(_reason(best, costs)),
        _comparison(best, today, current is not None),
        _facts(costs, rates, risks),
        *_cost_table(choice.table),
        *_charts(best, costs),
        *_rules(choice.rules),
        *_bands(choice, costs),
    ]


def _advice(best: RetentionCost, costs: CostCurve) -> str:
    if not best.retention:
        return "Reinsure every sum at risk in full."
    if not best.lives_ceded:
        return f"Keep every life whole: the largest has {money(costs.lives.largest)} at risk."
    if best.retention == costs.terms.current:
        return f"Stay with today's retention of {money(best.retention)} on one life."
    return f"Keep up to {money(best.retention)} on one life."


def _trade(best: RetentionCost, today: RetentionCost, has_current: bool) -> str:
    """What the change costs and what it buys."""
    if (best.retained_sum, best.mean_cost) == (today.retained_sum, today.mean_cost):
        return (
            f"That costs {money(best.mean_cost)} a year on average and needs {money(best.scr)} of capital, "
            f"with a probability of ruin of {_ruin(best)}."
        )
    against = f"today's {money(today.retention)}" if has_current else "no reinsurance"
    net = _change(best.total_cost - today.total_cost, "costs", "saves", "costs the same")
    cost = _change(best.mean_cost - today.mean_cost, "costs", "saves", "costs the same")
    capital = _change(best.scr - today.scr, "ties up", "frees", "needs the same amount")
    ruin = f"takes the probability of ruin from {_ruin(today)} to {_ruin(best)}"
    if _ruin(today) == _ruin(best):
        ruin = f"leaves the probability of ruin at {_ruin(best)}"
    return (
        f"Against {against}, that {net} a year after the cost of capital. "
        f"It {cost} a year before that cost, {capital} of capital, and {ruin}."
    )


def _change(amount: float, more: str, less: str, same: str) -> str:
    size = money(abs(amount))
    return same if size == "0" else f"{more if amount > 0 else less} {size}"


def _reason(best: RetentionCost, costs: CostCurve) -> str:
    terms, free = costs.terms, cheapest(costs.curve())
    limit = _per_cent(1 - terms.confidence)
    if not best.safe:
        return (
            f"It has the lowest total cost, but no retention holds the probability of ruin to {limit} on the "
            f"margins alone. This one needs a guarantee_fund of {_fund_for(best, costs)}."
        )
    if not free.retention:
        return "At these rates, the margin saved by keeping any risk is less than the cost of its capital."
    reason = f"It is the round retention of lowest total cost with a probability of ruin within {limit}."
    if not best.lives_ceded:
        reason = (
            f"Capital is cheaper than this reinsurance, and the probability of ruin stays within {limit}."
        )
    if free.safe:
        return reason
    kept = money(free.retention) if free.lives_ceded else "every life whole"
    return (
        f"{reason} With a guarantee_fund of {_fund_for(free, costs)}, keeping {kept} would "
        f"meet that limit too, for {money(best.total_cost - free.total_cost)} a year less in total."
    )


def _fund_for(cost: RetentionCost, costs: CostCurve) -> str:
    return money(rounded(costs.terms.fund + cost.shortfall, 3, up=True))


def _ruin(cost: RetentionCost) -> str:
    if cost.std_dev and cost.ruin_probability < RAREST_SHOWN:
        return f"<{_per_cent(RAREST_SHOWN)}"
    return _per_cent(cost.ruin_probability)


def _per_cent(share: float) -> str:
    return f"{share * 100:.3g}%"


def _comparison(best: RetentionCost, today: RetentionCost, has_current: bool) -> Table:
    figures: dict[str, Callable[[RetentionCost], str]] = {
        "Retention": lambda cost: money(cost.retention) if cost.lives_ceded else "all kept",
        "Lives ceded": lambda cost: f"{cost.lives_ceded:,}",
        "Reinsurance premium": lambda cost: money(cost.reinsurance_premium),
        "Expected claims kept": lambda cost: money(cost.expected_claims),
        "Capital": lambda cost: money(cost.scr),
        "Total cost, with that of capital": lambda cost: money(cost.total_cost),
        "Probability of ruin": _ruin,
    }
    rows = [[label, show(today), show(best)] for label, show in figures.items()]
    return Table("The coming year", ["", "Today" if has_current else "No reinsurance", "Recommended"], rows)


def _facts(costs: CostCurve, rates: str, risks: Sequence[str]) -> Facts:
    lives, terms = costs.lives, costs.terms
    whole = lives.position(lives.largest)
    loading = ""
    if whole.expected_claims:
        loading = f", or {1 + whole.margin / whole.expected_claims:.0%} of expected claims"
    return Facts(
        [
            ("At risk", f"{money(whole.retained_sum)} on {counted(lives.people.sum(), 'life', 'lives')}"),
            ("Reinsurer's rates", rates + loading),
            ("Guarantee fund", money(terms.fund)),
            ("Bad year", f"{terms.safety:g} standard deviations"),
            ("Capital", f"at {terms.confidence * 100:g}%, costing {terms.cost_of_capital * 100:g}% a year"),
            ("Ruin", "claims above the fund plus the reinsurance premium saved"),
            ("Risks", ", ".join(risks)),
        ],
        "Terms",
    )


def _cost_table(table: Sequence[RetentionCost]) -> Iterator[Block]:
    stride = -(-len(table) // MOST_ROWS_SHOWN)
    rows = [
        [
            *map(money, (cost.retention, cost.mean_cost, cost.bad_year_cost, cost.scr, cost.total_cost)),
            _ruin(cost),
        ]
        for cost in table[::stride]
    ]
    header = ["Retention", "Mean cost", "Bad year", "Capital", "Total cost", "Ruin"]
    yield Table("The cost of each retention", header, rows, labels=0)
    if stride > 1:
        yield Text(f"One row in {stride} is shown. The retentions table has all {len(table):,}.", "quiet")


def _charts(best: RetentionCost, costs: CostCurve) -> Iterator[Chart]:
    reach = CHART_REACH * max(best.retention, costs.terms.current or 0) or costs.lives.largest
    curve = [cost for cost in costs.curve() if cost.retention <= reach]

    def chart(title: str, unit: str, lines: dict[str, Callable[[RetentionCost], float]]) -> Chart:
        """The recommendation is marked on the first line."""
        x, first = [cost.retention for cost in curve], next(iter(lines.values()))
        series = [Series(name, x, list(map(figure, curve))) for name, figure in lines.items()]
        mark = Series("Recommended", [best.retention], [first(best)], "points")
        return Chart(title, "Retention", unit, [*series, mark])

    yield chart(
        "The cost of the coming year's claims",
        "Cost",
        {"Total cost": lambda cost: cost.total_cost, "Mean cost": lambda cost: cost.mean_cost},
    )
    yield chart("The cost of a bad year", "Cost", {"Bad year": lambda cost: cost.bad_year_cost})
    limit = 100 * (1 - costs.terms.confidence)
    yield chart(
        "The probability of ruin in the coming year",
        "Per cent",
        {"Probability of ruin": lambda cost: 100 * cost.ruin_probability, "Limit": lambda _: limit},
    )


def _rules(rules: dict[str, RuleResult]) -> Iterator[Block]:
    rows = [
        [rule, answer.note if answer.retention is None else IDEAS[rule], _amount(answer)]
        for rule, answer in rules.items()
    ]
    yield Table("What each rule would keep", ["Rule", "Why", "Retention"], rows, labels=2)
    remarks: dict[str, list[str]] = {}
    for rule, answer in rules.items():
        if answer.retention and answer.note:
            remarks.setdefault(answer.note, []).append(rule)
    if remarks:
        yield Text(" ".join(f"{', '.join(names)}: {note}" for note, names in remarks.items()), "quiet")


def _amount(answer: RuleResult) -> str:
    if answer.retention is None:
        return "no limit" if answer.unlimited else "none"
    return money(answer.retention)


def _bands(choice: RetentionChoice, costs: CostCurve) -> Iterator[Block]:
    banded = choice.banded
    if banded is None:
        yield Text("There is no table by age, since Dubourdieu's rule sets no retention.", "quiet")
        return
    rows = [
        [" to ".join(dict.fromkeys(map(str, (band.age_from, band.age_to)))), money(band.retention)]
        for band in choice.bands
    ]
    yield Table("Dubourdieu's retentions by age", ["Age at issue", "Retention"], rows)
    cover = ""
    if banded.std_dev:
        deviations = (costs.terms.fund + banded.margin) / banded.std_dev
        cover = f", and the fund and the margins cover {deviations:.2f} standard deviations"
    yield Text(
        f"With these, the mean cost is {money(banded.mean_cost)}{cover}. {TREATY_FILE} has the treaty."
    )
