"""The steps that a risk unit takes when an accident strikes one of its people."""

from dataclasses import dataclass

import numpy as np

from actuary_cli.arrays import Floats, Ints, distinct
from actuary_cli.capital.accidents import CatastropheEvents
from actuary_cli.capital.one_year.sums_at_risk import ALWAYS, SumsAtRisk, joint
from actuary_cli.capital.risks import Shocks


@dataclass(frozen=True, eq=False)
class StepsTaken:
    """Entries of a sparse table: on this path, or in this accident, a step is taken this many times."""

    where: Ints
    step: Ints
    times: Floats


def of_victims(
    sums: SumsAtRisk, unit: Ints, strikes: CatastropheEvents, shocks: Shocks, generator: np.random.Generator
) -> tuple[StepsTaken, StepsTaken]:
    """All that the units which are struck take on each path, and what each accident makes them take.

    `unit` gives each victim's among `sums`.
    A victim claims on the policies in force at the time of the accident. On the others, and for a partner who
    is not struck, the year's own death rates decide. Those deaths are no part of the accident's claims.
    """
    victims, thresholds = strikes.victims, sums.thresholds
    if not len(victims.life):
        nothing = StepsTaken(np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0))
        return nothing, nothing
    example, struck = distinct(victims.path, victims.life, victims.copy)
    time, event = np.full((2, len(example)), np.inf), np.full((2, len(example)), -1)
    time[strikes.member, struck], event[strikes.member, struck] = strikes.time[strikes.event], strikes.event
    first, end = (np.searchsorted(sums.unit, unit[example], side) for side in ("left", "right"))
    copy = np.repeat(np.arange(len(example)), end - first)
    step = np.arange(len(copy)) + (end - np.cumsum(end - first))[copy]
    ends, path, person = sums.ends[:, step], victims.path[example][copy], [0, 0, 1]

    uniform = generator.random((2, len(example)))[person][:, copy]
    factor = shocks.factor[0][shocks.row(thresholds.age[ends]), path]
    usual, pandemic = (thresholds.at(factor, bool(each), ends) for each in (False, shocks.excess.any()))
    by_rates = uniform < np.where(shocks.excess[0, path] > 0, pandemic, usual)
    by_accident = (time[person][:, copy] < thresholds.struck_before[ends]) | (ends == ALWAYS)
    on_paths = StepsTaken(path, step, joint(*(1.0 * (by_rates | by_accident))))

    leader = time.argmin(axis=0)[copy]
    earlier = joint(*(1.0 * ((by_accident & (np.array(person)[:, None] == leader)) | (ends == ALWAYS))))
    later = np.flatnonzero(event[1 - leader, copy] >= 0)
    return on_paths, StepsTaken(
        np.append(event[leader, copy], event[1 - leader, copy][later]),
        np.append(step, step[later]),
        np.append(earlier, (joint(*(1.0 * by_accident)) - earlier)[later]),
    )
