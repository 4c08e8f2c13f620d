"""The board paper of `optimise`: the decision, the frontier, and the limits that bind."""

from functools import partial

from actuary_cli.capital.estimates import Settings
from actuary_cli.outputs.summary import (
    Block,
    Facts,
    Heading,
    ScatterPoint,
    Table,
    Text,
    counted,
    percent,
)
from actuary_cli.studies.capital.regulatory_summary import Show, relief
from actuary_cli.studies.capital.sweep_summary import cost_against_capital
from actuary_cli.studies.case import Case
from actuary_cli.studies.optimise.candidates import Candidate
from actuary_cli.studies.optimise.decision import decision_blocks
from actuary_cli.studies.optimise.limits import breach_of, limit_blocks, money_format, ratio_text
from actuary_cli.studies.optimise.ranking import Ranking

ROWS_SHOWN = 8
CAPITALS = {"standard-formula": "the standard formula", "one-year": "our own model, over one year"}


def summary_of(ranking: Ranking, chosen: Case, current: Case, settings: Settings) -> list[Block]:
    """`chosen` holds the winner's treaties."""
    best, show = ranking.best, money_format(ranking)
    if best:
        decision = [
            *decision_blocks(ranking, best, show),
            *_terms(ranking, best, chosen, show),
            _side_by_side(ranking, best, show),
        ]
    else:
        decision = [Text(f"Buy none of these programmes as they stand. {breach_of(ranking)}", "strong")]
    return [
        Heading("The decision"),
        *decision,
        Heading("The alternatives"),
        _frontier(ranking),
        *_leaders(ranking, show),
        *([Heading("The limits"), *limit_blocks(ranking, show)] if ranking.limits else []),
        Heading("The basis of the comparison"),
        _basis(ranking, current, settings),
    ]


def _terms(ranking: Ranking, best: Candidate, chosen: Case, show: Show) -> list[Block]:
    items = []
    for treaty, cost in zip(chosen.programme.treaties, ranking.figures[best].treaty_costs, strict=True):
        panel = ", ".join(f"{name} {share * 100:.4g}%" for name, share in treaty.reinsurers)
        parts = [treaty.describe(), *[f"with {panel}"] * bool(panel), f"yearly cost {show(cost)}"]
        items.append((treaty.name, "; ".join(parts)))
    return [Facts(items, "The treaties to buy")] if items else []


def _side_by_side(ranking: Ranking, best: Candidate, show: Show) -> Table:
    columns = {"Recommended": best, "Current": ranking.current, "No reinsurance": ranking.gross}
    if not ranking.current.reinsured:
        del columns["Current"]
    shown = [ranking.figures[each] for each in columns.values()]
    formula = [each.formula.cedent.capital for each in shown if each.formula]
    model = [each.model.scr for each in shown if each.model]
    rows = [
        ["Yearly cost of reinsurance", *(show(each.yearly_cost) for each in shown)],
        [
            f"Capital's cost at {ranking.menu.cost_of_capital * 100:g}%",
            *(show(ranking.menu.cost_of_capital * each.capital) for each in shown),
        ],
        ["Total cost a year", *(show(ranking.total(each)) for each in columns.values())],
        ["Whole-life cost of reinsurance", *(show(each.expected_cost) for each in shown)],
    ]
    for title, amounts in ("Capital, standard formula", formula), ("Capital, our own model", model):
        rows.append([title, *map(show, amounts)])
        rows.append(["  relief", *(percent(relief(amounts[-1], each)) for each in amounts[:-1]), ""])
    if any(each.model and each.model.simulations for each in shown):
        errors = [(each.model.tail.high - each.model.tail.low) / 2 for each in shown if each.model]
        rows.insert(-1, ["  sampling error", *(f"±{show(error)}" for error in errors)])
    if ranking.own_funds(best) is not None:
        rows.append(["Own funds", *(show(ranking.own_funds(each) or 0) for each in columns.values())])
        rows.append(
            ["Solvency ratio", *(ratio_text(ranking.solvency_ratio(each) or 0) for each in columns.values())]
        )
    return Table("What it changes", ["Figure", *columns], rows)


def _frontier(ranking: Ranking) -> Block:
    points = []
    for each, figures in ranking.figures.items():
        named = each in (ranking.best or ranking.nearest[0], ranking.current, ranking.gross)
        point = partial(ScatterPoint, figures.capital, figures.yearly_cost, efficient=ranking.efficient[each])
        label = _titled(each) * named
        if each is ranking.best:
            points.append(point(label, "best"))
        elif each.current:
            points.append(point(label, "current"))
        else:
            points.append(point(label, "plain" if ranking.feasible(each) else "excluded"))
    return cost_against_capital(points, f"Cedent's capital on {CAPITALS[ranking.menu.capital]}")


def _leaders(ranking: Ranking, show: Show) -> list[Block]:
    ranks = {each: str(rank) for rank, each in enumerate(ranking.ranked, start=1)}
    leaders = (ranking.ranked or ranking.nearest)[:ROWS_SHOWN]
    # Each quote's best terms are shown, so that the board sees what became of every reinsurer.
    firsts = {
        variant.key: each for each in reversed(ranking.ranked + ranking.nearest) for variant in each.variants
    }
    extra = sorted(
        {*list(firsts.values())[:ROWS_SHOWN], ranking.current, ranking.gross} - {*leaders},
        key=lambda each: (ranking.total(each), each.title),
    )
    rows = [
        [
            ranks.get(each, "-"),
            _titled(each) + " *" * (not ranking.feasible(each)),
            *map(
                show, (ranking.figures[each].yearly_cost, ranking.figures[each].capital, ranking.total(each))
            ),
        ]
        for each in (*leaders, *extra)
    ]
    table = Table(
        "The leaders, and the best of each quote",
        ["Rank", "Programme", "Yearly cost", "Capital", "Total cost"],
        rows,
        labels=2,
    )
    remarks = [
        "* Outside the limits." * any(not ranking.feasible(each) for each in (*leaders, *extra)),
        f"The table `programmes` has all {len(ranking.figures):,}." * (len(rows) < len(ranking.figures)),
    ]
    text = " ".join(filter(None, remarks))
    return [table, *[Text(text, "quiet")] * bool(text)]


def _basis(ranking: Ranking, current: Case, settings: Settings) -> Facts:
    paths = {each.model.simulations for each in ranking.figures.values() if each.model} - {None}
    engine = (
        f"{settings.simulations:,} simulated paths (seed {settings.seed})" if paths else "the exact engine"
    )
    risks = ", ".join(current.risks.names).replace("random", "random deaths")
    return Facts(
        [
            *(("Current treaty" if label == "Treaty" else label, text) for label, text in current.facts()),
            (
                "Menu",
                f"{counted(len(ranking.on_offer), 'programme')}, {len(ranking.ranked):,} within the limits",
            ),
            (
                "Capital",
                f"on {CAPITALS[ranking.menu.capital]}, at {ranking.menu.cost_of_capital * 100:g}% a year",
            ),
            ("Cost", "expected, after commission, profit share and the reinsurers' expected default"),
            ("Our model", f"{risks}; {settings.confidence * 100:g}%, by {engine}"),
        ]
    )


def _titled(candidate: Candidate) -> str:
    return candidate.title if candidate.variants else candidate.title.removeprefix("the ").capitalize()
