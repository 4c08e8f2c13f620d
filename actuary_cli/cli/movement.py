"""`actuary movement`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from actuary_cli.cli import options
from actuary_cli.cli.expansion import with_option_groups
from actuary_cli.cli.running import run

Opening = Annotated[Path, Argument(metavar="OPENING", help="The YAML file of the earlier valuation.")]
Closing = Annotated[
    Path, Argument(metavar="CLOSING", help="That of the later one. -t and --set apply to both.")
]
Figures = Annotated[
    list[str] | None,
    Option(
        "--figure",
        metavar="NAME",
        help="Only best_estimate, reserve, risk-margin, standard-formula or one-year. Repeatable.",
    ),
]


@with_option_groups(out=Path("results/movement"))
def command(
    opening: Opening,
    closing: Closing,
    *,
    amendments: options.Amendments,
    figures: Figures = None,
    capital: options.EngineOptions,
    results: options.Results,
    machine: options.MachineOrCluster,
) -> None:
    """Why the figures moved between two valuations, one cause at a time."""
    from actuary_cli.studies.movement import movement

    run(
        lambda progress: movement(
            opening, closing, **amendments, figures=figures or (), **capital, **machine, progress=progress
        ),
        **results,
    )
