"""A model with its rates and starting points, which is solved when it is first needed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from actuary_cli.arrays import Floats, distinct
from actuary_cli.contracts.clock import Interval
from actuary_cli.contracts.multistate.chain_states import ChainStates
from actuary_cli.contracts.multistate.continuous import continuous_segments
from actuary_cli.contracts.multistate.discrete import discrete_probabilities, given_transition
from actuary_cli.contracts.multistate.life_years import LifeYears, Starts
from actuary_cli.contracts.multistate.moments import Moments
from actuary_cli.contracts.multistate.semi_markov import solve_spells
from actuary_cli.contracts.multistate.solution import Solution
from actuary_cli.contracts.multistate.streams import Stream, payment_dates
from actuary_cli.contracts.step import Step
from actuary_cli.contracts.timing import INSTANT


@dataclass(frozen=True, eq=False)
class Process:
    """All that the solvers need. Markov chains that differ only in their lapses share one.

    For each stream, the solution holds E[value paid; state j at the end | state i at the start], beside the
    probabilities. On G82, a life that is active at 50 and a half is disabled at 51 with this probability:

    >>> from actuary_cli.basis.mortality import Entrants
    >>> from actuary_cli.basis.transitions.bundled import g82
    >>> from actuary_cli.contracts.multistate.terms import PolicyTerms
    >>> model, zero, age = g82(), np.zeros(1, int), np.array([50])
    >>> levels = model.levels(Entrants(zero > 0, age, zero, np.ones(1)), years=1)[:, 0]
    >>> lived = LifeYears(age, levels, end=np.ones(1), index=zero[None], path=zero)
    >>> starts = Starts(state=zero, duration=np.zeros(1), fraction=np.array([0.5]))
    >>> solution = Process(ChainStates(model, PolicyTerms(())), lived, starts, streams=()).solution
    >>> round(float(solution.years[0, solution.index[0, 0], 0, 1]), 5)
    0.00211
    """

    space: ChainStates
    lived: LifeYears
    starts: Starts
    streams: tuple[Stream, ...]
    constant_force: bool = False
    """Whether a discrete model's exits follow the monthly convention, in place of being spread evenly."""
    persisting: Floats | None = None
    """By year and model point: the share of those paying premiums that does not lapse at the year's end.

    Only a semi-Markov model needs it, since lapses change how old its spells are on average.
    """

    @cached_property
    def solution(self) -> Solution:
        """From the valuation on.

        If that is between anniversaries, a second set of columns follows with the whole current policy year,
        by which the sum at risk and the risk premium are measured.
        """
        lived, starts = self.lived, self.starts
        if starts.fraction.any():
            lived, starts = lived.and_first_year(), starts.and_at_anniversary()
        if self.space.semi_markov:
            persisting = np.ones(self.lived.index.shape) if self.persisting is None else self.persisting
            persisting = np.tile(persisting, len(starts.state) // persisting.shape[1])
            return solve_spells(self.space, lived, starts, self.streams, persisting)
        return self.markov(lived, starts, Moments(len(self.streams), second=False))

    @cached_property
    def steps(self) -> dict[Interval, Step]:
        """Kept here by the chains that have no lapses."""
        return {}

    def markov(self, lived: LifeYears, starts: Starts, moments: Moments) -> Solution:
        model = self.space.model
        years, begin = lived.told_apart(starts.fraction * (np.arange(len(lived.index))[:, None] == 0))
        edges = payment_dates((), model.periods) if model.periods else payment_dates(self.streams, 12)
        cuts = np.clip(edges, begin[:, None], years.end[:, None])
        year, place = np.nonzero(np.diff(cuts) > INSTANT)
        span, rates = np.stack([cuts[year, place], cuts[year, place + 1]]), distinct(years.age, *years.levels)
        example, which = distinct(rates[1][year], *span)
        segment_of = np.full((len(begin), len(edges) - 1), -1)
        segment_of[year, place] = which
        span, age, levels = span[:, example], years.age[year[example]], years.levels[:, year[example]]
        if model.periods:
            probabilities, onward = discrete_probabilities(
                model, levels, span[0], span[1], self.constant_force
            )
            given = given_transition(len(model.states), span[0], span[1], self.streams, moments)
            segments: Floats = probabilities * given
        else:
            segments = continuous_segments(model, age, levels, span, self.streams, moments)
            onward = np.zeros(segments.shape[1:], bool)
        return Solution(moments, edges, segments, onward, segment_of, begin, years.end, years.index)
