"""Follow spells in one state through a year, given when each began.

A spell's chance of going on is exp(−∫ intensities), so it stays between 0 and 1 however fast lives recover.
Spells that begin within the year are placed at Gauss nodes, and lives that move between two nodes are shared
among them by polynomial interpolation: a collocation method for the model's integral equations.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from actuary_cli.arrays import Floats, ratio
from actuary_cli.basis.transitions.laws import DurationLaw
from actuary_cli.basis.transitions.model import Model
from actuary_cli.contracts.multistate.streams import InState, OnLasting

PANELS, ORDER = 12, 4
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(ORDER)
_LAGRANGE = np.linalg.inv(np.vander((_POINTS + 1) / 2, increasing=True))
NODES: Floats = ((np.arange(PANELS)[:, None] + (_POINTS + 1) / 2) / PANELS).ravel()
WIDTHS: Floats = np.tile(_WEIGHTS / 2, PANELS) / PANELS
_SLICE_STARTS = np.cumsum(WIDTHS) - WIDTHS
_GAUSS = 0.5 + np.array([-1, 1]) * np.sqrt(3) / 6
_INSTANT = 1e-9


@dataclass(frozen=True, eq=False)
class Onsets:
    """When spells began, in years from the start of this one. Each stands for a slice of time."""

    time: Floats
    earliest: Floats
    width: Floats

    @classmethod
    def in_years(cls, years: range) -> "Onsets":
        """The nodes of some years: 0 is this one, and 1 the one before."""
        back = np.array(years)[:, None]
        return cls((NODES - back).ravel(), (_SLICE_STARTS - back).ravel(), np.tile(WIDTHS, len(years)))

    @classmethod
    def exactly(cls, time: Floats) -> "Onsets":
        return cls(time, time, np.zeros(len(time)))

    def share_before(self, time: float, inclusive: bool) -> Floats:
        passed = time - self.earliest
        exact = passed > (-_INSTANT if inclusive else _INSTANT)
        return np.where(self.width > 0, np.clip(ratio(passed, self.width), 0, 1), exact)


@dataclass(frozen=True, eq=False)
class Spells:
    """Arrays have a row for each onset. The year is cut into `steps`, a multiple of `PANELS`."""

    model: Model
    age: int
    levels: Floats
    state: int
    onsets: Onsets
    steps: int

    @cached_property
    def _times(self) -> Floats:
        """The ends and middles of the steps, none before the onset. One row serves all earlier spells."""
        edges, begun = np.linspace(0, 1, self.steps + 1)[None, :], self.onsets.time[:, None]
        if begun.max() > 0:
            edges = np.maximum(edges, begun)
        times = np.repeat(edges, 2, axis=1)[:, :-1]
        times[:, 1::2] = (edges[:, 1:] + edges[:, :-1]) / 2
        return times

    @cached_property
    def _starts(self) -> Floats:
        return self._times[:, :-1:2]

    @cached_property
    def _lengths(self) -> Floats:
        return self._times[:, 2::2] - self._starts

    @cached_property
    def _hazards(self) -> dict[int, Floats]:
        """The intensity towards each target, integrated over each half step."""
        found: dict[int, Floats] = {}
        begun, lengths = self.onsets.time, np.diff(self._times)
        for move, level in zip(self.model.transitions, self.levels.tolist(), strict=True):
            if move.origin != self.state or not level:
                continue
            if isinstance(move.rate, DurationLaw):
                hazard = move.rate.between(self.age + move.age_shift + begun, self._times - begun[:, None])
            else:
                points = self.age + self._times[:, :-1] + _GAUSS[:, None, None] * lengths
                hazard = move.shape(points).mean(axis=0) * lengths
            found[move.target] = found.get(move.target, 0) + level * hazard
        return found

    @cached_property
    def _hazard(self) -> Floats:
        return sum(self._hazards.values(), np.zeros((len(self.onsets.time), 2 * self.steps)))

    @cached_property
    def _going_on(self) -> Floats:
        """The chance that the spell is still running at each of `_times`."""
        return np.exp(-np.cumulative_sum(self._hazard, axis=1, include_initial=True))

    @property
    def survival(self) -> Floats:
        return self._going_on[:, -1]

    @cached_property
    def _exits(self) -> dict[int, Floats]:
        """The chance of leaving for each target in each half step."""
        per_hazard = ratio(-np.expm1(-self._hazard), self._hazard) * self._going_on[:, :-1]
        return {target: hazard * per_hazard for target, hazard in self._hazards.items()}

    @cached_property
    def entries(self) -> Floats:
        """The new spells that follow directly, by row, target state and node."""
        rows, per_panel = len(self.onsets.time), self.steps // PANELS
        # A step's exits go to its two Gauss points, in the shares that a straight-line density implies.
        points = self._starts[..., None] + self._lengths[..., None] * _GAUSS
        in_panel = points * PANELS - (np.arange(self.steps) // per_panel)[:, None]
        powers = np.polynomial.polynomial.polyvander(in_panel, ORDER - 1)
        shares = (powers @ _LAGRANGE).reshape(-1, PANELS, 2 * per_panel, ORDER)
        tilt = 0.5 + np.array([[1, -1], [-1, 1]]) / np.sqrt(3)
        found = np.zeros((rows, len(self.model.states), len(NODES)))
        for target, exits in self._exits.items():
            at_points = (exits.reshape(-1, 2) @ tilt).reshape(rows, PANELS, 2 * per_panel)
            found[:, target] = np.einsum("...pe,...peo->...po", at_points, shares).reshape(rows, -1)
        return found

    def outlook(self, after_entry: Floats) -> Floats:
        """For a spell running at each edge of a step, how it ends the year: by state, or still running.

        `after_entry` is the chance of ending the year in each state, by state and node entered.
        """
        size = len(self.model.states)
        by_panel = np.einsum("lpoe,o->lpe", after_entry.reshape(size, PANELS, ORDER, size), _WEIGHTS / 2)
        by_step = np.repeat(np.maximum(by_panel, 0), self.steps // PANELS, axis=1)
        ending = np.zeros((size + 1, len(self.onsets.time), self.steps + 1))
        for target, exits in self._exits.items():
            ending[:size, :, :-1] += (exits[:, ::2] + exits[:, 1::2]) * by_step[target].T[:, None, :]
        ending[size, :, -1] = self.survival
        ending = np.cumsum(ending[..., ::-1], axis=2)[..., ::-1]
        shares: Floats = ending / np.maximum(ending.sum(axis=0), np.finfo(float).tiny)
        return shares

    def paid(self, stream: InState | OnLasting, discount: float) -> Floats:
        """The value of what this spell itself is paid, booked to the edges of the steps."""
        booked = np.zeros((len(self.onsets.time), self.steps + 1))
        if isinstance(stream, InState) and stream.frequency:
            for time in stream.timing.times:
                edge, early = round(time * self.steps), stream.in_advance
                share = self.onsets.share_before(time - stream.waiting, early)
                share = share - self.onsets.share_before(time - stream.until, early)
                booked[:, edge] = share * self._going_on[:, 2 * edge] * discount**time / stream.frequency
            return booked
        in_step = (
            self._lump(stream, discount) if isinstance(stream, OnLasting) else self._flow(stream, discount)
        )
        booked[:, :-1] += in_step / 2
        booked[:, 1:] += in_step / 2
        return booked

    def _parabola(self, discount: Floats | float) -> tuple[Floats, Floats, Floats]:
        """The discounted chance of running, as a + b·u + c·u² for the share u of each step."""
        values = self._going_on * discount
        first, middle, last = values[:, :-1:2], values[:, 1::2], values[:, 2::2]
        return first, 4 * middle - 3 * first - last, 2 * (first + last) - 4 * middle

    def _into_step(self, duration: float) -> Floats:
        return ratio(self.onsets.time[:, None] + duration - self._starts, self._lengths)

    def _flow(self, stream: InState, discount: float) -> Floats:
        a, b, c = self._parabola(discount**self._times)
        begin, end = (np.clip(self._into_step(limit), 0, 1) for limit in (stream.waiting, stream.until))
        area: Floats = end * (a + end * (b / 2 + end * c / 3)) - begin * (a + begin * (b / 2 + begin * c / 3))
        return area * self._lengths

    def _lump(self, stream: OnLasting, discount: float) -> Floats:
        a, b, c = self._parabola(discount**self._times if stream.immediate else discount)
        share, begun = self._into_step(stream.waiting), self.onsets.time[:, None]
        step = np.floor((begun + stream.waiting + _INSTANT) * self.steps)
        due = (step == np.arange(self.steps)) & (np.floor(begun) == -stream.lag)
        return np.where(due, a + share * (b + share * c), 0.0)
