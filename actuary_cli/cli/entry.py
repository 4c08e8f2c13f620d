"""The start and the end of the process: every way of failing becomes a message and an exit code."""

import io
import os
import signal
import sys
import threading
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from actuary_cli.cli import collector
from actuary_cli.cli.app import app
from actuary_cli.cli.running import FAULT, WRONG_INPUT
from actuary_cli.errors import InputError

SIGNALLED = 128  # plus the number of the signal


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, by default the process's own, and return its exit code."""
    _never_fail_to_encode()
    one_thread_for_linear_algebra()
    if arguments is None:
        collector.pause()
        # Looking for plug-ins reads the metadata of every installed package.
        os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")
    code = _run(arguments)
    if arguments is None and code > SIGNALLED:
        # All is tidy by now. An ordinary exit would wait for the threads to finish their blocks of paths.
        os._exit(code)
    return code


def one_thread_for_linear_algebra() -> None:
    """On matrices this small its threads only wait for each other, and their number moves the last digits."""
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ[variable] = "1"


def _run(arguments: Sequence[str] | None) -> int:
    try:
        with _unwinding_on_sigterm():
            app(arguments, prog_name="actuary")
    except SystemExit as ending:
        return int(ending.code or 0)
    except InputError as error:
        return _fail(str(error), WRONG_INPUT)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        return _fail(f"{place}{error.strerror or error}", FAULT)
    except MemoryError:
        return _fail("The machine ran out of memory. Try fewer simulations, or fewer --jobs.", FAULT)
    except Exception:
        return _fail(f"This is a fault of actuary. Please report it.\n{traceback.format_exc()}", FAULT)
    return 0


def _fail(message: str, code: int) -> int:
    from actuary_cli.outputs.screen import Screen

    # The log may be on the disk that is full.
    with suppress(OSError):
        Screen(sys.stderr).notice("Error", message, "bold red")
    return code


def _never_fail_to_encode() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


@contextmanager
def _unwinding_on_sigterm() -> Iterator[None]:
    """Let `timeout`, systemd and CI runners stop a run as tidily as Ctrl-C does."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(SIGNALLED + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)
