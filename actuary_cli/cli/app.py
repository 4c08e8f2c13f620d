"""The list of commands. Each imports its study when it runs, so that `--help` starts fast."""

from typing import Annotated

import typer

from actuary_cli.cli import (
    accounts,
    check,
    diff,
    explain,
    fit,
    groups,
    init,
    movement,
    optimise,
    plenos,
    pool,
    price,
    sensitivity,
    simulate_scr,
    tables,
)
from actuary_cli.version import __version__

TOOLS = "Tools"

app = typer.Typer(
    help="Life reinsurance: premiums, reserves, Solvency II capital and treaties.",
    epilog="Exit codes: 0 done, 1 fault of the program or machine, 2 wrong input, 3 gate breached.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"actuary {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", metavar="", callback=_show_version, is_eager=True, help="Show the version."
        ),
    ] = False,
) -> None:
    pass


app.command("price")(price.command)
app.command("explain")(explain.command)
app.command("simulate-scr")(simulate_scr.command)
app.command("sensitivity")(sensitivity.command)
app.command("optimise")(optimise.command)
app.command("optimize", hidden=True)(optimise.command)
app.command("accounts")(accounts.command)
app.command("movement")(movement.command)
app.command("plenos")(plenos.command)
app.command("groups")(groups.command)
app.command("pool")(pool.command)
app.add_typer(fit.app, name="fit")
app.command("init", rich_help_panel=TOOLS)(init.command)
app.command("check", rich_help_panel=TOOLS)(check.command)
app.command("tables", rich_help_panel=TOOLS)(tables.command)
app.command("diff", rich_help_panel=TOOLS)(diff.command)
