"""`actuary pool`."""

from actuary_cli.studies.pool.study import pool

__all__ = ["pool"]
