"""Covers that are added to an insurance, on its first life."""

from dataclasses import dataclass

import numpy as np

from actuary_cli.arrays import Flags, Floats
from actuary_cli.basis.lookup import Lookup
from actuary_cli.basis.mortality import Mortality
from actuary_cli.contracts.model_points import ModelPoints


@dataclass(frozen=True)
class Rider:
    """A disability rider pays on inception and ends the policy. An accident rider pays on top of death."""

    name: str
    accident: bool
    multiple: float | None
    """Of each year's main sum. None if each policy has its own sum, in `column`."""
    expiry_age: int | None
    rates: Lookup[Mortality]
    best_estimate: Lookup[Mortality]
    tariff: Lookup[Mortality] | None = None

    @property
    def column(self) -> str:
        return f"rider:{self.name}"

    def held(self, points: ModelPoints) -> Flags:
        if self.multiple is None:
            return points.frame[self.column].to_numpy()
        return np.full(len(points), self.multiple > 0)

    def covered(self, points: ModelPoints, years: int) -> Flags:
        """By year since issue and model point."""
        age = points.entrants.age + np.arange(years)[:, None]
        return self.held(points) & (age < (np.inf if self.expiry_age is None else self.expiry_age))

    def read(self, table: Lookup[Mortality], points: ModelPoints, years: int) -> Floats:
        """Its rates or its tariff, by year since issue. Ratings and flat extras do not touch them."""
        return np.where(self.covered(points, years), points.rates(table, points.entrants.standard, years), 0)
