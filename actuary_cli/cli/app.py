"""The list of commands. Each imports its study when it runs, so that `--help` starts fast."""

import importlib
import importlib.util
from typing import Annotated

import typer

from actuary_cli.cli import price, sensitivity, simulate_scr
from actuary_cli.version import __version__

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
app.command("simulate-scr")(simulate_scr.command)
app.command("sensitivity")(sensitivity.command)
for _name in ("plenos", "groups", "pool", "fit", "tables", "init", "check", "diff"):
    if importlib.util.find_spec(f"actuary_cli.cli.{_name}"):
        try:
            _module = importlib.import_module(f"actuary_cli.cli.{_name}")
        except ImportError:
            continue
        if hasattr(_module, "app"):
            app.add_typer(_module.app, name=_name)
        else:
            app.command(_name)(_module.command)
