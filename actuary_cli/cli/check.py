"""`actuary check`."""

from actuary_cli.cli import options
from actuary_cli.cli.expansion import with_option_groups
from actuary_cli.cli.running import run


@with_option_groups()
def command(configuration: options.ConfigurationOptions, results: options.OptionalResults) -> None:
    """Validate every input without calculating, and show what was understood."""
    from actuary_cli.studies.check import check

    run(lambda _: check(**configuration), **results)
