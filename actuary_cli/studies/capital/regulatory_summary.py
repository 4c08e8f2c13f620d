"""What `simulate-scr` shows of the standard formula, and why it differs from our own model."""

from collections.abc import Callable, Mapping
from typing import TypeAlias

import polars as pl

from actuary_cli.capital.standard_formula.parameters import LAPSES, MODULES, Regulation
from actuary_cli.capital.standard_formula.requirement import RegulatoryFigures, Requirement
from actuary_cli.outputs.summary import Block, Chart, Series, Table, percent

Show: TypeAlias = Callable[[float], str]

# The headline explains a gap between the two reliefs of this many points, or capitals this many times apart.
WIDE_GAP, WIDE_RATIO = 0.15, 2.0
TITLES = {
    "life": "Life module",
    "default": "Reinsurers' default",
    "market": "Market, as given",
    "health": "Health, as given",
    "non_life": "Non-life, as given",
    "bscr": "Basic requirement",
    "operational": "Operational",
    "adjustment": "Adjustment, as given",
    "scr": "Requirement (SCR)",
    "risk-margin": "Risk margin",
}
# What our own model makes of each charge. It leaves out those that are not listed.
IN_THE_MODEL = {
    "mortality": "a lasting rise in every death rate, which our model has only as far as capital.risks does",
    "longevity": "a lasting fall in every death rate, which our model has only as far as capital.risks does",
    "catastrophe": "extra deaths among all lives, which our model has only as far as capital.risks does",
    "disability": "a lasting shock to disability rates, where our model has random claims only",
}


def name_of(requirement: Requirement) -> str:
    return "SCR" if "scr" in requirement.today else "life module"


def relief(gross: float, net: float) -> float:
    """The share of the gross capital that is released."""
    return 1 - net / gross if gross > 0 else 0.0


def main_reason(
    figures: RegulatoryFigures, regulation: Regulation, model: tuple[float, float], show: Show
) -> str | None:
    """Why the standard formula and the `model`'s gross and net capital are far apart, if they are."""
    gross, net = (_charges(each, regulation) for each in (figures.gross, figures.cedent))
    gap = relief(figures.gross.capital, figures.cedent.capital) - relief(*model)
    if abs(gap) > WIDE_GAP:
        # The charge that ends furthest from where the model's relief would have left it.
        name = max(net, key=lambda each: gap * ((1 - relief(*model)) * gross[each] - net[each]))
        opening = f"The standard formula gives {'more' if gap > 0 else 'less'} relief"
    elif figures.cedent.capital > WIDE_RATIO * model[1]:
        name, opening = max(net, key=net.__getitem__), "The standard formula is much the higher"
    elif model[1] > WIDE_RATIO * figures.cedent.capital:
        return (
            "Our model is much the higher, mainly because the standard formula has no charge for random "
            "fluctuation and none that grows with capital.risks."
        )
    else:
        return None
    what = _title(name, figures.cedent)
    moves = f"goes from {show(gross[name])} to {show(net[name])}"
    if show(gross[name]) == show(net[name]):
        moves = f"{'stays at' if len(figures.stages) > 1 else 'comes to'} {show(net[name])}"
    meaning = f"That is {IN_THE_MODEL[name]}" if name in IN_THE_MODEL else "Our model leaves that risk out"
    return f"{opening}, mainly because its charge for {what} {moves}. {meaning}."


def _charges(requirement: Requirement, regulation: Regulation) -> dict[str, float]:
    own = {name: requirement.today.get(name, 0.0) for name in (*MODULES, "default", "operational")}
    return own | dict(regulation.insurer.other_modules if regulation.insurer else {})


def _title(name: str, requirement: Requirement) -> str:
    if name == "lapse":
        return max(LAPSES, key=lambda shock: requirement.life.shocks[shock][0])
    return f"{name.replace('_', '-')} risk"


def module_table(figures: RegulatoryFigures, regulation: Regulation, show: Show) -> Table:
    parties = {"Gross": figures.gross} | ({"Cedent": figures.cedent} if len(figures.stages) > 1 else {})
    insurer = regulation.insurer
    given = {**insurer.other_modules, "adjustment": insurer.adjustment} if insurer else {}
    rows = []
    for name in (*MODULES, *TITLES):
        amounts = [{**given, **each.today}.get(name, 0.0) for each in parties.values()]
        if name in ("life", "risk-margin") or max(map(abs, amounts)) > 1e-9:
            rows.append([TITLES.get(name, f"  {name}"), *map(show, amounts)])
    return Table("Standard formula", ["Module", *parties], rows)


def counterparty_table(counterparties: pl.DataFrame, show: Show) -> Table:
    rows = [
        [name, f"{probability * 100:.3g}%" if probability else "not rated", *map(show, amounts)]
        for name, probability, *amounts in counterparties.rows()
    ]
    header = ["Reinsurer", "Default", "Recoverable", "Expected loss", "Mitigation", "Loss if it fails"]
    return Table("Reinsurers", header, rows)


def solvency_rows(tables: Mapping[str, pl.DataFrame], show: Show) -> list[list[str]]:
    """Gross, then for the cedent."""
    if "solvency" not in tables:
        return []
    ratios = ["-" if each is None else percent(each, 0) for each in tables["solvency"]["solvency_ratio"]]
    return [["Own funds", *map(show, tables["solvency"]["own_funds"]), ""], ["Solvency ratio", *ratios, ""]]


def run_off_chart(figures: RegulatoryFigures) -> list[Block]:
    parties = {"Gross": figures.gross} | ({"Cedent": figures.cedent} if len(figures.stages) > 1 else {})
    projected = {name: [*each.projection.values()][-1].tolist() for name, each in parties.items()}
    series = [Series(name, list(range(len(scr))), scr) for name, scr in projected.items()]
    chart = Chart("The requirement behind the risk margin", "Year", "Capital", series)
    return [chart] if len(projected["Gross"]) > 1 else []
