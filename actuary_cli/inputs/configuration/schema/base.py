"""The base of every group of settings, and the kinds of value that they share.

A validator refuses a value by raising `ValueError`, or `InputError` with the `key` of one of its own fields.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any, Self, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    WithJsonSchema,
    model_validator,
)
from pydantic_core import to_jsonable_python

from actuary_cli.errors import InputError
from actuary_cli.inputs.limits import MAX_AMOUNT, MAX_PATH_LENGTH
from actuary_cli.inputs.tabular.dates import parse_date, settled_order
from actuary_cli.inputs.wording import quoted, suggestion

STANDARD_INPUT = Path("-")
UNITS = {"%": 100, "‰": 1000, "bp": 10_000}
WITH_UNIT = r"^\s*([-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+))\s*(%|‰|bp)\s*$"


class WrittenText(str):
    """Text that remembers the folder of the file that it stood in."""

    folder = Path()


class WrittenNumber(float):
    """A number that remembers its spelling, since `1.10` may be a policy's id."""

    text: str


class Section(BaseModel):
    """A frozen group of settings. A key left empty counts as not given."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        known = {field.alias or name: field for name, field in cls.model_fields.items()}
        for key, value in given.items():
            if key not in known:
                if cls.model_config.get("extra") == "allow" and not str(key).isdigit():
                    continue
                raise InputError(unknown_key(str(key), known), key=str(key))
            if isinstance(value, bool) and not _takes(known[key].annotation, bool):
                raise InputError(f"{str(value).lower()} makes no sense here; give a value", key=key)
            if _takes(known[key].annotation, int) and (doubt := _in_doubt(value)):
                raise InputError(doubt, key=key)
        return {key: value for key, value in given.items() if value is not None}

    def idle_keys(self) -> Sequence[str]:
        """The keys that have no effect, given the others."""
        return ()

    def resolved(self) -> dict[str, Any]:
        """The settings as plain JSON, with the defaults that apply."""
        idle = self.idle_keys()
        return {
            field.alias or name: _as_json(value)
            for name, field in type(self).model_fields.items()
            if (value := getattr(self, name)) is not None
            and name not in idle
            and (name in self.model_fields_set or value not in ({}, [], ()))
        } | (self.model_extra or {})

    def refuse_given(self, keys: Iterable[str], why: str) -> Self:
        """Refuse any of `keys` that the user set; `why` completes "has no effect ..."."""
        for key in keys:
            if key in self.model_fields_set:
                raise InputError(f"has no effect {why}; remove it", key=key)
        return self


def _as_json(value: object) -> Any:
    if isinstance(value, Section):
        return value.resolved()
    if isinstance(value, Mapping):
        return {key: _as_json(entry) for key, entry in value.items()}
    return list(map(_as_json, value)) if isinstance(value, list | tuple) else to_jsonable_python(value)


def only_one(section: Section, keys: tuple[str, ...]) -> str:
    """Which of some keys that exclude each other was given."""
    given = [key for key in keys if getattr(section, key) is not None]
    if len(given) != 1:
        found = f", not {' and '.join(given)} together" if given else ""
        raise ValueError(f"give one of {', '.join(keys)}{found}")
    return given[0]


def also_written_as(*types: str) -> ConfigDict:
    """Tell editors of the short forms of a section, by their JSON types."""
    return ConfigDict(json_schema_extra={"type": ["object", *types]})


def unknown_key(key: str, known: Iterable[str]) -> str:
    if key.isdigit():
        return "unknown key; inside { } a comma ends a number, so write 100000 or 0.02 without one"
    return f"unknown key; {suggestion(key, known)}"


def _takes(annotation: object, kind: type) -> bool:
    return annotation in (kind, Any, object) or any(_takes(part, kind) for part in get_args(annotation))


def _in_doubt(value: object) -> str | None:
    """In Spain, 200.000 is two hundred thousand."""
    if isinstance(value, WrittenNumber) and re.fullmatch(r"[1-9]\d{0,2}\.\d\d0", value.text):
        return f"{value.text} can be read two ways; write {value.text.replace('.', '')} or {value:g}"
    return None


def _rate(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError(f"{str(value).lower()} is not a rate; write one like 0.02 or 2%")
    if not isinstance(value, str):
        return value
    if match := re.match(WITH_UNIT, value):
        return float(Decimal(match[1].replace(",", ".")) / UNITS[match[2]])
    try:
        return float(value)
    except ValueError:
        raise ValueError(f"{quoted(value)} is not a rate; write one like 0.02, 2% or 4‰") from None


def _share(value: float) -> float:
    if not 0 <= value <= 1:
        hint = f"; for {value:g} per cent write {value:g}% or {value / 100:g}" if 1 < value <= 100 else ""
        raise ValueError(f"{value:g} is not a share between 0 and 1{hint}")
    return value


def _interest(value: float) -> float:
    if not -0.5 < value < 1:
        raise ValueError(
            f"{value:g} would be {value:.0%} a year; for {value:g} per cent write {value:g}% or "
            f"{value / 100:g}"
        )
    return value


def _amount(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError(f"{str(value).lower()} is not an amount; give a number")
    if isinstance(value, str) and re.fullmatch(r"0\d+", value):
        raise ValueError(f"{value} looks like the end of a number cut at a comma; write 100000 without one")
    if doubt := _in_doubt(value):
        raise ValueError(doubt)
    return value


def _path(value: object) -> Path:
    if not isinstance(value, str | Path) or not str(value).strip():
        raise ValueError(f"{quoted(value)} is not the path of a file")
    if len(str(value)) > MAX_PATH_LENGTH or "\0" in str(value):
        raise ValueError(f"{quoted(value)} is not a path of at most {MAX_PATH_LENGTH:,} ordinary characters")
    path = Path(value).expanduser() if str(value).startswith("~/") else Path(value)
    return value.folder / path if isinstance(value, WrittenText) and path != STANDARD_INPUT else path


def _day(value: object) -> date:
    text = str(value).strip()
    order, doubtful = settled_order([text])
    day = parse_date(text, order) if not doubtful and (len(text) >= 8) else None
    if day is None or not 1800 <= day.year <= 2300:
        raise ValueError(f"{quoted(value)} is not a clear date; write the year first, like 2025-12-31")
    return day


def _spelling(value: object) -> object:
    if isinstance(value, WrittenNumber):
        return value.text
    if isinstance(value, Mapping | list) or value is None:
        return value
    return str(value).lower() if isinstance(value, bool) else str(value)


_RATE_SCHEMA = WithJsonSchema({"type": ["number", "string"], "pattern": WITH_UNIT, "format": "rate"})

Rate = Annotated[float, BeforeValidator(_rate), _RATE_SCHEMA]
"""Any fraction, also written `2%`, `4‰` or `25bp`."""
Share = Annotated[Rate, AfterValidator(_share)]
Interest = Annotated[Rate, AfterValidator(_interest)]
"""A yearly rate of interest or growth."""
Amount = Annotated[float, Field(ge=0, le=MAX_AMOUNT), BeforeValidator(_amount)]
Day = Annotated[date, BeforeValidator(_day)]
FilePath = Annotated[Path, BeforeValidator(_path)]
"""Relative to the YAML file that gave it, or else to the working directory."""
Word = Annotated[str, BeforeValidator(_spelling), WithJsonSchema({"type": ["string", "number"]})]
"""Text that may look like a number, such as a treaty called 2024."""
