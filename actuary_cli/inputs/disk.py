"""The one place where input is fetched from the machine."""

import hashlib
import os
import stat
import sys
from pathlib import Path
from typing import BinaryIO

from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.schema.base import STANDARD_INPUT
from actuary_cli.inputs.limits import MAX_PATH_LENGTH, size_text
from actuary_cli.inputs.wording import nearest, quoted
from actuary_cli.notes import Notes

PIECE = 2**24


def label(path: Path) -> str:
    """What messages and `run.json` call a file."""
    return "standard input" if path == STANDARD_INPUT else str(path)


def fetch(path: Path, limit: int, notes: Notes, key: str | None = None) -> bytes:
    """Read a file of at most `limit` bytes, and record its hash."""
    name = label(path)
    if len(name) > MAX_PATH_LENGTH or "\0" in name:
        raise InputError(f"{quoted(name)} is not a path of at most {MAX_PATH_LENGTH:,} characters", key=key)
    try:
        data = _contents(path, limit)
    except OSError as error:
        raise InputError(_why_unreadable(path, error), key=key) from error
    if data is None:
        raise InputError(f"{name} is larger than the limit of {size_text(limit)}", key=key)
    digest = hashlib.sha256(data).hexdigest()
    if notes.inputs.setdefault(name, {"sha256": digest})["sha256"] != digest:
        raise InputError(f"{name} changed while it was being read; run again once it is complete", key=key)
    return data


def _contents(path: Path, limit: int) -> bytes | None:
    if path == STANDARD_INPUT:
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("`-` stands for standard input, but nothing is piped in; give a file instead")
        return _drained(sys.stdin.buffer, limit)
    with path.open("rb") as file:
        status = os.fstat(file.fileno())
        if stat.S_ISCHR(status.st_mode):
            raise OSError("it is a device, not a file")
        if status.st_size > limit:
            return None
        return file.read() if status.st_size else _drained(file, limit)


def _drained(stream: BinaryIO, limit: int) -> bytes | None:
    """Read a pipe, whose size is not known beforehand."""
    data = bytearray()
    while piece := stream.read(PIECE):
        data += piece
        if len(data) > limit:
            return None
    return bytes(data)


def _why_unreadable(path: Path, error: OSError) -> str:
    if isinstance(error, IsADirectoryError):
        return f"{path} is a folder; name a file in it"
    if not isinstance(error, FileNotFoundError):
        return f"{path} cannot be read: {(error.strerror or str(error)).lower()}"
    try:
        near = nearest(path.name, [entry.name for entry in path.parent.iterdir()])
    except OSError:
        near = []
    return f"there is no file {path}; " + (f"did you mean {near[0]}?" if near else "check the path")
