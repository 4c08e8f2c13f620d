"""Units of time and of money, as a file's headers and title state them."""

import re
from collections.abc import Collection
from dataclasses import replace

import polars as pl

from actuary_cli.inputs.loaders.policies.columns import AMOUNTS, TIMES
from actuary_cli.inputs.loaders.policies.topics import mentions
from actuary_cli.inputs.tabular.sheet import Sheet
from actuary_cli.inputs.wording import listed, quoted
from actuary_cli.notes import Notes

UNITS_A_YEAR = {
    r"months?|mths?|mos|meses": 12.0,
    r"quarters|trimestres": 4.0,
    r"weeks|wks|semanas": 365.25 / 7,
    r"days|dias": 365.25,
    r"years?|yrs?|anos": 1.0,
}
MONEY = r"(?:[€$£]|\b(?:eur|usd|gbp))"
MULTIPLES = {
    rf"\b(?:millions?|millones|mio|meur|musd)\b|\bm ?[€$£]|{MONEY} ?mn?\b": 1e6,
    rf"\b(?:thousands?|miles|keur|kusd)\b|\bk ?{MONEY}|{MONEY} ?k\b|\(k\)|\b000s\b"
    rf"|(?:{MONEY} ?|(?<!\d)['’]|\()000\b|\b(?:x|in) ?1[.,]?000\b": 1e3,
}


def in_our_units(sheet: Sheet, notes: Notes, scale: float | None, mend: str) -> Sheet:
    """Bring times to years or months, and amounts to single units. `mend` is for a title that gives a unit.

    A unit in a header is honoured. `scale` multiplies the amounts whose headers have none.
    """
    converted = []
    for name in sheet.headers.keys() & set(TIMES):
        ours = 12 if name.endswith("_months") else 1
        if (theirs := units_a_year(sheet.headers[name]) or ours) != ours:
            converted.append((pl.col(name) * ours / theirs).round(12))
    amounts = [name for name in sheet.headers if name in AMOUNTS or name.startswith("amount:")]
    stated = {name: multiple(sheet.headers[name]) for name in amounts}
    for name, times in stated.items():
        if times:
            notes.assume(f"{sheet.name}: {quoted(sheet.headers[name])} is multiplied by {times:,.0f}.")
        if factor := times or scale:
            converted.append(pl.col(name) * factor)
    if scale is None and not all(stated.values()):
        for line in filter(multiple, sheet.title.split(" / ")):
            notes.warn(
                f"{sheet.name}: the title says {quoted(line)}, but the amounts are read as they stand "
                f"({sheet.frame.height:,} rows). {mend.format(scale=f'{multiple(line):.0f}')}"
            )
    _warn_of_currencies(sheet, amounts, notes)
    return replace(sheet, frame=sheet.frame.with_columns(converted))


def units_a_year(header: str) -> float | None:
    return next((units for unit, units in UNITS_A_YEAR.items() if mentions(header, unit)), None)


def multiple(text: str) -> float | None:
    """
    >>> [multiple(text) for text in ("Capital (miles de €)", "SA £'000", "EUR m", "Sums over 100,000")]
    [1000.0, 1000.0, 1000000.0, None]
    """
    plain = text.replace("_", " ").lower()
    return next((times for words, times in MULTIPLES.items() if re.search(words, plain)), None)


def _warn_of_currencies(sheet: Sheet, amounts: Collection[str], notes: Notes) -> None:
    found = {sheet.headers[name]: codes for name in amounts if (codes := sheet.currencies(name))}
    if len(currencies := sorted(set().union(*found.values()))) > 1:
        notes.warn(
            f"{sheet.name}: the amounts under {listed(map(quoted, found))} are in "
            f"{' and '.join(currencies)}, and all {sheet.frame.height:,} rows are added up as one. "
            "Convert them to one currency."
        )
