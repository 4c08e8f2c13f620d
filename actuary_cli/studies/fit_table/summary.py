"""What `fit table` shows."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from actuary_cli.arrays import ratio
from actuary_cli.outputs.summary import Block, Chart, Facts, Series, Table, Text, counted, percent
from actuary_cli.studies.fit_table.against import Standard
from actuary_cli.studies.fit_table.results import Judged

USUAL_RATIOS = (0.75, 1.25)
MOST_PARAMETERS_SHOWN = 14
CURVES_SHOWN = 4


def summary(judged: Judged, standard: Standard | None, table: pl.DataFrame) -> list[Block]:
    failed = [verdict.test for verdict in judged.verdicts if not verdict.accepted]
    verdict = (
        f"It fails on {', '.join(failed)}." if failed else f"It passes all {len(judged.verdicts)} tests."
    )
    blocks: list[Block] = [
        Text(f"{judged.graduation.description}. {verdict}", "alert" if failed else "strong"),
        Facts(list(_facts(judged))),
    ]
    if 0 < len(judged.graduation.parameters) <= MOST_PARAMETERS_SHOWN:
        blocks.append(_parameters(judged))
    blocks.append(_tests(judged))
    if standard:
        blocks.append(_against(standard))
    rates = _rates_by_duration(table) if "duration" in table.columns else _rates_by_age(judged, table)
    return [*blocks, rates, _deviations(judged)]


def _facts(judged: Judged) -> Iterator[tuple[str, str]]:
    tested, groups = judged.tested, judged.groups
    if judged.graduation.formula:
        yield "Probability" if judged.probabilities else "Intensity", judged.graduation.formula
    ages = judged.observations.experience.ages[judged.graduation.kept]
    yield "Ages", f"{ages[0]:g} to {ages[-1]:g}"
    yield "Exposure", counted(tested.exposure.sum(), "year")
    noun = "Deaths" if judged.observations.deaths else "Events"
    yield noun, f"{groups.actual.sum():,.1f} actual, {groups.expected.sum():,.1f} expected"
    low, high = USUAL_RATIOS
    ratios = ratio(groups.actual, groups.expected)
    within = int(((ratios >= low) & (ratios <= high)).sum())
    yield "Actual/expected", f"{low:.0%} to {high:.0%} in {within} of {counted(len(ratios), 'group')}"
    if judged.log_likelihood is not None:
        yield "Log-likelihood", f"{judged.log_likelihood:,.2f}, without its constant"
    if judged.roughness:
        yield "Third differences", "{:.3g} in all, {:.3g} relative to the rates".format(*judged.roughness)


def _parameters(judged: Judged) -> Table:
    parameters = judged.graduation.parameters
    if parameters[0].std_error is None:
        return Table("Settings", ["Name", "Value"], [[each.name, f"{each.value:.6g}"] for each in parameters])
    rows = [[each.name, f"{each.value:.6g}", f"{each.std_error:.4g}"] for each in parameters]
    return Table("Coefficients", ["Name", "Value", "Std error"], rows)


def _tests(judged: Judged) -> Table:
    rows = [
        [
            each.test,
            each.rule,
            f"{each.statistic:,}" if isinstance(each.statistic, int) else f"{each.statistic:z,.3f}",
            f"{each.p_value:.4f}",
            "pass" if each.accepted else "FAIL",
        ]
        for each in judged.verdicts
    ]
    return Table("Tests", ["Test", "Passes with", "Statistic", "p", "Result"], rows, labels=2)


def _against(standard: Standard) -> Facts:
    comparison, groups = standard.comparison, standard.groups
    totals = f"{groups.actual.sum():,.1f} against {groups.expected.sum():,.1f}"
    return Facts(
        [
            ("Actual/expected", f"{percent(standard.actual_over_expected)} ({totals})"),
            ("Factor that fits", f"{comparison.factor:.4f}, with standard error {comparison.std_error:.4f}"),
        ],
        f"Against {standard.name}",
    )


def _rates_by_age(judged: Judged, table: pl.DataFrame) -> Chart:
    tested = judged.tested.only(judged.tested.events > 0)
    fitted = table.filter(pl.col("age") <= judged.tested.ages.max(), pl.col("fitted") > 0)
    series = [
        Series("Crude", tested.ages.tolist(), tested.crude.tolist(), "points"),
        Series("Fitted", fitted["age"].to_list(), fitted["fitted"].to_list()),
    ]
    return Chart("Crude and fitted rates", "Age", "Rate a year", series, log_y=True)


def _rates_by_duration(table: pl.DataFrame) -> Chart:
    ages = table["age"].unique().sort().to_numpy()
    series = []
    for age in np.unique(np.quantile(ages, np.linspace(0, 1, CURVES_SHOWN), method="nearest")):
        rows = table.filter(pl.col("age") == age)
        series.append(Series(f"Age {age}", rows["duration"].to_list(), rows["fitted"].to_list()))
    return Chart("Fitted rates", "Duration in years", "Rate a year", series, log_y=True)


def _deviations(judged: Judged) -> Chart:
    groups = judged.groups
    if judged.tested.durations is None:
        axis, places = "Age", np.bincount(groups.number, judged.tested.ages) / np.bincount(groups.number)
    else:
        axis, places = "Group, by duration and then age", np.arange(1.0, len(groups.actual) + 1)
    series = [Series("z", places.tolist(), groups.deviations.tolist(), "points")]
    return Chart("Standardised deviations of the groups", axis, "(actual − expected) / deviation", series)
