"""XTbML, the format of the Society of Actuaries' table library."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any
from xml.etree.ElementTree import Element, ParseError

import polars as pl
from defusedxml import DefusedXmlException, ElementTree

from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.schema.mortality import MortalitySetting
from actuary_cli.inputs.configuration.schema.reading import DIVISORS
from actuary_cli.inputs.decoding import as_utf8
from actuary_cli.inputs.limits import MAX_AGE, MAX_XML_BYTES, YEARS, size_text
from actuary_cli.inputs.loaders.mortality.assembly import (
    DeathRates,
    as_rates,
    rates_from_survivors,
    refuse_ultimate_by_entry_age,
)
from actuary_cli.inputs.wording import listed, quoted

DEATH_RATES = re.compile(r"mortality|cso|life|adb", re.IGNORECASE)
# Some files are classed as mortality although they hold something else, and say so only in words.
OTHER_CONTENT = re.compile(
    r"\b(factors?|improvement|projection scale|remarriage|central (death )?rates?)\b", re.IGNORECASE
)
# The notation of select tables whose rows are attained ages, as the British ones are printed.
BY_ATTAINED_AGE = re.compile(r"\[x ?[-–] ?t\]")
CELLS = pl.Schema({"age": pl.Int64(), "step": pl.Int64(), "rate": pl.Float64()})


@dataclass(frozen=True)
class Part:
    """One of a file's `Table` elements."""

    description: str
    second_axis: str | None
    cells: pl.DataFrame


def is_xml(data: bytes) -> bool:
    return data[:400].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").startswith(b"<")


def read_xtbml(
    data: bytes, name: str, setting: MortalitySetting, key: str
) -> tuple[DeathRates, dict[str, Any]]:
    root = _parsed(data, name)
    content, title = (_text(root, f".//{{*}}{tag}") for tag in ("ContentType", "TableName"))
    refuse_other_content(content, title, name, key)
    parts = [_part(table, name, setting) for table in _chosen(root.findall("{*}Table"), name, setting, key)]
    detected = {"format": "XTbML", "title": title}
    first, last = parts[0], parts[-1]
    if len(parts) == 1 and (first.second_axis != "duration" or first.cells["step"].n_unique() == 1):
        if setting.select_by:
            raise InputError("has no effect, since the file has no select rates", key=f"{key}.select_by")
        return DeathRates(_checked(_ultimate(first), name, key)), detected
    if len(parts) == 2 and first.second_axis == "duration" and last.cells["step"].n_unique() == 1:
        ultimate, select = _checked(_ultimate(last), name, key), _checked(_select(first, setting), name, key)
        if first.cells["step"].n_unique() > 1:
            refuse_ultimate_by_entry_age(first.cells, last.cells, name, key)
        return DeathRates(ultimate, select), detected
    if len(parts) == 1:
        raise InputError(f"{name} has select rates, but no ultimate ones to follow them", key=key)
    choices = "; ".join(f"{number}: {part.description[-70:]}" for number, part in enumerate(parts[:8], 1))
    raise InputError(
        f"{name} holds {len(parts)} tables ({choices}); pick one by its number with `sheet`", key=key
    )


def refuse_other_content(content: str, title: str, name: str, key: str) -> None:
    """The library holds improvement scales and much else besides death rates."""
    if content and not DEATH_RATES.search(content):
        raise InputError(f"{name} is classed as {quoted(content)}, so it holds no death rates", key=key)
    if other := OTHER_CONTENT.search(title):
        raise InputError(
            f"{name} is {quoted(title)}: a table of {other[0].lower()}, not of death probabilities", key=key
        )


def _parsed(data: bytes, name: str) -> Element:
    if len(data) > MAX_XML_BYTES:
        raise InputError(f"{name} is larger than the limit of {size_text(MAX_XML_BYTES)} for XML")
    try:
        # The bytes tell the encoding more reliably than the declaration, which editors leave as it was.
        root: Element = ElementTree.fromstring(as_utf8(data, name)[0].decode().strip())
    except DefusedXmlException as error:
        raise InputError(f"{name} declares XML entities, which are never expanded; remove them") from error
    except ParseError as error:
        raise InputError(
            f"{name}, line {error.position[0]}: the XML is not well formed ({error.msg})"
        ) from error
    if root.tag.rpartition("}")[2] != "XTbML":
        raise InputError(f"{name} is XML, but not XTbML; save the table as CSV or xlsx")
    return root


def _text(element: Element, path: str) -> str:
    return " ".join((element.findtext(path) or "").split())


def _chosen(tables: list[Element], name: str, setting: MortalitySetting, key: str) -> list[Element]:
    if not tables:
        raise InputError(f"{name} holds no Table element", key=key)
    if setting.sheet is None:
        return tables
    numbered = {str(number): table for number, table in enumerate(tables, 1)}
    if setting.sheet not in numbered:
        raise InputError(
            f"{name} has no table {setting.sheet}; choose from {listed(numbered)}", key=f"{key}.sheet"
        )
    return [numbered[setting.sheet]]


def _part(table: Element, name: str, setting: MortalitySetting) -> Part:
    definitions = table.iterfind(".//{*}AxisDef")
    axes = [(_text(axis, "{*}AxisName") or axis.get("id", "")).lower() for axis in definitions]
    second = "duration" if axes[1:2] == ["duation"] else axes[1] if len(axes) == 2 else None
    if not (axes and axes[0].endswith("age") and len(axes) <= 2 and second in (None, "duration", "year")):
        raise InputError(
            f"{name} has rates by {' and '.join(axes) or 'nothing'}; they must be by age, "
            "by age and duration, or by age and year"
        )
    scaling = _text(table, ".//{*}ScalingFactor") or "0"
    if not re.fullmatch(r"\d(\.0*)?", scaling):
        raise InputError(f"{name}: its ScalingFactor is {quoted(scaling)}, not a power of ten from 0 to 9")
    divisor = DIVISORS[setting.unit] if setting.unit else 10 ** int(scaling[0])
    cells = pl.DataFrame(list(_cells(table, name, second)), CELLS, orient="row")
    if cells.is_empty():
        raise InputError(f"{name} has a table with no values")
    return Part(_text(table, ".//{*}TableDescription"), second, cells.with_columns(pl.col("rate") / divisor))


def _cells(table: Element, name: str, second: str | None) -> Iterator[tuple[int, int | None, float]]:
    steps = YEARS if second == "year" else range(MAX_AGE)
    for axis in table.iterfind("{*}Values/{*}Axis"):
        for cell in axis.iterfind(".//{*}Y"):
            if not (text := (cell.text or "").strip()):
                continue
            labels = [label for label in (axis.get("t"), cell.get("t", "")) if label is not None]
            try:
                age, *step = map(int, labels)
                if age not in range(MAX_AGE + 1) or (step and (step[0] not in steps or not second)):
                    raise ValueError
                yield age, step[0] if step else None, float(text)
            except ValueError:
                raise InputError(
                    f"{name}: the cell at {', '.join(labels)} holds {quoted(text)}; "
                    "it needs a number, at a whole age and duration or year"
                ) from None


def _ultimate(part: Part) -> pl.DataFrame:
    if part.second_axis == "year":
        return as_rates(part.cells)
    cells = part.cells.with_columns(female=None, step=None).sort("age")
    values = cells["rate"]
    if len(values) > 2 and values[0] >= 100 and values.is_sorted(descending=True):
        cells = cells.with_columns(rate=rates_from_survivors("rate"))
    return as_rates(cells)


def _select(part: Part, setting: MortalitySetting) -> pl.DataFrame:
    step = pl.col("step").fill_null(1)
    cells = part.cells.with_columns(step=step - step.min().clip(upper_bound=1))
    by_attained_age = BY_ATTAINED_AGE.search(part.description) is not None
    if setting.select_by == "attained-age" or (by_attained_age and not setting.select_by):
        entry = pl.col("age") - pl.col("step")
        cells = cells.filter(entry >= pl.col("age").min()).with_columns(age=entry)
    return as_rates(cells)


def _checked(rates: pl.DataFrame, name: str, key: str) -> pl.DataFrame:
    for age, rate in rates.filter(~pl.col("rate").is_between(0, 1)).select("age", "rate").iter_rows():
        raise InputError(
            f"{name}: {rate:g} at age {age} is not a death rate from 0 to 1; if they are per mille, set "
            "`unit`",
            key=key,
        )
    for age in rates.filter(pl.struct("age", "step").is_duplicated())["age"]:
        raise InputError(f"{name}: age {age} is given twice; keep one", key=key)
    ages = rates["age"].unique().sort()
    if sum(later - age > 1 for age, later in itertools.pairwise(ages)) > len(ages) / 2:
        raise InputError(
            f"{name} is abridged (ages {listed(ages[:4])}, ...); it needs every whole age", key=key
        )
    return rates
