"""Changes to a model's rates, selected by cause. `levels` is by rate and year of life."""

from collections.abc import Callable

import numpy as np

from actuary_cli.arrays import Flags, Floats, Ints, ratio
from actuary_cli.basis.causes import Cause
from actuary_cli.basis.mortality import scaled_rates
from actuary_cli.basis.transitions.laws import DurationLaw
from actuary_cli.basis.transitions.model import ROUNDING, MultistateModel

# The yearly rate at which a change is read for a rate by duration, which has no yearly rate of its own.
SMALL_RATE = 1e-9


def with_deaths(
    model: MultistateModel, age: Ints, levels: Floats, factor: Floats | float, excess: float
) -> Floats:
    """The yearly death rate q of each state becomes q · factor + excess.

    In a discrete model, the other transitions keep their proportions among the survivors.
    """
    scaled = _rescaled(model, age, levels, Cause.DEATH, lambda rates: scaled_rates(rates, factor))
    shocked = model.with_extra_deaths(age, scaled, excess)
    if model.periods:
        for rates in model.rates_by_origin:
            deaths = rates & model.caused_by(Cause.DEATH)
            before, after = (1 - each[deaths].sum(axis=0) for each in (levels, shocked))
            shocked[rates & ~deaths] *= np.maximum(ratio(after, before), 0)
    return shocked


def with_disability(model: MultistateModel, levels: Floats, inception: float, recovery: float) -> Floats:
    """Multiply the intensities or probabilities of inception and of recovery."""
    factors = np.select(
        [model.caused_by(Cause.INCEPTION), model.caused_by(Cause.RECOVERY)], [inception, recovery], 1.0
    )
    return _balanced(model, levels, levels * factors[:, None])


def with_lapses(
    model: MultistateModel, age: Ints, levels: Floats, change: Callable[[Floats], Floats]
) -> Floats:
    """Change the yearly lapse rate of each state."""
    return _balanced(model, levels, _rescaled(model, age, levels, Cause.LAPSE, change))


def _rescaled(
    model: MultistateModel, age: Ints, levels: Floats, cause: Cause, change: Callable[[Floats], Floats]
) -> Floats:
    """Scale the rates of one cause out of each state, so that their joint yearly rate follows `change`."""
    found, means = levels.copy(), model.means(age, levels)
    by_duration = np.array([isinstance(each.rate, DurationLaw) for each in model.rates])
    for rates in model.rates_by_origin:
        chosen = rates & model.caused_by(cause)
        total = means[chosen].sum(axis=0)
        yearly = model.yearly(total)
        wanted = change(yearly)
        found[chosen & ~by_duration] *= np.where(wanted == yearly, 1, ratio(model.per_period(wanted), total))
        found[chosen & by_duration] *= change(np.full(len(age), SMALL_RATE)) / SMALL_RATE
    return found


def _balanced(model: MultistateModel, before: Floats, after: Floats) -> Floats:
    """Make a discrete model's probabilities add up again.

    Staying takes up the difference or, where nobody stays, the onward transition does. If that is not
    enough, deaths keep their rate and the other transitions share what is left.
    """
    if not model.periods:
        return after
    for rates in model.rates_by_origin:
        onward = _onward(model, before, rates)
        others = (after * (rates[:, None] & ~onward)).sum(axis=0)
        after = np.where(onward, np.maximum(1 - others, 0), after)
        deaths = rates & model.caused_by(Cause.DEATH)
        room, wanted = np.maximum(1 - after[deaths].sum(axis=0), 0), after[rates & ~deaths].sum(axis=0)
        after[rates & ~deaths] *= np.minimum(ratio(room, wanted), 1)
    return after


def _onward(model: MultistateModel, levels: Floats, rates: Flags) -> Flags:
    possible = rates & np.array([model.may_be_onward[each.origin, each.target] for each in model.rates])
    candidates = levels * possible[:, None]
    nobody_stays = levels[rates].sum(axis=0) > 1 - ROUNDING
    return np.asarray(
        (np.arange(len(levels))[:, None] == candidates.argmax(axis=0)) & (candidates > 0) & nobody_stays
    )
