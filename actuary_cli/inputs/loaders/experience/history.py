"""A policy history: when each life came under observation, when it left, and why."""

from datetime import date

import numpy as np
import polars as pl

from actuary_cli.arrays import Floats
from actuary_cli.errors import InputError
from actuary_cli.fitting.graduation.experience import Experience
from actuary_cli.fitting.graduation.exposure import exposed_to_risk
from actuary_cli.inputs.configuration.schema.fitting import TableOptions
from actuary_cli.inputs.files import Check, Column, Files, Sheet
from actuary_cli.inputs.limits import MAX_AGE, MAX_COUNT
from actuary_cli.inputs.loaders.experience.selection import SEX, of_sex
from actuary_cli.inputs.loaders.experience.tally import record_rows
from actuary_cli.inputs.tabular.columns import names
from actuary_cli.inputs.wording import folded, listed
from actuary_cli.notes import Notes

ONE_DAY = 1 / 366
COLUMNS = (
    Column(
        "birth_date",
        "date",
        names("date of birth, dob, birth, born, fecha de nacimiento, fecha nacimiento"),
        required=False,
    ),
    Column(
        "entry_age",
        "number",
        names("issue age, age at entry, age, edad de entrada"),
        required=False,
        units=False,
    ),
    Column(
        "entry_date",
        "date",
        names("entry, issue date, start date, start, date of entry, fecha de alta, fecha de efecto"),
    ),
    Column(
        "exit_date",
        "date",
        names("exit, end date, end, date of exit, termination date, fecha de baja"),
        required=False,
    ),
    Column("death_date", "date", names("date of death, dod, fecha de fallecimiento"), required=False),
    Column(
        "status",
        "text",
        names(
            "exit reason, exit cause, exit type, reason, cause, died, death, deaths, dead, event, estado, "
            "causa, motivo"
        ),
        required=False,
    ),
    Column("count", "whole", names("lives"), required=False),
    SEX,
)
DEATH = frozenset(
    names("death, died, dead, deceased, d, 1, true, yes, y, si, fallecido, fallecida, fallecimiento, muerte")
)
OTHERWISE = frozenset(
    names(
        "0, false, no, n, alive, active, inforce, censored, other, lapse, lapsed, surrender, surrendered, "
        "maturity, matured, expiry, expired, withdrawal, withdrawn, cancelled, vivo, vigente, envigor, "
        "activo, rescate, vencimiento, anulada"
    )
)
BORN, ENTRY, EXIT, DEATH_DATE, ENDED = map(
    pl.col, ("birth_date", "entry_date", "exit_date", "death_date", "ended")
)


def read_history(options: TableOptions, files: Files) -> tuple[Experience, str | None, int]:
    """The experience by age last birthday, the sex if known, and the middle year of the observation."""
    sheet = files.table(options.data, COLUMNS, reading=options, key="--")
    frame, sex = of_sex(sheet, options.sex, files.notes)
    remaining = {"by sex": frame.height}
    frame = _with_events(sheet, frame, options, files.notes)
    start, end = _window(sheet, frame, options, files)
    frame = frame.with_columns(
        since=pl.max_horizontal(ENTRY, start),
        until=pl.min_horizontal(EXIT, end),
        ended=ENDED & EXIT.is_between(start, end),
    )
    seen = frame.filter((pl.col("until") > pl.col("since")) | ENDED)
    if not seen["ended"].any():
        raise InputError(
            f"{sheet.name} has no {'event' if options.event else 'death'} from {start} to {end}, so there is "
            "nothing to fit"
        )
    record_rows(options.data, sheet, remaining | {"with no time in force": seen.height}, files)
    if seen.height < frame.height:
        files.notes.assume(
            f"{frame.height - seen.height:,} policies had no time in force from {start} to {end}."
        )
    entry, leaving, ended = _exact_ages(seen, "since"), _exact_ages(seen, "until"), seen["ended"].to_numpy()
    too_old = Check("birth_date", pl.lit(pl.Series(leaving >= MAX_AGE)), f"makes the life {MAX_AGE} or older")
    sheet.refuse(too_old, frame=seen)
    # Whoever dies on the day of entry was exposed for that day.
    leaving = np.where(leaving > entry, leaving, entry + ONE_DAY)
    count = seen["count"].fill_null(1).cast(pl.Float64).to_numpy()
    files.notes.assume(f"Exposure runs from {start} to {end}, by age last birthday.")
    experience = exposed_to_risk(entry, leaving, ended, count, initial=options.probabilities)
    return experience, sex, (start + (end - start) / 2).year


def counts_deaths(options: TableOptions) -> bool:
    return not options.event or any(folded(word) in DEATH for word in options.event)


def _with_events(sheet: Sheet, frame: pl.DataFrame, options: TableOptions, notes: Notes) -> pl.DataFrame:
    """Settle `ended`, which marks the events, and let a date of death end the observation."""
    for one, other in (("birth_date", "entry_age"), ("exit_date", "death_date"), ("status", "death_date")):
        if one not in sheet.headers and other not in sheet.headers:
            raise InputError(
                f"{sheet.name}: a policy history needs a column for {one} or for {other}. If it has one "
                f"under another header, add --columns {one}=HEADER"
            )
    written = frame["status"].unique().drop_nulls().to_list()
    wanted = {folded(word) for word in options.event} or DEATH
    unknown = [] if options.event else [text for text in written if folded(text) not in DEATH | OTHERWISE]

    def among(texts: list[str]) -> pl.Expr:
        return pl.col("status").is_in(pl.Series(texts, dtype=pl.String).implode()).fill_null(False)

    counted = sorted(text for text in written if folded(text) in wanted)
    if counted:
        notes.assume(f"The events are the policies whose {sheet.headers['status']} is {listed(counted)}.")
    ended = among(counted)
    if counts_deaths(options):
        ended = (
            pl.when(DEATH_DATE.is_null()).then(ended).otherwise(ended | (DEATH_DATE <= EXIT).fill_null(True))
        )
    frame = frame.with_columns(ended=ended, exit_date=pl.min_horizontal(EXIT, DEATH_DATE))
    sheet.refuse(
        Check(
            "status", among(unknown), "may or may not be a death; name the values that are with --event VALUE"
        ),
        Check("birth_date", BORN.is_null() & pl.col("entry_age").is_null(), "give it, or the entry_age"),
        Check("entry_age", ~pl.col("entry_age").is_between(0, MAX_AGE), f"is not an age from 0 to {MAX_AGE}"),
        Check("entry_date", ENTRY < BORN, "is before the birth date, {birth_date}"),
        Check("entry_date", EXIT < ENTRY, "is after the exit, on {exit_date}"),
        Check("exit_date", ENDED & EXIT.is_null(), "a status of {status} needs its date"),
        Check("count", ~pl.col("count").is_between(1, MAX_COUNT), "is not a number of lives"),
        frame=frame,
    )
    return frame


def _window(sheet: Sheet, frame: pl.DataFrame, options: TableOptions, files: Files) -> tuple[date, date]:
    first, last = frame.select(first=ENTRY.min(), last=pl.max_horizontal(ENTRY, EXIT).max()).row(0)
    if options.end is None:
        files.notes.warn(
            f"{sheet.name}: observation is taken to end on {last}, its latest date. If it ended on another "
            "day, or some exits are maturities still to come, set --end."
        )
    return options.start or first, options.end or last


def _exact_ages(frame: pl.DataFrame, column: str) -> Floats:
    """Birthdays passed, and the share of the year to the next. With no birth date, count on from entry."""
    origin, day = frame.select(origin=pl.coalesce(BORN, ENTRY))["origin"].to_numpy(), frame[column].to_numpy()
    month = origin.astype("datetime64[M]")

    def anniversary(years: np.typing.NDArray[np.int64]) -> np.typing.NDArray[np.datetime64]:
        days: np.typing.NDArray[np.datetime64] = (month + 12 * years).astype("datetime64[D]") + (
            origin - month
        )
        return days

    years = (day.astype("datetime64[Y]") - origin.astype("datetime64[Y]")).astype(np.int64)
    years -= anniversary(years) > day
    last = anniversary(years)
    start = frame.select(pl.when(BORN.is_null()).then("entry_age").otherwise(0.0)).to_series().to_numpy()
    ages: Floats = start + years + (day - last) / (anniversary(years + 1) - last)
    return ages
