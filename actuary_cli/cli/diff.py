"""`actuary diff`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from actuary_cli.cli import options
from actuary_cli.cli.expansion import with_option_groups
from actuary_cli.cli.running import run

Tolerance = Annotated[
    str,
    Option("--tolerance", metavar="SHARE", help="Exit with 3 if a figure moved by more, as in 0.01 or 1%."),
]
Tables = Annotated[
    list[str] | None,
    Option(
        "--table",
        metavar="NAME",
        help="Judge only this table. Repeatable. By default a tolerance of 0 judges all, and any other the "
        "headline and the main tables.",
    ),
]


@with_option_groups()
def command(
    run_a: Annotated[Path, Argument(metavar="RUN_A", help="The folder of the earlier results.")],
    run_b: Annotated[Path, Argument(metavar="RUN_B", help="The folder of the later ones.")],
    *,
    tolerance: Tolerance = "0",
    tables: Tables = None,
    results: options.OptionalResults,
) -> None:
    """Which inputs and which figures changed between two runs."""
    from actuary_cli.studies.diff import diff

    run(lambda _: diff(run_a, run_b, tolerance=tolerance, tables=tables or ()), **results)
