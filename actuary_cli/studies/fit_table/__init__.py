"""`actuary fit table`."""

from actuary_cli.studies.fit_table.study import fit_table

__all__ = ["fit_table"]
