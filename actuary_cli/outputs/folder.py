"""Replaces the results in a folder, all or nothing.

The new files are finished in a hidden folder. Then the old `run.json` is moved out, then the old files; the
new files are moved in, and their `run.json` last. So a `run.json` only ever stands beside the files that it
lists, and a swap that was cut short can be undone from the hidden folder, at once or by the next run.
"""

import filecmp
import os
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from actuary_cli.errors import InputError
from actuary_cli.outputs.lock import locked
from actuary_cli.outputs.record import RECORD, is_intact, read_record

STAGE = ".actuary-stage"


def check_place(folder: Path) -> None:
    """Refuse a place that cannot be a folder, before any work is spent on it."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise InputError(f"{nearest} is not a folder, so results cannot go there. Choose another --out.")


def replace_results(folder: Path, fill: Callable[[Path], None], inputs: Iterable[str]) -> None:
    """Have `fill` write a run's files, `run.json` among them, and put them in place of the last run's."""
    check_place(folder)
    with _naming(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with locked(folder):
            _clear_stage(folder)
            new = folder / STAGE / "new"
            try:
                new.mkdir(parents=True)
                fill(new)
                _swap(folder, _leaving(folder, new, [Path(name) for name in inputs]))
            finally:
                _clear_stage(folder)


@contextmanager
def _naming(folder: Path) -> Iterator[None]:
    """Tell of the user's folder, not of the hidden files in it."""
    try:
        yield
    except OSError as error:
        reason = f"Cannot write the results: {error.strerror or error}. Earlier results are as they were."
        raise OSError(error.errno, reason, str(folder)) from error


def _leaving(folder: Path, new: Path, inputs: list[Path]) -> list[str]:
    """Name the files that make way: those with a successor, and the last run's stale ones."""
    earlier = read_record(folder)["files"] if (folder / RECORD).exists() else {}
    replaced = sorted(file.name for file in new.iterdir() if os.path.lexists(folder / file.name))
    for name in replaced:
        path = folder / name
        if _is_among(path, inputs):
            raise InputError(f"{path} is an input, and a result would overwrite it. Choose another --out.")
        if not path.is_file() or not (name in (RECORD, *earlier) or filecmp.cmp(path, new / name, False)):
            raise InputError(
                f"A result would overwrite {path}, which no {RECORD} there lists as actuary's. "
                "Move it away, or choose another --out."
            )
    # A file that someone has edited since is theirs now.
    stale = [name for name in earlier if name not in replaced and is_intact(folder / name, earlier[name])]
    return [*replaced, *(name for name in stale if not _is_among(folder / name, inputs))]


def _is_among(path: Path, files: list[Path]) -> bool:
    return path.exists() and any(file.exists() and path.samefile(file) for file in files)


def _swap(folder: Path, leaving: list[str]) -> None:
    new, old = folder / STAGE / "new", folder / STAGE / "old"
    arriving = sorted((file.name for file in new.iterdir()), key=lambda name: name == RECORD)
    for name in arriving:
        with (new / name).open("ab") as file:
            os.fsync(file.fileno())
    old.mkdir()
    _move(sorted(leaving, key=lambda name: name != RECORD), folder, old)
    _move(arriving, new, folder)


def _clear_stage(folder: Path) -> None:
    """Remove the hidden folder, first undoing a swap that began and did not end."""
    new, old = folder / STAGE / "new", folder / STAGE / "old"
    if old.exists() and (new / RECORD).exists():
        arrived = [name for name in read_record(new)["files"] if not (new / name).exists()]
        _move([name for name in arrived if (folder / name).exists()], folder, new)
        _move(sorted((file.name for file in old.iterdir()), key=lambda name: name == RECORD), old, folder)
        old.rmdir()
    if (folder / STAGE).exists():
        shutil.rmtree(folder / STAGE)


def _move(names: Iterable[str], source: Path, target: Path) -> None:
    for name in names:
        (source / name).replace(target / name)
