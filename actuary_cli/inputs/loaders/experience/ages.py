"""Ages as an experience writes them: single ages, bands such as `40-44`, and an open group such as `85+`."""

import re
import unicodedata

import numpy as np
import polars as pl

from actuary_cli.inputs.files import Check, Column, Sheet
from actuary_cli.inputs.limits import MAX_AGE
from actuary_cli.inputs.tabular.columns import names
from actuary_cli.notes import Notes

AGE = Column(
    "age",
    "text",
    names("x, edad, age from, onset age, attained age"),
    fallbacks=names("ages, age group, age band, grupo de edad, tramo de edad, alter, altersgruppe"),
    guesses=names("age last birthday, age last, age x, age range, edad x, edad cumplida, classe d'âge"),
)
AGE_TO = Column("age_to", "whole", required=False)

FILLER = re.compile(r"\b(?:aged?|years?|yrs?|old|anos?|ans?|jahren?|anni|de|from|von)\b|^y_?|^'|[\s_]")
N = r"(\d{1,3})"
SINGLE = re.compile(r"[+-]?\d{1,4}(?:[.,]\d*)?(?:e[+-]?0*\d)?")
BAND = re.compile(rf"\[?{N}(?:[-–—−]+|to|a|bis|\.\.){N}\]?")
BAND_BELOW = re.compile(
    rf"(?:\[?{N}(?:[,;-]|(?:to|bis)(?=un)))?(?:(?:<|under|unter|lt|lessthan|menos|moins'?){N}|{N}[)\[])"
)
OPEN = re.compile(
    rf"(?:>=?|≥|ge|over|mas|plus){N}|{N}(?:\+|-|plus|(?:and|or|&|y|o|et|ou|und|e)"
    r"(?:over|older|above|more|up|mas|plus|alter|mehr|oltre|piu|mais|\+)|enadelante)"
)
ALL_AGES = ("total", "all", "alls", "allages", "todaslasedades")
NO_AGE = ("unknown", "unk", "notstated", "noconsta", "desconocida", "inconnu", "unbekannt")
BAND_WIDTHS = (5, 10)


def read_ages(sheet: Sheet, frame: pl.DataFrame, notes: Notes) -> pl.DataFrame:
    """Turn `age` into each row's first age and `age_to` into its last, which an open group lacks.

    `age_label` keeps what was written. Rows for all ages together are left out.
    """
    labels = {label: _plain(label) for label in frame["age"].unique().drop_nulls()}
    if totals := sorted(label for label, text in labels.items() if text in ALL_AGES):
        notes.assume(f"The rows of {sheet.name} whose age is {totals[0]} are left out.")
        frame = frame.filter(~pl.col("age").is_in(totals).fill_null(False))
    if unknown := sorted(label for label, text in labels.items() if text in NO_AGE):
        rows = pl.col("age").is_in(unknown).fill_null(False)
        lines = frame.filter(rows)["line"]
        notes.warn(f"{sheet.place(lines[0])}: a row of unknown age is left out ({len(lines):,} in all).")
        frame = frame.filter(~rows)
    spans = {label: span for label, text in labels.items() if (span := _span(text))}
    first, last = (
        pl.col("age").replace_strict(
            {label: span[end] for label, span in spans.items()}, default=None, return_dtype=pl.Int64
        )
        for end in (0, 1)
    )
    frame = frame.with_columns(age_label="age", age=first, last_age=last)
    age, age_to = pl.col("age"), pl.col("age_to")
    sheet.refuse(
        Check(
            "age",
            age.is_null() & pl.col("age_label").is_not_null(),
            "is not a whole age, a band such as 40-44 or an open group such as 85+",
        ),
        Check("age", pl.col("last_age") < age, "ends before it starts; write the lower age first"),
        Check(
            "age_to",
            age_to.is_null() & (age < age.max()) & ("age_to" in sheet.headers),
            "only the oldest group may be open; write the last age of this band",
        ),
        frame=frame,
    )
    if "age_to" in sheet.headers:
        return frame.with_columns(age_to=pl.when(pl.col("last_age").is_not_null()).then(age_to))
    frame = frame.with_columns(age_to="last_age")
    if (frame["age_to"] > frame["age"]).any():
        return _without_shared_ends(sheet, frame, notes)
    return _with_implied_bands(sheet, frame, notes)


def _without_shared_ends(sheet: Sheet, frame: pl.DataFrame, notes: Notes) -> pl.DataFrame:
    """Where every band ends at the age at which the next starts, they run between birthdays."""
    bands = frame.select("age", "age_to").drop_nulls().unique().sort("age")
    first, last = bands["age"], bands["age_to"]
    if bands.height < 3 or not ((last.head(-1) == first.tail(-1)).all() and (last > first).all()):
        return frame
    # Life tables write 40-41 for age 40. A wider 40-45 may also be meant as over 40 and up to 45.
    say = notes.assume if (last - first == 1).all() else notes.warn
    say(
        f"Each band of {sheet.name} ends where the next starts, so {first[0]}-{last[0]} is taken to hold "
        f"age {first[0]} and not {last[0]}."
    )
    return frame.with_columns(pl.col("age_to") - 1)


def _plain(label: str) -> str:
    """In lower case, without accents, spaces or the words that only say that it is an age."""
    letters = unicodedata.normalize("NFKD", re.sub(r"(?<=\d)[_/](?=\d)", "-", label.strip().casefold()))
    return FILLER.sub("", "".join(each for each in letters if unicodedata.category(each) not in ("Mn", "Cf")))


def _span(text: str) -> tuple[int, int | None] | None:
    """The first and last age of a label, or None if it is no age."""
    if SINGLE.fullmatch(text):
        age = float(text.replace(",", "."))
        return (int(age), int(age)) if age.is_integer() else None
    if match := BAND.fullmatch(text):
        return int(match[1]), int(match[2])
    if match := BAND_BELOW.fullmatch(text):
        return int(match[1] or 0), int(match[2] or match[3]) - 1
    if match := OPEN.fullmatch(text):
        return int(match[1] or match[2]), None
    return None


def _with_implied_bands(sheet: Sheet, frame: pl.DataFrame, notes: Notes) -> pl.DataFrame:
    """Ages in steps of five or ten each start a band. An abridged table may begin 0, 1, 5."""
    age, closed = pl.col("age"), pl.col("age_to").is_not_null()
    ages = frame.filter(age.is_between(0, MAX_AGE))["age"].unique().sort().to_numpy()
    steps = np.diff(ages)
    regular = steps[2:] if ages[:3].tolist() == [0, 1, 5] else steps
    if len(regular) < 2 or not np.isin(regular, BAND_WIDTHS).all():
        if steps.size and steps.min() > 1:
            notes.warn(
                f"{sheet.name} skips ages, and each row is taken to be one year of age. If its rows are "
                "bands, write them like 40-44, or add a column age_to."
            )
        return frame
    if (steps == 5).all() and ages[0] % 5 == 2:
        notes.warn(
            f"The ages of {sheet.name} are taken to be the middles of five-year bands, so that {ages[0]} "
            f"means {ages[0] - 2}-{ages[0] + 2}. To settle it, write them as bands or add a column age_to."
        )
        return frame.with_columns(age=age - 2, age_to=pl.col("age_to") + 2)
    ends = np.minimum(ages + np.append(steps, steps[-1]) - 1, MAX_AGE)
    notes.assume(
        f"The ages of {sheet.name} rise in steps, so each is taken to start a band: {ages[-2]} means "
        f"{ages[-2]}-{ends[-2]}."
    )
    return frame.with_columns(age_to=pl.when(closed).then(age.replace(ages.tolist(), ends.tolist())))
