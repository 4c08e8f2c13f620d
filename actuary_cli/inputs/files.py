"""The files of one run: each is read once, hashed, and kept in the form that it was needed in."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

from actuary_cli.inputs.configuration.schema.base import STANDARD_INPUT
from actuary_cli.inputs.configuration.schema.reading import Reading
from actuary_cli.inputs.disk import fetch, label
from actuary_cli.inputs.limits import MAX_FILE_BYTES
from actuary_cli.inputs.tabular.columns import Column, Region, Request
from actuary_cli.inputs.tabular.reader import read_table
from actuary_cli.inputs.tabular.sheet import Check, Sheet
from actuary_cli.notes import Notes

__all__ = ["Check", "Column", "Files", "Reading", "Sheet"]

Made = TypeVar("Made")
# The bytes of a larger file are let go, since its typed rows are what is kept.
KEPT_BYTES = 2**23


class Files:
    def __init__(self, notes: Notes) -> None:
        self.notes = notes
        self._bytes: dict[Path, bytes] = {}
        self._made: dict[Hashable, Any] = {}
        self._latest: dict[str, tuple[Hashable, Any]] = {}

    def read_bytes(self, path: str | PathLike[str], key: str | None = None) -> bytes:
        """`key` is the setting that named the file."""
        path = Path(path)
        if path in self._bytes:
            return self._bytes[path]
        data = fetch(path, MAX_FILE_BYTES, self.notes, key)
        if len(data) <= KEPT_BYTES or path == STANDARD_INPUT or not path.is_file():
            self._bytes[path] = data
        return data

    def table(
        self,
        path: str | PathLike[str],
        columns: Sequence[Column],
        *,
        sheet: str | None = None,
        keep_others: bool = False,
        reading: Reading | None = None,
        key: str | None = None,
        defer: bool = False,
        region: Region | None = None,
    ) -> Sheet:
        """Read a table in any format and dialect.

        `reading` overrides the guesses. `key` is the section that holds its keys, or `--` if they are
        command-line options, so that a message can name the one to set. `keep_others` keeps the remaining
        columns as text, under their headers. With `defer`, the cells that cannot be read are left null and
        reported by `Sheet.refuse` along with the caller's own checks, so the caller must call it.
        A `region` says where the table and its columns are, in place of the search for headers.
        """
        reading = reading or Reading()
        if sheet is not None:
            reading = reading.model_copy(update={"sheet": sheet})
        section = None if key == "--" else key
        request = Request(
            label(Path(path)), columns, reading, f"{key}." if section else key, keep_others, region
        )
        found = read_table(self.read_bytes(path, section), request, self.notes)
        self.record(path, found.detected)
        if not defer:
            found.refuse()
        return found

    def record(self, path: str | PathLike[str], detected: Mapping[str, Any]) -> None:
        """Add to what `run.json` says of a file that has been read."""
        self.notes.inputs[label(Path(path))].update(detected)

    def once(self, identity: Hashable, make: Callable[[], Made]) -> Made:
        """Make something small the first time that it is asked for, and give the same object afterwards."""
        if identity not in self._made:
            self._made[identity] = make()
        made: Made = self._made[identity]
        return made

    def latest(self, slot: str, version: Hashable, make: Callable[[], Made]) -> Made:
        """Reuse something large for as long as its `version` stays the same. A slot holds only one."""
        if slot not in self._latest or self._latest[slot][0] != version:
            self._latest.pop(slot, None)
            self._latest[slot] = version, make()
        made: Made = self._latest[slot][1]
        return made
