"""The sweep of `sensitivity` and `optimise`: check every point, then assess those on one book together."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from actuary_cli.arrays import Flags, Floats
from actuary_cli.capital.assessment import Assessment
from actuary_cli.inputs.configuration.document import Document
from actuary_cli.inputs.files import Files
from actuary_cli.inputs.loaders.book import Needs
from actuary_cli.inputs.loaders.regulation import reinsurers_in
from actuary_cli.stochastic.blocks import Workers
from actuary_cli.studies.capital.request import settings_of
from actuary_cli.studies.case import Case
from actuary_cli.studies.sweeps import at_point

# Each programme assessed together holds a weight for every policy, so beyond this many they take turns.
WEIGHTS_HELD = 25_000_000
# Each also holds its losses on every path, whatever the size of the book.
PROGRAMMES_HELD = 75


@dataclass(frozen=True, eq=False)
class Point:
    labels: Mapping[str, Any]
    document: Document

    @property
    def where(self) -> Mapping[str, Any]:
        """What to name in front of a fault in its input."""
        return self.labels

    @property
    def setting(self) -> str:
        """Points that differ only in their reinsurance have the same."""
        reinsurance = {"treaties", "counterparties", "solvency", "replaces_treaties"}
        return self.document.configuration.model_dump_json(exclude=reinsurance)


class Sweep:
    """Making one loads every point, so that no fault is found after the calculations have begun."""

    def __init__(self, points: Sequence[Point], files: Files) -> None:
        groups: dict[str, list[Point]] = {}
        for point in points:
            groups.setdefault(point.setting, []).append(point)
        self.groups, self._files = list(groups.values()), files
        configurations = [point.document.configuration for point in points]
        self._needs = Needs.of(configurations)
        self._quoting = list(dict.fromkeys(name for each in configurations for name in reinsurers_in(each)))
        self._cases: dict[Point, Case] = {}
        self.facts: Sequence[tuple[str, str]] = ()
        """What became of the rows of the first point's policy file."""
        for point in (point for group in self.groups for point in group):
            with at_point(point.where):
                settings_of(point.document)
                case = self.case(point)
            self.facts = self.facts or case.book.facts
            # The cases of several groups would keep all their books in memory.
            if len(self.groups) == 1:
                self._cases[point] = case

    def case(self, point: Point) -> Case:
        return self._cases.get(point) or Case.load(point.document, self._files, self._needs, self._quoting)

    def assessments(
        self, points: Sequence[Point], workers: Workers
    ) -> Iterator[tuple[Sequence[Point], Assessment]]:
        """Some points of one group, in batches that share the book's projections and its paths."""
        cases = [self.case(point) for point in points]
        most = min(max(WEIGHTS_HELD // cases[0].book.policies.height, 1), PROGRAMMES_HELD)
        size = math.ceil(len(cases) / math.ceil(len(cases) / most))
        for first in range(0, len(cases), size):
            batch = slice(first, first + size)
            yield points[batch], cases[0].assessment(workers, self._files.notes, cases[batch])


def efficient(cost: Floats, capital: Floats) -> Flags:
    """Whether no other programme beats each one on both.

    >>> efficient(np.array([0.0, 5.0, 6.0]), np.array([100.0, 40.0, 40.0])).tolist()
    [True, True, False]
    """
    found = np.empty(len(cost), bool)
    # Differences of round-off, as between fairly priced treaties, are ties.
    for row, slack in enumerate(1e-9 * (np.abs(cost) + np.abs(capital))):
        more_cost, more_capital = cost - cost[row], capital - capital[row]
        as_good = (more_cost <= slack) & (more_capital <= slack)
        found[row] = not (as_good & ((more_cost < -slack) | (more_capital < -slack))).any()
    return found
