"""What every product comes down to: premiums, reserves and yearly amounts per unit sum, for each cell."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np
import polars as pl

from actuary_cli.arrays import Flags, Floats, Ints, ratio
from actuary_cli.basis.assumptions import Basis, BestEstimate
from actuary_cli.basis.mortality import Entrants
from actuary_cli.contracts.chain import Chain, Move, Patterns
from actuary_cli.contracts.events import END, Kind, Timing

CELL_COLUMNS = (
    *("product", "term", "premium_term", "deferral", "age", "duration"),
    *("female", "birth_year", "rating", "state", "state_duration"),
)


@dataclass(frozen=True, eq=False)
class Cells:
    """The distinct kinds of policy within one product: a row each, with the `CELL_COLUMNS`."""

    frame: pl.DataFrame

    def __len__(self) -> int:
        return self.frame.height

    def whole(self, column: str, missing: int = 0) -> Ints:
        return self.frame[column].fill_null(missing).to_numpy().astype(np.intp)

    @cached_property
    def age(self) -> Ints:
        return self.whole("age")

    @cached_property
    def duration(self) -> Ints:
        return self.whole("duration")

    @cached_property
    def entrants(self) -> Entrants:
        female = self.frame["female"].fill_null(False).to_numpy()
        rating = self.frame["rating"].to_numpy()
        return Entrants(female, self.age - self.duration, self.whole("birth_year"), rating)

    def from_now(self, table: Floats, rows: int, fill: float = 0.0) -> Floats:
        """Turn a table by years since issue into one by years since the valuation."""
        since_issue = self.duration + np.arange(rows)[:, None]
        found = np.take(table, np.minimum(since_issue, len(table) - 1) * len(self) + np.arange(len(self)))
        return np.where(since_issue < len(table), found, fill)

    def by_policy_year(self, values: Sequence[float], years: int) -> Floats:
        """Lay out a list by policy year, whose last value repeats, as years from now by cells."""
        return np.take(np.array(values, float), self.duration + np.arange(years)[:, None], mode="clip")


@dataclass(frozen=True, eq=False)
class Terms:
    """A product's promises, by years since issue. Past a cell's `years` nothing is paid and nobody moves."""

    years: Ints
    pricing: Chain
    """Its `start` is each cell's state at the valuation. At issue everyone was in state 0."""
    expected: Chain
    """The same moves on the best-estimate basis."""
    benefits: Patterns
    """Per unit of sum insured."""
    premiums: Patterns
    """Per unit of yearly premium."""


@dataclass(frozen=True, eq=False)
class Projection:
    """As `Terms`, but by years since the valuation, and priced."""

    years: Ints
    pricing: Chain
    expected: Chain
    benefits: Patterns
    premiums: Patterns
    single_premium: Floats
    """The value of the benefits at issue."""
    premium_value: Floats
    """The value at issue of a yearly premium of 1."""
    upkeep_value: Floats
    """The value at issue of a yearly policy expense of 1, with inflation."""
    reserves: Floats
    """By state, time 0 ... years, and cell."""
    since_issue: Floats
    """The sum at risk of state 0 at issue, and then in each policy year."""
    disability_stress: Callable[[float, float, float], Chain] | None = None
    """`expected`, given factors on inception in the first year, on inception later, and on recovery."""

    @property
    def net_premium(self) -> Floats:
        return ratio(self.single_premium, self.premium_value)

    @property
    def in_term(self) -> Flags:
        return np.arange(self.pricing.shape[0])[:, None] < self.years

    def strain(self, move: Move, discount: Floats | None = None) -> Floats:
        """What a move costs beyond staying put, in benefits and reserve: as paid, or at its year's start."""
        return _strain(move, self.benefits, self.reserves, discount)


class Product(Protocol):
    """A kind of policy with its bases. Nothing downstream asks which kind it is."""

    @property
    def name(self) -> str: ...
    @property
    def kind(self) -> str: ...
    @property
    def basis(self) -> Basis: ...
    @property
    def best_estimate(self) -> BestEstimate: ...
    @property
    def revisable(self) -> bool: ...
    @property
    def can_lapse(self) -> bool: ...
    @property
    def assumptions(self) -> Sequence[str]:
        """Approximations to name in the output."""

    def faults(self, cells: Cells) -> Sequence[tuple[Flags, str]]:
        """The cells that cannot be valued, with reason and mend. `{column}` shows a policy's value."""

    def years(self, cells: Cells) -> Ints:
        """How long each cell's cover runs, from issue."""

    def project(self, cells: Cells) -> Projection: ...


def priced(terms: Terms, cells: Cells, basis: Basis) -> Projection:
    """Find premiums by equivalence at issue and reserves by backward recursion, then move to today."""
    span = terms.pricing.shape[0]
    discount = basis.curve.discount(span)
    benefits = terms.pricing.values(terms.benefits, discount)
    premiums = terms.pricing.values(terms.premiums, discount)
    # Zillmer's reserve treats the initial expense as one more benefit that the premiums pay for.
    financed = benefits[0, 0] + (basis.expenses.initial if basis.zillmer else 0)
    reserves = benefits - ratio(financed, premiums[0, 0]) * premiums
    reserves[0, 0] = benefits[0, 0] - financed

    upkeep = np.zeros(len(cells))
    if basis.expenses.policy:
        at_issue = replace(terms.pricing, start=np.zeros(len(cells), np.intp))
        elapsed = np.arange(span)[:, None]
        in_force = at_issue.occupancy[at_issue.living, :-1].sum(axis=0) * (elapsed < terms.years)
        upkeep = (in_force * (1 + basis.expenses.inflation) ** elapsed * discount[:-1, None]).sum(axis=0)

    left = terms.years - cells.duration
    years = int(left.max())

    def moved(chain: Chain) -> Chain:
        moves = {
            move: cells.from_now(chance, years, fill=float(move[0] == move[1]))
            for move, chance in chain.moves.items()
        }
        return replace(chain, moves=moves)

    def remaining(patterns: Patterns) -> Patterns:
        return {event: cells.from_now(amounts, years) for event, amounts in patterns.items()}

    pricing = moved(terms.pricing)
    return Projection(
        years=left,
        pricing=pricing,
        expected=pricing if terms.expected is terms.pricing else moved(terms.expected),
        benefits=remaining(terms.benefits),
        premiums=remaining(terms.premiums),
        single_premium=benefits[0, 0].copy(),
        premium_value=premiums[0, 0].copy(),
        upkeep_value=upkeep,
        reserves=np.stack([cells.from_now(state, years + 1) for state in reserves]),
        since_issue=_at_risk_since_issue(terms, reserves),
    )


def _strain(move: Move, benefits: Patterns, reserves: Floats, discount: Floats | None = None) -> Floats:
    origin, target = move
    paid: list[tuple[Timing, Floats]] = [(END, reserves[target, 1:] - reserves[origin, 1:])]
    for event, amounts in benefits.items():
        if difference := event.follows(move) - event.follows((origin, origin)):
            paid.append((event.timing, amounts * difference))
    return np.asarray(
        sum(cost if discount is None else cost * when.within_year(discount) for when, cost in paid)
    )


def _at_risk_since_issue(terms: Terms, reserves: Floats) -> Floats:
    dead = terms.pricing.dead
    if dead is None:
        return np.zeros(reserves.shape[1:])
    on_death = sum(
        amounts[0]
        for event, amounts in terms.benefits.items()
        if event.kind is Kind.DEATH and event.origin == 0
    )
    at_issue = on_death + reserves[dead, 0] - reserves[0, 0]
    return np.vstack([at_issue, _strain((0, dead), terms.benefits, reserves)])
