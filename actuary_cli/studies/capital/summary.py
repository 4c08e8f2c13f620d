"""What `simulate-scr` shows."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import polars as pl

from actuary_cli.capital.estimates import Settings
from actuary_cli.capital.standard_formula.requirement import RegulatoryFigures
from actuary_cli.outputs.summary import Block, Chart, Facts, Series, Table, Text, money, percent
from actuary_cli.studies.capital import regulatory_summary as regulatory
from actuary_cli.studies.capital.regulatory_summary import Show
from actuary_cli.studies.case import Case

MEANINGS = {
    "one-year": "fall in own funds over one year",
    "run-off": "present value of all losses to extinction",
    "pons-sarrasi": "measure of Pons and Sarrasí, not a solvency requirement",
}
NAMES = {"one-year": "One-year", "run-off": "Run-off", "pons-sarrasi": "Pons-Sarrasí"}
LARGEST_SHOWN = 5


def headline_of(case: Case, tables: Mapping[str, pl.DataFrame], settings: Settings) -> dict[str, Any]:
    def nested(table: str, outer: str, inner: str) -> dict[str, Any]:
        groups = tables[table].partition_by(outer, as_dict=True, include_key=False)
        return {key: rows.rows_by_key(inner, named=True, unique=True) for (key,), rows in groups.items()}

    def keyed(table: str, key: str, *dropped: str) -> dict[str, Any]:
        return tables[table].drop(dropped).rows_by_key(key, named=True, unique=True)

    formula = nested("standard_formula", "party", "module")
    return {
        "lives": case.book.lives,
        "confidence": settings.confidence,
        "capital": nested("scr", "measure", "party"),
        "treaties": nested("treaties", "measure", "treaty"),
        "standard_formula": {
            party: {name: row["scr"] for name, row in rows.items()} for party, rows in formula.items()
        },
        "standard_formula_treaties": keyed("standard_formula_treaties", "treaty", "measure"),
        **({"solvency": keyed("solvency", "party")} if "solvency" in tables else {}),
    }


def summary_of(
    case: Case, tables: Mapping[str, pl.DataFrame], figures: RegulatoryFigures, settings: Settings
) -> list[Block]:
    scr, reinsured = tables["scr"], bool(case.programme.treaties)
    parties = ["gross", "cedent", "reinsurer"] if reinsured else ["gross"]
    measures = scr.filter(pl.col("party").is_in(parties)).partition_by("measure", as_dict=True)
    # Every amount gets the decimals of the largest, so that columns line up and round-off shows as 0.
    show = partial(money, beside=max(figures.gross.capital, *scr["tvar"].abs()))
    blocks = [*_lead(case, tables, figures, show), Facts([*case.facts(), ("Risks", risks_of(scr))])]
    if reinsured:
        blocks += _relief(tables, show)
    blocks.append(regulatory.module_table(figures, case.regulation, show))
    if figures.exposures:
        blocks.append(regulatory.counterparty_table(tables["counterparties"], show))
    for (measure,), rows in measures.items():
        blocks += _capital(measure, rows, settings, show)
    if "contributions" in tables and case.book.policies.height > 1:
        blocks.append(_largest(tables["contributions"], scr, parties[:2], show))
    charts = [_chart(tables["distribution"], measure, parties) for (measure,) in measures]
    return [*blocks, *charts, *regulatory.run_off_chart(figures)]


def risks_of(scr: pl.DataFrame) -> str:
    return str(scr["risks"][0]).replace("random", "random deaths").replace("+", ", ")


def engine_of(row: Mapping[str, Any]) -> str:
    if row["simulations"] is None:
        return "the exact engine"
    rest = " with a normal law for the smaller lives" if row["method"] != "simulation" else ""
    return f"{row['simulations']:,} simulated paths{rest}"


def _lead(
    case: Case, tables: Mapping[str, pl.DataFrame], figures: RegulatoryFigures, show: Show
) -> list[Block]:
    """The standard formula beside our own model."""
    scr, name = tables["scr"], regulatory.name_of(figures.gross)
    models = {
        measure: (rows["scr"][0], rows["scr"][1])
        for (measure,), rows in scr.partition_by("measure", as_dict=True).items()
    }
    measure = "one-year" if "one-year" in models else scr["measure"][0]
    formula, model = (figures.gross.capital, figures.cedent.capital), models[measure]
    solvency = regulatory.solvency_rows(tables, show)

    def change(gross: float, net: float) -> str:
        return f"{net / gross - 1:+z.1%}" if gross else ""

    def effect(gross: float, net: float) -> str:
        return f"from {show(gross)} to {show(net)}" + f" ({change(gross, net)})" * bool(gross)

    if case.programme.treaties:
        cost = figures.expected_cost
        lead = (
            f"Reinsurance takes the standard formula's {name}, the regulatory figure, {effect(*formula)}. It "
            f"takes our own model's {measure} capital {effect(*model)}, at an expected "
            f"{'cost' if cost >= 0 else 'gain'} of {show(abs(cost))} over its life."
        )
    else:
        lead = (
            f"With no reinsurance, the standard formula's {name}, the regulatory figure, is "
            f"{show(formula[0])}. On our own model the {measure} capital is {show(model[0])}."
        )
    if solvency:
        lead += f" The solvency ratio is {solvency[1][2]}."
    blocks: list[Block] = [Text(lead, "strong")]
    if measure == "one-year" and (reason := regulatory.main_reason(figures, case.regulation, model, show)):
        blocks.append(Text(reason))
    if case.programme.treaties:
        sides = {"Standard formula": formula} | {f"Our model, {key}": each for key, each in models.items()}
        rows = [[title, *map(show, pair), change(*pair)] for title, pair in sides.items()]
        blocks.append(Table("Before and after", ["Figure", "Gross", "Cedent", "Change"], rows + solvency))
    return blocks


def _capital(measure: str, rows: pl.DataFrame, settings: Settings, show: Show) -> list[Block]:
    first = rows.row(0, named=True)
    cells = [
        [
            row["party"].capitalize(),
            show(row["scr"]),
            "exact"
            if row["ci_low"] == row["ci_high"] and not row["simulations"]
            else f"{show(row['ci_low'])} to {show(row['ci_high'])}",
            show(row["tvar"]),
        ]
        for row in rows.to_dicts()
    ]
    header = [
        "Party",
        "Capital",
        "95% interval" if first["simulations"] else "Grid error bounds",
        "Tail mean",
    ]
    title = f"{NAMES[measure]} capital at {settings.confidence * 100:g}%"
    seed = f" (seed {settings.seed})" if first["simulations"] else ""
    how = f"The {MEANINGS[measure]}, by {engine_of(first)}{seed}."
    if (rows["value_at_risk"] < 0).any():
        how += " A value at risk below 0 needs no capital; the interval is that of the value at risk."
    return [Table(title, header, cells), Text(how, "quiet")]


def _relief(tables: Mapping[str, pl.DataFrame], show: Show) -> list[Block]:
    blocks: list[Block] = []
    relief = pl.concat([tables["standard_formula_treaties"], tables["treaties"]])
    for (measure,), own in relief.partition_by("measure", as_dict=True).items():
        yearly = measure in ("standard-formula", "one-year")
        amounts = ["expected_cost", *["yearly_cost"] * yearly, "capital_released"]
        rows = [
            [name, *map(show, figures), "-" if rent is None else percent(rent)]
            for name, *figures, rent in own.select("treaty", *amounts, "cost_per_unit_released").rows()
        ]
        header = [
            "Treaty",
            "Whole-life cost",
            *["Yearly cost"] * yearly,
            "Releases",
            "Rate" if yearly else "Per unit",
        ]
        what = "the standard formula" if measure == "standard-formula" else f"the {measure} measure"
        blocks.append(Table(f"Treaties on {what}", header, rows))
    meaning = (
        "Each treaty releases capital on top of those before it. The rate is its yearly cost over what it "
        "releases: the rent that you pay for that capital. It is cheaper than holding the capital yourself "
        "if the rate is below your own cost of capital."
    )
    return [*blocks, Text(meaning, "quiet")]


def _largest(contributions: pl.DataFrame, scr: pl.DataFrame, parties: list[str], show: Show) -> Table:
    by_party = [contributions.filter(pl.col("party") == party) for party in parties]
    figures = pl.DataFrame(
        {
            "id": by_party[0]["id"],
            **{p: rows["contribution"] for p, rows in zip(parties, by_party, strict=True)},
        }
    )
    largest = figures.top_k(LARGEST_SHOWN, by=["gross", "id"], reverse=[False, True]).sort(
        "gross", "id", descending=[True, False]
    )
    tail = scr.filter(pl.col("measure") == "one-year")["tvar"][0]
    rows = [
        [name, *map(show, amounts), percent(amounts[0] / tail) if tail else "-"]
        for name, *amounts in largest.rows()
    ]
    return Table(
        "Policies that drive the one-year tail",
        ["Policy", *(party.capitalize() for party in parties), "Of gross tail"],
        rows,
    )


def _chart(distribution: pl.DataFrame, measure: str, parties: list[str]) -> Chart:
    series = []
    for party in parties[:2]:
        rows = distribution.filter(pl.col("measure") == measure, pl.col("party") == party)
        series.append(Series(party.capitalize(), rows["loss"].to_list(), (1 - rows["probability"]).to_list()))
    return Chart(f"{NAMES[measure]} loss", "Loss", "Probability of a larger loss", series, log_y=True)
