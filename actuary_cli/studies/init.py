"""`init`: a starter project."""

import shlex
from importlib import resources
from os import PathLike
from pathlib import Path

import polars as pl

from actuary_cli.errors import InputError
from actuary_cli.inputs.bundled import shipped
from actuary_cli.inputs.configuration.schema.editors import SCHEMA_FILE, schema_text
from actuary_cli.inputs.wording import listed, quoted, suggestion
from actuary_cli.notes import Notes
from actuary_cli.outputs.result import Result
from actuary_cli.outputs.summary import Block, Facts

STARTER = {
    "portfolio.yaml": "the assumptions and products",
    "treaty.yaml": "a surplus treaty and a stop-loss",
    "policies.csv": "a synthetic book; put your own in its place",
}
EXAMPLES = {
    "bank": {
        "portfolio.yaml": "renewable term and mortgage cover, with riders",
        "treaty.yaml": "a quota share, a surplus and an excess of loss",
        "synthetic-policies.csv": "a synthetic export; put your own in its place",
        "synthetic-tariff.csv": "the tariff of the renewable term",
        "synthetic-disability.csv": "the rates of the disability rider",
        "june.yaml": "the next quarter's valuation, for `accounts` and `movement`",
        "synthetic-policies-june.csv": "its export, with the policies that left",
        "synthetic-claims.csv": "that quarter's claims",
        "solvency.yaml": "the own funds, and the modules besides life",
        "menu.yaml": "three reinsurers' quotes, for `actuary optimise`",
        "synthetic-quote-non-smokers.csv": "one reinsurer's rates for non-smokers",
        "synthetic-quote-smokers.csv": "its rates for smokers",
    },
    "mutual": {
        "portfolio.yaml": "pensions with reversions and guarantees",
        "treaty.yaml": "a longevity swap",
        "synthetic-policies.csv": "a synthetic export; put your own in its place",
    },
}
SCHEMA_LINE = f"# yaml-language-server: $schema={SCHEMA_FILE}\n#\n".encode()


def init(folder: str | PathLike[str] = ".", *, example: str | None = None, force: bool = False) -> Result:
    """Write a commented project that runs as it is, and list it as `files`. Only `force` replaces a file.

    `example` is `bank` or `mutual`, for a copy of that example in place of the small starter.
    """
    target = Path(folder)
    contents = _starter() if example is None else _example(example)
    contents[SCHEMA_FILE] = schema_text().encode()
    holds = STARTER if example is None else EXAMPLES[example]
    holds = holds | {SCHEMA_FILE: "lets an editor complete and check the YAML"}
    _prepare(target, list(holds), force)
    for name, data in contents.items():
        (target / name).write_bytes(data)
    paths = [str(target / name) for name in holds]
    inputs = shlex.join([paths[0], "-t", paths[1]])
    summary: list[Block] = [
        Facts(list(holds.items())),
        Facts(
            [
                (f"{step}.", f"actuary {name} {inputs}")
                for step, name in enumerate(["check", "price", "simulate-scr"], 1)
            ],
            "Next",
        ),
    ]
    files = pl.DataFrame({"file": paths, "holds": list(holds.values())})
    return Result(
        "init", f"A starter project in {target}", {"files": files}, {"files": paths}, summary, {}, Notes()
    )


def _starter() -> dict[str, bytes]:
    starter = resources.files("actuary_cli.inputs") / "starter"
    return {name: (starter / name).read_bytes() for name in STARTER}


def _example(example: str) -> dict[str, bytes]:
    if example not in EXAMPLES:
        raise InputError(f"--example: there is no example {quoted(example)}; {suggestion(example, EXAMPLES)}")
    source = shipped(Path("configs", example))
    return {
        name: (SCHEMA_LINE if name.endswith(".yaml") else b"") + (source / name).read_bytes()
        for name in EXAMPLES[example]
    }


def _prepare(target: Path, names: list[str], force: bool) -> None:
    try:
        target.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"{target} is a file, or lies under one; name a folder") from None
    if not force and (taken := [name for name in names if (target / name).exists()]):
        raise InputError(
            f"{target} already holds {listed(taken)}; choose another folder, or add --force to replace them"
        )
