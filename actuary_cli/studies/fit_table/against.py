"""`fit table --against`: actual over expected on a standard table."""

from dataclasses import dataclass

import numpy as np

from actuary_cli.arrays import Floats
from actuary_cli.basis.mortality import Entrants, Mortality
from actuary_cli.errors import InputError
from actuary_cli.fitting.graduation.experience import Experience
from actuary_cli.fitting.graduation.goodness import PooledAges, group_cells
from actuary_cli.fitting.graduation.standard import Comparison, compare
from actuary_cli.inputs.configuration.schema.fitting import TableOptions
from actuary_cli.inputs.files import Files
from actuary_cli.inputs.loaders.experience.table import Observations
from actuary_cli.inputs.loaders.mortality.loading import load_mortality

KEY = "--against"


@dataclass(frozen=True, eq=False)
class Standard:
    name: str
    experience: Experience
    """The part that the table covers."""
    comparison: Comparison
    groups: PooledAges

    @property
    def actual_over_expected(self) -> float:
        return float(self.groups.actual.sum() / self.groups.expected.sum())


def against_standard(observations: Observations, given: TableOptions, files: Files) -> Standard | None:
    if given.against is None:
        return None
    known = observations.sex == "female" if observations.sex in ("male", "female") else None
    mortality = load_mortality(given.against, KEY, files, [known])
    experience = observations.experience.only(observations.experience.observed)
    female = _is_female(mortality, observations.sex, files)
    rates = _rates(mortality, experience, female, _year(mortality, observations, given, files))
    covered = (rates > 0) & (rates < 1)
    if not experience.events[covered].any():
        raise InputError(
            f"{mortality.name} has no rates at the ages with events; choose another table", key=KEY
        )
    if not covered.all():
        files.notes.warn(
            f"{mortality.name} has no rate between 0 and 1 at {len(np.unique(experience.ages[~covered]))} of "
            f"the ages, such as {experience.ages[~covered][0]:g}. They are left out of the comparison."
        )
    experience = experience.only(covered)
    comparison = compare(
        experience, rates[covered], initial=given.probabilities, variance_ratio=given.variance_ratio
    )
    groups = group_cells(experience, comparison.expected, given.min_expected, given.variance_ratio)
    sex = f", {'female' if female else 'male'}" if mortality.needs_sex else ""
    return Standard(mortality.name + sex, experience, comparison, groups)


def _is_female(mortality: Mortality, sex: str | None, files: Files) -> bool:
    if mortality.needs_sex and sex == "total":
        raise InputError(
            f"{mortality.name} has rates for each sex; compare one at a time with --sex, or blend them with "
            "--against '{table: NAME, male_share: 0.5}'",
            key=KEY,
        )
    if mortality.needs_sex and sex is None:
        files.notes.warn(
            f"The experience is compared with the men's rates of {mortality.name}. Say whose it is with "
            "--sex."
        )
    return sex == "female"


def _year(mortality: Mortality, observations: Observations, given: TableOptions, files: Files) -> int:
    if not mortality.generational:
        if given.against_year:
            raise InputError(
                f"has no effect, since {mortality.name} is the same in every year; remove it",
                key="--against-year",
            )
        return 0
    year = given.against_year or observations.year
    if year is None:
        raise InputError(f"{mortality.name} changes with the calendar year; add --against-year YEAR", key=KEY)
    files.notes.assume(f"All the experience is compared with the rates of {mortality.name} for {year}.")
    return year


def _rates(mortality: Mortality, experience: Experience, female: bool, year: int) -> Floats:
    """Ultimate rates: each life is taken to have entered before the select period, if there is one."""
    select = mortality.table.select
    elapsed = 0 if select is None else select.shape[2]

    def at(ages: Floats) -> Floats:
        whole = ages.astype(np.intp)
        lives = Entrants(np.full(len(ages), female), whole - elapsed, year - whole, np.ones(len(ages)))
        found: Floats = mortality.decrement(lives, elapsed + 1)[-1]
        return found

    return (at(np.floor(experience.ages)) + at(np.ceil(experience.ages))) / 2
