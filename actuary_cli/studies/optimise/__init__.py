"""`optimise`: which programme on a menu of quotes to buy."""

from actuary_cli.studies.optimise.study import optimise

__all__ = ["optimise"]
