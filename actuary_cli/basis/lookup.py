"""Assumptions that depend on columns of the policy file."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
import polars as pl

from actuary_cli.arrays import Flags, Floats, Ints

Value = TypeVar("Value", covariant=True)
Given = TypeVar("Given")


def stored_as(header: str) -> str:
    """The name under which the book keeps one of the user's own columns."""
    return f"column:{header}"


@dataclass(frozen=True)
class Selection:
    """The policies that have one of some values in each of some columns. With no test, it takes them all."""

    tests: tuple[tuple[str, frozenset[str | None]], ...] = ()
    """Pairs of a header and its values, spelt as the file spells them. None is an empty cell."""

    def __and__(self, other: "Selection") -> "Selection":
        return Selection(self.tests + other.tests)

    def __str__(self) -> str:
        return ", ".join(
            f"{header} {' or '.join(sorted(value or 'empty' for value in values))}"
            for header, values in self.tests
        )

    def of(self, policies: pl.DataFrame) -> Flags:
        chosen = np.ones(policies.height, bool)
        for header, values in self.tests:
            column, texts = policies[stored_as(header)], [value for value in values if value is not None]
            # Blocks are many and small, and `is_in` takes far longer to start than a comparison does.
            listed = column == texts[0] if len(texts) == 1 else column.is_in(texts)
            chosen &= (listed.fill_null(None in values) if listed.has_nulls() else listed).to_numpy()
        return chosen


@dataclass(frozen=True)
class Lookup(Generic[Value]):
    """An assumption with a value for each of some disjoint selections of policies.

    Mortalities, lapses, expenses, tariffs and treaty rates are all held this way. The value itself may
    then depend on age, policy year and calendar year, as a mortality table does.

    >>> def smoker(answer):
    ...     return Selection((("smoker", frozenset([answer])),))
    >>> expense = Lookup(((smoker("no"), 20.0), (smoker("yes"), 25.0)))
    >>> numbers(expense, pl.DataFrame({stored_as("smoker"): ["yes", "no", "no"]}))
    array([25., 20., 20.])
    """

    cases: tuple[tuple[Selection, Value], ...]

    @property
    def values(self) -> list[Value]:
        return list(dict.fromkeys(value for _, value in self.cases))

    @property
    def headers(self) -> list[str]:
        return list(dict.fromkeys(header for selection, _ in self.cases for header, _ in selection.tests))

    def simplified(self) -> "Lookup[Value]":
        """With no cases at all if they all have one value."""
        return for_all(self.values[0]) if len(self.values) == 1 else self

    def split(self, policies: pl.DataFrame) -> Iterator[tuple[Value, Flags]]:
        """Each value that some of the policies take, with those policies."""
        for selection, value in self.cases:
            if (chosen := selection.of(policies)).any():
                yield value, chosen

    def table(
        self, policies: pl.DataFrame, rows: int, read: Callable[[Value, Ints | slice], Floats]
    ) -> Floats:
        """A column for each policy, from `read(value, the policies that take it)`; 0 outside all cases."""
        found = np.zeros((rows, policies.height))
        for value, chosen in self.split(policies):
            columns = slice(None) if chosen.all() else np.flatnonzero(chosen)
            found[:, columns] = read(value, columns)
        return found

    def described(self, describe: Callable[[Value], str]) -> str:
        return "; ".join(
            f"{describe(value)} for {selection}" if selection.tests else describe(value)
            for selection, value in self.cases
        )


def for_all(value: Given) -> Lookup[Given]:
    """An assumption that is the same for every policy."""
    return Lookup(((Selection(), value),))


def numbers(assumption: Lookup[float], policies: pl.DataFrame) -> Floats:
    """An assumption that is a single number, for each policy."""
    found: Floats = assumption.table(policies, 1, lambda value, _: np.array(value))[0]
    return found
