"""`actuary price`."""

from pathlib import Path

from actuary_cli.cli import options
from actuary_cli.cli.running import run


def command(
    config: options.Config,
    treaty: options.Treaty = None,
    overrides: options.Overrides = None,
    out: options.Out = Path("results/price"),
    formats: options.Formats = None,
    as_json: options.Json = False,
    quiet: options.Quiet = False,
    jobs: options.Jobs = None,
) -> None:
    """Premiums, reserves and best estimate, and what each treaty takes."""
    from actuary_cli.studies.price import price

    run(
        lambda progress: price(config, treaty or (), overrides or (), jobs=jobs, progress=progress),
        out,
        formats,
        as_json,
        quiet,
    )
