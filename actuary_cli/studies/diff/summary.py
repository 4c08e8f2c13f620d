"""What people see of a comparison of two runs."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import polars as pl

from actuary_cli.outputs.summary import Block, Facts, Table, Text, counted, money
from actuary_cli.studies.diff.tables import HEADLINE

SHOWN = 15
HEADLINE_SHOWN = 10
SHORT_HASH = 12


def summarise(
    folders: tuple[Path, Path],
    tolerance: float,
    inputs: pl.DataFrame,
    counts: pl.DataFrame,
    figures: pl.DataFrame,
) -> list[Block]:
    runs = Facts([("A", str(folders[0])), ("B", str(folders[1])), ("Tolerance", f"{tolerance * 100:g}%")])
    blocks = [runs, _verdict(inputs, counts), *_inputs(inputs)]
    return blocks if figures.is_empty() else [*blocks, *_figures(figures), _counts(counts)]


def _verdict(inputs: pl.DataFrame, counts: pl.DataFrame) -> Text:
    total = counts.drop("table").sum().row(0, named=True)
    lone = total["rows_removed"] + total["rows_added"]
    sentences = [
        f"{counted(inputs.height, 'input')} changed." if inputs.height else "The inputs are the same.",
        f"{total['changed']:,} of {counted(total['compared'], 'figure')} changed."
        if total["changed"]
        else f"None of the {total['compared']:,} figures changed.",
    ]
    if lone:
        sentences.append(f"{counted(lone, 'row is', 'rows are')} in one run only.")
    if lone or total["changed"]:
        sentences.append(f"Past the tolerance: {total['past_tolerance']:,}.")
    return Text(" ".join(sentences), "alert" if total["past_tolerance"] else "strong")


def _inputs(inputs: pl.DataFrame) -> Iterator[Block]:
    rows = [
        [kind, name, *((value or "none")[: SHORT_HASH if kind == "file" else None] for value in values)]
        for kind, name, *values in inputs.head(SHOWN).iter_rows()
    ]
    if rows:
        yield Table("Inputs that changed", ["Kind", "Name", "A", "B"], rows, labels=4)
    if inputs.height > SHOWN:
        yield Text(f"And {inputs.height - SHOWN:,} more. --out DIR writes them all.", "quiet")


def _figures(figures: pl.DataFrame) -> Iterator[Block]:
    in_headline, past = pl.col("table") == HEADLINE, pl.col("past_tolerance")
    # The tables mostly repeat what the headline holds.
    repeated = (in_headline & (past | ~past.any())).any().over("a", "b", "note") & pl.col("note").is_null()
    headline, rest = figures.filter(in_headline), figures.filter(~in_headline & ~repeated)
    # Every column shows its largest change before any shows its second, so that no long table hides the rest.
    turn = pl.int_range(pl.len()).over("table", "column")
    first = headline.head(max(HEADLINE_SHOWN, SHOWN - rest.height))
    others_shown = rest.with_row_index().sort(~past, turn, "index").head(SHOWN - first.height)
    chosen = pl.concat([first, others_shown.sort("index").drop("index")])
    numbers = [
        [_name(change), *_pair(change["a"], change["b"]), _relative(change)]
        for change in chosen.filter(pl.col("note").is_null()).iter_rows(named=True)
    ]
    if numbers:
        yield Table("Largest changes (! is past the tolerance)", ["Figure", "A", "B", "Change"], numbers)
    others = [
        [_name(change), change["note"] + " !" * change["past_tolerance"]]
        for change in chosen.filter(pl.col("note").is_not_null()).iter_rows(named=True)
    ]
    if others:
        yield Table("Other changes", ["Where", "What"], others, labels=2)
    if headline.height + rest.height > SHOWN:
        yield Text("--out DIR writes a longer list.", "quiet")


def _name(change: dict[str, Any]) -> str:
    if change["table"] == HEADLINE:
        return str(change["row"]).replace(".", ", ")
    place = ".".join(filter(None, (change["table"], change["column"])))
    return f"{place} ({change['row']})" if change["row"] else place


def _pair(a: float | None, b: float | None) -> list[str]:
    """Both figures, with enough digits to tell them apart."""
    shown = ["none" if value is None else money(value) for value in (a, b)]
    digits = 6
    while a is not None and b is not None and shown[0] == shown[1]:
        shown, digits = [f"{value:,.{digits}g}" for value in (a, b)], digits + 2
    return shown


def _relative(change: dict[str, Any]) -> str:
    share = change["relative_change"]
    shown = "" if share is None else f"{share:+,.2%}" if abs(share) >= 1e-4 else f"{share * 100:+.2g}%"
    return f"{'!' * change['past_tolerance']} {shown}".strip()


def _counts(counts: pl.DataFrame) -> Table:
    rows = [
        [table, *(f"{count:,}" for count in numbers), f"{past:,}" if judged else "not judged"]
        for table, *numbers, past, judged in counts.iter_rows()
    ]
    header = ["Table", "Compared", "Changed", "Rows only in A", "Rows only in B", "Past the tolerance"]
    return Table("By table", header, rows)
