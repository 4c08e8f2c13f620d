"""What `simulate-scr` shows."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, TypeAlias

import polars as pl

from actuary_cli.capital.estimates import Settings
from actuary_cli.outputs.summary import Block, Chart, Facts, Series, Table, Text, money, percent
from actuary_cli.studies.case import Case

Show: TypeAlias = Callable[[float], str]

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

    formula = nested("standard_formula", "party", "module")
    return {
        "lives": case.book.lives,
        "confidence": settings.confidence,
        "capital": nested("scr", "measure", "party"),
        "treaties": nested("treaties", "measure", "treaty"),
        "standard_formula": {
            party: {name: row["scr"] for name, row in rows.items()} for party, rows in formula.items()
        },
    }


def summary_of(case: Case, tables: Mapping[str, pl.DataFrame], settings: Settings) -> list[Block]:
    scr, relief, reinsured = tables["scr"], tables["treaties"], bool(case.programme.treaties)
    parties = ["gross", "cedent", "reinsurer"] if reinsured else ["gross"]
    measures = scr.filter(pl.col("party").is_in(parties)).partition_by("measure", as_dict=True)
    # Every amount gets the decimals of the largest, so that columns line up and round-off shows as 0.
    show = partial(money, beside=max(scr["tvar"].abs().to_list()))
    blocks: list[Block] = [
        Text(_lead(scr, relief, show), "strong"),
        Facts([*case.facts(), ("Risks", risks_of(scr))]),
    ]
    for (measure,), rows in measures.items():
        blocks += _capital(measure, rows, settings, show)
    if reinsured:
        blocks += _relief(relief, show)
    blocks.append(_standard_formula(tables["standard_formula"], scr, parties[:2], show))
    if "contributions" in tables and case.book.policies.height > 1:
        blocks.append(_largest(tables["contributions"], scr, parties[:2], show))
    return [*blocks, *(_chart(tables["distribution"], measure, parties) for (measure,) in measures)]


def risks_of(scr: pl.DataFrame) -> str:
    return str(scr["risks"][0]).replace("random", "random deaths").replace("+", ", ")


def engine_of(row: Mapping[str, Any]) -> str:
    if row["simulations"] is None:
        return "the exact engine"
    rest = " with a normal law for the smaller lives" if row["method"] != "simulation" else ""
    return f"{row['simulations']:,} simulated paths{rest}"


def _lead(scr: pl.DataFrame, relief: pl.DataFrame, show: Show) -> str:
    measure, (gross, net) = scr["measure"][0], scr["scr"][:2]
    if relief.is_empty():
        return f"The {measure} capital is {show(gross)}, with no reinsurance."
    change = f" ({net / gross - 1:+z.1%})" if gross else ""
    cost = float(relief.filter(pl.col("measure") == measure)["expected_cost"].sum())
    price = f"{'cost' if cost >= 0 else 'gain'} of {show(abs(cost))}"
    effect = f"from {show(gross)} to {show(net)}{change}"
    return f"Reinsurance takes the {measure} capital {effect}, at an expected {price}."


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


def _relief(relief: pl.DataFrame, show: Show) -> list[Block]:
    measure = relief["measure"][0]
    rows = [
        [name, *map(show, amounts), "-" if unit_cost is None else f"{unit_cost:z,.3f}"]
        for name, *amounts, unit_cost in relief.filter(pl.col("measure") == measure).drop("measure").rows()
    ]
    return [
        Table("Reinsurance", ["Treaty", "First premium", "Expected cost", "Releases", "Cost per unit"], rows),
        Text(
            f"The cost is a present value over the treaty's life. Each releases {measure} capital on top of "
            "those before it.",
            "quiet",
        ),
    ]


def _standard_formula(formula: pl.DataFrame, scr: pl.DataFrame, parties: list[str], show: Show) -> Table:
    modules = formula.pivot("party", index="module", values="scr").select("module", *parties).rows()
    names = {"life": "Life module", "risk-margin": "Risk margin"}
    rows: list[tuple[Any, ...]] = [
        (names.get(name, f"  {name}"), *amounts)
        for name, *amounts in modules
        if name in names or max(amounts) > 1e-9
    ]
    own = scr.filter(pl.col("measure") == "one-year")["scr"][: len(parties)]
    if len(own):
        rows.insert(-1, ("This model, one-year", *own))
    header = ["Module", *(party.capitalize() for party in parties)]
    return Table("Standard formula", header, [[name, *map(show, amounts)] for name, *amounts in rows])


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
    return Chart(f"{NAMES[measure]} loss", "Loss", "Chance of a larger loss", series, log_y=True)
