"""The columns that a caller wants, and the headers that they go by."""

import re
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property, lru_cache
from typing import Literal

from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.schema.reading import Reading
from actuary_cli.inputs.tabular.heading import HeaderReader, Rows, TableHeading
from actuary_cli.inputs.tabular.units import A_MONTH, A_YEAR, COUNTS, MONEY, is_unit, multiple
from actuary_cli.inputs.wording import CHOICES_SHOWN, folded, listed, quoted, suggestion

# What a header may carry without changing its meaning. "(thousands)" or "(monthly)" would change it.
REMARK = re.compile(
    r"[(\[]\s*(?:(?:in|en)\s+)?(?:[€$£%‰]|eur|euros?|usd|gbp|years?|yrs|a[ñn]os|[mhv]/[fm]|"
    r"per mille|por mil|[dmya]+[-/.][dmya]+[-/.][dmya]+)\s*[)\]]|[\s_](?:eur|usd|gbp)$",
    re.IGNORECASE,
)
PLAIN_UNIT = re.compile(rf"(?:(?:in|en) )?(?:{MONEY}|{MONEY}? ?{A_YEAR}|{COUNTS}|ans|jahre)", re.IGNORECASE)
# Words that a header may shorten or leave out: F. Efecto is Fecha de efecto.
WORDS = (
    dict.fromkeys(["de", "del", "la", "of", "the"], "")
    | dict.fromkeys(["f", "fec", "fch"], "fecha")
    | dict.fromkeys(["n", "nr", "nro", "num", "numero", "number"], "no")
)
HEADER_SEARCH_ROWS = 200
# A row that names this many columns ends the search, if the next looks like data.
CONVINCING = 5


@dataclass(frozen=True)
class Column:
    name: str
    kind: Literal["text", "number", "whole", "date"]
    """Read as String, Float64, Int64 and Date."""
    aliases: Sequence[str] = ()
    """Other headers for it. Case, accents, spacing and punctuation never matter."""
    required: bool = True
    """A column that is not required may be absent, and is then all null."""
    blanks: bool = False
    """Whether a required column may have empty cells. Other columns always may."""
    units: bool = True
    """Whether a number may be written with % or ‰, in its cell or in its header."""
    unit_mend: str | None = None
    """What to write instead, where it may not."""
    suffix: str | None = None
    """A pattern that may follow a number, such as the plus sign of the age `110+`."""
    rewrites: Sequence[tuple[str, str]] = ()
    """Patterns to replace before a number is read, as the age `Under 1` is 0."""
    near_misses: bool = True
    """Whether to warn, when the column is absent, of a header that looks like a misspelling of it."""
    codes: Literal["unique", "shared"] | None = None
    """Set where it holds codes, so that a column of names is not taken for a misspelling of it."""
    fallbacks: Sequence[str] = ()
    """Aliases that give way, where a file has one of the others too."""
    lookalikes: Sequence[tuple[str, str]] = ()
    """Headers that are never read as it, but draw a warning in its absence: some `names`, and the advice."""
    not_after: date | None = None
    """The last plausible date, which settles the century of a two-digit year."""
    pattern: str | None = None
    """Makes a family: each header that matches, in lower case and without spaces, is read as `name:GROUP`."""
    tentative: bool = False
    """Unless the user names it, it is left unread where it would otherwise stop the file being read."""
    guesses: Sequence[str] = ()
    """Headers that are taken only when no other matches, and then tentatively."""

    @cached_property
    def guessed_spellings(self) -> frozenset[str]:
        return frozenset(spelled(name) for name in self.guesses for spelled in (folded, bare))

    @cached_property
    def spellings(self) -> frozenset[str]:
        return frozenset(
            spelled(name)
            for name in [self.name, *self.aliases, *self.fallbacks]
            for spelled in (folded, bare)
        )


@dataclass(frozen=True)
class Region:
    """One table on a page, for a caller that has surveyed the page itself."""

    heading: TableHeading
    columns: Mapping[int, Column]
    """By position, from 0."""
    end: int | None = None
    """Its last line, if anything follows it."""
    skipped: Sequence[int] = ()


@dataclass(frozen=True)
class Request:
    """What to read from which file."""

    name: str
    """The file, as messages call it."""
    columns: Sequence[Column]
    reading: Reading = field(default_factory=Reading)
    settings: str | None = None
    """What goes before a key of `reading` in a message: `policies.`, or `--` for options."""
    keep_others: bool = False
    region: Region | None = None

    def mend(self, key: str, value: str, otherwise: str) -> str:
        """Name the setting that resolves a doubt, or else what to change in the file."""
        if self.settings is None:
            return otherwise
        if self.settings == "--":
            if pair := re.fullmatch(r"\{(\w+): (.*)\}", value):
                value = shlex.quote("=".join(pair.groups()))
            return f"add --{key.replace('_', '-')} {value}"
        return f"set {self.settings}{key}: {value}"

    def not_ours(self, name: str, known: Sequence[str]) -> InputError:
        """The fault of a key under `columns` that is none of our names."""
        theirs = self.reading.columns[name]
        key = f"{self.settings}columns.{name}" if self.settings not in (None, "--") else None
        hint = f"ours comes first, as in {theirs}: {name}" if theirs in known else suggestion(name, known)
        return InputError(f"{quoted(name)} is not a column of ours; {hint}", key=key)

    @cached_property
    def _spellings(self) -> Mapping[str, str]:
        guessed = {text: column.name for column in self.columns for text in column.guessed_spellings}
        known = {spelling: column.name for column in self.columns for spelling in column.spellings}
        named = {bare(theirs): ours for ours, theirs in self.reading.columns.items() if theirs}
        # A position or a letter is no header, and would match the cells of any row.
        return (
            guessed
            | known
            | {text: ours for text, ours in named.items() if not re.fullmatch(r"\d{0,3}|.", text)}
        )

    def column_named(self, text: str) -> str | None:
        spelled = sorted(loose_readings(text)) if 0 < len(text) < 100 else []
        return next(filter(None, map(self._spellings.get, spelled)), None)

    def likeness(self, row: Sequence[str]) -> tuple[int, int]:
        """How much a row looks like the headers: the columns that it names, then its filled cells."""
        filled = [cell for cell in row if cell.strip()]
        return len(set(map(self.column_named, filled)) - {None}), len(filled)

    def heading(self, rows: Rows, index: int, merged: Mapping[tuple[int, int], int]) -> TableHeading:
        """The heading around the row of headers at `index`."""
        return HeaderReader(rows, self.column_named, merged).heading(index)

    def header_row(self, rows: Rows) -> int:
        """The position of the headers among a file's first rows."""
        if self.reading.header_line is None:
            scores: list[tuple[int, int]] = []
            for row in rows[:HEADER_SEARCH_ROWS]:
                scores.append(self.likeness(row))
                if len(scores) > 1 and scores[-2][0] >= max(CONVINCING, 2 * scores[-1][0]) and scores[-1][1]:
                    break
            return scores.index(max(scores))
        if self.reading.header_line > len(rows):
            raise InputError(f"{self.name} ends before header_line {self.reading.header_line}; lower it")
        return self.reading.header_line - 1

    @property
    def rows_searched(self) -> int:
        """With room for a second row of headers, a row of units and the first row of data."""
        return (self.reading.header_line or HEADER_SEARCH_ROWS) + 3


def names(text: str) -> list[str]:
    """Aliases, from a list parted by commas."""
    return text.split(", ")


def missing_columns(
    place: str, lacking: Sequence[str], headers: Sequence[str], request: Request
) -> InputError:
    mend = request.mend("columns", f"{{{lacking[0].split()[0].strip(',')}: HEADER}}", "rename its header")
    shown = listed((quoted(header) for header in headers if header), CHOICES_SHOWN)
    return InputError(
        f"{place}: there is no column for {', nor for '.join(lacking)}. The headers are {shown}. "
        f"If one of them is meant, {mend}"
    )


def bare(header: str) -> str:
    """What is left of a header without its remark, its small words and its abbreviations."""
    words = [folded(word) for word in re.split(r"[\s._°-]+", REMARK.sub("", header.strip())) if word]
    return "".join(WORDS.get(word, word) for word in words) if len(words) > 1 else "".join(words)


@lru_cache(maxsize=4096)
def readings(header: str) -> frozenset[str]:
    """With its words as they stand too, since the F of `qx F` is no abbreviation of fecha."""
    return frozenset({folded(REMARK.sub("", header.strip())), bare(header)})


@lru_cache(maxsize=4096)
def loose_readings(header: str) -> frozenset[str]:
    """Also with a unit in brackets put in one form, for the columns that know how to honour it."""
    parts = re.fullmatch(r"(.+)[(\[](.+)[)\]]\s*", header)
    name, unit = parts.groups() if parts else ("", "")
    forms = {
        name: PLAIN_UNIT.fullmatch(unit),
        f"{name} thousands": is_unit(unit) and multiple(unit),
        f"{name} per month": re.search(A_MONTH, unit, re.IGNORECASE),
    }
    return readings(header).union(*(readings(text) for text, fits in forms.items() if fits))
