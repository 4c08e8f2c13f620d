"""`init`: a starter project."""

import shlex
from importlib import resources
from os import PathLike
from pathlib import Path

import polars as pl

from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.schema.editors import SCHEMA_FILE, schema_text
from actuary_cli.inputs.wording import listed
from actuary_cli.notes import Notes
from actuary_cli.outputs.result import Result
from actuary_cli.outputs.summary import Block, Facts

STARTER = {
    "portfolio.yaml": "the assumptions and products",
    "treaty.yaml": "a surplus treaty and a stop-loss",
    "policies.csv": "a synthetic book; put your own in its place",
}
HOLDS = STARTER | {SCHEMA_FILE: "lets an editor complete and check the YAML"}


def init(folder: str | PathLike[str] = ".", *, force: bool = False) -> Result:
    """Write a commented project that runs as it is, and list it as `files`. Only `force` replaces a file."""
    target = Path(folder)
    starter = resources.files("actuary_cli.inputs") / "starter"
    contents = {name: (starter / name).read_bytes() for name in STARTER} | {
        SCHEMA_FILE: schema_text().encode()
    }
    _prepare(target, force)
    for name, data in contents.items():
        (target / name).write_bytes(data)
    paths = [str(target / name) for name in HOLDS]
    inputs = shlex.join([paths[0], "-t", paths[1]])
    summary: list[Block] = [
        Facts(list(HOLDS.items())),
        Facts(
            [
                (f"{step}.", f"actuary {name} {inputs}")
                for step, name in enumerate(["check", "price", "simulate-scr"], 1)
            ],
            "Next",
        ),
    ]
    files = pl.DataFrame({"file": paths, "holds": list(HOLDS.values())})
    return Result(
        "init", f"A starter project in {target}", {"files": files}, {"files": paths}, summary, {}, Notes()
    )


def _prepare(target: Path, force: bool) -> None:
    try:
        target.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"{target} is a file, or lies under one; name a folder") from None
    if not force and (taken := [name for name in HOLDS if (target / name).exists()]):
        raise InputError(
            f"{target} already holds {listed(taken)}; choose another folder, or add --force to replace them"
        )
