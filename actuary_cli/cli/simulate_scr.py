"""`actuary simulate-scr`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from actuary_cli.cli import options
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


def command(
    config: options.Config,
    treaty: options.Treaty = None,
    overrides: options.Overrides = None,
    measures: options.Measures = None,
    method: options.Method = None,
    simulations: options.Simulations = None,
    seed: options.Seed = None,
    confidence: options.Confidence = None,
    max_scr: MaxScr = None,
    out: options.Out = Path("results/simulate-scr"),
    formats: options.Formats = None,
    as_json: options.Json = False,
    quiet: options.Quiet = False,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
) -> None:
    """The capital that the gross book, the cedent and the reinsurer need."""
    from actuary_cli.studies.simulate_scr import simulate_scr

    run(
        lambda progress: simulate_scr(
            config,
            treaty or (),
            overrides or (),
            measures=measures or (),
            method=method,
            simulations=simulations,
            seed=seed,
            confidence=confidence,
            max_scr=max_scr,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
        ),
        out,
        formats,
        as_json,
        quiet,
    )
