"""`actuary price`."""

from actuary_cli.studies.price.study import price

__all__ = ["price"]
