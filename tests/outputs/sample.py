"""A small synthetic result, and ways to look at a folder of them."""

import hashlib
import json
from dataclasses import replace
from datetime import date

import polars as pl

from actuary_cli.notes import Notes
from actuary_cli.outputs.result import Result
from actuary_cli.outputs.summary import Chart, Facts, Series, Table, Text


def sample(scr=1000.0, **changes):
    result = Result(
        command="simulate-scr",
        title="Capital",
        tables={
            "scr": pl.DataFrame({"party": ["gross", "cedent"], "scr": [2 * scr, scr], "method": "exact"}),
            "policies": pl.DataFrame(
                {"id": ["007", "Núñez"], "count": [1, 3], "since": date(2020, 2, 29), "ceded": [True, None]}
            ).with_columns(reserve=pl.Series([scr / 3, None])),
        },
        headline={"scr": {"cedent": scr}, "method": "exact"},
        summary=[
            Text("The cedent needs less.", "strong"),
            Facts([("Lives", "4"), ("Deaths", "2‰ ± 1")], "Book"),
            Table("Capital", ["Party", "SCR", "Share"], [["gross", "2,000", "12.5%"]]),
            Chart(
                "Losses", "Loss", "Chance", [Series("gross", [0, 1, 2], [0.1, 0.5, 1.0])], in_terminal=True
            ),
        ],
        configuration={"treaties": [{"kind": "surplus", "retention": scr}]},
        notes=Notes(["Look at this."], ["Lives are independent."], {"book.csv": {"sha256": "ab" * 32}}),
        seed=7,
    )
    return replace(result, **changes)


def contents(folder):
    return {path.name: path.read_bytes() if path.is_file() else None for path in folder.iterdir()}


def vouched(folder):
    """The folder's `run.json`, after checking every file that it lists."""
    record = json.loads((folder / "run.json").read_bytes())
    for name, entry in record["files"].items():
        data = (folder / name).read_bytes()
        assert entry == {"sha256": hashlib.sha256(data).hexdigest(), "bytes": len(data)}, name
    return record
