"""One process at a time in a folder of results."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

LOCK = ".actuary-lock"


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Wait for the folder. The system frees it when its holder dies, so a kill leaves nobody waiting."""
    path = folder / LOCK
    while True:
        with path.open("ab") as file:
            _wait_for(file)
            # The holder deletes the file as it leaves, and a lock on a deleted file keeps nobody out.
            if not _is_at(file, path):
                continue
            try:
                yield
            finally:
                if sys.platform == "win32":
                    file.close()
                with suppress(OSError):
                    path.unlink()
            return


def _is_at(file: BinaryIO, path: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(file.fileno()), path.stat())
    except FileNotFoundError:
        return False


def _wait_for(file: BinaryIO) -> None:
    if sys.platform == "win32":
        import msvcrt

        while True:
            with suppress(PermissionError):
                msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
                return
            time.sleep(0.1)
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX)
