"""What each transition between living states is, judged from the states' names and from what they pay.

Nothing here depends on the order in which the states after the first are listed.
"""

import re
from dataclasses import dataclass
from functools import cached_property

from actuary_cli.basis.causes import Cause
from actuary_cli.basis.transitions.model import MultistateModel
from actuary_cli.basis.transitions.names import HEALTH_NAMES, ILLNESS_NAMES, LAPSE_NAMES, RETIREMENT_NAMES
from actuary_cli.contracts.events import Transition
from actuary_cli.contracts.multistate.terms import PolicyTerms


def inferred_causes(model: MultistateModel, terms: PolicyTerms) -> dict[Transition, Cause | None]:
    """The causes that the model gives stand as they are."""
    reading = _Reading(model, terms)
    return {
        pair: model.causes[pair] if pair in model.causes else reading.cause(*pair)
        for pair in model.pairs
        if pair[1] not in model.deaths
    }


@dataclass(frozen=True)
class _Reading:
    model: MultistateModel
    terms: PolicyTerms

    def cause(self, origin: int, target: int) -> Cause | None:
        if self._lapsed(origin) or self._is(RETIREMENT_NAMES, target):
            return None
        if self._lapsed(target):
            return Cause.LAPSE
        if target == 0:
            return Cause.RECOVERY
        if self._is(HEALTH_NAMES, target) and not self._annuity(target):
            return None if self._well(origin) else Cause.RECOVERY
        before, after = self._annuity(origin), self._annuity(target)
        if origin == 0 or after > before or (origin, target) in self._lump_sums:
            return Cause.INCEPTION
        if after < before:
            return Cause.RECOVERY if self._improves(origin, target) else None
        # A relapse is an inception wherever the first illness is one.
        return Cause.INCEPTION if self._well(origin) and self.model.direct[0, target] else None

    def _is(self, kind: re.Pattern[str], state: int) -> bool:
        return bool(kind.search(self.model.states[state]))

    def _annuity(self, state: int) -> float:
        return sum(each.amount for each in self.terms.benefits if each.origin is None and each.state == state)

    @cached_property
    def _lump_sums(self) -> set[Transition]:
        return {(e.origin, e.state) for e in self.terms.benefits if e.origin is not None and e.amount}

    def _well(self, state: int) -> bool:
        return state == 0 or (self._is(HEALTH_NAMES, state) and not self._annuity(state))

    def _lapsed(self, state: int) -> bool:
        """By its name, or because the cover ends there with nothing paid."""
        said = {cause for (_, target), cause in self.model.causes.items() if target == state}
        if state == 0 or Cause.LAPSE in said or self._is(LAPSE_NAMES, state):
            return state != 0
        if said or any(self._is(kind, state) for kind in (ILLNESS_NAMES, HEALTH_NAMES, RETIREMENT_NAMES)):
            return False
        ahead = self.model.distances[state] < len(self.model.states)
        living = [
            each
            for each in self.terms.benefits
            if each.origin is not None or each.state not in self.model.deaths
        ]
        pays = any(ahead[each.state if each.origin is None else each.origin] for each in living)
        paid_on_entry = any(target == state for _, target in self._lump_sums)
        return bool(self.model.direct[0, state]) and not (pays or paid_on_entry)

    def _improves(self, origin: int, target: int) -> bool:
        """Whether a lower annuity means better health, and not just a later stage of the same spell."""
        model = self.model
        if model.direct[target, origin] or model.distances[0, target] <= model.distances[0, origin]:
            return True
        return not (self._annuity(target) or model.direct[origin, 0] or self._is(ILLNESS_NAMES, target))
