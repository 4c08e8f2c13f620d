"""The six rules for sharing the gain that newcomers bring.

A figure that comes from simulation travels as a vector: its value, then its value again with each
independent source of error moved by one standard error. Any formula then carries the errors along.
"""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from actuary_cli.arrays import Floats, ratio

EntryRule: TypeAlias = Literal[
    "common", "proportional", "benefits-initial", "benefits-own", "benefits-common", "benefits-proportional"
]
NEED_OWN_COEFFICIENT = ("proportional", "benefits-own", "benefits-proportional")


@dataclass(frozen=True, eq=False)
class SharedGain:
    coefficients: Floats
    """A row for each intake, the newcomers' last."""
    for_benefits: Floats | None = None
    """The value left to spend on the earlier members' benefits, if there is any."""
    absorbed: bool = False
    """Whether the rule would have hurt the earlier members, so that the newcomers bear the whole cost."""


@dataclass(frozen=True, eq=False)
class EntryEquivalence:
    """The reinsurance premiums that an entry adds must be worth the recoveries that it adds."""

    added: Floats
    """The value of the added recoveries."""
    coefficients: Floats
    """A row for each earlier intake."""
    old_values: Floats
    """The value of each earlier intake's remaining basic premiums."""
    new_value: float
    """The value of the newcomers' basic premiums."""
    own: Floats
    """The newcomers' coefficient as a collective by themselves."""
    has_benefits: bool
    """Whether the earlier members have any benefits left to raise."""

    @property
    def old_premiums(self) -> Floats:
        premiums: Floats = (self.old_values[:, None] * self.coefficients).sum(axis=0)
        return premiums

    def share(self, rule: EntryRule) -> SharedGain:
        needed = self.added + self.old_premiums
        common = ratio(needed, self.old_values.sum() + self.new_value)
        unshared = self.old_premiums + self.own * self.new_value
        kept = ratio(needed, unshared)
        match rule:
            case "common":
                return self._lower_premiums(np.tile(common, (len(self.coefficients), 1)), common)
            case "proportional" if unshared[0]:
                return self._lower_premiums(self.coefficients * kept, self.own * kept)
            case "proportional":
                return self._newcomers_pay_all(absorbed=False)
            case "benefits-initial":
                return self._raise_benefits(self.coefficients[0])
            case "benefits-own":
                return self._raise_benefits(self.own)
            case "benefits-common":
                return self._raise_benefits(common)
            case "benefits-proportional":
                return self._raise_benefits(self.own * kept)

    def _lower_premiums(self, old: Floats, new: Floats) -> SharedGain:
        higher = (old[:, 0] > self.coefficients[:, 0]) & ~np.isclose(
            old[:, 0], self.coefficients[:, 0], 1e-9, 0
        )
        if (higher & (self.old_values > 0)).any():
            return self._newcomers_pay_all(absorbed=True)
        return SharedGain(np.vstack([np.where(higher[:, None], self.coefficients, old), new]))

    def _raise_benefits(self, new: Floats) -> SharedGain:
        gain = new * self.new_value - self.added
        if not self.has_benefits or abs(gain[0]) <= 1e-9 * abs(self.added[0]):
            return self._newcomers_pay_all(absorbed=False)
        if gain[0] < 0:
            return self._newcomers_pay_all(absorbed=True)
        return SharedGain(np.vstack([self.coefficients, new]), for_benefits=gain)

    def _newcomers_pay_all(self, absorbed: bool) -> SharedGain:
        return SharedGain(
            np.vstack([self.coefficients, ratio(self.added, self.new_value)]), absorbed=absorbed
        )
