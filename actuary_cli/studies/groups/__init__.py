"""`actuary groups`."""

from actuary_cli.studies.groups.study import groups

__all__ = ["groups"]
