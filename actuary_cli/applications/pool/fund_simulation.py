"""Run a closed collective's fund under several safety loadings, all on the same paths."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from actuary_cli.applications.pool.fund import FundTerms, SimulatedMean, moments, top_ups
from actuary_cli.applications.pool.members import MemberBlock
from actuary_cli.applications.pool.paths import MemberPaths, SimulationPlan
from actuary_cli.applications.pool.ruin import RuinCover, RuinPrice
from actuary_cli.arrays import Floats
from actuary_cli.stochastic.blocks import PathBlock

# Quantiles need whole paths in memory, so they come from the first ones only.
KEPT_PATHS = 20_000


@dataclass(frozen=True)
class FundPath:
    """By time 0 ... years."""

    minimum: Floats
    mean: Floats
    recovery: Floats
    shortfall: Floats
    """The probability that the fund is below its minimum, were there no reinsurance."""
    shortfall_so_far: Floats
    """The probability that it has been, then or earlier."""
    sample: Floats
    """The reinsured fund on the kept paths, by time and path."""


@dataclass(frozen=True, eq=False)
class _FundTask:
    """Streams hold the figures at the first loading; the others add a multiple of the premiums."""

    paths: MemberPaths
    cover: FundTerms
    extra_loadings: Floats
    ruin: RuinCover | None
    kept_paths: int
    purpose: tuple[int, ...]
    rounding: float


@dataclass(frozen=True, eq=False)
class FundSimulation:
    """Methods take the position of a loading among those tried."""

    _members: Sequence[MemberBlock]
    _task: _FundTask
    _paths: int
    _sums: dict[str, Floats]
    _kept: dict[str, Floats]

    def recoveries(self, loading: int) -> SimulatedMean:
        """Their expected present value."""
        found = SimulatedMean.of(self._sums["recoveries"][loading], self._paths)
        return found if found.value > self._task.rounding else SimulatedMean(0.0)

    def shortfall_probability(self, loading: int) -> float:
        return float(self._sums["short_so_far"][loading, -1] / self._paths)

    def ruin_price(self, loading: int) -> RuinPrice | None:
        return RuinCover.price(self._sums["ruin"][loading], self._paths) if self._task.ruin else None

    def fund(self, loading: int) -> FundPath:
        cover, kept = self._task.cover, self._kept
        gaps = kept["deficit"] - self._task.extra_loadings[loading] * kept.get("income", 0)
        discount, factor = cover.fund_discount(len(gaps)), 1 + cover.solvency_margin
        minimum = np.zeros(len(gaps) + 1)
        for members in self._members:
            minimum[: members.years + 1] += factor * members.expected_reserves()
        later = factor * kept["reserve"] + (top_ups(gaps) - gaps) / discount[:, None]
        gap, paid_in, short, short_so_far = (
            self._sums[name][loading] / self._paths for name in ("gap", "paid_in", "short", "short_so_far")
        )
        return FundPath(
            minimum=minimum,
            mean=minimum + np.append(0, (paid_in - gap) / discount),
            recovery=np.append(0, np.diff(paid_in, prepend=0) / discount),
            shortfall=np.append(0, short),
            shortfall_so_far=np.append(0, short_so_far),
            sample=np.vstack([np.full(later.shape[1], minimum[0]), later]),
        )


def simulate_fund(
    collective: Sequence[MemberBlock],
    cover: FundTerms,
    loadings: Sequence[float],
    simulation: SimulationPlan,
    *,
    ruin: RuinCover | None = None,
    keep_fund: bool = False,
) -> FundSimulation:
    lives = [
        members.with_streams(_streams(members, cover, loadings, ruin, keep_fund)) for members in collective
    ]
    rounding = sum(members.groups.total(members.rounding) for members in collective)
    extra = np.array(loadings) - loadings[0]
    task = _FundTask(
        MemberPaths(lives, simulation),
        cover,
        extra,
        ruin,
        KEPT_PATHS * keep_fund,
        simulation.purpose,
        rounding,
    )
    sums: dict[str, Floats] = {}
    samples = []
    for block_sums, sample in simulation.run(_run_block, task):
        sums = {name: sums.get(name, 0) + value for name, value in block_sums.items()}
        if sample:
            samples.append(sample)
    kept = {name: np.hstack([sample[name] for sample in samples]) for name in (samples or [{}])[0]}
    return FundSimulation(collective, task, simulation.paths, sums, kept)


def _streams(
    members: MemberBlock, cover: FundTerms, loadings: Sequence[float], ruin: RuinCover | None, keep_fund: bool
) -> dict[str, Floats]:
    """Each stream costs time on every path, so none is made that will not be used."""
    transitions, several = members.transitions, len(loadings) > 1
    streams = {"deficit": members.deficit(cover, loadings[0])}
    if several:
        streams["income"] = members.income(cover.fund_interest)
    if keep_fund:
        streams["reserve"] = members.reserves[transitions.target, 1:]
    if ruin:
        streams["loss"] = members.benefits(0) - (1 + loadings[0]) * members.income(0)
    if ruin and several:
        streams["premiums"] = members.income(0)
    return streams


def _run_block(task: _FundTask, block: PathBlock) -> tuple[dict[str, Floats], dict[str, Floats]]:
    keep = block.first < task.kept_paths
    names = [name for name in task.paths.collective[0].streams if keep or name != "reserve"]
    totals = dict(zip(names, task.paths.totals(names, block, *task.purpose), strict=True))
    for name in {"deficit", "income"} & set(names):
        totals[name] = task.cover.gaps(totals[name])
    by_loading = [_sums(task, totals, extra) for extra in task.extra_loadings]
    sums = {name: np.stack([each[name] for each in by_loading]) for name in by_loading[0]}
    return sums, {name: totals[name] for name in names if keep and name in ("deficit", "income", "reserve")}


def _sums(task: _FundTask, totals: dict[str, Floats], extra: float) -> dict[str, Floats]:
    gaps = totals["deficit"] - extra * totals["income"] if extra else totals["deficit"]
    paid_in = top_ups(gaps)
    sums = {
        "recoveries": moments(task.cover.recoveries(paid_in), task.paths.batch),
        "gap": gaps.sum(axis=1),
        "paid_in": paid_in.sum(axis=1),
        "short": np.array([np.count_nonzero(year > task.rounding) for year in gaps], float),
        "short_so_far": np.array([np.count_nonzero(year > task.rounding) for year in paid_in], float),
    }
    if task.ruin:
        losses = totals["loss"] - extra * totals["premiums"] if extra else totals["loss"]
        sums["ruin"] = task.ruin.sums(losses, task.cover, task.rounding, task.paths.batch)
    return sums
