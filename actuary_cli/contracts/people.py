"""Who is insured: the people behind the policies, and the risk units that shared policies make of them."""

import numpy as np
import polars as pl

from actuary_cli.arrays import Floats, Ints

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


def _people_with_several_policies(policies: pl.DataFrame, two_lives: Ints) -> Ints:
    """By life and policy: their numbers, in the order of their ids, and −1 for everyone else."""
    named = np.full(2 * policies.height, -1, np.intp)
    ids = pl.concat([policies["life_id"], policies["life_id_2"].set(pl.Series(~two_lives), None)])
    given = ids.alias("id").to_frame().with_row_index().drop_nulls()
    if given["id"].n_unique() < given.height:
        shared = given.filter(pl.col("id").is_duplicated())
        named[shared["index"].to_numpy()] = shared["id"].rank("dense").to_numpy() - 1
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
    lowest = np.full(group.max() + 1, point.max())
    np.minimum.at(lowest, group[shared], point[shared])
    lead[shared] = point.max() + 1 + lowest[group[shared]]
    keys = pl.DataFrame({"unit": lead * (group.max() + 2) + group + 1, "point": point})
    keys = keys.hstack(policies.select(*(name for name in TIE_BREAKS if policies[name].count()), "id"))
    return keys.select(pl.arg_sort_by(keys.columns)).to_series().to_numpy().astype(np.intp)
