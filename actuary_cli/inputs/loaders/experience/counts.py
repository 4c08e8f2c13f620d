"""Events and exposure: in one tidy file, or in a file each as the Human Mortality Database has them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.schema.fitting import DataOptions
from actuary_cli.inputs.files import Check, Column, Files, Sheet
from actuary_cli.inputs.limits import MAX_AGE, MAX_AMOUNT
from actuary_cli.inputs.loaders.experience.ages import AGE, AGE_TO, read_ages
from actuary_cli.inputs.loaders.experience.figures import FIGURES, in_lives_and_years, one_side, side_by_side
from actuary_cli.inputs.loaders.experience.selection import SEX, default_sex, of_sex, within
from actuary_cli.inputs.loaders.experience.tally import record_rows
from actuary_cli.inputs.tabular.columns import names
from actuary_cli.inputs.tabular.units import mentions
from actuary_cli.inputs.wording import listed

DAYS_A_YEAR = 365.25
YEAR = Column("year", "whole", names("calendar year, año, ejercicio"), required=False, suffix=r"[+-]")
MEASURES = {
    "events": ("deaths", "events"),
    "exposure": ("exposure", "initial_exposure", "exposure_days"),
}
OPEN_GROUP_FROM = 65
OPEN_GROUP_EVENTS = 50
"""With fewer, a jump at the last age may be chance."""
SEXES = ("male", "female", "total")


@dataclass(frozen=True)
class EventCounts:
    frame: pl.DataFrame
    """The keys that were asked for, `age` and `age_to`, `line`, `oldest` for the rows of the file's last age,
    and `events` and `exposure` in years, both null if missing."""
    sheet: Sheet
    sex: str | None

    @property
    def deaths(self) -> bool:
        """Whether the events are deaths."""
        return "deaths" in self.sheet.headers or "events" not in self.sheet.headers

    @property
    def initial(self) -> bool:
        headers = self.sheet.headers
        if "exposure" in headers:
            return mentions(headers["exposure"], "initial|inicial")
        return "initial_exposure" in headers


def read_counts(options: DataOptions, keys: Sequence[Column], files: Files) -> EventCounts:
    """Read the rows that the options keep. `keys` are the columns, besides age, that tell rows apart."""
    keys = [AGE, AGE_TO, *keys]
    measures = ["events"] if options.exposures else ["events", "exposure"]
    counts = _read(options.data, measures, keys, options, files)
    frame, sheet = counts.frame, counts.sheet
    if options.exposures:
        same_sex = options.model_copy(update={"sex": counts.sex})
        frame = _joined(counts, _read(options.exposures, ["exposure"], keys, same_sex, files), keys)
    events, exposure = pl.col("events"), pl.col("exposure")
    why = f"events have no exposure, at {_cell(frame)}; correct that cell, or leave it out with --ages"
    column = _holder(sheet, "events", counts.sex)
    sheet.refuse(
        Check(column, (events > 0) & (exposure == 0), why.replace("events", _noun(counts))), frame=frame
    )
    missing = events.is_null() | exposure.is_null()
    if (lacking := frame.filter(missing)).height:
        first = lacking.row(0, named=True)
        files.notes.warn(
            f"{sheet.place(first['line'])}: the {_noun(counts)} or the exposure at "
            f"{_cell(frame).format(**first)} is missing. Such cells have no weight ({lacking.height:,} in "
            "all)."
        )
    frame = frame.with_columns(pl.when(~missing).then(pl.col("events", "exposure")))
    if not frame["events"].sum():
        raise InputError(f"{sheet.name} has no {_noun(counts)} in the rows used, so there is nothing to fit")
    _warn_of_unmarked_open_group(sheet, frame, files)
    return replace(counts, frame=frame)


def _read(
    path: Path, measures: Sequence[str], keys: Sequence[Column], options: DataOptions, files: Files
) -> EventCounts:
    sheet = files.table(path, [*keys, SEX, *FIGURES], reading=options, key="--")
    sheet = in_lives_and_years(sheet, files.notes)
    sex: str | None
    if side_by_side(sheet):
        sex = options.sex or default_sex(sheet, files.notes)
        sheet = one_side(sheet, sex)
        frame = sheet.frame
    elif _by_sex(sheet, measures):
        frame, sex = sheet.frame, _sex_column(sheet, options.sex, files)
    else:
        frame, sex = of_sex(sheet, options.sex, files.notes)
    remaining = {"by sex": frame.height}
    holders = {measure: _holder(sheet, measure, sex, alone=len(measures) == 1) for measure in measures}
    if "year" in sheet.headers:
        # Where its borders changed, a country has the year twice. The one marked − has the old borders.
        old = sheet.written.filter(pl.col("year").cast(pl.String).str.ends_with("-"))["line"]
        frame = frame.filter(~pl.col("line").is_in(old.implode()))
    frame = within(frame, "year", options.years, sheet.name, files.notes)
    remaining["by year"] = frame.height
    frame = read_ages(sheet, frame, files.notes)
    oldest = frame["age"].max()
    frame = within(frame, "age", options.ages, sheet.name, files.notes)
    remaining["by age"] = frame.height
    frame = _without_open_groups(sheet, frame, holders.get("events"), files)
    record_rows(path, sheet, remaining | {"in an open age group": frame.height}, files)
    _check(sheet, frame, keys, list(holders.values()))
    amounts = {
        measure: pl.col(holder) / (DAYS_A_YEAR if holder == "exposure_days" else 1)
        for measure, holder in holders.items()
    }
    return EventCounts(
        frame.select(*(key.name for key in keys), "sex", "line", **amounts, oldest=pl.col("age") == oldest),
        sheet,
        sex,
    )


def _by_sex(sheet: Sheet, measures: Sequence[str]) -> bool:
    """Whether the figures stand in a column for each sex."""
    named = any(name in sheet.headers for measure in measures for name in MEASURES[measure])
    return not named and any(sex in sheet.headers for sex in SEXES)


def _sex_column(sheet: Sheet, wanted: str | None, files: Files) -> str:
    present = [sex for sex in SEXES if sex in sheet.headers]
    sex = wanted or (
        default_sex(sheet, files.notes) if len(present) > 1 and "male" in present else present[0]
    )
    if sex not in present:
        raise InputError(f"{sheet.name} has no {sex} column; choose from {listed(present)}", key="--sex")
    return sex


def _holder(sheet: Sheet, measure: str, sex: str | None, alone: bool = True) -> str:
    """The column that holds the events or the exposure. One named for a sex must be a file's only measure."""
    for name in (*MEASURES[measure], *[sex or ""] * alone):
        if name in sheet.headers:
            return name
    if any(name in sheet.headers for name in SEXES) and _by_sex(sheet, list(MEASURES)):
        raise InputError(
            f"{sheet.name} has a column for each sex, so it holds the deaths alone; add --exposures FILE"
        )
    wanted, headers = (
        MEASURES[measure][0],
        [*sheet.headers.values(), *sheet.detected.get("ignored_columns", [])],
    )
    raise InputError(
        f"{sheet.name}: there is no column for {'deaths or events' if measure == 'events' else wanted}. The "
        f"headers are {listed(headers)}. If one of them is meant, add --columns {wanted}=HEADER"
    )


def _check(sheet: Sheet, frame: pl.DataFrame, keys: Sequence[Column], holders: Sequence[str]) -> None:
    cell, given = _cell(frame), [key.name for key in keys if key.name in sheet.headers]

    def blank(name: str) -> pl.Expr:
        # A pivot table leaves its zeros blank, so a blank cannot be taken for a missing value.
        return pl.col("line").is_in(sheet.written.filter(pl.col(name).is_null())["line"].implode())

    sheet.refuse(
        *(Check(name, blank(name), f"at {cell} write 0 for none, or . if it is unknown") for name in holders),
        *(Check(key, pl.col(key).is_null(), "every row needs a value here") for key in given),
        Check("age", ~pl.col("age").is_between(0, MAX_AGE), f"is not an age from 0 to {MAX_AGE}"),
        Check(
            "age_to" if "age_to" in sheet.headers else "age",
            (pl.col("age") <= MAX_AGE) & ~pl.col("age_to").is_between("age", MAX_AGE),
            f"does not end a band at an age from {{age}} to {MAX_AGE}",
        ),
        Check("year", ~pl.col("year").is_between(1600, 2400), "is not a calendar year"),
        *(Check(name, pl.col(name) < 0, f"is negative, at {cell}; it must be 0 or more") for name in holders),
        *(Check(name, pl.col(name) > MAX_AMOUNT, f"is too large, at {cell}") for name in holders),
        Check(
            "age",
            ~pl.struct(*dict.fromkeys([*given, "age_to"]), "sex").is_first_distinct(),
            f"repeats the row for {cell}; add the two up, or pick one with --where HEADER=VALUE",
        ),
        frame=frame,
    )


def _without_open_groups(sheet: Sheet, frame: pl.DataFrame, events: str | None, files: Files) -> pl.DataFrame:
    """The rate of a group such as 85+ is an average over ages that the file does not give."""
    is_open = pl.col("age_to").is_null() & pl.col("age").is_not_null()
    groups, kept = frame.filter(is_open), frame.filter(~is_open)
    if groups.height and kept.is_empty():
        raise InputError(
            f"{sheet.name} has only the open age group {groups['age_label'][0]} in the rows used"
        )
    if groups.height and events:
        files.notes.warn(
            f"{sheet.place(groups['line'][0])}: the open age group {groups['age_label'][0]} has no single "
            f"rate, so it is left out, with {groups[events].sum():,.0f} of the {frame[events].sum():,.0f} "
            f"events. To leave it out without this warning, add --ages {kept['age'].min()!s}-"
            f"{groups['age'].to_numpy().min() - 1}."
        )
    return kept


def _warn_of_unmarked_open_group(sheet: Sheet, frame: pl.DataFrame, files: Files) -> None:
    """Exposure dwindles at old ages, so a last row with far more of it and more events holds several."""
    by_age = frame.group_by("age").agg(pl.sum("events", "exposure"), pl.any("oldest")).sort("age")
    if by_age.height < 2:
        return
    before, last = by_age.tail(2).iter_rows(named=True)
    if (
        last["oldest"]
        and last["age"] >= OPEN_GROUP_FROM
        and last["exposure"] > 1.5 * before["exposure"]
        and last["events"] > max(2 * before["events"], OPEN_GROUP_EVENTS)
    ):
        files.notes.warn(
            f"{sheet.name}: age {last['age']} has far more exposure and events than age {before['age']}, as "
            f"an open group would. If it means {last['age']} and over, leave it out with --ages "
            f"{by_age['age'][0]}-{last['age'] - 1}."
        )


def _joined(events: EventCounts, exposures: EventCounts, keys: Sequence[Column]) -> pl.DataFrame:
    on = [*(key.name for key in keys), "sex"]
    for one, other in ((events, exposures), (exposures, events)):
        alone = one.frame.join(other.frame, on=on, how="anti", nulls_equal=True, maintain_order="left")
        if alone.height:
            row = alone.row(0, named=True)
            raise InputError(
                f"{one.sheet.place(row['line'])}: {_cell(alone).format(**row)} has no row in "
                f"{other.sheet.name}; keep to what both files have with --ages and --years"
            )
    both = events.frame.join(
        exposures.frame.drop("line", "oldest"), on=on, nulls_equal=True, maintain_order="left"
    )
    if both["events"].sum() >= both["exposure"].sum() and events.deaths:
        raise InputError(
            f"{events.sheet.name} has no fewer deaths than {exposures.sheet.name} has years of exposure; "
            "give the deaths first, and the exposures after --exposures"
        )
    return both


def _cell(frame: pl.DataFrame) -> str:
    """Words for a row's cell, to be formatted with that row."""
    given = {name for name in ("duration", "year") if name in frame.columns and frame[name].count()}
    return "age {age}" + ", duration {duration}" * ("duration" in given) + " in {year}" * ("year" in given)


def _noun(counts: EventCounts) -> str:
    return "deaths" if counts.deaths else "events"
