"""`actuary simulate-scr`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from actuary_cli.cli import options
from actuary_cli.cli.expansion import with_option_groups
from actuary_cli.cli.running import run

MaxScr = Annotated[
    float | None,
    Option(
        "--max-scr",
        metavar="AMOUNT",
        help="Exit with 3 if the cedent needs more under any measure run.",
        rich_help_panel=options.CAPITAL,
    ),
]
MinSolvencyRatio = Annotated[
    str | None,
    Option(
        "--min-solvency-ratio",
        metavar="RATIO",
        help="Exit with 3 if the cedent's solvency ratio is lower: 150%.",
        rich_help_panel=options.CAPITAL,
    ),
]


@with_option_groups(out=Path("results/simulate-scr"))
def command(
    configuration: options.ConfigurationOptions,
    *,
    capital: options.CapitalOptions,
    max_scr: MaxScr = None,
    min_solvency_ratio: MinSolvencyRatio = None,
    results: options.Results,
    machine: options.MachineOrCluster,
) -> None:
    """The capital that the gross book, the cedent and the reinsurer need."""
    from actuary_cli.studies.simulate_scr import simulate_scr

    run(
        lambda progress: simulate_scr(
            **configuration,
            **capital,
            max_scr=max_scr,
            min_solvency_ratio=min_solvency_ratio,
            **machine,
            progress=progress,
        ),
        **results,
    )
