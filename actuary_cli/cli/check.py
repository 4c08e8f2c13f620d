"""`actuary check`."""

from actuary_cli.cli import options
from actuary_cli.cli.running import run


def command(
    config: options.Config,
    treaty: options.Treaty = None,
    overrides: options.Overrides = None,
    out: options.OptionalOut = None,
    formats: options.Formats = None,
    as_json: options.Json = False,
    quiet: options.Quiet = False,
) -> None:
    """Validate every input without calculating, and show what was understood."""
    from actuary_cli.studies.check import check

    run(lambda _: check(config, treaty or (), overrides or ()), out, formats, as_json, quiet)
