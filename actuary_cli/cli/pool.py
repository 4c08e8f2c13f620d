"""`actuary pool`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from actuary_cli.cli import options
from actuary_cli.cli.expansion import with_option_groups
from actuary_cli.cli.running import run

Simulations = Annotated[int | None, Option("--simulations", metavar="N", help="The number of paths.")]
Seed = Annotated[int | None, Option("--seed", metavar="N", help="The same seed gives the same figures.")]


@with_option_groups(out=Path("results/pool"))
def command(
    configuration: options.ConfigurationOptions,
    *,
    vary: options.Vary = None,
    simulations: Simulations = None,
    seed: Seed = None,
    results: options.Results,
    machine: options.MachineOrCluster,
) -> None:
    """What it costs to guarantee the fund of a self-insured collective."""
    from actuary_cli.studies.pool import pool

    run(
        lambda progress: pool(
            **configuration, vary=vary or (), simulations=simulations, seed=seed, **machine, progress=progress
        ),
        **results,
    )
