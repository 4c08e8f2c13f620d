"""An experience by age, or by age and duration, for graduation."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from actuary_cli.arrays import Flags, Floats
from actuary_cli.errors import InputError
from actuary_cli.fitting.graduation.experience import Experience
from actuary_cli.inputs.configuration.schema.fitting import TableOptions
from actuary_cli.inputs.files import Check, Column, Files
from actuary_cli.inputs.limits import MAX_AGE
from actuary_cli.inputs.loaders.experience.counts import DAYS_A_YEAR, YEAR, EventCounts, read_counts
from actuary_cli.inputs.loaders.experience.history import counts_deaths, read_history
from actuary_cli.inputs.loaders.experience.selection import within
from actuary_cli.inputs.tabular.columns import names

MOST_DURATIONS = 1000
KEYS = (
    Column(
        "duration", "number", names("z, duration from, duration years, duración"), required=False, units=False
    ),
    Column("duration_to", "number", required=False, units=False),
    Column("week", "number", names("weeks, week from, duration weeks"), required=False, units=False),
    Column("week_to", "number", required=False, units=False),
    YEAR,
)


@dataclass(frozen=True, eq=False)
class Observations:
    experience: Experience
    deaths: bool
    """Whether the events are deaths."""
    sex: str | None
    year: int | None
    """The middle of the period observed, if the file tells."""
    starts: Floats | None = None
    """In a two-way experience, the duration at which each row's band begins."""
    banded: bool = False
    """Whether rows hold several ages. They then stand at their middle age, among empty single ages."""

    @property
    def whole_ages(self) -> Flags:
        found: Flags = self.experience.ages % 1 == 0
        return found


def load_observations(options: TableOptions, files: Files) -> Observations:
    if options.policies:
        return _from_history(options, files)
    counts = read_counts(options, KEYS, files)
    frame = _with_midpoints(counts).with_columns(pl.col("events", "exposure").fill_null(0))
    frame = _with_right_exposure(frame, counts, options, files)
    banded = bool((frame["age_to"] > frame["age"]).any())
    if banded:
        _note_bands(frame, counts, files)
    year = None
    if "year" in counts.sheet.headers:
        year = round(float(np.average(frame["year"], weights=frame["exposure"])))
        if frame["year"].n_unique() > 1:
            years = frame["year"].to_numpy()
            files.notes.assume(f"The years {years.min()} to {years.max()} are added up, with no trend.")
    cells = _every_cell(frame, counts.sheet.name)
    experience = Experience(*(cells[name].to_numpy() for name in ("middle_age", "exposure", "events")))
    if not frame["duration"].count():
        return Observations(experience, counts.deaths, counts.sex, year, banded=banded)
    experience = replace(experience, durations=cells["middle_duration"].to_numpy())
    return Observations(experience, counts.deaths, counts.sex, year, cells["duration"].to_numpy(), banded)


def _from_history(options: TableOptions, files: Files) -> Observations:
    experience, sex, year = read_history(options, files)
    ages = pl.DataFrame({"age": experience.ages[experience.observed]})
    kept = within(ages, "age", options.ages, str(options.data), files.notes)["age"].to_numpy()
    experience = experience.only((experience.ages >= kept[0]) & (experience.ages <= kept[-1]))
    if not experience.events.any():
        raise InputError("nothing happened at these ages, so there is nothing to fit", key="--ages")
    return Observations(experience, counts_deaths(options), sex, year)


def _with_midpoints(counts: EventCounts) -> pl.DataFrame:
    """Durations in years. A band of ages includes its last age, and a band of durations stops at its end."""
    age, start, end = pl.col("age"), pl.col("duration"), pl.col("duration_to")
    unit = "week" if "week" in counts.sheet.headers and "duration" not in counts.sheet.headers else "duration"
    years = 7 / DAYS_A_YEAR if unit == "week" else 1
    frame = counts.frame.with_columns(duration=pl.col(unit) * years, duration_to=pl.col(f"{unit}_to") * years)
    counts.sheet.refuse(
        Check(unit, ~start.is_between(0, MAX_AGE), f"is not a duration from 0 to {MAX_AGE} years"),
        Check(f"{unit}_to", (end <= start) | (end > MAX_AGE), "must be after the start of its band"),
        Check(
            f"{unit}_to", end != end.first().over(start), "differs from the end of this band in another row"
        ),
        frame=frame,
    )
    return frame.with_columns(
        middle_age=(age + pl.col("age_to")) / 2,
        middle_duration=(start + pl.coalesce(end, start)) / 2,
    )


def _note_bands(frame: pl.DataFrame, counts: EventCounts, files: Files) -> None:
    files.notes.assume(
        "Each band of ages is fitted at its middle age, as if its exposure were spread evenly."
    )
    reached = pl.col("age_to").cum_max().shift().over("year", "sex", "duration")
    if (twice := frame.sort("age", "age_to").filter(pl.col("age") <= reached)).height:
        row = twice.row(0, named=True)
        files.notes.warn(
            f"{counts.sheet.place(row['line'])}: ages {row['age']}-{row['age_to']} overlap those of another "
            "row, and both rows are used. A band includes its last age. If one is a subtotal, leave it out "
            "with --where."
        )


def _with_right_exposure(
    frame: pl.DataFrame, counts: EventCounts, options: TableOptions, files: Files
) -> pl.DataFrame:
    """Probabilities need initial exposure, and intensities central. By default the file has the right one."""
    exposure, events = pl.col("exposure"), pl.col("events")
    given = options.exposure or ("initial" if counts.initial else "central" if options.exposures else None)
    if given is None:
        files.notes.assume(f"The exposure is {'initial' if options.probabilities else 'central'}.")
    elif given == "central" and options.probabilities:
        files.notes.assume("Initial exposure is the central exposure plus half the events.")
        frame = frame.with_columns(exposure=exposure + events / 2)
    elif given == "initial" and not options.probabilities:
        files.notes.assume("Central exposure is the initial exposure less half the events.")
        frame = frame.with_columns(exposure=pl.max_horizontal(exposure - events / 2, exposure / 2))
    if options.probabilities and (over := frame.filter(events > exposure)).height:
        files.notes.warn(
            f"{counts.sheet.place(over['line'][0])}: there are more events than lives exposed at age "
            f"{over['age'][0]}. If the exposure is central, add --exposure central."
        )
    return frame


def _every_cell(frame: pl.DataFrame, name: str) -> pl.DataFrame:
    """Add up the years and sexes, and give every whole age a row at every duration."""
    durations = frame.select("duration", "middle_duration").unique()
    if durations.height > MOST_DURATIONS:
        raise InputError(
            f"{name} has {durations.height:,} durations; group them into at most {MOST_DURATIONS:,}"
        )
    ages = frame.select(
        middle_age=pl.int_range(pl.col("age").min(), pl.col("age_to").max() + 1).cast(pl.Float64)
    )
    empty = ages.join(durations, how="cross").with_columns(events=0.0, exposure=0.0)
    cells = pl.concat([empty, frame.select(empty.columns)]).group_by(
        "middle_age", "duration", "middle_duration"
    )
    return cells.agg(pl.col("events", "exposure").sort().sum()).sort("middle_age", "duration")
