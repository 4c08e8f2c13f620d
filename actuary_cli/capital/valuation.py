"""The scenarios in which a book is valued."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from actuary_cli.arrays import Floats
from actuary_cli.basis.curves import Curve
from actuary_cli.contracts.block import PolicyBlock
from actuary_cli.contracts.chain import Chain
from actuary_cli.contracts.clock import Discount
from actuary_cli.contracts.discounting import Discounting
from actuary_cli.contracts.events import Kind
from actuary_cli.contracts.timing import INSTANT


@dataclass(frozen=True, eq=False)
class View:
    """How some of a block's policies move in a scenario."""

    chain: Chain
    weight: Floats | float = 1.0
    """Multiplies each policy's amounts. It is 0 for the policies that another view takes."""
    first_year: Chain | None = None
    """Replaces the chain in the twelve months from the valuation."""
    staying: float = 1.0
    """The probability that a policy is still there after a mass lapse."""


Scenario: TypeAlias = Callable[[PolicyBlock], Sequence[View]]


def on_pricing(block: PolicyBlock) -> Sequence[View]:
    return [View(block.projection.pricing)]


def on_best_estimate(block: PolicyBlock) -> Sequence[View]:
    return [View(block.best_estimate)]


class PonsSarrasi(Discounting):
    """Premiums less benefits valued today, less those after the first year valued a year from now."""

    def of(self, product: str, kind: Kind) -> Discount:
        return _PonsSarrasiDiscount(self.curves[product], kind)


@dataclass(frozen=True)
class _PonsSarrasiDiscount:
    curve: Curve
    kind: Kind

    def at(self, times: Floats) -> Floats:
        later = times > 1 + (-INSTANT if self.kind in (Kind.PREMIUM, Kind.COMMISSION) else INSTANT)
        return (
            self.curve.at(times) * (later / self.curve.at(np.ones(1)) - 1) * (self.kind is not Kind.EXPENSE)
        )


def padded(by_year: Floats, years: int) -> Floats:
    return np.append(by_year, np.zeros(years - len(by_year)))
