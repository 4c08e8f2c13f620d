"""The outcomes of every life in every year, gathered from its policies."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from actuary_cli.arrays import Flags, Floats, Ints
from actuary_cli.basis.causes import Cause
from actuary_cli.capital.claims.policy_claims import PolicyClaims
from actuary_cli.capital.claims.risk_cases import RiskCases
from actuary_cli.capital.valuation import View

NEGLIGIBLE = 1e-25
DEATH_OF = (Cause.DEATH, Cause.SECOND_DEATH)
# Where an outcome lies on a person's uniform number: dead already, dying this year, or surviving it.
DEAD, DYING, SURVIVING, SECOND_DYING = range(4)


@dataclass(frozen=True, eq=False)
class Claims:
    """What the lives can claim: an element (the last axis) for each outcome of each person in each year.

    A person has one of its outcomes in a year, or none, and people are independent. The elements are in order
    of year, with each person's together. Here one person claims 100 below 0.01, and 50 more below 0.004:

    >>> twice = np.zeros(2, int)
    >>> probability, amount = np.array([[0.01, 0.004]]), np.array([[100.0, 50.0]])
    >>> policies = Claims(twice, twice, np.ones(2), twice > 0, probability, amount)
    >>> person = policies.added_up(np.zeros((1, 2)))
    >>> person.amount, person.probability
    (array([[150., 100.]]), array([[0.004, 0.006]]))
    """

    year: Ints
    person: Ints
    count: Floats
    """The independent copies of the person."""
    stands_in: Flags
    """Whether it was drawn to stand for others."""
    probability: Floats
    """By case of the risks."""
    amount: Floats
    """By ledger line."""

    @classmethod
    def joined(cls, parts: Sequence["Claims"]) -> "Claims":
        fields = cls.__dataclass_fields__
        return cls(*(np.concatenate([getattr(part, name) for part in parts], axis=-1) for name in fields))

    def take(self, chosen: Ints | slice) -> "Claims":
        arrays = (getattr(self, name) for name in self.__dataclass_fields__)
        if isinstance(chosen, slice):
            return Claims(*(each[..., chosen] for each in arrays))
        return Claims(*(each.take(chosen, axis=-1) for each in arrays))

    def in_year(self, year: int) -> "Claims":
        return self.take(slice(*np.searchsorted(self.year, [year, year + 1])))

    @cached_property
    def expected(self) -> Floats:
        return np.asarray(self.count * self.probability[0])

    def added_up(self, start: Floats) -> "Claims":
        """Join the policies of each person, given where each outcome begins on the person's uniform number.

        Their ends cut that number into pieces, and each piece claims the sum of those that cover it.
        """
        size = len(self.year)
        ends, opens = np.hstack([start, start + self.probability]), np.repeat([1, -1], size)
        source = np.tile(np.arange(size), 2)
        order = np.lexsort((ends[0], self.person[source], self.year[source]))
        source, opens = source[order], opens[order]
        widths, sums = np.diff(ends[:, order]), np.cumsum(opens * self.amount[:, source], axis=1)
        # Keeps the round-off of one person's amounts out of the next one's.
        closed = np.cumsum(opens) == 0
        sums -= sums[:, np.maximum.accumulate(closed * np.arange(2 * size))] * (np.cumsum(closed) > 0)
        pieces = np.flatnonzero(~closed[:-1] & (np.abs(widths).max(axis=0, initial=0) > 1e-15))
        sums[np.abs(sums) < 1e-12 * np.abs(self.amount).max(axis=1, keepdims=True, initial=0)] = 0
        return replace(self.take(source[pieces]), probability=widths[:, pieces], amount=sums[:, pieces])


@dataclass(frozen=True, eq=False)
class _Table:
    """The outcomes of some policies. The last three axes are the year, the policy and the outcome."""

    source: PolicyClaims
    probability: Floats
    amount: Floats
    life: Ints
    """By policy and outcome: which of its lives the outcome is counted with."""
    start: Floats | None

    def elements(self, among: Flags) -> tuple[Claims, Ints]:
        block, policies = self.source.block, self.source.policies
        possible = self.amount.any(axis=0) & (self.probability > NEGLIGIBLE).any(axis=0)
        flat = np.flatnonzero(possible & among[:, None])
        year, policy, outcome = np.unravel_index(flat, possible.shape)
        person = block.person[self.life[policy, outcome], policies[policy]]
        weight, count = self.source.sampled.weight[policies], block.count[policies]
        # A fractional count is the next whole number of lives, each there with a probability.
        whole = np.ceil(count - 1e-9).clip(1)
        probability, amount = (
            each.reshape(len(each), -1).take(flat, axis=1) for each in (self.probability, self.amount)
        )
        probability *= (count / whole)[policy]
        return Claims(year, person, (whole * weight)[policy], weight[policy] != 1, probability, amount), flat


def claims_of(batches: Iterable[PolicyClaims], cases: RiskCases, lines: int, afresh: bool = False) -> Claims:
    """If `afresh`, each year is taken as a view's first, for the lives that are there without it."""
    tables = (_claims(each, cases, afresh) for each in batches if each.claims)
    return _gathered(tables, len(cases.cases), lines)


def victims_of(batches: Iterable[PolicyClaims], lines: int) -> Claims:
    """What each person's death in an accident adds to the claims, with the probability of being covered."""
    return _gathered((table for each in batches if (table := _victims(each))), 1, lines)


def _gathered(tables: Iterable[_Table], cases: int, lines: int) -> Claims:
    none = np.zeros(0, np.intp)
    alone = [Claims(none, none, np.zeros(0), none > 0, np.zeros((cases, 0)), np.zeros((lines, 0)))]
    shared, starts = [], []
    for table in tables:
        linked = np.asarray(table.source.sampled.shared[:, table.source.policies].any(axis=0))
        if table.start is not None:
            claims, flat = table.elements(linked)
            shared.append(claims)
            starts.append(table.start.reshape(cases, -1)[:, flat])
        alone.append(table.elements(~linked)[0])
    whole = Claims.joined([*alone, Claims.joined(shared).added_up(np.hstack(starts))] if shared else alone)
    return whole.take(np.argsort(whole.year.astype(np.int16), kind="stable"))


def _claims(source: PolicyClaims, cases: RiskCases, afresh: bool) -> _Table:
    block, view, shape = source.block, source.view, (source.years.years, len(source.policies))
    shared = source.sampled.shared[:, source.policies]
    earlier, own = (view, view)
    if afresh:
        earlier, own = View(view.chain), View(view.first_year or view.chain)
    zone = np.stack([_zone(source, claim.path, shared) for claim in source.claims], axis=-1)
    probability = np.empty((len(cases.cases), *shape, len(source.claims)))
    start = np.zeros(probability.shape) if shared.any() else None
    for case, (before, during) in enumerate(cases.cases):
        past = before.on(earlier, block)
        now = past if (during, own) == (before, earlier) else during.on(own, block)
        present, moves = source.present(past), source.moves(now)
        for number, claim in enumerate(source.claims):
            probability[case, ..., number] = present[claim.path[0]] * moves.along(claim.path) * claim.share
        if start is not None:
            dead = [source.dead_before(past, life)[..., None] for life in range(len(shared))]
            for place, opening in ((DEAD, 0), (DYING, dead[0]), (SECOND_DYING, dead[-1])):
                widths = probability[case] * (zone == place)
                start[case] += (zone == place) * (opening + np.cumsum(widths, axis=-1) - widths)
            widths = (probability[case] * (zone == SURVIVING))[..., ::-1]
            start[case] += (zone == SURVIVING) * (1 - np.cumsum(widths, axis=-1)[..., ::-1])
    amount = np.stack([claim.amount for claim in source.claims], axis=-1).transpose(1, 0, 2, 3)
    return _Table(source, probability, amount, 1 * (zone == SECOND_DYING), start)


def _zone(source: PolicyClaims, path: tuple[int, int, int], shared: Flags) -> Ints:
    """A claim on the second life's death goes with that life's other policies, if it has any."""
    chain, causes = source.view.chain, source.causes(path)
    if Cause.DEATH in causes:
        return np.full(shared.shape[1], DYING)
    gone = any(
        path[0] in chain.reachable(end) for (_, end), why in chain.causes.items() if Cause.DEATH in why
    )
    second = Cause.SECOND_DEATH in causes and path[2] not in chain.living
    return np.where(shared[-1] & second, SECOND_DYING, DEAD if gone else SURVIVING)


def _victims(source: PolicyClaims) -> _Table | None:
    """An accident strikes at any time of the year, so a policy counts for as long as it is exposed."""
    present, moves = source.present(source.view), source.moves(source.view)
    found = []
    for life, cause in enumerate(DEATH_OF[: len(source.block.person)]):
        for state in source.view.chain.living:
            for late in range(2 if moves.after else 1):
                fatal = [
                    source.amount(path)
                    for path in source.paths
                    if path[late] == path[0] == state
                    and path[1 + late] != state
                    and (late or path[1] == path[2])
                    and source.causes(path) - {Cause.ACCIDENT} == {cause}
                ]
                if fatal:
                    # The largest is the death on which every accident rider pays.
                    added = np.max(fatal, axis=0) - source.amount((state, state, state))
                    found.append((life, present[state] * source.time_covered(state)[late], added))
    if not found:
        return None
    lives, exposed, amounts = zip(*found, strict=True)
    probability, whose = np.stack(exposed, axis=-1)[None], np.tile(lives, (len(source.policies), 1))
    start = None
    if source.sampled.shared[:, source.policies].any():
        own = [probability * (whose == each) for each in (0, 1)]
        start = np.where(whose, *(np.cumsum(each, axis=-1) - each for each in reversed(own)))
    return _Table(source, probability, np.stack(amounts, axis=-1).transpose(1, 0, 2, 3), whose, start)
