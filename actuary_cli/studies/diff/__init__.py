"""`actuary diff`."""

from actuary_cli.studies.diff.study import diff

__all__ = ["diff"]
