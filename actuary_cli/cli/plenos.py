"""`actuary plenos`."""

from pathlib import Path

from actuary_cli.cli import options
from actuary_cli.cli.expansion import with_option_groups
from actuary_cli.cli.running import run


@with_option_groups(out=Path("results/plenos"))
def command(
    configuration: options.ConfigurationOptions, results: options.Results, machine: options.Machine
) -> None:
    """Which retention to keep: what each one costs, twelve rules, and a recommendation."""
    from actuary_cli.studies.plenos import plenos

    run(lambda progress: plenos(**configuration, **machine, progress=progress), **results)
