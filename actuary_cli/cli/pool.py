"""`actuary pool`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from actuary_cli.cli import options
from actuary_cli.cli.running import run

Simulations = Annotated[int | None, Option("--simulations", metavar="N", help="The number of paths.")]
Seed = Annotated[int | None, Option("--seed", metavar="N", help="The same seed gives the same figures.")]


def command(
    config: options.Config,
    treaty: options.Treaty = None,
    overrides: options.Overrides = None,
    vary: options.Vary = None,
    simulations: Simulations = None,
    seed: Seed = None,
    out: options.Out = Path("results/pool"),
    formats: options.Formats = None,
    as_json: options.Json = False,
    quiet: options.Quiet = False,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
) -> None:
    """What it costs to guarantee the fund of a self-insured collective."""
    from actuary_cli.studies.pool import pool

    run(
        lambda progress: pool(
            config,
            treaty or (),
            overrides or (),
            vary=vary or (),
            simulations=simulations,
            seed=seed,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
        ),
        out,
        formats,
        as_json,
        quiet,
    )
