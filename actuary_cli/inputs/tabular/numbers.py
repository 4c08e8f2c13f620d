"""Numbers as people write them. The decimal mark is decided once, from the whole file."""

from collections.abc import Iterable, Mapping
from typing import Literal, TypeAlias

import polars as pl

Mark: TypeAlias = Literal["point", "comma"]

CURRENCY = r"(?i)^(?:US\$|[€$£¥]|EUR|USD|GBP|CHF)\s*|\s*(?:[€$£¥]|EUR|USD|GBP|CHF|euros?)$"
GROUPED = r"[1-9][0-9]{{0,2}}(?:[{thousands}\s'’][0-9]{{3}})+"
FORM = r"^[-+]?(?:(?:[0-9]+|" + GROUPED + r")(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][-+]?[0-9]+)?$"
FORMS: Mapping[Mark, str] = {
    "point": FORM.format(decimal=".", thousands=","),
    "comma": FORM.format(decimal=",", thousands="."),
}
EITHER = r"^[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}$"
SAMPLE_ROWS = 1000


def _digits(texts: pl.Series) -> pl.Series:
    """Numbers without their currency or unit, and with any minus sign in front."""
    if not texts.str.contains_any(["-", "−", "–", "("]).any():
        return _bare(texts)
    signed = texts.str.replace_all("[−–]", "-").str.replace(r"^\((.*)\)$|^(.*\d)-$", "-${1}${2}")
    bare = _bare(signed.str.strip_prefix("-"))
    return ("-" + bare).zip_with(signed.str.starts_with("-"), bare)


def _bare(texts: pl.Series) -> pl.Series:
    return texts.str.replace(CURRENCY + r"|\s*[%‰]$", "")


def has_unit(text: pl.Expr) -> pl.Expr:
    return text.str.contains("[%‰]$")


def parse_numbers(texts: pl.Series, mark: Mark, scale: int = 1) -> pl.Series:
    """Null where a text is no number. `scale` divides the numbers that carry no unit of their own."""
    distinct = texts.unique().drop_nulls().to_frame("text")
    text, digits = pl.col("text"), pl.col("digits")
    plain = digits.str.replace_all(r"[,\s'’]" if mark == "point" else r"[.\s'’]", "").str.replace(",", ".")
    divisor = (
        pl.when(text.str.ends_with("%")).then(100).when(text.str.ends_with("‰")).then(1000).otherwise(scale)
    )
    number = pl.when(digits.str.contains(FORMS[mark])).then(plain.cast(pl.Float64, strict=False) / divisor)
    values = distinct.with_columns(digits=_digits(distinct["text"])).select(number).to_series()
    return texts.replace_strict(distinct["text"], values, default=None, return_dtype=pl.Float64)


class Evidence:
    """What some columns of text say about the decimal mark."""

    def __init__(self, columns: Iterable[pl.Series]) -> None:
        self.votes: dict[Mark, int] = {"point": 0, "comma": 0}
        self.doubtful: list[str] = []
        """Texts such as 1.500, a different number under each mark, from columns that have no other kind."""
        for texts in columns:
            self._hear(texts)

    def _hear(self, texts: pl.Series) -> None:
        marked = texts.filter(texts.str.contains_any([".", ","])).unique(maintain_order=True).to_frame("text")
        if marked.is_empty():
            return
        text, digits = pl.col("text"), pl.col("digits")
        marked = marked.with_columns(digits=_digits(marked["text"])).with_columns(
            point=digits.str.contains(FORMS["point"]),
            comma=digits.str.contains(FORMS["comma"]),
            either=digits.str.contains(EITHER),
            dotted=digits.str.contains(".", literal=True),
            money=text.str.contains(CURRENCY),
        )
        point, comma, either, dotted, money = map(pl.col, ("point", "comma", "either", "dotted", "money"))
        # Money is not written to three decimals, so the mark in "53.000 €" parts the thousands.
        votes = marked.select(
            point=((point & ~comma) | (either & money & ~dotted)).sum(),
            comma=((comma & ~point) | (either & money & dotted)).sum(),
        ).row(0, named=True)
        for mark in self.votes:
            self.votes[mark] += votes[mark]
        if not any(votes.values()):
            self.doubtful += marked.filter(either)["text"].head(SAMPLE_ROWS).to_list()

    @property
    def mark(self) -> Mark | None:
        """Where both are in use, the commoner; the other's cells then fail to parse, and are reported."""
        return max(self.votes, key=self.votes.__getitem__) if any(self.votes.values()) else None
