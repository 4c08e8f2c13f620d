"""Dates as people write them. The order of day and month is decided once, from the whole file."""

import re
from collections.abc import Iterable
from datetime import date, timedelta
from typing import Literal, TypeAlias

import polars as pl

Order: TypeAlias = Literal["day-first", "month-first"]

ENGLISH = "january february march april may june july august september october november december"
SPANISH = "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre"
MONTHS = {
    name[:letters]: number
    for language in (ENGLISH, SPANISH)
    for number, name in enumerate(language.split(), 1)
    for letters in (3, 4, None)
}
TIME = re.compile(
    r"[T ,:]+\d\d?(:\d\d|[:.]\d\d[:.]\d\d([.,]\d+)?) ?([ap]\.? ?m\.?)? ?(Z|UTC|[-+]\d\d:?(\d\d)?)?$", re.I
)
YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)|(\d{4})(\d\d)(\d\d)", re.ASCII)
YEAR_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)", re.ASCII)
DAY_AND_NAME = re.compile(
    r"(?P<day>\d\d?)(?: de |[-/ ])?(?P<month>[a-z]+)\.?,?(?: de |[-/ ])?(?P<year>\d{4}|\d\d)"
)
NAME_AND_DAY = re.compile(r"(?P<month>[a-z]+)\.? (?P<day>\d\d?),? (?P<year>\d{4})")
SERIAL = re.compile(r"(\d{4,5})([.,]\d+)?", re.ASCII)
# Excel counts days from here. A count below 2200 is more likely a bare year than a day before 1906.
EXCEL_EPOCH, FIRST_SERIAL = date(1899, 12, 30), 2200


def settled_order(dates: Iterable[pl.Series | str]) -> tuple[Order | None, str | None]:
    """The order that most of the telling dates have, and a date that could be read either way."""
    texts = pl.concat(
        [
            pl.Series(dtype=pl.String),
            *(pl.Series([each]) if isinstance(each, str) else each for each in dates),
        ]
    )
    first, second = _first_two(texts)
    votes: dict[Order, int] = {
        "day-first": int(((first > 12) & (second <= 12)).sum()),
        "month-first": int(((first <= 12) & (second > 12)).sum()),
    }
    order = max(votes, key=votes.__getitem__) if any(votes.values()) else None
    return order, next(iter(texts.filter(is_doubtful(texts)).head(1)), None)


def is_doubtful(texts: pl.Series) -> pl.Series:
    """Flags the dates that are different days when read day first and month first."""
    first, second = _first_two(texts)
    return (first.is_between(1, 12) & second.is_between(1, 12) & (first != second)).fill_null(False)


def _first_two(texts: pl.Series) -> tuple[pl.Series, pl.Series]:
    parts = _without_time(texts).str.extract_groups(f"^{YEAR_LAST.pattern}$").struct
    return parts[0].cast(pl.Int8, strict=False), parts[1].cast(pl.Int8, strict=False)


def _without_time(texts: pl.Series) -> pl.Series:
    return texts.str.replace(f"(?i){TIME.pattern}", "")


def half_converted(texts: Iterable[str]) -> str | None:
    """A date left as text by a spreadsheet that seems to have read the others in the wrong order.

    It converts those that make sense either way round, and leaves those with a day above 12.
    """
    left, converted = None, False
    for text in texts:
        if (match := YEAR_LAST.fullmatch(text)) and max(int(match[1]), int(match[2])) > 12:
            left = left or text
        elif (match := YEAR_FIRST.match(text)) and match[3] and int(match[3]) <= 12:
            converted = True
        else:
            return None
    return left if converted else None


def has_short_year(texts: pl.Series) -> pl.Series:
    bare = _without_time(texts).str.to_lowercase()
    return bare.str.contains(f"^(?:{YEAR_LAST.pattern}|{DAY_AND_NAME.pattern})$") & ~bare.str.contains(
        r"\d{4}$"
    )


def parse_dates(texts: pl.Series, order: Order | None, not_after: date | None) -> pl.Series:
    """Polars reads the two usual forms, and `parse_date` the rest."""
    text = pl.lit(texts)
    forms = {
        r"^\d{4}-\d\d-\d\d$": "%Y-%m-%d",
        r"^\d\d/\d\d/\d{4}$": "%m/%d/%Y" if order == "month-first" else "%d/%m/%Y",
    }
    usual = (
        pl.when(text.str.contains(shape)).then(text.str.to_date(form, strict=False))
        for shape, form in forms.items()
    )
    dates = pl.select(pl.coalesce(usual)).to_series()
    rest = (dates.is_null() | (dates.dt.year() < 1)).arg_true()
    others = pl.Series([parse_date(each, order, not_after) for each in texts.gather(rest)], dtype=pl.Date)
    return dates.scatter(rest, others) if len(rest) else dates


def parse_date(text: str, order: Order | None, not_after: date | None = None) -> date | None:
    """None if the text is no date. A two-digit year needs `not_after`, and is the last one before it."""
    text = TIME.sub("", text).lower()
    if match := YEAR_FIRST.fullmatch(text):
        year, month, day = (part for part in match.groups() if part)
    elif match := YEAR_LAST.fullmatch(text):
        day, month, year = match.groups()
        if order == "month-first":
            day, month = month, day
    elif match := DAY_AND_NAME.fullmatch(text) or NAME_AND_DAY.fullmatch(text):
        day, month, year = match["day"], str(MONTHS.get(match["month"], 0)), match["year"]
    elif (match := SERIAL.fullmatch(text)) and int(match[1]) >= FIRST_SERIAL:
        return EXCEL_EPOCH + timedelta(int(match[1]))
    else:
        return None
    try:
        if len(year) == 4:
            return date(int(year), int(month), int(day))
        if not_after is None:
            return None
        full = not_after.year // 100 * 100 + int(year)
        late = (full, int(month), int(day)) > (not_after.year, not_after.month, not_after.day)
        return date(full - 100 * late, int(month), int(day))
    except ValueError:
        return None
