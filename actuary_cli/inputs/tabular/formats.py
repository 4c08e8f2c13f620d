"""The number formats of a workbook that change what a cell says: percentages, zeros and currencies."""

import re

import polars as pl
from defusedxml import ElementTree

from actuary_cli.inputs.tabular.units import CURRENCIES

PERCENT = "%"
SHOWN_CURRENCIES = ["EUR", "GBP", "CHF", "USD"]
BUILT_IN = {"9": "0%", "10": "0.00%"}
# Quoted and escaped characters are only printed, so a % among them does not scale the number.
LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')


def telling_styles(styles: bytes) -> dict[int, str]:
    """The styles that have such a format, by number.

    Each is `PERCENT`, as many zeros as the cell shows digits, or a currency if the workbook has several.
    """
    root = ElementTree.fromstring(styles)
    own = {each.get("numFmtId"): each.get("formatCode", "") for each in root.iterfind("{*}numFmts/*")}
    found, currencies = {}, {}
    for number, style in enumerate(root.iterfind("{*}cellXfs/*")):
        code = (BUILT_IN | own).get(style.get("numFmtId"), "")
        if PERCENT in LITERAL.sub("", code):
            found[number] = PERCENT
        elif re.fullmatch("00+", code):
            found[number] = code
        elif currency := _currency(code):
            currencies[number] = currency
    return found | currencies if len(set(currencies.values())) > 1 else found


def _currency(code: str) -> str | None:
    """In [$€-C0A] the first $ only opens the symbol."""
    shown = re.sub(r"\[\$([^-\]]*)[^\]]*\]", r" \1 ", code)
    return next(
        (name for name in SHOWN_CURRENCIES if re.search(CURRENCIES[name], shown, re.IGNORECASE)), None
    )


def with_currencies(texts: pl.Series, formats: pl.Series) -> pl.Series:
    """Write 100 USD where a stored 100 is on show as $100."""
    money = formats.is_in(SHOWN_CURRENCIES) & texts.str.contains(r"^-?[0-9.]+$")
    return (texts + " " + formats).zip_with(money.fill_null(False), texts)


def as_percentages(texts: pl.Series, numbers: pl.Series, formats: pl.Series) -> pl.Series:
    """Write 50% where a stored 0.5 is on show as that."""
    shown = (numbers * 100).round(10).cast(pl.String).str.strip_suffix(".0") + PERCENT
    return shown.zip_with(formats.eq_missing(PERCENT) & numbers.is_not_null(), texts).alias(texts.name)


def with_leading_zeros(texts: pl.Series, formats: pl.Series) -> pl.Series:
    """Write 007 where a stored 7 is on show as that."""
    digits = formats.str.count_matches("0").fill_null(0)
    return texts.str.zfill(digits).zip_with(texts.str.contains("^[0-9]+$").fill_null(False), texts)
