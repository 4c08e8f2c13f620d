"""The tables and headline figures of `fit table`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from actuary_cli.arrays import Floats, ratio
from actuary_cli.fitting.closing import CLOSING_AGE, closing_rates, describe_closing
from actuary_cli.fitting.graduation.criteria import log_likelihood
from actuary_cli.fitting.graduation.experience import Experience, Graduation, Parameter
from actuary_cli.fitting.graduation.goodness import PooledAges, Verdict, third_differences
from actuary_cli.inputs.loaders.experience.table import Observations
from actuary_cli.notes import Notes
from actuary_cli.studies.fit_table.against import Standard

FALLING = 0.8
"""Below this share of the highest rate, the last one is a poor start for closing the table."""


@dataclass(frozen=True, eq=False)
class Judged:
    """A graduation with its tests."""

    observations: Observations
    graduation: Graduation
    probabilities: bool
    tested: Experience
    """The cells with both exposure and a fitted rate, which is in `rates`."""
    rates: Floats
    groups: PooledAges
    verdicts: Sequence[Verdict]

    @property
    def log_likelihood(self) -> float | None:
        return log_likelihood(self.tested, self.rates, probabilities=self.probabilities)

    @property
    def roughness(self) -> tuple[float, float] | None:
        """The absolute and relative third differences of a table by age alone."""
        if self.tested.durations is not None:
            return None
        return third_differences(self.graduation.fitted[self.graduation.kept & self.observations.whole_ages])


def tables(judged: Judged, standard: Standard | None, notes: Notes) -> dict[str, pl.DataFrame]:
    parameters = list(judged.graduation.parameters)
    compared = {}
    if standard:
        parameters.append(Parameter("factor", standard.comparison.factor, standard.comparison.std_error))
        compared["against"] = _groups(standard.experience, standard.groups)
    number = pl.Float64
    return {
        "table": _table(judged, notes),
        "parameters": pl.DataFrame(
            list(map(vars, parameters)), {"name": pl.String, "value": number, "std_error": number}
        ),
        "tests": pl.DataFrame(list(map(vars, judged.verdicts)), schema_overrides={"statistic": number}),
        "groups": _groups(judged.tested, judged.groups),
        **compared,
    }


def headline(judged: Judged, standard: Standard | None) -> dict[str, Any]:
    figures: dict[str, Any] = {
        "method": judged.graduation.description,
        "exposure": float(judged.tested.exposure.sum()),
        "actual": float(judged.groups.actual.sum()),
        "expected": float(judged.groups.expected.sum()),
        "loglik": judged.log_likelihood,
        "parameters": {parameter.name: parameter.value for parameter in judged.graduation.parameters},
        "tests_failed": [verdict.test for verdict in judged.verdicts if not verdict.accepted],
    }
    if judged.roughness:
        figures["third_differences"], figures["relative_third_differences"] = judged.roughness
    if standard:
        figures["against"] = {
            "table": standard.name,
            "actual_over_expected": standard.actual_over_expected,
            "factor": standard.comparison.factor,
        }
    return figures


def _table(judged: Judged, notes: Notes) -> pl.DataFrame:
    observations, fitted = judged.observations, judged.graduation.fitted
    experience = observations.experience
    columns: dict[str, Any] = {"age": experience.ages.astype(np.int64)}
    if observations.starts is not None:
        columns["duration"] = observations.starts
    columns |= {
        "crude": np.where(experience.observed & (not observations.banded), experience.crude, np.nan),
        "fitted": fitted,
        "qx": fitted if judged.probabilities else -np.expm1(-fitted),
    }
    if not observations.banded:
        columns |= {
            "exposure": experience.exposure,
            "actual": experience.events,
            "expected": experience.exposure * fitted,
        }
    table = pl.DataFrame(columns | dict(judged.graduation.by_age)).fill_nan(None)
    table = table.filter(judged.graduation.kept & observations.whole_ages)
    return (
        _closed(table, judged.probabilities, notes)
        if observations.deaths and observations.starts is None
        else table
    )


def _closed(table: pl.DataFrame, probabilities: bool, notes: Notes) -> pl.DataFrame:
    last_age, rates = table["age"][-1], table["qx"].to_numpy()
    if last_age >= CLOSING_AGE:
        return table
    notes.assume(describe_closing(last_age))
    start, peak = rates[-1], rates[len(rates) // 2 :].max()
    if start < FALLING * peak:
        start = peak
        notes.warn(
            f"The fitted rates fall towards age {last_age}, so the table is closed from their peak, "
            f"{peak:.3g}. Leave out the ages with little data by --ages."
        )
    added = closing_rates(start, last_age)
    # Certain death has no finite intensity, so the last age repeats the one before.
    finite = np.maximum.accumulate(np.where(added < 1, added, min(start, 1 - 1e-12)))
    fitted = added if probabilities else -np.log1p(-finite)
    ages = np.arange(last_age + 1, CLOSING_AGE + 1)
    return pl.concat([table, pl.DataFrame({"age": ages, "fitted": fitted, "qx": added})], how="diagonal")


def _groups(experience: Experience, groups: PooledAges) -> pl.DataFrame:
    axes = {"age": experience.ages} | (
        {} if experience.durations is None else {"duration": experience.durations}
    )
    cells = pl.DataFrame({"group": groups.number + 1, "exposure": experience.exposure, **axes})
    ends = [
        end
        for axis in axes
        for end in (pl.min(axis).alias(f"first_{axis}"), pl.max(axis).alias(f"last_{axis}"))
    ]
    return (
        cells.group_by("group")
        .agg(*ends, pl.sum("exposure"))
        .sort("group")
        .with_columns(
            actual=groups.actual,
            expected=groups.expected,
            actual_over_expected=ratio(groups.actual, groups.expected),
            z=groups.deviations,
        )
    )
