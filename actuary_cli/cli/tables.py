"""`actuary tables`."""

from typing import Annotated

from typer import Argument, Option

from actuary_cli.cli import options
from actuary_cli.cli.expansion import with_option_groups
from actuary_cli.cli.running import run

Name = Annotated[
    str | None,
    Argument(metavar="NAME", help="A bundled table, or a file of your own. Without it, list them."),
]
Born = Annotated[
    int | None,
    Option("--born", metavar="YEAR", help="Follow the cohort born that year through a generational table."),
]
Settings = Annotated[
    list[str] | None,
    Option(
        "--set", metavar="KEY=VALUE", help="A key of `mortality` for reading the file: sheet=2. Repeatable."
    ),
]


@with_option_groups()
def command(
    *, name: Name = None, born: Born = None, overrides: Settings = None, results: options.OptionalResults
) -> None:
    """List the bundled mortality tables, or show one."""
    from actuary_cli.studies.tables import tables

    run(lambda _: tables(name, born=born, overrides=overrides or ()), **results)
