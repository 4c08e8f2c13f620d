"""The winner as a treaty file, which the other commands take with `-t`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from actuary_cli.inputs.configuration.schema.base import WrittenNumber, WrittenText
from actuary_cli.inputs.loaders.regulation import reinsurers_in
from actuary_cli.studies.optimise.candidates import Candidate

FILE_NAME = "best-treaty.yaml"
PATH_KEYS = ("file", "female_file")
# Under these keys a value such as 1.10 is a name, whose spelling matters.
WORD_KEYS = ("where", "products", "riders")
HEADER = """\
# The programme that `actuary optimise` recommends. Give it to another command with -t.
# It takes the place of the configured treaties and counterparties.
"""
ON_SOLVENCY = (
    "# `solvency` holds the figures of this valuation, with the own funds as this programme leaves them.\n"
)


def treaty_file(best: Candidate, own_funds: float | None) -> str:
    configuration = best.document.configuration
    described = configuration.counterparties
    settings: dict[str, Any] = {
        "replaces_treaties": True,
        "treaties": [{"name": None, "kind": None} | _portable(terms) for terms in best.treaties],
    }
    if named := [name for name in reinsurers_in(configuration) if name in described]:
        settings["counterparties"] = {name: described[name].model_dump(exclude_unset=True) for name in named}
    if configuration.solvency is not None or (described and not named):
        solvency = configuration.solvency.model_dump(exclude_unset=True) if configuration.solvency else {}
        settings["solvency"] = solvency | ({} if own_funds is None else {"own_funds": own_funds})
    text = yaml.safe_dump(_portable(settings), sort_keys=False, allow_unicode=True, width=1000)
    return HEADER + ON_SOLVENCY * bool(settings.get("solvency")) + text


def _portable(value: Any, key: str = "", words: bool = False) -> Any:
    """Plain values, with each path made absolute so that the file works from any folder."""
    if isinstance(value, Mapping):
        return {str(name): _portable(each, name, words or name in WORD_KEYS) for name, each in value.items()}
    if isinstance(value, list):
        return [_portable(each, key, words) for each in value]
    if isinstance(value, str) and key in PATH_KEYS and not words:
        folder = value.folder if isinstance(value, WrittenText) else Path()
        return str((folder / (Path(value).expanduser() if value.startswith("~/") else value)).resolve())
    if isinstance(value, WrittenNumber) and words:
        return value.text
    return str(value) if isinstance(value, str) else float(value) if isinstance(value, float) else value
