"""The options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

CAPITAL = "Capital"
RESULTS = "Results"
MACHINE = "Machine"

Config = Annotated[Path, Argument(metavar="CONFIG", help="The YAML file with the basis and the policies.")]
Treaty = Annotated[
    list[Path] | None,
    Option("--treaty", "-t", metavar="FILE", help="A YAML file merged into CONFIG. Repeat to add treaties."),
]
Overrides = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Override a key: treaties.0.priority=5000. Repeatable."),
]

Out = Annotated[
    Path, Option("--out", "-o", metavar="DIR", help="The folder for the results.", rich_help_panel=RESULTS)
]
OptionalOut = Annotated[
    Path | None,
    Option(
        "--out", "-o", metavar="DIR", help="Also write the results to this folder.", rich_help_panel=RESULTS
    ),
]
Formats = Annotated[
    list[str] | None,
    Option(
        "--format",
        metavar="LIST",
        help="Any of csv,parquet,xlsx,html.",
        show_default="csv,parquet",
        rich_help_panel=RESULTS,
    ),
]
Json = Annotated[
    bool, Option("--json", metavar="", help="Print the summary as JSON.", rich_help_panel=RESULTS)
]
Quiet = Annotated[
    bool, Option("--quiet", "-q", metavar="", help="Print no summary.", rich_help_panel=RESULTS)
]

Jobs = Annotated[
    int | None,
    Option(
        "--jobs",
        min=1,
        metavar="N",
        help="Threads. Never changes a result.",
        show_default="all cores",
        rich_help_panel=MACHINE,
    ),
]
Scheduler = Annotated[
    str | None,
    Option(
        "--scheduler",
        metavar="ADDRESS",
        help="Simulate on this Dask scheduler. Never changes a result.",
        rich_help_panel=MACHINE,
    ),
]

Measures = Annotated[
    list[str] | None,
    Option(
        "--measure",
        metavar="NAME",
        help="one-year, run-off or pons-sarrasi. Repeatable.",
        rich_help_panel=CAPITAL,
    ),
]
Method = Annotated[
    str | None, Option("--method", metavar="NAME", help="auto, exact or simulation.", rich_help_panel=CAPITAL)
]
Simulations = Annotated[
    int | None, Option("--simulations", metavar="N", help="The number of paths.", rich_help_panel=CAPITAL)
]
Seed = Annotated[
    int | None,
    Option("--seed", metavar="N", help="The same seed gives the same figures.", rich_help_panel=CAPITAL),
]
Confidence = Annotated[
    str | None,
    Option("--confidence", metavar="LEVEL", help="Such as 0.995 or 99.5%.", rich_help_panel=CAPITAL),
]
Vary = Annotated[
    list[str] | None,
    Option("--vary", metavar="KEY=VALUES", help="Values as a,b,c or start:stop:step. Repeat to make a grid."),
]
