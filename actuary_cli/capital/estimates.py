"""What a measure is asked for, and what it gives back for each party."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, TypeVar

import numpy as np

from actuary_cli.arrays import Floats
from actuary_cli.capital.portfolio import Portfolio
from actuary_cli.stochastic.blocks import PathBlock, blocks
from actuary_cli.stochastic.distribution import Distribution, Sample, Tail, interval_ranks

Job = TypeVar("Job")

LEVELS = (
    0.0001,
    0.001,
    0.005,
    *(step / 100 for step in range(1, 100)),
    0.9925,
    0.995,
    0.9975,
    0.999,
    0.9995,
    0.9999,
)


@dataclass(frozen=True)
class Settings:
    method: Literal["auto", "exact", "simulation"] = "auto"
    simulations: int = 200_000
    seed: int = 1
    confidence: float = 0.995
    approximate: bool = True

    @property
    def levels(self) -> list[float]:
        return sorted({*LEVELS, self.confidence})


@dataclass(frozen=True, eq=False)
class Estimate:
    tail: Tail
    quantiles: Floats
    """At `Settings.levels`."""
    method: str
    simulations: int | None = None
    contributions: Floats | None = None
    """By policy, adding up to `tail.tvar`."""

    @classmethod
    def of(cls, law: Distribution | Sample, settings: Settings, method: str) -> "Estimate":
        paths = settings.simulations if isinstance(law, Sample) else None
        return cls(law.tail(settings.confidence), law.quantiles(settings.levels), method, paths)

    @property
    def scr(self) -> float:
        return max(self.tail.value_at_risk, 0.0)


def simulated(
    losses_on: Callable[[Job, PathBlock], Floats],
    job: Job,
    settings: Settings,
    size: int,
    portfolio: Portfolio,
    method: str,
) -> tuple[list[Estimate], Floats]:
    """Run every block, and read each party's figures. Also gives the losses, by party and path."""
    low, high = interval_ranks(settings.simulations, settings.confidence)
    if low < 1 or high > settings.simulations:
        portfolio.notes.warn(
            f"{settings.simulations:,} paths are too few for a 95% interval at this confidence: the true "
            "figure may lie beyond every one of them. Raise --simulations."
        )
    paths, losses = blocks(settings.seed, settings.simulations, size), np.zeros((0, 0))
    for block, found in zip(
        paths, portfolio.workers.simulate(losses_on, job, paths, "Simulating"), strict=True
    ):
        if not block.number:
            losses = np.empty((len(found), settings.simulations))
        losses[:, block.first : block.first + block.paths] = found
    estimates = portfolio.workers.map(
        lambda row: Estimate.of(Sample(row), settings, method), list(losses), "Ranking"
    )
    return list(estimates), losses
