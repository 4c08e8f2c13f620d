"""The states of the yearly chain that stands for a model."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from actuary_cli.arrays import Flags, Floats, Ints
from actuary_cli.basis.causes import Cause
from actuary_cli.basis.transitions.laws import DurationLaw
from actuary_cli.basis.transitions.model import MultistateModel
from actuary_cli.contracts.events import Transition
from actuary_cli.contracts.multistate.terms import PolicyTerms

# Every state of the chain costs time and memory. Spells are told apart for this many whole years, or until a
# benefit's last change if that comes within the second figure.
YEARS_APART, LONGEST_APART = 5, 11


@dataclass(frozen=True, eq=False)
class ChainStates:
    """A state in which duration matters becomes several, by the whole years that the spell has lasted.

    >>> from actuary_cli.basis.transitions.bundled import g82
    >>> from actuary_cli.contracts.multistate.terms import Benefit
    >>> ChainStates(g82(), PolicyTerms((Benefit(state=1, amount=1, waiting=0.5),))).names
    ('active', 'disabled (year 1)', 'disabled (year 2+)', 'dead')
    """

    model: MultistateModel
    terms: PolicyTerms

    @cached_property
    def bands(self) -> Ints:
        """How many states of the chain each state of the model has."""
        bands = np.ones(len(self.model.states), np.intp)
        for transition in self.model.transitions:
            if isinstance(transition.rate, DurationLaw):
                bands[transition.origin] = YEARS_APART + 1
        for benefit in self.terms.benefits:
            if benefit.counts_duration:
                years = (
                    math.ceil(benefit.last_change) if benefit.last_change <= LONGEST_APART else YEARS_APART
                )
                bands[benefit.state] = max(bands[benefit.state], years + 1)
        return bands

    @property
    def semi_markov(self) -> bool:
        return bool((self.bands > 1).any())

    @cached_property
    def first(self) -> Ints:
        """Where a new spell in each state of the model stands in the chain."""
        return np.cumsum(self.bands) - self.bands

    @cached_property
    def owner(self) -> Ints:
        """The state of the model behind each state of the chain."""
        return np.repeat(np.arange(len(self.bands)), self.bands)

    def place(self, state: Ints, duration: Floats) -> Ints:
        return self.first[state] + np.minimum(np.floor(duration).astype(np.intp), self.bands[state] - 1)

    @cached_property
    def older(self) -> Ints:
        """Where each state of the chain leads if the spell goes on for another year."""
        return self.place(self.owner, np.arange(len(self.owner)) - self.first[self.owner] + 1.0)

    @property
    def dead(self) -> int | None:
        return None if self.model.dead is None else int(self.first[self.model.dead])

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(
            name if bands == 1 else f"{name} (year {year}{'+' * (year == bands)})"
            for name, bands in zip(self.model.states, self.bands.tolist(), strict=True)
            for year in range(1, bands + 1)
        )

    @cached_property
    def causes(self) -> dict[Transition, frozenset[Cause]]:
        """The transitions that a year can bring, and staying, with the causes of each."""
        model, found = self.model, dict[Transition, frozenset[Cause]]()
        for origin, state in enumerate(self.owner.tolist()):
            if state in model.deaths:
                continue
            found[origin, origin] = found[origin, int(self.older[origin])] = frozenset()
            # By way of its neighbours, since a spell can also be followed by a new one in the same state.
            away = 1 + model.distances[model.direct[state]].min(axis=0, initial=np.inf)
            for target in np.flatnonzero(self.within_a_year(away)).tolist():
                found[origin, int(self.first[target])] = self._on_the_way(state, target)
        return dict(sorted(found.items()))

    def within_a_year(self, transitions: Floats) -> Flags:
        """Whether a life can make so many transitions in a year."""
        return np.isfinite(transitions) & (transitions <= (self.model.periods or np.inf))

    def _on_the_way(self, origin: int, target: int) -> frozenset[Cause]:
        """The causes along the shortest ways. A death is only a death, whatever came before it."""
        model, distances = self.model, self.model.distances
        if target in model.deaths:
            return frozenset([Cause.DEATH])
        causes = (
            model.cause(start, end)
            for start, end in model.pairs
            if distances[origin, start] + 1 + distances[end, target] == distances[origin, target]
        )
        return frozenset(cause for cause in causes if cause)
