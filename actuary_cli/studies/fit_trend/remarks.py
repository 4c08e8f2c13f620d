"""The warnings and assumptions of `fit trend`."""

from collections.abc import Sequence

import numpy as np

from actuary_cli.fitting.closing import describe_closing
from actuary_cli.fitting.trends.choice import CandidateModel
from actuary_cli.fitting.trends.predictor import with_deaths
from actuary_cli.fitting.trends.projection import TrendProjection
from actuary_cli.inputs.wording import listed
from actuary_cli.notes import Notes

SHORT_HISTORY = 15
SUSPECT_RISE = 1.5
"""A projected rate this many times the last fitted one is more likely noise than trend."""
SUSPECT_COHORT_RANGE = 3.0
"""Real cohorts differ by tens of per cent. A range of e³ between them is offsetting something else."""


def note_choice(candidates: Sequence[CandidateModel], notes: Notes, *, named: bool) -> None:
    """Say why each model was passed over. That is a warning only if the user asked for it by name."""
    chosen, *others = candidates
    if chosen.failed:
        rivals = " No model passes, and this one fails by the least." if others else ""
        notes.warn(
            f"The projection of {chosen.name} is not plausible: {_findings(chosen)}.{rivals} Before using "
            "the table, leave out the ages with few deaths by --ages, or try other --years, a shorter "
            f"--horizon or {'--model all' if named else '--clip'}."
        )
    for other in others:
        if other.failed:
            say = notes.warn if named else notes.assume
            say(f"{other.name} is not projected: {_findings(other)}.")
        elif other.poor_back_test and other.projection.fit.bic < chosen.projection.fit.bic:
            assert chosen.back_test
            error = f"an error of {other.back_test.error:.1%}" if other.back_test else "no fit"
            notes.assume(
                f"{other.name} has a lower BIC but is not projected: its back-test gave {error}, against "
                f"{chosen.back_test.error:.1%} for {chosen.name}."
            )


def _findings(candidate: CandidateModel) -> str:
    return "; ".join(check.finding for check in candidate.failed)


def note_assumptions(projection: TrendProjection, notes: Notes) -> None:
    fit, population = projection.fit, projection.fit.population
    cohorts = ", and the cohort effect an ARIMA(1,1,0) with drift" if projection.arima else ""
    notes.assume(
        f"The projection starts from the {projection.jump_off} rates of {population.years[-1]}. The period "
        f"indices follow a random walk with drift{cohorts}."
    )
    if population.banded:
        notes.assume(
            "Each band's rate is taken to hold at its middle age, and single ages are interpolated on the "
            "scale of the link. The oldest bands hold more young lives than old, so those rates err low."
        )
    notes.assume(describe_closing(int(projection.fitted_ages[-1])))
    notes.assume(f"The table ends in {projection.years[-1]}, and its last rates serve for later years.")
    notes.assume(
        "The range of life expectancy allows for the noise in the indices and in their drift, not for a "
        "wrong model."
    )
    if fit.link == "logit":
        notes.assume(
            "Initial exposure is the central exposure plus half the deaths, and never less than the deaths."
        )
    if fit.model.level and (barren := population.ages[~with_deaths(population, "age")]).size:
        notes.warn(
            f"Nobody died at age {listed(barren)}, so the nearest age with deaths lends its parameters."
        )
    if projection.arima and not with_deaths(population, "cohort").all():
        notes.assume(
            "A cohort that is clipped or has no deaths takes the nearest one's effect; the youngest are "
            "projected."
        )


def warn_of_doubts(projection: TrendProjection, notes: Notes) -> None:
    fit, population = projection.fit, projection.fit.population
    known = len(population.years)
    if known < SHORT_HISTORY:
        notes.warn(
            f"{known} years say little about a trend, and its variance may be much larger than the estimate."
        )
    rates = projection.fitted_rates
    if (rising := projection.fitted_ages[rates[:, -1] > SUSPECT_RISE * rates[:, known - 1]]).size:
        notes.warn(
            f"The projected rates rise by over {SUSPECT_RISE - 1:.0%} at age {listed(rising)}. Check that "
            "this is a trend, and not noise or a model that does not suit these ages."
        )
    if (
        "gamma" in fit.effects
        and np.ptp(fit.effects["gamma"]) * np.mean(fit.effects.get("beta3", 1)) > SUSPECT_COHORT_RANGE
    ):
        mend = "--no-cohort-trend" if fit.model.name == "rh" else "fewer --ages or a larger --clip"
        notes.warn(
            f"The cohort effects of {fit.model.name} are very large and offset its other terms, which makes "
            f"its projection fragile. Try {mend}."
        )
