"""Joining the policies of one person, or of one couple, into a risk unit.

Each person has one uniform number, which all of that person's policies compare with their own thresholds.
The first person's thresholds cut a unit's uniform number into rows, and the second person's cut each row.
"""

from dataclasses import dataclass

import numpy as np

from actuary_cli.arrays import Floats, Ints, distinct, sums_by
from actuary_cli.capital.one_year.sums_at_risk import ALWAYS, NEVER, SumsAtRisk, Thresholds, in_use, joint


@dataclass(frozen=True, eq=False)
class Links:
    """How the policies' own steps are made of their units' steps: 1{own step} = Σ sign · 1{unit's step}."""

    own: Ints
    step: Ints
    sign: Floats

    def of_policies(self, by_step: Floats, size: int) -> Floats:
        """Turn the probabilities of the units' steps into those of the `size` steps of the policies."""
        return sums_by(self.own, self.sign * by_step[self.step], size)


def linked(policies: SumsAtRisk, risk_unit: Ints, person: Ints) -> tuple[SumsAtRisk, Links]:
    """`policies` has a unit for each policy. `person` is by life and policy, and −1 where there is none.

    Where policies link more than two people, these are split into couples and single lives. A policy that
    straddles the split keeps its loss on either death alone with that person. What two exits add to those
    losses becomes a unit of its own, with no people in it.
    """
    real = person >= 0
    ids, number = np.unique(person[real], return_inverse=True)
    who = np.full(person.shape, -1)
    who[real] = number
    lead, member = _couples(who, len(ids))
    own_unit = np.where(
        real[1] & (lead[who[0]] != lead[who[1]]), len(ids) + who[0] * len(ids) + who[1], lead[who[0]]
    )
    apart = np.flatnonzero(own_unit >= len(ids))
    holder = np.empty(len(ids), np.intp)
    holder[number] = np.nonzero(real)[1]
    holder = np.append(holder, apart)
    example, unit = distinct(risk_unit[holder], np.append(lead, own_unit[apart]))
    home, policy_unit = unit[: len(ids)], unit[who[0]]
    policy_unit[apart] = unit[len(ids) :]

    first, second = who[:, policies.unit]
    thresholds, (lower, upper, share) = _by_person(policies, first, second)
    here, both = policy_unit[policies.unit], share != NEVER
    straddles, swapped = here != home[first], (member[first] == 1) & (here == home[first])
    beyond = both & straddles & (upper == ALWAYS)

    def terms(chosen: Ints, *columns: Ints | int) -> Ints:
        rows = (np.arange(len(first)), *columns)
        return np.stack([np.broadcast_to(each, first.shape)[chosen] for each in rows])

    def alone(chosen: Ints, person: Ints, threshold: Ints) -> list[Ints]:
        return [
            terms(chosen & (member[person] == 0), home[person], NEVER, threshold, ALWAYS, 1),
            terms(chosen & (member[person] == 1), home[person], NEVER, ALWAYS, threshold, 1),
        ]

    rectangles = [
        *alone(lower != NEVER, first, lower),
        terms(both & ~swapped & ~beyond, here, lower, upper, share, 1),
        terms(both & swapped, here, NEVER, share, upper, 1),
        terms(both & swapped & (lower != NEVER), here, NEVER, share, lower, -1),
        *alone(beyond, second, share),
        terms(beyond, here, NEVER, lower, share, -1),
    ]
    own, step_unit, ends, sign = _as_steps(np.concatenate(rectangles, axis=1), len(thresholds.age))
    probability = joint(*thresholds.at().take(ends))
    step_example, step = distinct(step_unit, probability, *ends)
    entry, which = distinct(step, own)
    sign = sums_by(which, sign)
    entry, sign = entry[sign != 0], sign[sign != 0]
    kept, step = np.unique(step[entry], return_inverse=True)
    links, chosen = Links(own[entry], step, sign), step_example[kept]
    amounts = np.array(
        [sums_by(step, sign * each[links.own], len(kept)) for each in policies.amounts],
        policies.amounts.dtype,
    )
    used, ends = in_use(ends[:, chosen], len(thresholds.age))
    heads, people = policies.heads[holder[example]], np.bincount(home, minlength=len(example))
    return SumsAtRisk(step_unit[chosen], ends, thresholds.take(used), amounts, heads, people), links


def _couples(who: Ints, people: int) -> tuple[Ints, Ints]:
    """By person: the first of the couple, or the person alone, and whether this is its second member."""
    partner = np.arange(people)
    member, open_ = np.zeros(people, np.intp), who[:, (who[1] >= 0) & (who[0] != who[1])]
    # In each round, a policy pairs its two people if it is the first one left for both.
    while open_.size:
        turn, earliest = np.arange(open_.shape[1]), np.full(people, open_.shape[1])
        np.minimum.at(earliest, open_.ravel(), np.tile(turn, 2))
        first, second = open_[:, (earliest[open_] == turn).all(axis=0)]
        partner[first], partner[second], member[second] = second, first, 1
        open_ = open_[:, (partner[open_] == open_).all(axis=0)]
    return np.where(member == 1, partner, np.arange(people)), member


def _by_person(policies: SumsAtRisk, first: Ints, second: Ints) -> tuple[Thresholds, Ints]:
    """Sort the thresholds by person and size, and make one of those that are the same."""
    thresholds, owner = policies.thresholds, np.full(len(policies.thresholds.age), -1)
    owner[policies.ends] = np.stack([first, first, second])
    owner[: ALWAYS + 1] = -2, -1
    order = np.lexsort((thresholds.struck_before, thresholds.at(), owner))
    order = np.append([NEVER, ALWAYS], order[owner[order] >= 0])
    ranked = thresholds.take(order)
    size, terms = ranked.at(), ranked.coefficients.reshape(-1, len(order))
    same = (np.diff(owner[order]) == 0) & (np.diff(size) <= 1e-12 * size[1:])
    same &= (np.abs(np.diff(terms)) <= 1e-5 * terms.max(axis=0)[1:]).all(axis=0)
    same &= np.abs(np.diff(ranked.struck_before)) < 1e-9
    number = np.zeros(len(owner), np.intp)
    number[order] = np.append(0, np.cumsum(~same))
    return ranked.take(np.flatnonzero(np.append(True, ~same))), number[policies.ends]


def _as_steps(rectangles: Ints, thresholds: int) -> tuple[Ints, Ints, Ints, Floats]:
    """Cut rectangles along the rows of their units. Gives each piece's own step, unit, ends and sign.

    A rectangle has the first person between two thresholds, and the second person below a third.
    """
    own, unit, start, end, share, sign = rectangles
    # With the second person anywhere, it starts at 0 and is one step as it stands.
    whole = share == ALWAYS
    keys = [
        unit * (thresholds + 1) + np.where(each == ALWAYS, thresholds, each)
        for each in (0 * start, start, end)
    ]
    edges, row = np.unique(np.concatenate(keys), return_inverse=True)
    edges = np.where(edges % (thresholds + 1) == thresholds, ALWAYS, edges % (thresholds + 1))
    _, low, high = row.reshape(3, -1)
    sizes = np.abs(high - low) * ~whole
    cut = np.repeat(np.arange(len(own)), sizes)
    row = np.minimum(low, high)[cut] + np.arange(len(cut)) - (np.cumsum(sizes) - sizes)[cut]
    below, above, signs = edges[row], edges[row + 1], (sign * np.sign(high - low))[cut]
    inner = below != NEVER
    source = np.concatenate([np.flatnonzero(whole), cut, cut[inner]])
    ends = [
        np.stack([end, end, 0 * end])[:, whole],
        np.stack([below, above, share[cut]]),
        np.stack([below, below, 0 * below])[:, inner],
    ]
    return (
        own[source],
        unit[source],
        np.concatenate(ends, axis=1),
        1.0 * np.concatenate([sign[whole], signs, -signs[inner]]),
    )
