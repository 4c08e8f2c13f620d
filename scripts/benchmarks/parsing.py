"""Reading a clean file of policies, against Polars alone."""

from pathlib import Path

import polars as pl

from actuary_cli.inputs.loaders.policies.columns import policy_columns
from actuary_cli.inputs.tabular.columns import Request
from actuary_cli.inputs.tabular.reader import read_table
from actuary_cli.notes import Notes

from .books import assurances
from .harness import Measurement, timed

ROWS = 1_000_000


def run(scratch: Path) -> list[Measurement]:
    """Ours is everything from the file to typed columns: the dialect, the headers and the odd rows."""
    path = scratch / "clean.csv"
    assurances(ROWS).write_csv(path)
    request = Request(path.name, policy_columns(None))
    ours = timed(lambda: read_table(path.read_bytes(), request, Notes()), repeats=5)
    polars = timed(lambda: pl.read_csv(path), repeats=5)
    return [Measurement("Parsing a clean CSV of 1,000,000 rows, against Polars", ours.cpu, polars.cpu, 3)]
