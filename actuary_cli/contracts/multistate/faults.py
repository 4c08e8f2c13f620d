"""Why a model point of a multi-state product cannot be valued."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import TypeAlias

import numpy as np

from actuary_cli.arrays import Flags, Floats, Ints
from actuary_cli.basis.transitions.laws import DurationLaw, DurationTable
from actuary_cli.basis.transitions.model import ROUNDING, MultistateModel
from actuary_cli.basis.transitions.rate import NO_LAST_AGE, TransitionRate
from actuary_cli.contracts.faults import Fault
from actuary_cli.contracts.model_points import ModelPoints
from actuary_cli.contracts.multistate.chain_states import ChainStates
from actuary_cli.contracts.multistate.life_years import Starts, distinct_lives
from actuary_cli.errors import literal

Place: TypeAlias = tuple[int, int]
Problem: TypeAlias = tuple[Flags, Callable[[Place], str]]
"""Where it arises by year and life, and how to put it for one of those places."""

# Beyond a transition a minute, a law has been misread or carried far past its ages.
FASTEST = 1e6
# Spells shorter than a day are more than the semi-Markov solver's steps can follow.
FASTEST_SPELLS = 365
# That solver ends a step on every instalment.
MOST_INSTALMENTS = 52


def policy_faults(space: ChainStates, points: ModelPoints, ends: Ints) -> list[Fault]:
    """Terms and states that make no sense, whatever the rates."""
    model, terms, starts = space.model, space.terms, Starts.of(space.model, points)
    name, term, state = literal(model.name), points.whole("term"), starts.state
    law = terms.premium_law.at(np.arange(max(ends.max(), 1)))
    positive_years = int(np.argmax(np.append(law, 0) <= 0))
    return [
        (state < 0, f"state is {{state}}, but the states of {name} are {literal(', '.join(model.states))}"),
        (
            np.isin(state, model.deaths),
            "state is {state}, which is death; remove the policy, or correct the model's `dead`",
        ),
        (
            (starts.duration > 0) & (space.bands[state] == 1),
            "state_duration is {state_duration}, but no rate or benefit depends on the time spent in its "
            "state; leave it empty",
        ),
        (
            starts.duration > points.age,
            "state_duration is {state_duration}, more than its age of {age}; give it in years",
        ),
        (
            (term == 0) & (not _ends_in_death(space)),
            f"it has no term, and {name} does not follow every life to its death; give a term, or give "
            "the product `after: {{age: ..., mortality: ...}}`",
        ),
        (
            points.age > (NO_LAST_AGE if model.omega is None else model.omega),
            f"age is {{age}}, and {name} ends at {model.omega}",
        ),
        (
            (term == 0) & (points.whole("deferral") >= ends),
            f"deferral is {{deferral}}, which is past age {model.omega}, where {name} ends",
        ),
        (
            (term > 0) & (points.whole("premium_term") > ends),
            "premium_term is {premium_term}, longer than the cover; shorten it",
        ),
        (
            points.duration >= ends + terms.run_off,
            "duration is {duration}, so it has expired; remove it, or set policies.expired: skip",
        ),
        (
            terms.premium_years(points, ends) > positive_years,
            f"the product's premium law falls to 0 or below in year {positive_years + 1}; "
            "flatten it, or shorten premium_term",
        ),
        (
            (points.number("flat_extra") != 0) & (not model.deaths),
            f"it has a flat_extra, but {name} has no state of death; name one with the model's `dead`",
        ),
        (
            (points.number("last_year") < 1) & (terms.run_off > 0),
            "its cover ends part-way through a policy year, which a lump sum with `waiting` cannot do; give "
            "its term in whole years",
        ),
        (
            (points.whole("frequency") > MOST_INSTALMENTS) & space.semi_markov,
            f"frequency is {{frequency}}, and a cover that depends on the length of a spell takes "
            f"{MOST_INSTALMENTS} at most; lower it, or use timing: continuous and leave it empty",
        ),
    ]


def _ends_in_death(space: ChainStates) -> bool:
    """Whether every state that pays, or leads anywhere, has a death rate that ends at 1."""
    model = space.model
    closed = {
        transition.origin
        for transition in model.transitions
        if transition.target in model.deaths and transition.closing_age
    }
    matter = {transition.origin for transition in model.transitions} | {
        benefit.state for benefit in space.terms.benefits if benefit.origin is None
    }
    return matter <= closed


def rate_faults(space: ChainStates, points: ModelPoints, years: Ints) -> list[Fault]:
    """Rates that are missing or impossible at an age that a model point reaches."""
    model = space.model
    name = literal(model.name)
    found = [
        (
            points.frame["female"].is_null().to_numpy() & model.needs_sex,
            f"it has no sex, and {name} has rates for each; give one, or blend its tables with male_share",
        ),
        (
            points.frame["birth_year"].is_null().to_numpy() & model.generational,
            f"{name} has a generational table, so the year of birth is needed; set valuation_date",
        ),
        *_onset_faults(model, points),
    ]
    lives, life = distinct_lives(model, points)
    span = max(int(years.max()), 1)
    age = lives.age + np.arange(span)[:, None]
    highest = 1 if model.periods else FASTEST_SPELLS if space.semi_markov else FASTEST
    problems = list(_problems(model, model.levels(lives, span), age, highest))
    wrong = np.stack([flags for flags, _ in problems])
    # Each life is refused for its earliest problem, which its shorter covers may never meet.
    year = np.argmax(np.vstack([wrong.any(axis=0), np.ones(len(lives.age), bool)]), axis=0)
    met = year[life] < years
    reasons: dict[str, list[int]] = {}
    for number in np.unique(life[met]).tolist():
        at = (int(year[number]), number)
        explain = problems[int(np.argmax(wrong[:, at[0], number]))][1]
        rated = f" (its rating is {lives.rating[number]:g})" if lives.rating[number] != 1 else ""
        reasons.setdefault(f"in {model.name}{rated}, {explain(at)}", []).append(number)
    return found + [(met & np.isin(life, numbers), literal(why)) for why, numbers in reasons.items()]


def _onset_faults(model: MultistateModel, points: ModelPoints) -> Iterator[Fault]:
    starts = Starts.of(model, points)
    state, onset = starts.state, points.age + starts.fraction - starts.duration
    for transition in model.transitions:
        if isinstance(transition.rate, DurationLaw):
            label = literal(model.label(transition.origin, transition.target))
            yield (
                (state == transition.origin)
                & (onset < transition.ages[0])
                & transition.applies(points.age, points.entrants.female),
                f"age is {{age}} and state_duration {{state_duration}}, so its spell began before age "
                f"{transition.ages[0]}, where {label} starts; extend the rates",
            )


def _problems(model: MultistateModel, levels: Floats, age: Ints, highest: float) -> Iterator[Problem]:
    def label(transition: TransitionRate) -> str:
        return model.label(transition.origin, transition.target)

    def missing(transition: TransitionRate, at: Place) -> str:
        first, last = transition.ages
        served = f"from {first}" if last == NO_LAST_AGE else f"{first} to {last}"
        mend = (
            f"shorten the term, or give the product `after: {{age: {last + 1}, mortality: ...}}`"
            if age[at] > last
            else "the cover must start, at issue, within them"
        )
        return f"{label(transition)} has no rate at age {age[at]}, only at ages {served}; {mend}"

    def impossible(transition: TransitionRate, rates: Floats, at: Place) -> str:
        kind = "probability" if model.periods else "intensity"
        return (
            f"the {kind} of {label(transition)} is {rates[at]:.6g} at age {age[at]}; "
            f"it must be between 0 and {highest:,.0f}"
        )

    def overfull(state: str, totals: Floats, at: Place) -> str:
        return (
            f"the probabilities of leaving {state} add up to {totals[at]:.6g} at age {age[at]}; "
            "lower them to 1 at most"
        )

    leaving = np.zeros((len(model.states), *age.shape))
    for transition, level in zip(model.rates, levels, strict=True):
        yield np.isnan(level), partial(missing, transition)
        # Laws of age are monotone or positive, so the two ends of the year show their worst.
        for time in (0.0, 1 - 1e-9):
            rates = level if model.periods else level * transition.shape(age + time)
            if isinstance(transition.rate, DurationTable):
                rates = level * transition.rate.fastest(age + transition.age_shift)
            yield (rates < 0) | (rates > highest), partial(impossible, transition, rates)
        if model.periods and transition.rate is not None:
            leaving[transition.origin] += level
    for state, totals in zip(model.states, leaving, strict=True):
        yield totals > 1 + ROUNDING, partial(overfull, state, totals)
