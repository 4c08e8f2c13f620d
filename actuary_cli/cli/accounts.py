"""`actuary accounts`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from actuary_cli.cli import options
from actuary_cli.cli.expansion import with_option_groups
from actuary_cli.cli.running import run

Start = Annotated[str, Option("--from", metavar="DATE", help="The first day of the period, like 2026-07-01.")]
End = Annotated[str, Option("--to", metavar="DATE", help="Its last day.")]
Claims = Annotated[Path | None, Option("--claims", metavar="FILE", help="The claims: id, date and amount.")]
PassOn = Annotated[
    list[str] | None,
    Option(
        "--pass-on", metavar="COLUMN", help="Add this column of the policies to the bordereaux. Repeatable."
    ),
]


@with_option_groups(out=Path("results/accounts"))
def command(
    configuration: options.ConfigurationOptions,
    *,
    start: Start,
    end: End,
    claims: Claims = None,
    pass_on: PassOn = None,
    results: options.Results,
    machine: options.Machine,
) -> None:
    """The bordereaux and each reinsurer's account for a period."""
    from actuary_cli.studies.accounts import accounts

    run(
        lambda progress: accounts(
            **configuration,
            start=start,
            end=end,
            claims=claims,
            pass_on=pass_on or (),
            **machine,
            progress=progress,
        ),
        **results,
    )
