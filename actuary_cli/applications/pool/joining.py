"""The reinsurer's position from the year in which newcomers join."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from actuary_cli.applications.pool.closed import Intake
from actuary_cli.applications.pool.fund import FundTerms, SimulatedMean, moments, top_ups
from actuary_cli.applications.pool.members import MemberBlock
from actuary_cli.applications.pool.paths import MemberPaths, SimulationPlan
from actuary_cli.applications.pool.transitions import MemberGroups, MemberStreams
from actuary_cli.arrays import Floats, Ints
from actuary_cli.stochastic.blocks import PathBlock

OLD, NEW = 0, 1


@dataclass(frozen=True, eq=False)
class EarlierIntake:
    """An intake some years after it joined, with its fund at the minimum."""

    intake: Intake
    elapsed: int
    simulated: bool
    """Whether to average over the compositions that it may have by now, or take the expected one."""

    @cached_property
    def _present(self) -> list[tuple[MemberBlock, Floats, Floats | Ints]]:
        """The members whose business still runs, their basic premiums, and counts by state and group."""
        count = MemberBlock.expected_counts if self.simulated else MemberBlock.whole_counts
        return [
            (members, basic, count(members, self.elapsed))
            for members, basic in zip(self.intake.members, self.intake.basic, strict=True)
            if members.years > self.elapsed
        ]

    @cached_property
    def basic_value(self) -> float:
        """The value of the basic premiums still to come."""
        if self.intake.pays_at_once:
            return 0.0
        interest = self.intake.cover.reinsurer_interest
        return sum(
            self._total(members, counts, members.annuities(interest) * basic)
            for members, basic, counts in self._present
        )

    @cached_property
    def benefit_value(self) -> float:
        """The value of the benefits still to come: what doubling them would add to the reserves."""
        return sum(
            self._total(members, counts, members.benefit_values) for members, _, counts in self._present
        )

    def _total(self, members: MemberBlock, counts: Floats | Ints, values: Floats) -> float:
        groups = members.groups
        return float((values[:, self.elapsed, groups.point] * counts * groups.sum_insured).sum())

    def lives(self, loading: float) -> list[MemberStreams]:
        cover, found = self.intake.cover, []
        for members, _, counts in self._present:
            streams = {"deficit": members.deficit(cover, loading), "rise": members.deficit_of_benefits(cover)}
            lives = members.with_streams(streams)
            found.append(replace(lives, unseen=self.elapsed) if self.simulated else self._now(lives, counts))
        return found

    def _now(self, lives: MemberStreams, counts: Floats | Ints) -> MemberStreams:
        transitions = lives.transitions.after(self.elapsed)
        group, state = np.nonzero(counts.T * (transitions.years[lives.groups.point] > 0)[:, None])
        point, sum_insured = lives.groups.point[group], lives.groups.sum_insured[group]
        groups = MemberGroups(point, state, sum_insured, counts[state, group].astype(np.int64))
        return MemberStreams(
            transitions, groups, {name: each[:, self.elapsed :] for name, each in lives.streams.items()}
        )


@dataclass(frozen=True, eq=False)
class EntrySimulation:
    """Earlier members and newcomers. Each set keeps its paths from one question to the next."""

    old: MemberPaths
    new: MemberPaths
    cover: FundTerms
    purpose: tuple[int, ...]

    def recoveries(self, simulation: SimulationPlan) -> tuple[float, SimulatedMean]:
        """The value of the earlier members' recoveries, and what the newcomers add to it."""
        before, added = sum(simulation.run(_added_recoveries, self), np.zeros((2, 3)))
        return SimulatedMean.of(before, simulation.paths).value, SimulatedMean.of(added, simulation.paths)

    def cost_of_increases(self, increases: Floats, simulation: SimulationPlan) -> Floats:
        """What each rise in the earlier members' benefits adds to the value of everyone's recoveries."""
        sums = sum(simulation.run(_recoveries_by_increase, (self, increases)), np.zeros(len(increases)))
        return sums / simulation.paths

    def gaps(self, streams: Sequence[str], block: PathBlock) -> tuple[list[Floats], Floats]:
        """The earlier members' gaps by stream, and the newcomers', over the same years."""
        years = max(self.old.years, self.new.years)

        def padded(deficits: Floats) -> Floats:
            return self.cover.gaps(np.pad(deficits, ((0, years - len(deficits)), (0, 0))))

        old = self.old.totals(streams, block, *self.purpose, OLD)
        new = self.new.totals(["deficit"], block, *self.purpose, NEW)
        return [padded(stream) for stream in old], padded(new[0])


def _added_recoveries(joining: EntrySimulation, block: PathBlock) -> Floats:
    (old,), new = joining.gaps(["deficit"], block)
    before, after = (joining.cover.recoveries(top_ups(gaps)) for gaps in (old, old + new))
    batch = max(joining.old.batch, joining.new.batch)
    return np.stack([moments(before, batch), moments(after - before, batch)])


def _recoveries_by_increase(task: tuple[EntrySimulation, Floats], block: PathBlock) -> Floats:
    joining, increases = task
    (old, rise), new = joining.gaps(["deficit", "rise"], block)
    together = old + new
    sums = [joining.cover.recoveries(top_ups(together + step * rise)).sum() for step in (0, *increases)]
    return np.array([each - sums[0] for each in sums[1:]])
