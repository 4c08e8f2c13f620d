"""The victims of accidents on simulated paths, and what each accident costs."""

from dataclasses import dataclass

import numpy as np

from actuary_cli.arrays import Flags, Floats, Ints
from actuary_cli.stochastic.histories import Histories, Jumps
from actuary_cli.stochastic.markov import MarkovTables
from actuary_cli.stochastic.path_totals import PathTotals


@dataclass(frozen=True, eq=False)
class Victims:
    """The people whom accidents kill, an element each."""

    unit: Ints
    copy: Ints
    path: Ints
    member: Ints
    """Which of the unit's people it is, counting from 0 in the order of their numbers."""
    time: Floats
    event: Ints

    def take(self, chosen: Ints | Flags) -> "Victims":
        return Victims(*(each[chosen] for each in vars(self).values()))


def add_event_claims(
    totals: PathTotals,
    tables: MarkovTables,
    histories: Histories,
    jumps: Jumps,
    events: dict[int, Ints],
    scale: Floats,
) -> None:
    """`events` has, by life and history, the accident that strikes it. Each death counts for one only."""
    column, deaths = histories.column[jumps.history], np.take(tables.space.deaths, jumps.transition)
    unclaimed = jumps.year < tables.yearly.shape[2]
    for life, event in events.items():
        time = histories.accidents[life][jumps.history] - jumps.year
        killed = (
            unclaimed & (deaths >> life & 1 > 0) & (time >= 0) & (time < tables.exposed[jumps.year, column])
        )
        unclaimed &= ~killed
        history = jumps.history[killed]
        claims = tables.yearly[jumps.transition[killed], :, jumps.year[killed], column[killed]]
        for total, amounts in zip(totals.events, claims.T, strict=True):
            np.add.at(total, event[history], amounts * scale[history])
