"""`actuary price`."""

from pathlib import Path

from actuary_cli.cli import options
from actuary_cli.cli.expansion import with_option_groups
from actuary_cli.cli.running import run


@with_option_groups(out=Path("results/price"))
def command(
    configuration: options.ConfigurationOptions, results: options.Results, machine: options.Machine
) -> None:
    """Premiums, reserves and best estimate, and what each treaty takes."""
    from actuary_cli.studies.price import price

    run(lambda progress: price(**configuration, **machine, progress=progress), **results)
