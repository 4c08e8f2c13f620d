"""What a run found, as the writers see it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from actuary_cli.errors import InputError
from actuary_cli.notes import Notes
from actuary_cli.outputs.summary import Block


@dataclass(frozen=True)
class Findings:
    """The content of a `Result`. It stands below the writers, and `Result`, which calls them, above."""

    command: str
    title: str
    tables: Mapping[str, pl.DataFrame]
    headline: Mapping[str, Any]
    """The main figures as plain JSON values, for `--json` and `run.json`."""
    summary: Sequence[Block]
    configuration: Mapping[str, Any]
    """The resolved settings, as plain JSON values."""
    notes: Notes
    seed: int | None = None
    documents: Mapping[str, str] = field(default_factory=dict)
    """Text files to write beside the tables, by file name."""
    breach: str | None = None
    """Why a gate was breached, if one was. The command then exits with 3."""
    workbooks: Mapping[str, Mapping[str, pl.DataFrame]] = field(default_factory=dict)
    """Further workbooks for the format `xlsx`: by file name, the sheets that are all that each holds."""

    def letterhead(self) -> list[tuple[str, str]]:
        """Whose figures these are, at what date and in what currency, as far as the settings say."""
        labels = {"company": "Company", "valuation_date": "Valuation date", "currency": "Currency"}
        return [
            (label, str(value)) for key, label in labels.items() if (value := self.configuration.get(key))
        ]

    def raise_for_warnings(self) -> None:
        """Raise an `InputError` that lists the warnings, if there are any. This is what `--strict` does."""
        if warnings := self.notes.warnings:
            opening = f"A strict run allows no warning, and this one has {len(warnings)}."
            lines = [f"{opening} No results were written.", *(f"Warning: {text}" for text in warnings)]
            raise InputError("\n".join(lines))
