"""`actuary explain`."""

from actuary_cli.studies.explain.study import explain

__all__ = ["explain"]
