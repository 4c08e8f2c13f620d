"""`actuary sensitivity`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from actuary_cli.cli import options
from actuary_cli.cli.running import run

Compare = Annotated[
    list[Path] | None,
    Option("--compare", metavar="FILE", help="A treaty file to set beside the others. Repeatable."),
]


def command(
    config: options.Config,
    treaty: options.Treaty = None,
    overrides: options.Overrides = None,
    vary: options.Vary = None,
    compare: Compare = None,
    measures: options.Measures = None,
    method: options.Method = None,
    simulations: options.Simulations = None,
    seed: options.Seed = None,
    confidence: options.Confidence = None,
    out: options.Out = Path("results/sensitivity"),
    formats: options.Formats = None,
    as_json: options.Json = False,
    quiet: options.Quiet = False,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
) -> None:
    """How the capital moves with any setting, or from one programme to another."""
    from actuary_cli.studies.sensitivity import sensitivity

    run(
        lambda progress: sensitivity(
            config,
            treaty or (),
            overrides or (),
            vary=vary or (),
            compare=compare or (),
            measures=measures or (),
            method=method,
            simulations=simulations,
            seed=seed,
            confidence=confidence,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
        ),
        out,
        formats,
        as_json,
        quiet,
    )
