"""What the rules are given, and what they give back."""

from dataclasses import dataclass


@dataclass(frozen=True)
class RiskAppetite:
    """The insurer's means, and its appetite for risk."""

    current: float | None = None
    fund: float = 0.0
    """K."""
    safety: float = 3.0
    """ε."""
    ruin_exponent: float = 10.0
    """B."""
    cost_of_capital: float = 0.06
    confidence: float = 0.995


@dataclass(frozen=True)
class RuleResult:
    """A rule's retention. Where it has no positive and finite one, the note says why."""

    retention: float | None
    note: str = ""
    unlimited: bool = False
    """The rule would keep every life whole."""


NO_MARGIN = RuleResult(
    None, "The reinsurer charges no more than the expected claims, so keeping saves nothing."
)
