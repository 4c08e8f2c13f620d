"""The groups of options that commands share. Each key is the keyword of the function that receives it."""

import os
import sys
from pathlib import Path
from typing import Annotated, Any, TypedDict

from typer import Argument, Option

CAPITAL = "Capital"
RESULTS = "Results"
MACHINE = "Machine"


def option(panel: str | None, name: str, metavar: str, text: str, *short: str, **more: Any) -> Any:
    return Option(name, *short, metavar=metavar, help=text, rich_help_panel=panel, **more)


def _limit_polars(jobs: int | None) -> int | None:
    """Polars reads its number of threads once, when it is imported."""
    if jobs is not None and "polars" not in sys.modules:
        os.environ["POLARS_MAX_THREADS"] = str(jobs)
    return jobs


class Amendments(TypedDict, total=False):
    """What is merged into the configuration file."""

    treaty: Annotated[
        list[Path],
        option(None, "--treaty", "FILE", "A YAML file merged into CONFIG. Repeat to add treaties.", "-t"),
    ]
    overrides: Annotated[
        list[str], option(None, "--set", "KEY=VALUE", "Override a key: treaties.0.priority=5000. Repeatable.")
    ]


class ConfigurationOptions(Amendments):
    config: Annotated[Path, Argument(metavar="CONFIG", help="The YAML file with the basis and the policies.")]


class Reporting(TypedDict, total=False):
    """What is printed, and whether a warning stops the run."""

    as_json: Annotated[bool, option(RESULTS, "--json", "", "Print the summary as JSON.")]
    quiet: Annotated[bool, option(RESULTS, "--quiet", "", "Print no summary.", "-q")]
    strict: Annotated[bool, option(RESULTS, "--strict", "", "Exit with 2 on any warning, and write nothing.")]


Formats = Annotated[
    list[str],
    option(RESULTS, "--format", "LIST", "Any of csv,parquet,xlsx,html.", show_default="csv,parquet"),
]


class _Folder(TypedDict, total=False):
    out: Annotated[Path, option(RESULTS, "--out", "DIR", "The folder for the results.", "-o")]
    formats: Formats


class _OptionalFolder(TypedDict, total=False):
    out: Annotated[Path, option(RESULTS, "--out", "DIR", "Also write the results to this folder.", "-o")]
    formats: Formats


class Results(_Folder, Reporting):
    """For a command that always writes files. It names its default `out` in `with_option_groups`."""


class OptionalResults(_OptionalFolder, Reporting):
    """For a command that writes files only when it is given `--out`."""


class Machine(TypedDict, total=False):
    jobs: Annotated[
        int,
        option(
            MACHINE,
            "--jobs",
            "N",
            "Threads. Never changes a result.",
            min=1,
            show_default="all cores",
            callback=_limit_polars,
        ),
    ]


class MachineOrCluster(Machine, total=False):
    """For a command that simulates."""

    scheduler: Annotated[
        str,
        option(MACHINE, "--scheduler", "ADDRESS", "Simulate on this Dask scheduler. Never changes a result."),
    ]


class _Measures(TypedDict, total=False):
    measures: Annotated[
        list[str], option(CAPITAL, "--measure", "NAME", "one-year, run-off or pons-sarrasi. Repeatable.")
    ]


class EngineOptions(TypedDict, total=False):
    method: Annotated[str, option(CAPITAL, "--method", "NAME", "auto, exact or simulation.")]
    simulations: Annotated[int, option(CAPITAL, "--simulations", "N", "The number of paths.")]
    seed: Annotated[int, option(CAPITAL, "--seed", "N", "The same seed gives the same figures.")]
    confidence: Annotated[str, option(CAPITAL, "--confidence", "LEVEL", "Such as 0.995 or 99.5%.")]


class CapitalOptions(_Measures, EngineOptions):
    """For a command that offers every measure of capital."""


Vary = Annotated[
    list[str] | None,
    option(None, "--vary", "KEY=VALUES", "Values as a,b,c or start:stop:step. Repeat to make a grid."),
]
