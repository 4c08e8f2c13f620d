"""`actuary price`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from actuary_cli.cli import options
from actuary_cli.cli.expansion import with_option_groups
from actuary_cli.cli.running import run

By = Annotated[
    list[str] | None,
    Option("--by", metavar="COLUMN", help="Add up the results by this column of the policies. Repeatable."),
]


@with_option_groups(out=Path("results/price"))
def command(
    configuration: options.ConfigurationOptions,
    *,
    by: By = None,
    results: options.Results,
    machine: options.Machine,
) -> None:
    """Premiums, reserves and best estimate, and what each treaty takes."""
    from actuary_cli.studies.price import price

    run(lambda progress: price(**configuration, by=by or (), **machine, progress=progress), **results)
