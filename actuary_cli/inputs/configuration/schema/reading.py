"""How to read a table, wherever the guesses need overriding."""

import codecs
from collections.abc import Mapping
from typing import Literal, TypeAlias

from pydantic import Field, field_validator

from actuary_cli.inputs.configuration.schema.base import Section, Word
from actuary_cli.inputs.wording import quoted

DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "bar": "|", "space": " "}
Unit: TypeAlias = Literal["fraction", "percent", "per-mille", "per-100000"]
DIVISORS: Mapping[Unit, int] = {"fraction": 1, "percent": 100, "per-mille": 1000, "per-100000": 100_000}


class Reading(Section):
    """Everything here is detected when it is not given."""

    sheet: Word | None = Field(
        default=None, description="The sheet of a workbook: its name, or its position from 1."
    )
    columns: dict[Word, Word | None] = Field(
        default={},
        description="Our column names, each with the file's own header, a position from 1 or a column "
        "letter, or `null` to leave it unread.",
    )
    ignore: list[Word] = Field(default=[], description="Headers to leave unread, without a warning.")
    where: dict[Word, Word | list[Word] | None] = Field(
        default={},
        description="Keeps the rows with this value, or one of these, under each header. `null`: empty.",
    )
    encoding: str | None = Field(default=None, description="The text encoding, such as `utf-8` or `cp1252`.")
    delimiter: str | None = Field(
        default=None,
        description="Between cells: `comma`, `semicolon`, `tab`, `bar`, `space` or one character.",
    )
    decimal: Literal["point", "comma"] | None = Field(default=None, description="The decimal mark.")
    date_order: Literal["day-first", "month-first"] | None = Field(
        default=None, description="How to read a date such as 03/02/1977."
    )
    header_line: int | None = Field(
        default=None, ge=1, description="The line or row that holds the headers, from 1."
    )

    @field_validator("ignore", mode="before")
    @classmethod
    def _one_or_many(cls, given: object) -> object:
        return [given] if isinstance(given, str | int) else given

    @field_validator("decimal", mode="before")
    @classmethod
    def _named_mark(cls, mark: object) -> object:
        return {".": "point", ",": "comma"}.get(str(mark), mark)

    @field_validator("delimiter")
    @classmethod
    def _one_character(cls, given: str) -> str:
        mark = DELIMITERS.get(given, "\t" if given == r"\t" else given)
        if len(mark) != 1 or not mark.isascii() or mark in '"\r\n':
            raise ValueError(f"{quoted(given)} is not one character, nor one of {', '.join(DELIMITERS)}")
        return mark

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str) -> str:
        try:
            "".encode(name)
        except (LookupError, ValueError):
            raise ValueError(f"{quoted(name)} is not an encoding; try utf-8, utf-16 or cp1252") from None
        return codecs.lookup(name).name
