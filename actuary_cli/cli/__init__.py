"""The command line: options in, one call, exit code out."""

from actuary_cli.cli.entry import main

__all__ = ["main"]
