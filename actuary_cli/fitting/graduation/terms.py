"""The terms from which curves are built: polynomials and fractional powers."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
from numpy.polynomial import chebyshev, legendre, polynomial

from actuary_cli.arrays import Floats
from actuary_cli.errors import InputError

USUAL_POWERS = (1.0, 0.5, 2.0, 0.0, -0.5, 3.0, -1.0, -2.0)
"""Royston and Altman's set, the plainest first."""


@dataclass(frozen=True)
class AgeScale:
    """Polynomials in t = (age + offset − centre) / scale."""

    offset: float = 0.5
    centre: float = 0.0
    scale: float = 1.0
    polynomials: str = "powers"

    def terms(self, ages: Floats, count: int) -> Floats:
        """The first `count` polynomials, by age and degree."""
        position = (ages + self.offset - self.centre) / self.scale
        degree = max(count - 1, 0)
        found: Floats
        if self.polynomials == "chebyshev":
            found = chebyshev.chebvander(position, degree)
        elif self.polynomials == "legendre":
            found = legendre.legvander(position, degree)
        else:
            found = polynomial.polyvander(position, degree)
        return found[:, :count]

    def names(self, count: int) -> list[str]:
        letter = {"chebyshev": "T", "legendre": "P"}.get(self.polynomials)
        higher = [f"{letter}{n}(t)" if letter else f"t^{n}" for n in range(2, count)]
        return ["", "t", *higher][:count]

    def __str__(self) -> str:
        shift = self.offset - self.centre
        age = f"age {'−' if shift < 0 else '+'} {abs(shift):g}" if shift else "age"
        return f"t = {age}" if self.scale == 1 else f"t = ({age}) / {self.scale:g}"


def fractional_terms(values: Floats, powers: Sequence[float], what: str) -> Floats:
    """A column for each power. The power 0 is the logarithm, and each repeat multiplies by it again."""
    if not _defined(values, powers):
        raise InputError(
            f"The powers {', '.join(f'{power:g}' for power in powers)} cannot be taken of the {what} "
            f"{values.min():g}. Use positive powers, each only once."
        )
    columns = []
    for power, logarithms in _with_logarithms(powers):
        columns.append(values**power * (np.log(values) ** logarithms if logarithms else 1.0))
    return np.column_stack(columns)


def fractional_names(variable: str, powers: Sequence[float]) -> list[str]:
    names = []
    for power, logarithms in _with_logarithms(powers):
        base = [] if power == 0 else [variable if power == 1 else f"{variable}^{power:g}"]
        names.append("·".join(base + [f"ln {variable}"] * logarithms))
    return names


def usual_powers(values: Floats) -> list[tuple[float, ...]]:
    """The choices of one or two powers that these values allow."""
    choices = [choice for size in (1, 2) for choice in combinations_with_replacement(USUAL_POWERS, size)]
    return [choice for choice in choices if _defined(values, choice)]


def _with_logarithms(powers: Sequence[float]) -> list[tuple[float, int]]:
    return [(power, list(powers[:place]).count(power) + (power == 0)) for place, power in enumerate(powers)]


def _defined(values: Floats, powers: Sequence[float]) -> bool:
    plain = all(power > 0 and not logarithms for power, logarithms in _with_logarithms(powers))
    return bool(values.min() >= 0 if plain else values.min() > 0)
