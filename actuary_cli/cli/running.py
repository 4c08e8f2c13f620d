"""What every command does round its study: progress, files, summary, warnings and the exit code."""

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import typer

from actuary_cli.cli import collector
from actuary_cli.errors import InputError

if TYPE_CHECKING:
    from actuary_cli.outputs.findings import Findings

FAULT = 1
WRONG_INPUT = 2
GATE_BREACHED = 3

Progress: TypeAlias = Callable[[str, int, int], None] | None


def run(
    study: Callable[[Progress], "Findings"],
    out: Path | None = None,
    formats: Sequence[str] | None = None,
    as_json: bool = False,
    quiet: bool = False,
    strict: bool = False,
) -> None:
    """Call `study` with a way to show progress, and deliver its result. With no `out`, write no file."""
    from actuary_cli.outputs import folder, writing

    collector.resume()
    if formats and out is None:
        raise InputError("--format has no effect, since no files are written. Add --out DIR.")
    chosen = writing.parse_formats(formats or writing.DEFAULT_FORMATS)
    if out is not None:
        folder.check_place(out)
    started = time.perf_counter()
    with _progress_bar(shown=not quiet and sys.stderr is not None and sys.stderr.isatty()) as progress:
        result = writing.with_format_warnings(study(progress), chosen)
        if strict:
            result.raise_for_warnings()
        files = [] if out is None else writing.write(result, out, chosen, time.perf_counter() - started)
    _show(result, files, as_json, quiet)
    if result.breach:
        raise typer.Exit(GATE_BREACHED)


def _show(result: "Findings", files: Sequence[Path], as_json: bool, quiet: bool) -> None:
    from actuary_cli.outputs import record, terminal
    from actuary_cli.outputs.screen import Screen

    warnings = list(result.notes.warnings)
    try:
        if as_json:
            Screen(sys.stdout).verbatim(record.summary_json(result, files))
        elif not quiet:
            terminal.show(result, files, Screen(sys.stdout))
    except OSError as error:
        # Exit code 1 promises that the earlier results stand, so once they are replaced this only warns.
        failure = f"Cannot print the summary: {error.strerror or error}."
        if not files:
            raise OSError(error.errno, failure) from error
        warnings.append(f"{failure} The results were written to {files[0].parent}.")
    with suppress(OSError):
        errors = Screen(sys.stderr)
        for warning in warnings:
            errors.notice("Warning", warning, "yellow")
        if result.breach:
            errors.notice("Gate breached", result.breach, "bold red")


@contextmanager
def _progress_bar(shown: bool) -> Iterator[Progress]:
    if not shown:
        yield None
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
    )
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Working", total=None)
        yield lambda label, done, total: bar.update(task, description=label, completed=done, total=total)
