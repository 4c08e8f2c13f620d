"""A file that is hashed as it is written, so that no result has to be read back."""

import hashlib
import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO


class HashedFile(io.BufferedIOBase):
    def __init__(self, file: BinaryIO) -> None:
        self._file, self._digest, self._size = file, hashlib.sha256(), 0
        self.failure: BaseException | None = None

    def write(self, data: Any) -> int:
        try:
            self._digest.update(data)
            size = self._file.write(data)
        except BaseException as error:
            self.failure = error
            raise
        self._size += size
        return size

    def entry(self) -> dict[str, Any]:
        """What `run.json` says of the file."""
        return {"sha256": self._digest.hexdigest(), "bytes": self._size}


@contextmanager
def hashed_file(path: Path) -> Iterator[HashedFile]:
    with path.open("wb") as file:
        hashed = HashedFile(file)
        try:
            yield hashed
        finally:
            # Polars wraps a full disk, or Ctrl-C, in an error of its own.
            if hashed.failure:
                raise hashed.failure
