"""Annuities that end for good at the first exit from their state, by giving returning lives states apart."""

from dataclasses import replace

import numpy as np

from actuary_cli.basis.transitions.model import MultistateModel, distances
from actuary_cli.contracts.multistate.terms import PolicyTerms


def remembering_exit(model: MultistateModel, state: int) -> MultistateModel:
    """Add a second copy of each state that can be visited both before leaving `state` and on the way back."""
    size, leads = len(model.states), np.isfinite(model.distances)
    before = np.isfinite(distances(model.direct & (np.arange(size) != state)[:, None])[0])
    returns = leads[model.direct[state], state].any()
    copied = np.flatnonzero(
        (before | (np.arange(size) == state)) & leads[state] & leads[:, state] & returns
    ).tolist()
    again = {original: size + place for place, original in enumerate(copied)}
    transitions = []
    for transition in model.transitions:
        later = replace(transition, target=again.get(transition.target, transition.target))
        transitions.append(transition if before[transition.origin] and transition.origin != state else later)
        if transition.origin in again:
            transitions.append(replace(later, origin=again[transition.origin]))
    return replace(
        model,
        states=(*model.states, *(f"{model.states[original]} again" for original in copied)),
        transitions=tuple(transitions),
        copies=tuple(copied),
    )


def in_every_copy(terms: PolicyTerms, model: MultistateModel) -> PolicyTerms:
    """Carry the premiums, and every benefit that is not for an unbroken stay, over to the copied states."""

    def alike(state: int) -> list[int]:
        return [number for number, original in enumerate(model.originals) if original == state]

    benefits = []
    for benefit in terms.benefits:
        for state in [benefit.state] if benefit.unbroken else alike(benefit.state):
            if benefit.origin is None:
                benefits.append(replace(benefit, state=state))
                continue
            origins = [origin for origin in alike(benefit.origin) if model.direct[origin, state]]
            # A lump sum that waits is paid for the spell, whichever copy led to it.
            origins = origins[:1] if benefit.waiting else origins
            benefits += [replace(benefit, state=state, origin=origin) for origin in origins]
    return replace(terms, benefits=tuple(benefits), premium_states=tuple(alike(0)))
