"""What a payment is, on what condition it is made, and when."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import Literal, TypeAlias

from actuary_cli.arrays import Floats
from actuary_cli.basis.lookup import Lookup
from actuary_cli.basis.mortality import Mortality
from actuary_cli.contracts.timing import Timing

Transition: TypeAlias = tuple[int, int]
"""The states in which a policy begins and ends a step of the projection."""
FixedBasis: TypeAlias = Literal["basis", "best-estimate"] | Lookup[Mortality]


class Kind(StrEnum):
    PREMIUM = "premium"
    COMMISSION = "commission"
    EXPENSE = "expense"
    DEATH = "death"
    ANNUITY = "annuity"
    LUMP_SUM = "lump-sum"
    """Paid on a transition other than death."""
    MATURITY = "maturity"
    SURRENDER = "surrender"
    RESERVE = "reserve"
    """A reserve that passes between cedent and reinsurer, or stands in a treaty's yearly result."""

    @property
    def sign(self) -> int:
        """Turns an amount into outgo."""
        return -1 if self is Kind.PREMIUM else 1


CLAIMS = frozenset({Kind.DEATH, Kind.ANNUITY, Kind.LUMP_SUM})
BENEFITS = CLAIMS | {Kind.MATURITY, Kind.SURRENDER, Kind.RESERVE}


@dataclass(frozen=True)
class Condition:
    """The policy begins a step in the state `origin`, and ends it in one of `targets` (None: in any)."""

    origin: int
    targets: frozenset[int] | None = None
    lapse: bool = False
    """Whether it must also lapse at the end of the step."""
    stream: Hashable = None
    """Names a multi-state payment whose average over a step depends on the rates."""
    incidental: bool = False
    """Whether that payment comes only from a state that the policy passes through within the step."""

    @classmethod
    def of(cls, origin: int, target: int, lapse: bool = False) -> "Condition":
        return cls(origin, frozenset([target]), lapse)

    def follows(self, transition: Transition) -> bool:
        return self.origin == transition[0] and (self.targets is None or transition[1] in self.targets)


@dataclass(frozen=True)
class Event:
    """A kind of payment. With an amount for each policy year, it is all that the projection needs to know."""

    kind: Kind
    condition: Condition
    timing: Timing
    rider: str | None = None
    life: int = 0
    """Whose death or survival it is paid for: 0 for the first life, 1 for the second."""
    until: int | None = None
    """Only what arises within this many years of the valuation counts, as under a treaty with a term."""
    fixed: FixedBasis | None = None
    """It is paid as expected on this basis, whoever dies: the fixed leg of a swap."""

    @property
    def shown_late(self) -> bool:
        """Tables of cash flows put benefits at the end of their year or month, and the rest at its start."""
        return self.timing.at_year_end or (self.kind in BENEFITS and not self.timing.at_year_start)


@dataclass(frozen=True)
class Peril:
    """Something for which a sum is at risk: death from one state, or a rider's claim."""

    state: int
    rider: str | None = None
    until: int | None = None
    """As for an `Event`."""


UnitCashFlows: TypeAlias = Mapping[Event, Floats]
"""Amounts by policy year (rows) and model point (columns), per unit of sum or of premium."""
