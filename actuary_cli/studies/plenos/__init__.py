"""`actuary plenos`."""

from actuary_cli.studies.plenos.study import plenos

__all__ = ["plenos"]
