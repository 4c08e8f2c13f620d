"""Units of time and of money, as a file's headers and title state them."""

import re
from collections.abc import Collection
from dataclasses import replace

import polars as pl

from actuary_cli.inputs.loaders.policies.columns import AMOUNTS, TIMES
from actuary_cli.inputs.tabular.sheet import Sheet
from actuary_cli.inputs.tabular.units import A_MONTH, mentions, multiple, units_a_year
from actuary_cli.inputs.wording import listed, quoted
from actuary_cli.notes import Notes

PERIODS = {"monthly|mensual|mensuelle|monats\\w+": 12, "quarterly|trimestral": 4, "semestral": 2}
YEARLY = r"annual\w*|anual\w*|yearly"


def in_our_units(sheet: Sheet, notes: Notes, scale: float | None, mend: str) -> Sheet:
    """Bring times to years or months, and amounts to single units. `mend` is for a title that gives a unit.

    A unit in a header is honoured. `scale` multiplies the amounts whose headers have none.
    """
    converted = []
    for name in sheet.headers.keys() & set(TIMES):
        ours = 12 if name.endswith("_months") else 1
        if (theirs := _units_a_year(name, sheet.headers[name]) or ours) != ours:
            converted.append((pl.col(name) * ours / theirs).round(12))
    amounts = [name for name in sheet.headers if name in AMOUNTS or name.startswith("amount:")]
    stated = {name: multiple(sheet.headers[name]) for name in amounts}
    for name, times in stated.items():
        said = f"{sheet.name}: {quoted(sheet.headers[name])} is"
        periods = _periods_a_year(sheet.headers[name]) or 1
        if times:
            notes.assume(f"{said} multiplied by {times:,.0f}.")
        if periods > 1 and name == "premium":
            notes.assume(f"{said} multiplied by {periods}, to give a year's premium.")
        elif periods > 1 and name in ("sum_insured", "current_sum"):
            notes.warn(
                f"{said} read as it stands, but an annuity's {name} is a year's payments "
                f"({sheet.frame.height:,} rows). If it is each payment, name it annuity_instalment."
            )
        if (factor := (times or scale or 1) * (periods if name == "premium" else 1)) != 1:
            converted.append(pl.col(name) * factor)
    if scale is None and not all(stated.values()):
        places = {sheet.detected.get("sheet", ""): "the sheet's name"}
        places |= dict.fromkeys(sheet.footnotes, "a footnote")
        places |= dict.fromkeys(sheet.title.split(" / "), "the title")
        for line in filter(multiple, places):
            notes.warn(
                f"{sheet.name}: {places[line]} says {quoted(line)}, but the amounts are read as they stand "
                f"({sheet.frame.height:,} rows). {mend.format(scale=f'{multiple(line):.0f}')}"
            )
    _warn_of_currencies(sheet, amounts, notes)
    return replace(sheet, frame=sheet.frame.with_columns(converted))


def _units_a_year(name: str, header: str) -> float | None:
    """After a duration or a term, a lone M is months. After an age it may be men."""
    return units_a_year(header) or (12 if "age" not in name and mentions(header, "m$") else None)


def _periods_a_year(header: str) -> int | None:
    if mentions(header, YEARLY):
        return None
    if re.search(A_MONTH, header.replace("_", " "), re.IGNORECASE):
        return 12
    return next((times for words, times in PERIODS.items() if mentions(header, words)), None)


def _warn_of_currencies(sheet: Sheet, amounts: Collection[str], notes: Notes) -> None:
    found = {sheet.headers[name]: codes for name in amounts if (codes := sheet.currencies(name))}
    if len(currencies := sorted(set().union(*found.values()))) > 1:
        notes.warn(
            f"{sheet.name}: the amounts under {listed(map(quoted, found))} are in "
            f"{' and '.join(currencies)}, and all {sheet.frame.height:,} rows are added up as one. "
            "Convert them to one currency."
        )
