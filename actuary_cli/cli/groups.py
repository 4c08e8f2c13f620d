"""`actuary groups`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from actuary_cli.cli import options
from actuary_cli.cli.expansion import with_option_groups
from actuary_cli.cli.running import run

Config = Annotated[
    Path, Argument(metavar="CONFIG", help="A YAML file with a surplus treaty that has groups.")
]
Risks = Annotated[
    Path | None, Option("--risks", metavar="FILE", help="The risks to cede: id, sum_insured, premium.")
]
Claims = Annotated[Path | None, Option("--claims", metavar="FILE", help="Claims on those risks: id, amount.")]
Cancellations = Annotated[
    Path | None, Option("--cancellations", metavar="FILE", help="Premiums returned on them: id, amount.")
]
RaiseRetention = Annotated[
    str | None,
    Option(
        "--raise-retention",
        metavar="M|shift",
        help="Raise every retention: by M, up to the tolerance, or by one group.",
    ),
]
Name = Annotated[
    str | None, Option("--name", metavar="NAME", help="The treaty to run, if several have groups.")
]


@with_option_groups(out=Path("results/groups"))
def command(
    config: Config,
    *,
    risks: Risks = None,
    claims: Claims = None,
    cancellations: Cancellations = None,
    raise_retention: RaiseRetention = None,
    name: Name = None,
    amendments: options.Amendments,
    results: options.Results,
    machine: options.Machine,
) -> None:
    """The group table, bordereau and accounts of a surplus treaty run by groups."""
    from actuary_cli.studies.groups import groups

    run(
        lambda progress: groups(
            config,
            **amendments,
            risks=risks,
            claims=claims,
            cancellations=cancellations,
            raise_retention=raise_retention,
            name=name,
            **machine,
            progress=progress,
        ),
        **results,
    )
