"""Finding the wanted columns among a file's headers."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from actuary_cli.errors import InputError
from actuary_cli.inputs.tabular.columns import (
    REMARK,
    Column,
    Request,
    bare,
    loose_readings,
    missing_columns,
    readings,
)
from actuary_cli.inputs.tabular.heading import TableHeading
from actuary_cli.inputs.tabular.units import header_scale
from actuary_cli.inputs.wording import folded, listed, quoted, suggestion


@dataclass(frozen=True)
class ColumnMap:
    """What becomes of each of a file's columns, by its position from 0."""

    heading: TableHeading
    found: Mapping[int, Column]
    filters: Mapping[int, Sequence[str]]
    others: Sequence[int]
    """Kept as text, under their own headers."""
    dismissed: frozenset[int]
    """The user has said that they do not matter."""

    @property
    def headers(self) -> Sequence[str]:
        return self.heading.headers

    @property
    def needed(self) -> list[int]:
        """The first column is always read, since that is where a totals row has its label."""
        first = next(position for position, header in enumerate(self.headers) if header)
        return sorted({first, *self.found, *self.filters, *self.others})

    @property
    def ignored(self) -> dict[int, str]:
        used = {*self.found, *self.filters, *self.others}
        return {at: header for at, header in enumerate(self.headers) if header and at not in used}


def map_columns(heading: TableHeading, request: Request) -> ColumnMap:
    headers = heading.headers
    place = f"{request.name}, line {heading.line}" if heading.line else request.name
    if not any(headers):
        raise InputError(f"{request.name} is empty, or has no headers; it needs a row of them, then the data")
    dismissed = _dismissed(heading, request)
    found = dict(request.region.columns) if request.region else _found(heading, dismissed, request, place)
    by_our_name = {column.name: position for position, column in found.items()}
    filters = {
        by_our_name[header]
        if header in by_our_name and header not in headers
        else position_of(header, heading, place): values if isinstance(values, list) else [values or ""]
        for header, values in request.reading.where.items()
    }
    others = [position for position, header in enumerate(headers) if header and position not in found]
    return ColumnMap(heading, found, filters, others if request.keep_others else [], dismissed)


def positions_headed(wanted: str, heading: TableHeading) -> list[int]:
    """The columns that the user may mean: by header, else by position from 1, else by letter."""
    for texts in (heading.headers, heading.labels):
        for spelled in (str, folded, bare):
            sought = spelled(wanted)
            if sought and (positions := [at for at, text in enumerate(texts) if spelled(text) == sought]):
                return positions
    if re.fullmatch("[0-9]{1,5}|[A-Z]{1,3}", wanted):
        position = int(wanted) - 1 if wanted.isdecimal() else letter_position(wanted)
        return [position] if 0 <= position < len(heading.headers) else []
    return []


def position_of(wanted: str, heading: TableHeading, place: str) -> int:
    positions = positions_headed(wanted, heading)
    if len(positions) > 1:
        raise InputError(
            f"{place}: more than one column is headed {quoted(wanted)}; name one by its letter, "
            + " or ".join(map(letter, positions))
        )
    if not positions:
        known = filter(None, heading.headers)
        raise InputError(f"{place}: no column is headed {quoted(wanted)}; {suggestion(wanted, known)}")
    return positions[0]


def letter(position: int) -> str:
    """A column as a spreadsheet names it: 0 is A, and 26 is AA."""
    return (letter(position // 26 - 1) if position >= 26 else "") + chr(ord("A") + position % 26)


def letter_position(letters: str) -> int:
    return sum((ord(each) - 64) * 26**place for place, each in enumerate(reversed(letters))) - 1


def _dismissed(heading: TableHeading, request: Request) -> frozenset[int]:
    """Those under `ignore`, and those that `columns` sets to null, by our name or by their header."""
    reading, ours = request.reading, {column.name for column in request.columns}
    unread = {name for name, theirs in reading.columns.items() if theirs is None}
    named = (at for text in [*reading.ignore, *unread - ours] for at in positions_headed(text, heading))
    spellings = {text for column in request.columns if column.name in unread for text in column.spellings}
    meant = (at for at, header in enumerate(heading.headers) if spellings and spellings & readings(header))
    return frozenset([*named, *meant])


def _found(
    heading: TableHeading, dismissed: frozenset[int], request: Request, place: str
) -> dict[int, Column]:
    found = _named_by_user(heading, request, place)
    free = {at: header for at, header in enumerate(heading.headers) if header and at not in dismissed}
    for column in request.columns:
        if column.name not in request.reading.columns:
            free = {position: header for position, header in free.items() if position not in found}
            found |= _family(column, free, place) if column.pattern else _single(column, free, request, place)
    present = {column.name for column in found.values()}
    if lacking := [each.name for each in request.columns if each.required and each.name not in present]:
        raise missing_columns(place, lacking, heading.headers, request)
    return found


def _named_by_user(heading: TableHeading, request: Request, place: str) -> dict[int, Column]:
    known = {column.name: column for column in request.columns if not column.pattern}
    found: dict[int, Column] = {}
    for ours, theirs in request.reading.columns.items():
        if ours not in known and (theirs is not None or not positions_headed(ours, heading)):
            raise request.not_ours(ours, list(known))
        if theirs is not None:
            position = position_of(theirs, heading, place)
            if position in found:
                raise InputError(
                    f"{place}: {quoted(theirs)} cannot be both {found[position].name} and {ours}"
                )
            found[position] = replace(known[ours], tentative=False)
    return found


def _family(column: Column, free: Mapping[int, str], place: str) -> dict[int, Column]:
    compact = {at: re.sub(r"[\s_]", "", REMARK.sub("", header).lower()) for at, header in free.items()}
    matches = {position: re.fullmatch(column.pattern or "", header) for position, header in compact.items()}
    family = {at: replace(column, name=f"{column.name}:{hit[1]}") for at, hit in matches.items() if hit}
    if len({member.name for member in family.values()}) < len(family):
        raise InputError(f"{place}: a header is repeated among {listed(free[at] for at in family)}")
    return family


def _single(column: Column, free: Mapping[int, str], request: Request, place: str) -> dict[int, Column]:
    positions = [at for at, header in free.items() if column.spellings & readings(header)]
    if not positions:
        guessed, loose = column.guessed_spellings, column.guessed_spellings | column.spellings
        positions = [at for at, header in free.items() if guessed & readings(header)]
        positions = positions or [at for at, header in free.items() if loose & loose_readings(header)]
        column = replace(column, tentative=True) if positions else column
    positions = [at for at in positions if bare(free[at]) not in map(bare, column.fallbacks)] or positions
    # Our own name beats an alias, and its exact spelling tells lx from Lx.
    for spelled in (bare, str):
        positions = [at for at in positions if spelled(free[at]) == spelled(column.name)] or positions
    if column.tentative:
        usable = len(positions) == 1 and (column.units or header_scale(free[positions[0]]) == 1)
        return dict.fromkeys(positions if usable else [], column)
    if len(positions) > 1:
        rivals = [free[position] for position in positions]
        choice = rivals[0] if rivals.count(rivals[0]) == 1 else letter(positions[0])
        mend = request.mend("columns", f"{{{column.name}: {choice}}}", "rename all but one")
        raise InputError(f"{place}: {' and '.join(map(quoted, rivals))} could each be {column.name}; {mend}")
    return dict.fromkeys(positions, column)
