"""What `movement` shows."""

from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from actuary_cli.outputs.summary import Block, Facts, Heading, Table, Text, Waterfall, WaterfallStep, money
from actuary_cli.studies.movement.figures import FIGURES, PARTIES

TITLES = {"gross": "Gross", "cedent": "Net of reinsurance"}
CHANGES_SHOWN = 10


def headline_of(movement: pl.DataFrame) -> dict[str, Any]:
    """By party and figure: the `opening` and `closing` values, and the `change`."""
    found: dict[str, Any] = {party: {} for party in PARTIES}
    for (party, figure), rows in movement.partition_by("party", "figure", as_dict=True).items():
        opening, closing = rows["value"][0], rows["value"][-1]
        found[party][figure] = {"opening": opening, "closing": closing, "change": closing - opening}
    return found


def summary_of(
    tables: Mapping[str, pl.DataFrame], facts: Sequence[tuple[str, str]], reinsured: bool
) -> list[Block]:
    movement, parties = tables["movement"], PARTIES if reinsured else PARTIES[:1]
    blocks: list[Block] = [_lead(movement.filter(party=parties[-1]), reinsured), Facts(facts)]
    blocks += [_table(TITLES[party], movement.filter(party=party)) for party in parties]
    if movement["within_sampling_error"].any():
        blocks.append(
            Text("~ The change is within its sampling error. More --simulations would settle it.", "quiet")
        )
    blocks += _largest(tables["largest_changes"])
    blocks.append(Heading("Waterfalls"))
    for (figure,), rows in movement.partition_by("figure", as_dict=True).items():
        blocks += [_waterfall(FIGURES[figure], party, rows.filter(party=party)) for party in parties]
    return blocks


def _lead(movement: pl.DataFrame, reinsured: bool) -> Text:
    rows = movement.filter(figure=movement["figure"][0])
    opening, closing = rows["value"][0], rows["value"][-1]
    name = FIGURES[rows["figure"][0]].lower() + " net of reinsurance" * reinsured
    step, change = rows.sort(pl.col("change").abs(), maintain_order=True).select("step", "change").row(-1)
    if not change:
        return Text(f"The {name} stays at {money(opening)}.", "strong")
    moved = f"The {name} goes from {money(opening)} to {money(closing)}."
    return Text(f"{moved} The largest step is {step}, at {_signed(change, opening)}.", "strong")


def _table(title: str, movement: pl.DataFrame) -> Table:
    columns = []
    for rows in movement.partition_by("figure"):
        size = float(rows.select(pl.col("value").abs().max()).item())
        changes = [
            "~" * within + _signed(change, size) if change else ""
            for change, within in rows.slice(1).select("change", "within_sampling_error").rows()
        ]
        columns.append([money(rows["value"][0], size), *changes, money(rows["value"][-1], size)])
    steps = [*movement["step"].unique(maintain_order=True), "closing"]
    header = ["Step", *(FIGURES[name] for name in movement["figure"].unique(maintain_order=True))]
    return Table(
        title, header, [[step.capitalize(), *cells] for step, *cells in zip(steps, *columns, strict=True)]
    )


def _largest(changes: pl.DataFrame) -> list[Block]:
    if changes.is_empty():
        return []
    figure = changes["figure"].min()
    rows = (
        changes.filter(figure=figure).sort(-pl.col("change").abs(), maintain_order=True).head(CHANGES_SHOWN)
    )
    cells = [
        [policy, step, money(before, change), money(after, change), _signed(change, change)]
        for step, _, policy, before, after, change in rows.rows()
    ]
    title = f"The policies behind the largest changes in the gross {FIGURES[str(figure)].lower()}"
    return [Table(title, ["Policy", "Step", "Before", "After", "Change"], cells, labels=2)]


def _waterfall(figure: str, party: str, rows: pl.DataFrame) -> Waterfall:
    changes = [
        WaterfallStep(step.capitalize(), change)
        for step, change in rows.select("step", "change").rows()
        if change
    ]
    ends = WaterfallStep("Opening", rows["value"][0], True), WaterfallStep("Closing", rows["value"][-1], True)
    return Waterfall(f"{figure}, {TITLES[party].lower()}", figure, [ends[0], *changes, ends[1]])


def _signed(change: float, beside: float) -> str:
    shown = money(change, beside)
    return f"+{shown}" if change > 0 and shown != "0" else shown
