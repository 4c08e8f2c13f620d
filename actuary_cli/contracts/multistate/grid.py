"""The points within a year at which spells begin and are followed. Nothing here depends on the rates.

Spells begin at Gauss nodes, and lives that enter a state between two nodes are shared among them by
polynomial interpolation: a collocation method for the integral equations of a semi-Markov model.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from actuary_cli.arrays import Floats, ratio
from actuary_cli.basis.transitions.laws import DurationLaw
from actuary_cli.contracts.multistate.streams import QualifyingLumpSum, StateAnnuity
from actuary_cli.contracts.timing import GAUSS, INSTANT

PANELS, ORDER = 12, 4
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(ORDER)
_LAGRANGE = np.linalg.inv(np.vander((_POINTS + 1) / 2, increasing=True))
NODES: Floats = ((np.arange(PANELS)[:, None] + (_POINTS + 1) / 2) / PANELS).ravel()
WIDTHS: Floats = np.tile(_WEIGHTS / 2, PANELS) / PANELS
# The parabolas through a step's start, middle and end (rows), as coefficients of 1, u and u².
_PARABOLAS = np.array([[1, -3, 2], [0, 4, -4], [0, -1, 2]])


@dataclass(frozen=True, eq=False)
class OnsetGrid:
    """Arrays have a row for each onset. The year is cut into `steps`, a multiple of `PANELS`."""

    onset: Floats
    """In years from the start of this one."""
    spread: bool
    """Whether the onsets are whole years of nodes, which stand for all the times between them."""
    steps: int
    begin: Floats | float = 0.0
    """The spells are known to be running at this time, if they began before it."""
    end: float = 1.0
    """Of the cover, after which nothing happens."""
    _weights: dict[StateAnnuity | QualifyingLumpSum, Floats] = field(default_factory=dict)
    _integrals: dict[DurationLaw, tuple[int, Floats]] = field(default_factory=dict)

    @classmethod
    def of_years(cls, years: range, steps: int, end: float) -> "OnsetGrid":
        """The nodes of some years: 0 is this one, and 1 the one before."""
        return cls((NODES - np.array(years)[:, None]).ravel(), True, steps, end=end)

    @cached_property
    def times(self) -> Floats:
        """The ends and middles of the steps, none before the onset. One row serves all earlier spells."""
        edges = np.minimum(np.linspace(0, 1, self.steps + 1), self.end)[None, :]
        if (first := np.maximum(self.onset, self.begin)).max() > 0:
            edges = np.maximum(edges, first[:, None])
        times = np.repeat(edges, 2, axis=1)[:, :-1]
        times[:, 1::2] = (edges[:, 1:] + edges[:, :-1]) / 2
        return times

    @cached_property
    def halves(self) -> Floats:
        """The length of each half step."""
        return np.diff(self.times)

    def integral(self, law: DurationLaw, age: int) -> Floats:
        """A law's intensity over each half step. Years are solved in order of age, so the last is kept."""
        if law not in self._integrals or self._integrals[law][0] != age:
            self._integrals[law] = age, law.between(age + self.onset, self.times - self.onset[:, None])
        return self._integrals[law][1]

    @cached_property
    def _node_shares(self) -> Floats:
        """By row, panel, half step within it, and node."""
        per_panel = self.steps // PANELS
        points = self.times[:, :-1:2, None] + 2 * self.halves[:, ::2, None] * GAUSS
        in_panel = points * PANELS - (np.arange(self.steps) // per_panel)[:, None]
        at_points = np.polynomial.polynomial.polyvander(in_panel, ORDER - 1) @ _LAGRANGE
        # A step's exits go to its two Gauss points, in the shares that a straight-line density implies.
        tilt = 0.5 + np.array([[1, -1], [-1, 1]]) / np.sqrt(3)
        shares: Floats = (tilt @ at_points).reshape(-1, PANELS, 2 * per_panel, ORDER)
        return shares

    def at_nodes(self, exits: Floats) -> Floats:
        """Turn the exits in each half step into entries at each node."""
        by_panel = exits.reshape(len(exits), PANELS, -1)
        if self.end == 1 and np.max(self.begin) == 0 and self.onset.max() <= 0:
            entries = by_panel @ self._node_shares[0, 0]
        else:
            entries = by_panel[:, :, None, :] @ self._node_shares
        return np.reshape(entries, (len(exits), -1))

    def weights(self, stream: StateAnnuity | QualifyingLumpSum) -> Floats:
        """What a spell is paid is the sum of these times its probability of running at each of `times`."""
        if stream not in self._weights:
            if isinstance(stream, QualifyingLumpSum):
                due = np.clip(self.onset + stream.waiting, 0, 1)
                self._weights[stream] = self._lump(stream) * stream.value(due)[:, None]
            else:
                paid = self._instalments(stream) if stream.frequency else self._flow(stream)
                self._weights[stream] = paid * stream.discount**self.times
        return self._weights[stream]

    def _instalments(self, stream: StateAnnuity) -> Floats:
        weights = np.zeros((len(self.onset), 2 * self.steps + 1))
        for time, share in stream.instalments:
            waited, spent = (
                self._share_before(time - limit, inclusive=stream.in_advance)
                for limit in (stream.waiting, stream.until)
            )
            weights[:, 2 * round(time * self.steps)] = (
                share * (waited - spent) * stream.due(time, self.begin, self.end)
            )
        return weights

    def _share_before(self, time: float, inclusive: bool) -> Floats:
        """How much of each onset's weight falls before a time."""
        if not self.spread:
            return 1.0 * (time - self.onset > (-INSTANT if inclusive else INSTANT))
        into_panel = np.clip(time * PANELS - np.floor(self.onset[::ORDER] * PANELS), 0, 1)
        powers = np.arange(1, ORDER + 1)
        shares: Floats = (into_panel[:, None] ** powers / powers) @ _LAGRANGE / (_WEIGHTS / 2)
        return shares.ravel()

    def _flow(self, stream: StateAnnuity) -> Floats:
        """Simpson's rule, over the part of each step that is paid for."""
        begin, end = (np.clip(self._into_step(limit), 0, 1) for limit in (stream.waiting, stream.until))
        areas = np.stack([(end**power - begin**power) / power for power in (1, 2, 3)])
        return self._interpolating(areas * 2 * self.halves[:, ::2])

    def _lump(self, stream: QualifyingLumpSum) -> Floats:
        onset = self.onset[:, None]
        step = np.floor((onset + stream.waiting + INSTANT) * self.steps)
        due = (step == np.arange(self.steps)) & (np.floor(onset) == -stream.lag)
        due &= (self.onset + stream.waiting > self.begin - INSTANT)[:, None]
        share = np.clip(self._into_step(stream.waiting), 0, 1)
        return self._interpolating(np.stack([due * share**power for power in (0, 1, 2)]))

    def _into_step(self, duration: float) -> Floats:
        """How far through each step the spell reaches a duration."""
        return ratio(self.onset[:, None] + duration - self.times[:, :-1:2], 2 * self.halves[:, ::2])

    def _interpolating(self, powers: Floats) -> Floats:
        """Weights on `times` for a parabola in each step, from what each step makes of 1, u and u²."""
        start, middle, end = np.tensordot(_PARABOLAS, powers, axes=1)
        weights = np.zeros((len(self.onset), 2 * self.steps + 1))
        weights[:, :-1:2], weights[:, 1::2] = start, middle
        weights[:, 2::2] += end
        return weights
