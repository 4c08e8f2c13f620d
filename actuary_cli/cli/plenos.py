"""`actuary plenos`."""

from pathlib import Path

from actuary_cli.cli import options
from actuary_cli.cli.running import run


def command(
    config: options.Config,
    treaty: options.Treaty = None,
    overrides: options.Overrides = None,
    out: options.Out = Path("results/plenos"),
    formats: options.Formats = None,
    as_json: options.Json = False,
    quiet: options.Quiet = False,
    jobs: options.Jobs = None,
) -> None:
    """Which retention to keep: what each one costs, twelve rules, and a recommendation."""
    from actuary_cli.studies.plenos import plenos

    run(
        lambda progress: plenos(config, treaty or (), overrides or (), jobs=jobs, progress=progress),
        out,
        formats,
        as_json,
        quiet,
    )
