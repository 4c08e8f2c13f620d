"""What is graduated, and what comes of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from actuary_cli.arrays import Flags, Floats, ratio


@dataclass(frozen=True, eq=False)
class Experience:
    """Events and exposure by age, or by cell of age and duration, in rising order.

    No age or cell is left out: those without data have no exposure.
    """

    ages: Floats
    exposure: Floats
    events: Floats
    durations: Floats | None = None

    @property
    def observed(self) -> Flags:
        return self.exposure > 0

    @property
    def crude(self) -> Floats:
        """Events over exposure, and 0 without exposure."""
        return ratio(self.events, self.exposure)

    @property
    def weights(self) -> Floats:
        """Exposure, scaled to average 1 over the ages that have any."""
        scaled: Floats = self.exposure / self.exposure[self.observed].mean()
        return scaled

    def only(self, kept: Flags) -> "Experience":
        durations = None if self.durations is None else self.durations[kept]
        return Experience(self.ages[kept], self.exposure[kept], self.events[kept], durations)


@dataclass(frozen=True)
class Parameter:
    name: str
    value: float
    std_error: float | None = None


@dataclass(frozen=True, eq=False)
class Graduation:
    """Fitted rates for each row of an experience. NaN marks an age that the method loses."""

    description: str
    fitted: Floats
    parameters: Sequence[Parameter] = ()
    degrees_used: int = 1
    """What the chi-square test takes from the number of groups."""
    formula: str = ""
    by_age: Mapping[str, Floats] = field(default_factory=dict)
    """Coefficients that vary with age."""

    @property
    def kept(self) -> Flags:
        found: Flags = ~np.isnan(self.fitted)
        return found
