"""`actuary movement`."""

from actuary_cli.studies.movement.study import movement

__all__ = ["movement"]
