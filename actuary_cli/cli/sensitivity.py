"""`actuary sensitivity`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from actuary_cli.cli import options
from actuary_cli.cli.expansion import with_option_groups
from actuary_cli.cli.running import run

Compare = Annotated[
    list[Path] | None,
    Option("--compare", metavar="FILE", help="A treaty file to set beside the others. Repeatable."),
]


@with_option_groups(out=Path("results/sensitivity"))
def command(
    configuration: options.ConfigurationOptions,
    *,
    vary: options.Vary = None,
    compare: Compare = None,
    capital: options.CapitalOptions,
    results: options.Results,
    machine: options.MachineOrCluster,
) -> None:
    """How the capital moves with any setting, or from one programme to another."""
    from actuary_cli.studies.sensitivity import sensitivity

    run(
        lambda progress: sensitivity(
            **configuration, vary=vary or (), compare=compare or (), **capital, **machine, progress=progress
        ),
        **results,
    )
