"""`actuary explain`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from actuary_cli.cli import options
from actuary_cli.cli.expansion import with_option_groups
from actuary_cli.cli.running import run


@with_option_groups(out=Path("results/explain"))
def command(
    configuration: options.ConfigurationOptions,
    *,
    policy: Annotated[str, Option("--policy", metavar="ID", help="The id of the policy.")],
    results: options.Results,
    machine: options.Machine,
) -> None:
    """How one policy's figures arise, payment by payment."""
    from actuary_cli.studies.explain import explain

    run(lambda progress: explain(**configuration, policy=policy, **machine, progress=progress), **results)
