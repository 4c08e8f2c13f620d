"""`actuary optimise`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from actuary_cli.cli import options
from actuary_cli.cli.expansion import with_option_groups
from actuary_cli.cli.running import run

MenuFile = Annotated[
    Path, Option("--menu", metavar="FILE", help="The quotes, the terms to try for each, and your limits.")
]


@with_option_groups(out=Path("results/optimise"))
def command(
    configuration: options.ConfigurationOptions,
    *,
    menu: MenuFile,
    engine: options.EngineOptions,
    results: options.Results,
    machine: options.MachineOrCluster,
) -> None:
    """Which programme to buy, from a menu of quotes. Also spelt optimize."""
    from actuary_cli.studies.optimise import optimise

    run(
        lambda progress: optimise(**configuration, menu=menu, **engine, **machine, progress=progress),
        **results,
    )
