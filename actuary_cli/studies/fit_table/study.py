"""`fit table`: from an experience to a graduated table."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np

from actuary_cli.errors import InputError
from actuary_cli.fitting.graduation import goodness, smoothers
from actuary_cli.fitting.graduation.criteria import CRITERIA
from actuary_cli.fitting.graduation.curves import RateFormula
from actuary_cli.fitting.graduation.dynamic import dynamic_regression
from actuary_cli.fitting.graduation.experience import Experience, Graduation
from actuary_cli.fitting.graduation.parametric import fit_curve
from actuary_cli.fitting.graduation.terms import AgeScale
from actuary_cli.inputs.configuration.schema.fitting import TableOptions
from actuary_cli.inputs.files import Files
from actuary_cli.inputs.loaders.experience.table import Observations, load_observations
from actuary_cli.inputs.loaders.experience.tally import experience_facts
from actuary_cli.notes import Notes
from actuary_cli.outputs.result import Result
from actuary_cli.outputs.summary import Facts
from actuary_cli.studies.fit_table.against import against_standard
from actuary_cli.studies.fit_table.results import Judged, headline, tables
from actuary_cli.studies.fit_table.summary import summary

METHODS: Mapping[str, Callable[[Experience, TableOptions], Graduation]] = {
    "whittaker": lambda data, given: smoothers.whittaker(data, given.smoothing, given.differences),
    "moving-average": lambda data, given: smoothers.moving_average(data, given.weights or [1] * given.window),
    "spencer": lambda data, _: smoothers.moving_average(data, smoothers.SPENCER),
    "spline": lambda data, given: smoothers.cubic_spline(data, given.knot_ages or given.knots),
    "copas-haberman": lambda data, given: smoothers.kernel_average(
        data, given.kernel, given.bandwidth, by_exposure=True
    ),
    "nadaraya-watson": lambda data, given: smoothers.kernel_average(
        data, given.kernel, given.bandwidth, by_exposure=False
    ),
    "local-polynomial": lambda data, given: smoothers.local_polynomial(
        data, given.degree, given.kernel, given.bandwidth
    ),
    "dynamic": lambda data, given: dynamic_regression(data, _curve(given), given.discount),
}
"""Those that are not one fixed curve."""


def fit_table(data: str | PathLike[str], **options: Any) -> Result:
    """Graduate the experience in the file `data`, and test the fit.

    The options are those of `actuary fit table`, with underscores for hyphens:
    `fit_table("deaths.csv", order=(1, 2), centre=70, scale=50, ages=(50, 95))`.
    The result has the tables `table`, `parameters`, `tests` and `groups`, and `against` if asked for.
    """
    given, notes = TableOptions.of({"data": data, **options}), Notes()
    files = Files(notes)
    observations = load_observations(given, files)
    _check_shape(observations, given)
    experience = observations.experience
    if given.is_curve:
        graduation = fit_curve(experience, _curve(given), CRITERIA[given.criterion])
    else:
        graduation = METHODS[given.method](experience, given)
    judged = _judged(observations, _within_bounds(graduation, experience, given, notes), given, notes)
    standard = against_standard(observations, given, files)
    _note_limits(judged, given, notes)
    found = tables(judged, standard, notes)
    return Result(
        "fit table",
        "Graduation",
        found,
        headline(judged, standard),
        [*summary(judged, standard, found["table"]), Facts(experience_facts(notes), "The file")],
        given.resolved(),
        notes,
    )


def _curve(given: TableOptions) -> RateFormula:
    rescaled = (given.centre, given.scale) != (0, 1) and given.method != "fractional"
    polynomials = given.polynomials or ("chebyshev" if rescaled else "powers")
    return RateFormula(
        (given.order[0], given.order[1]),
        AgeScale(given.age_offset, given.centre, given.scale, polynomials),
        logit=given.method == "lgm",
        powers=tuple(given.powers or ()) if given.method == "fractional" else None,
        duration_powers=tuple(given.duration_powers or ()),
        interaction=given.interaction,
    )


def _check_shape(observations: Observations, given: TableOptions) -> None:
    two_way = observations.starts is not None
    # A smoother fills in the ages between bands, if they stand on whole ages. A moving average cannot.
    fills_in = observations.whole_ages.all() and given.method not in ("moving-average", "spencer")
    if not given.is_curve and (two_way or (observations.banded and not fills_in)):
        raise InputError(
            f"{given.method} smooths along single ages, and {given.data} has "
            f"{'durations' if two_way else 'bands of ages'}; use gm, lgm or fractional"
            + ", or keep one duration with --where and leave that column unread with --columns duration="
            * two_way,
            key="--method",
        )
    for key in ("duration_powers", "interaction"):
        if not two_way and key in given.model_fields_set:
            raise InputError(
                f"has no effect, since {given.data} has no durations; remove it",
                key=f"--{key.replace('_', '-')}",
            )


def _within_bounds(
    graduation: Graduation, experience: Experience, given: TableOptions, notes: Notes
) -> Graduation:
    bounded = np.clip(graduation.fitted, 0, 1 if given.probabilities else None)
    for outside, where, limit in (
        (graduation.fitted < 0, "below", 0),
        (graduation.fitted > bounded, "above", 1),
    ):
        if (ages := np.unique(experience.ages[outside])).size:
            span = (
                f"age {ages[0]:g}" if len(ages) == 1 else f"{len(ages)} ages from {ages[0]:g} to {ages[-1]:g}"
            )
            notes.warn(
                f"The fit falls {where} {limit} at {span}, where the table has {limit}. Narrow --ages, or "
                "change the method."
            )
    return replace(graduation, fitted=bounded)


def _judged(observations: Observations, graduation: Graduation, given: TableOptions, notes: Notes) -> Judged:
    tested = graduation.kept & observations.experience.observed
    experience = observations.experience.only(tested)
    rates = graduation.fitted[tested]
    expected = experience.exposure * rates
    if not expected.any():
        raise InputError(
            f"{given.method} expects no events at the ages that it keeps; try whittaker", key="--method"
        )
    groups = goodness.group_cells(experience, expected, given.min_expected, given.variance_ratio)
    verdicts = goodness.run_tests(experience, expected, groups, graduation.degrees_used)
    if len(groups.actual) <= max(graduation.degrees_used, 2):
        notes.warn(
            f"The events are too few for all the tests: they fill {len(groups.actual)} of the groups of "
            f"{given.min_expected:g} expected."
        )
    return Judged(observations, graduation, given.probabilities, experience, rates, groups, verdicts)


def _note_limits(judged: Judged, given: TableOptions, notes: Notes) -> None:
    if not given.probabilities:
        notes.assume("Each fitted intensity holds for its whole year of age, so qx = 1 − exp(−fitted).")
    if given.variance_ratio != 1 and given.is_curve:
        notes.assume(
            "The variance ratio applies to the tests. To allow for it in the standard errors, multiply them "
            f"by {np.sqrt(given.variance_ratio):.3f}."
        )
    if judged.observations.banded and given.method in ("copas-haberman", "nadaraya-watson"):
        notes.warn(
            f"{given.method} flattens the rates within each band, so they err high at its first ages and low "
            "at its last if they rise with age. Use gm, whittaker or local-polynomial."
        )
    if lost := int((~judged.graduation.kept).sum()):
        notes.assume(f"The moving average gives no rate at {lost} ages at the ends, and they are not tested.")
