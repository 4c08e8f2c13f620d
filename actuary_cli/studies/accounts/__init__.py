"""`actuary accounts`."""

from actuary_cli.studies.accounts.study import accounts

__all__ = ["accounts"]
