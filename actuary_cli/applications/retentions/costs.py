"""What each retention costs, worked out once."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass

from actuary_cli.applications.retentions.appetite import RiskAppetite
from actuary_cli.applications.retentions.claims import RetainedClaims
from actuary_cli.applications.retentions.lives import LivesAtRisk, RetainedPosition
from actuary_cli.stochastic.blocks import Workers

# Claims that equal the means at hand ruin nobody, though round-off may put them this share above.
TIE = 1e-10
# Below this a probability is the round-off of the Fourier transform.
SMALLEST_PROBABILITY = 1e-12


@dataclass(frozen=True)
class RetentionCost(RetainedPosition):
    retention: float
    bad_year_cost: float
    scr: float
    total_cost: float
    ruin_probability: float
    shortfall: float
    """The quantile of the claims less K + Σ Q·U. Unlike the probability of ruin, it has no jumps."""

    @property
    def safe(self) -> bool:
        """Whether ruin is no likelier than the confidence level allows."""
        return self.shortfall <= 0


class CostCurve:
    """Remembers every retention that the table or a search has asked about."""

    def __init__(
        self, lives: LivesAtRisk, claims: RetainedClaims, terms: RiskAppetite, workers: Workers
    ) -> None:
        self.lives, self.claims, self.terms, self.workers = lives, claims, terms, workers
        self._known: dict[float, RetentionCost] = {}

    def at(self, retention: float) -> RetentionCost:
        if retention not in self._known:
            self._known[retention] = self._work_out(retention)
        return self._known[retention]

    @property
    def today(self) -> RetentionCost:
        """At the current retention, or else with no reinsurance."""
        return self.at(self.lives.largest if self.terms.current is None else self.terms.current)

    def of(self, retentions: Iterable[float], label: str) -> list[RetentionCost]:
        return list(self.workers.map(self.at, sorted(set(retentions)), label))

    def curve(self) -> list[RetentionCost]:
        """All that is known, in rising order up to the largest sum at risk, past which nothing changes."""
        return [
            self._known[retention] for retention in sorted(self._known) if retention <= self.lives.largest
        ]

    def _work_out(self, retention: float) -> RetentionCost:
        terms, position = self.terms, self.lives.position(retention)
        deviation = self.claims.deviation(retention)
        at_risk = float(deviation.quantiles([terms.confidence])[0])
        cushion = terms.fund + position.margin
        cushion += TIE * (cushion + position.expected_claims)
        ruin, scr = deviation.above(cushion), max(at_risk, 0.0)
        return RetentionCost(
            **asdict(position),
            retention=retention,
            bad_year_cost=position.mean_cost + terms.safety * position.std_dev,
            scr=scr,
            total_cost=position.mean_cost + terms.cost_of_capital * scr,
            ruin_probability=min(ruin, 1.0) if ruin >= SMALLEST_PROBABILITY else 0.0,
            shortfall=at_risk - cushion,
        )
