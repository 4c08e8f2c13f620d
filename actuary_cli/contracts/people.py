"""Who is insured: the people behind the policies, and the risk units that shared policies make of them."""

import numpy as np
import polars as pl

from actuary_cli.arrays import Flags, Floats, Ints, distinct, sorted_by
from actuary_cli.contracts.model_points import varies

TIE_BREAKS = ("year_fraction", "sum_insured", "current_sum", "premium", "count")


class People:
    """Numbers the people and the risk units in an order that the order of the rows does not affect.

    A risk unit is one person, or all the people whom policies on two lives link. Units are independent of
    each other, apart from the systematic risks.
    """

    def __init__(self, policies: pl.DataFrame, point: Ints) -> None:
        self._two_lives = policies["age_2"].is_not_null().to_numpy()
        named = _people_with_several_policies(policies, self._two_lives)
        self.order: Ints = _canonical_order(policies, point, group := _linked(named))
        """The policies, sorted by what they are and with each unit together."""
        ranked = group[self.order]
        self.unit = np.empty(len(point), np.intp)
        """By policy."""
        self.unit[self.order] = np.cumsum((ranked < 0) | (np.diff(ranked, prepend=-1) != 0)) - 1
        rank = np.empty(len(point), np.intp)
        rank[self.order] = np.arange(len(point))
        self._named = named
        self.person: Ints = np.where(named >= 0, named, named.max() + 1 + 2 * rank + np.arange(2)[:, None])
        """By first or second life, and policy."""

    def number(self, count: Floats) -> float:
        """How many people there are. One with several policies stands for no others."""
        alone = self._named < 0
        return float(count[alone[0]].sum() + count[alone[1] & self._two_lives].sum() + self._named.max() + 1)

    def in_large_units(self) -> int:
        """How many units have more than two people."""
        shared = np.flatnonzero((self._named >= 0).any(axis=0))
        second = shared[self._two_lives[shared]]
        unit = np.append(self.unit[shared], self.unit[second])
        _, first = np.unique(np.append(self.person[0, shared], self.person[1, second]), return_index=True)
        return int((np.bincount(unit[first]) > 2).sum())


def units_of_several(policies: pl.DataFrame) -> Ints:
    """By policy: a number that it shares with the others of its risk unit, or −1 if there are none."""
    return _linked(_people_with_several_policies(policies, policies["age_2"].is_not_null().to_numpy()))


def maybe_repeated(ids: pl.Series) -> Ints:
    """The places of all repeated ids, and rarely of others. Hashes find them much faster than texts do."""
    given = np.flatnonzero(ids.is_not_null().to_numpy())
    hashes = ids.hash().to_numpy()[given]
    ordered = np.sort(hashes)
    repeated = pl.Series(ordered[1:][ordered[1:] == ordered[:-1]])
    return given[pl.Series(hashes).is_in(repeated.implode()).to_numpy()] if len(repeated) else given[:0]


def _people_with_several_policies(policies: pl.DataFrame, two_lives: Flags) -> Ints:
    """By life and policy: their numbers, in the order of their ids, and −1 for everyone else."""
    named = np.full(2 * policies.height, -1, np.intp)
    ids = policies["life_id"]
    if two_lives.any():
        ids = pl.concat([ids, policies["life_id_2"].set(pl.Series(~two_lives), None)])
    if len(suspects := maybe_repeated(ids)):
        rank = ids.gather(suspects).rank("dense").to_numpy()
        shared = np.bincount(rank)[rank] > 1
        named[suspects[shared]] = distinct(rank[shared])[1] if shared.any() else 0
    return named.reshape(2, -1)


def _linked(named: Ints) -> Ints:
    """By policy: the lowest number among the people linked to it, or −1 if it shares no life."""
    lowest = np.append(np.arange(named.max() + 1), -1)
    first, second = named[:, (named >= 0).all(axis=0)]
    while (lowest[first] != lowest[second]).any():
        lower = np.minimum(lowest[first], lowest[second])
        np.minimum.at(lowest, np.append(lowest[first], lowest[second]), np.tile(lower, 2))
        lowest = lowest[lowest]
    return np.asarray(lowest[named].max(axis=0))


def _canonical_order(policies: pl.DataFrame, point: Ints, group: Ints) -> Ints:
    """Units of one policy come first, so that most chunks hold a single block."""
    lead, shared = point.astype(np.int64), group >= 0
    if shared.any():
        lowest = np.full(group.max() + 1, point.max())
        np.minimum.at(lowest, group[shared], point[shared])
        lead[shared] = point.max() + 1 + distinct(lowest[group[shared]], group[shared], point[shared])[1]
    keys = [lead, *(policies[name].fill_null(-1).to_numpy() for name in TIE_BREAKS if varies(policies[name]))]
    if policies["id"].is_sorted():
        return sorted_by(*keys)
    by_id = policies["id"].arg_sort().to_numpy().astype(np.intp)
    return np.asarray(by_id[sorted_by(*(key[by_id] for key in keys))])
