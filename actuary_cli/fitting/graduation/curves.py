"""Graduation formulas: the Gompertz-Makeham family, its logit form and fractional polynomials."""

from dataclasses import dataclass, field

import numpy as np

from actuary_cli.arrays import Floats
from actuary_cli.fitting.graduation.experience import Experience
from actuary_cli.fitting.graduation.terms import AgeScale, fractional_names, fractional_terms


@dataclass(frozen=True)
class RateFormula:
    """(Σ a·terms + exp(Σ b·terms)) · exp(Σ c·terms), where the c terms are those with duration.

    `logit` turns that value g into g / (1 + g). Powers left empty are chosen by BIC.
    """

    order: tuple[int, int] = (0, 2)
    """The number of a and of b coefficients: r and s in GM(r, s)."""
    age: AgeScale = field(default_factory=AgeScale)
    logit: bool = False
    powers: tuple[float, ...] | None = None
    """If given, the b terms are a constant and these powers of age."""
    duration_powers: tuple[float, ...] = ()
    interaction: bool = False

    @property
    def name(self) -> str:
        if self.powers is not None:
            return "Fractional polynomial"
        known = {} if self.logit or self.duration_powers else {(0, 2): " (Gompertz)", (1, 2): " (Makeham)"}
        return f"{'L' * self.logit}GM({self.order[0]},{self.order[1]}){known.get(self.order, '')}"

    def designs(self, experience: Experience) -> list[Floats]:
        """The a, b and c terms, each by cell and coefficient."""
        linear, exponent = (self.age.terms(experience.ages, count) for count in self.order)
        ones, position = self.age.terms(experience.ages, 2).T
        if self.powers:
            exponent = np.column_stack([ones, fractional_terms(position, self.powers, "age")])
        if experience.durations is None:
            return [linear, exponent, np.empty((len(ones), 0))]
        duration = fractional_terms(experience.durations, self.duration_powers, "duration")
        crossed = [duration * position[:, None]] if self.interaction else []
        return [linear, exponent, np.hstack([duration, *crossed])]

    def coefficients(self) -> list[dict[str, str]]:
        """For the a, b and c terms: each coefficient's name, and the term that it multiplies."""
        linear, exponent = (self.age.names(count) for count in self.order)
        if self.powers:
            exponent = ["", *fractional_names("t", self.powers)]
        duration = fractional_names("z", self.duration_powers)
        duration += [f"t·{term}" for term in duration if self.interaction]
        return [
            {f"{letter}{number}": term for number, term in enumerate(terms, first)}
            for letter, terms, first in (("a", linear, 0), ("b", exponent, 0), ("c", duration, 1))
        ]

    @property
    def formula(self) -> str:
        linear, exponent, duration = (
            " + ".join(f"{name}·{term}" if term else name for name, term in part.items())
            for part in self.coefficients()
        )
        text = " + ".join(filter(None, [linear, exponent and f"exp({exponent})"]))
        if duration:
            text = f"{f'({text})' if linear else text}·exp({duration})"
        text = f"g / (1 + g), g = {text}" if self.logit else text
        return f"{text}, {self.age}{', z = duration' if duration else ''}"
