"""Follow spells in one state through a year, given when each began.

A spell's probability of going on is exp(−∫ intensities), which is between 0 and 1 however fast lives recover.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from actuary_cli.arrays import Floats
from actuary_cli.basis.transitions.laws import AgeLaw, DurationLaw
from actuary_cli.basis.transitions.model import MultistateModel
from actuary_cli.contracts.multistate.grid import NODES, PANELS, WIDTHS, OnsetGrid
from actuary_cli.contracts.multistate.streams import LumpSum, QualifyingLumpSum, StateAnnuity, Stream
from actuary_cli.contracts.timing import GAUSS

# Integrated intensities are kept within these, so that neither they nor the probabilities can be 0.
SMALLEST, LARGEST = 1e-300, 500


@dataclass(frozen=True, eq=False)
class Spells:
    """Arrays have a row for each of the grid's onsets."""

    model: MultistateModel
    age: int
    levels: Floats
    state: int
    grid: OnsetGrid

    @cached_property
    def _hazards(self) -> dict[int, Floats]:
        """The intensity towards each target, integrated over each half step."""
        grid, found = self.grid, dict[int, Floats]()
        for transition, level in zip(self.model.rates, self.levels.tolist(), strict=True):
            if transition.origin != self.state or not level:
                continue
            hazard = grid.halves
            if isinstance(transition.rate, DurationLaw):
                hazard = grid.integral(transition.rate, self.age + transition.age_shift)
            elif isinstance(transition.rate, AgeLaw):
                points = self.age + grid.times[:, :-1] + GAUSS[:, None, None] * grid.halves
                hazard = transition.shape(points).mean(axis=0) * grid.halves
            found[transition.target] = found.get(transition.target, 0) + level * hazard
        return found

    @cached_property
    def _hazard(self) -> Floats:
        return sum(self._hazards.values(), np.full((len(self.grid.onset), 2 * self.grid.steps), SMALLEST))

    @cached_property
    def _going_on(self) -> Floats:
        """The probability that the spell is still running at each of the grid's times."""
        return np.exp(-np.minimum(np.cumulative_sum(self._hazard, axis=1, include_initial=True), LARGEST))

    @property
    def survival(self) -> Floats:
        return self._going_on[:, -1]

    @cached_property
    def exits(self) -> dict[int, Floats]:
        """The probability of leaving for each target in each half step."""
        leaving = self._going_on[:, :-1] - self._going_on[:, 1:]
        return {target: leaving * (hazard / self._hazard) for target, hazard in self._hazards.items()}

    @cached_property
    def entries(self) -> Floats:
        """The new spells that follow directly, by row, target state and node."""
        found = np.zeros((len(self.grid.onset), len(self.model.states), len(NODES)))
        for target, exits in self.exits.items():
            found[:, target] = self.grid.at_nodes(exits)
        return found

    def paid(self, stream: StateAnnuity | QualifyingLumpSum, after_entry: Floats) -> Floats:
        """The value of what the spell itself is paid, by how it ends the year: in each state, or running.

        `after_entry` is the probability of ending the year in each state, by state and node entered.
        """
        size, rows = len(self.model.states), len(self.grid.onset)
        by_panel = np.maximum(after_entry * WIDTHS[:, None], 0).reshape(size, PANELS, -1, size).sum(axis=2)
        by_panel /= by_panel.sum(axis=2, keepdims=True)
        accrued = np.cumsum(self.grid.weights(stream), axis=1)
        found = np.zeros((rows, size + 1))
        found[:, size] = accrued[:, -1] * self.survival
        for target, exits in self.exits.items():
            found[:, :size] += (accrued[:, :-1] * exits) @ by_panel[target].repeat(
                exits.shape[1] // PANELS, 0
            )
        return found

    def by_month(self, streams: tuple[Stream, ...]) -> Floats:
        """By row: what each stream pays in each month, and then the probability of each state at its end."""
        rows, per_month = len(self.grid.onset), 2 * self.grid.steps // PANELS
        found = np.zeros((rows, len(streams) + len(self.model.states), PANELS))
        begun = self.grid.onset[:, None] < np.arange(1, PANELS + 1) / PANELS
        found[:, len(streams) + self.state] = self._going_on[:, per_month::per_month] * begun
        for number, stream in enumerate(streams):
            if isinstance(stream, LumpSum):
                for target, value in self.accrued(stream)[1].items():
                    found[:, number] = (self.exits[target] * value).reshape(rows, PANELS, -1).sum(axis=2)
            elif stream.state == self.state:
                paid = self.grid.weights(stream) * self._going_on
                opening, closing = (
                    each.reshape(rows, PANELS, -1).sum(axis=2) for each in (paid[:, :-1], paid[:, 1:])
                )
                if isinstance(stream, StateAnnuity) and stream.frequency:
                    found[:, number] = opening if stream.in_advance else closing
                else:
                    found[:, number] = (opening + closing) / 2
                    found[:, number, [0, -1]] += paid[:, [0, -1]] / 2
        return found.reshape(rows, -1)

    def accrued(self, stream: Stream) -> tuple[Floats, dict[int, Floats]]:
        """What the spell is paid if it outlasts the year, and if it ends for a target in each half step."""
        if isinstance(stream, LumpSum):
            pays = stream.origin == self.state and stream.target in self.exits
            value = stream.value(self.grid.times[:, :-1] + self.grid.halves / 2)
            return 0 * self.survival, {stream.target: value} if pays else {}
        if stream.state != self.state:
            return 0 * self.survival, {}
        so_far = np.cumsum(self.grid.weights(stream), axis=1)
        return so_far[:, -1], dict.fromkeys(self.exits, so_far[:, :-1])
