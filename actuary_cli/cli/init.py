"""`actuary init`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from actuary_cli.cli import options
from actuary_cli.cli.expansion import with_option_groups
from actuary_cli.cli.running import run


@with_option_groups()
def command(
    *,
    folder: Annotated[Path, Argument(metavar="DIR", help="Where to write it.")] = Path(),
    example: Annotated[
        str | None,
        Option("--example", metavar="NAME", help="Start from a larger synthetic export: bank or mutual."),
    ] = None,
    force: Annotated[bool, Option("--force", metavar="", help="Replace files of the same names.")] = False,
    reporting: options.Reporting,
) -> None:
    """Write a starter project that runs as it is."""
    from actuary_cli.studies.init import init

    run(lambda _: init(folder, example=example, force=force), **reporting)
