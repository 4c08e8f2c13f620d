"""`actuary fit trend`."""

from actuary_cli.studies.fit_trend.study import fit_trend

__all__ = ["fit_trend"]
