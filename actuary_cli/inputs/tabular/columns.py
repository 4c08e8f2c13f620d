"""The columns that a caller wants, and how they are found among a file's headers."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import Literal

from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.schema.reading import Reading
from actuary_cli.inputs.wording import CHOICES_SHOWN, folded, listed, quoted, suggestion

# What a header may carry without changing its meaning. "(thousands)" or "(monthly)" would change it.
REMARK = re.compile(
    r"[(\[]\s*(?:(?:in|en)\s+)?(?:[€$£%‰]|eur|euros?|usd|gbp|years?|yrs|a[ñn]os|[mhv]/[fm]|"
    r"per mille|por mil|[dmya]+[-/.][dmya]+[-/.][dmya]+)\s*[)\]]|[\s_](?:eur|usd|gbp)$",
    re.IGNORECASE,
)
# Words that a header may shorten or leave out: F. Efecto is Fecha de efecto.
WORDS = (
    dict.fromkeys(["de", "del", "la", "of", "the"], "")
    | dict.fromkeys(["f", "fec", "fch"], "fecha")
    | dict.fromkeys(["n", "nr", "nro", "num", "numero", "number"], "no")
)
HEADER_SEARCH_ROWS = 200
# A row of at least this many cells, all of them names of columns, ends the search.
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
    near_misses: bool = True
    """Whether to warn, when the column is absent, of a header that looks like a misspelling of it."""
    fallbacks: Sequence[str] = ()
    """Aliases that give way, where a file has one of the others too."""
    lookalikes: Sequence[tuple[str, str]] = ()
    """Headers that are never read as it, but draw a warning in its absence: some `names`, and the advice."""
    not_after: date | None = None
    """The last plausible date, which settles the century of a two-digit year."""
    pattern: str | None = None
    """Makes a family: each header that matches, in lower case and without spaces, is read as `name:GROUP`."""

    @cached_property
    def spellings(self) -> frozenset[str]:
        return frozenset(
            spelled(name)
            for name in [self.name, *self.aliases, *self.fallbacks]
            for spelled in (folded, bare)
        )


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

    def mend(self, key: str, value: str, otherwise: str) -> str:
        """Name the setting that resolves a doubt, or else what to change in the file."""
        if self.settings is None:
            return otherwise
        if self.settings == "--":
            return f"add --{key.replace('_', '-')} {value}"
        return f"set {self.settings}{key}: {value}"

    @cached_property
    def _spellings(self) -> Mapping[str, str]:
        known = {spelling: column.name for column in self.columns for spelling in column.spellings}
        return known | {bare(theirs): ours for ours, theirs in self.reading.columns.items() if theirs}

    def likeness(self, row: Sequence[str]) -> tuple[int, int]:
        """How much a row looks like the headers: the columns that it names, then its filled cells."""
        filled = [cell for cell in row if cell.strip()]
        named = {self._spellings.get(text) for cell in filled if len(cell) < 100 for text in _readings(cell)}
        return len(named - {None}), len(filled)

    def header_row(self, rows: Sequence[Sequence[str]]) -> int:
        """The position of the headers among a file's first rows."""
        if self.reading.header_line is None:
            scores = []
            for row in rows:
                scores.append(self.likeness(row))
                if scores[-1][0] >= max(CONVINCING, scores[-1][1]):
                    break
            return scores.index(max(scores))
        if self.reading.header_line > len(rows):
            raise InputError(f"{self.name} ends before header_line {self.reading.header_line}; lower it")
        return self.reading.header_line - 1

    @property
    def rows_searched(self) -> int:
        return self.reading.header_line or HEADER_SEARCH_ROWS


@dataclass(frozen=True)
class Layout:
    """Where the wanted columns stand among a file's headers."""

    headers: Sequence[str]
    found: Mapping[int, Column]
    filters: Mapping[int, Sequence[str]]
    others: Sequence[int]

    @property
    def needed(self) -> list[int]:
        """The first column is always read, since that is where a totals row has its label."""
        first = next(position for position, header in enumerate(self.headers) if header)
        return sorted({first, *self.found, *self.filters, *self.others})

    @property
    def ignored(self) -> list[str]:
        used = {*self.found, *self.filters, *self.others}
        return [header for position, header in enumerate(self.headers) if header and position not in used]


def names(text: str) -> list[str]:
    """Aliases, from a list parted by commas."""
    return text.split(", ")


def header_scale(header: str) -> int:
    """What a column's numbers are to be divided by, going by its header."""
    if re.search(r"‰|per[ _-]?(mille|1,?000|thousand)|por[ _]mil", header, re.IGNORECASE):
        return 1000
    return 100 if re.search(r"%|per[ _]?cent", header, re.IGNORECASE) else 1


def lay_out(row: Sequence[str], request: Request, line: int | None) -> Layout:
    headers = [" ".join(_repaired(cell).replace("\u200b", "").split()) for cell in row]
    place = f"{request.name}, line {line}" if line else request.name
    if not any(headers):
        raise InputError(f"{request.name} is empty, or has no headers; it needs a row of them, then the data")
    found = _mapped(headers, request, place)
    for column in request.columns:
        if column.name not in request.reading.columns:
            free = {position: header for position, header in enumerate(headers) if position not in found}
            found |= _recognised(column, free, request, place)
    present = {column.name for column in found.values()}
    if lacking := [each.name for each in request.columns if each.required and each.name not in present]:
        raise missing_columns(place, lacking, headers, request)
    by_our_name = {column.name: headers[position] for position, column in found.items()}
    filters = {
        _position(header if header in headers else by_our_name.get(header, header), headers, place): (
            values if isinstance(values, list) else [values or ""]
        )
        for header, values in request.reading.where.items()
    }
    others = [position for position, header in enumerate(headers) if header and position not in found]
    return Layout(headers, found, filters, others if request.keep_others else [])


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


def _readings(header: str) -> set[str]:
    """With its words as they stand too, since the F of `qx F` is no abbreviation of fecha."""
    return {folded(REMARK.sub("", header.strip())), bare(header)}


def _repaired(header: str) -> str:
    """A spreadsheet that opens UTF-8 as Windows-1252 turns Póliza into PÃ³liza."""
    try:
        return header.encode("cp1252").decode()
    except UnicodeError:
        return header


def _mapped(headers: Sequence[str], request: Request, place: str) -> dict[int, Column]:
    known = {column.name: column for column in request.columns if not column.pattern}
    found: dict[int, Column] = {}
    for ours, theirs in request.reading.columns.items():
        if ours not in known:
            key = f"{request.settings}columns.{ours}" if request.settings not in (None, "--") else None
            hint = f"ours comes first, as in {theirs}: {ours}" if theirs in known else suggestion(ours, known)
            raise InputError(f"{quoted(ours)} is not a column of ours; {hint}", key=key)
        if theirs is not None:
            position = _position(theirs, headers, place)
            if position in found:
                raise InputError(
                    f"{place}: {quoted(theirs)} cannot be both {found[position].name} and {ours}"
                )
            found[position] = known[ours]
    return found


def _position(wanted: str, headers: Sequence[str], place: str) -> int:
    for spelled in (str, folded, bare):
        positions = [index for index, header in enumerate(headers) if spelled(header) == spelled(wanted)]
        if len(positions) == 1:
            return positions[0]
        if positions:
            raise InputError(f"{place}: more than one column is headed {quoted(wanted)}; rename one")
    raise InputError(
        f"{place}: no column is headed {quoted(wanted)}; {suggestion(wanted, filter(None, headers))}"
    )


def _recognised(column: Column, free: Mapping[int, str], request: Request, place: str) -> dict[int, Column]:
    if column.pattern:
        compact = {at: re.sub(r"[\s_]", "", REMARK.sub("", header).lower()) for at, header in free.items()}
        matches = {position: re.fullmatch(column.pattern, header) for position, header in compact.items()}
        family = {at: replace(column, name=f"{column.name}:{hit[1]}") for at, hit in matches.items() if hit}
        if len({member.name for member in family.values()}) < len(family):
            raise InputError(f"{place}: a header is repeated among {listed(free[at] for at in family)}")
        return family
    positions = [at for at, header in free.items() if column.spellings & _readings(header)]
    positions = [at for at in positions if bare(free[at]) not in map(bare, column.fallbacks)] or positions
    # Our own name beats an alias, and its exact spelling tells lx from Lx.
    for spelled in (bare, str):
        positions = [at for at in positions if spelled(free[at]) == spelled(column.name)] or positions
    if len(positions) > 1:
        rivals = [free[position] for position in positions]
        mend = request.mend("columns", f"{{{column.name}: {rivals[0]}}}", "rename all but one")
        raise InputError(
            f"{place}: {' and '.join(map(quoted, rivals))} could each be {column.name}; "
            + (mend if len(set(rivals)) > 1 else "rename all but one")
        )
    return dict.fromkeys(positions, column)
