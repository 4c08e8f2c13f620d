"""A file of mortality tables as it is published: which of its sheets and tables make up the one to use."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.schema.mortality import MortalitySetting
from actuary_cli.inputs.configuration.schema.reading import DIVISORS
from actuary_cli.inputs.disk import label
from actuary_cli.inputs.files import Files
from actuary_cli.inputs.loaders.mortality.assembly import DeathRates
from actuary_cli.inputs.loaders.mortality.choosing import Chooser
from actuary_cli.inputs.loaders.mortality.doubts import no_rates, settled, warn_of_unused_trends
from actuary_cli.inputs.loaders.mortality.labels import Sex, sex_in
from actuary_cli.inputs.loaders.mortality.layouts import RateReader
from actuary_cli.inputs.loaders.mortality.survey import PrintedTable, tables_on
from actuary_cli.inputs.loaders.mortality.xtbml import refuse_other_content
from actuary_cli.inputs.tabular.columns import Column, Request
from actuary_cli.inputs.tabular.heading import title_of
from actuary_cli.inputs.tabular.raw import Page
from actuary_cli.inputs.tabular.reader import read_pages
from actuary_cli.inputs.wording import FAULTS_SHOWN, first_few, listed, quoted

# The men's letter and the women's, in names such as TGH05 and TGF05.
INITIALS = ("HF", "MF", "HM", "MW")
UNIT_NAMES = {divisor: unit for unit, divisor in DIVISORS.items()}


@dataclass(frozen=True)
class Offer:
    """A table with rates in it, and the one that holds its ultimate rates if they stand apart."""

    chooser: Chooser
    context: str
    ultimate: Chooser | None = None

    @property
    def table(self) -> PrintedTable:
        return self.chooser.table

    @property
    def sheet(self) -> str:
        return self.table.page.settings.get("sheet", "")

    @property
    def sex(self) -> Sex | None:
        """Whose rates they all are: by their columns, by the nearest line of the title, or by the sheet."""
        sexes = set(self.chooser.rates())
        if sexes != {None} or "sex" in self.chooser.indexes:
            return sexes.pop() if len(sexes) == 1 and None not in sexes else "both"
        lines = [*(title_of([row]) for row in reversed(self.table.title)), self.sheet]
        return next((sex for sex in map(sex_in, lines) if sex and sex != "m"), None)


def read_published(path: Path, setting: MortalitySetting, key: str, files: Files) -> DeathRates:
    request = Request(label(path), [], setting, f"{key}.")
    pages = list(read_pages(files.read_bytes(path, key), request, files.notes))
    offers = _offers(pages, request, path, key, files)
    if len(offers) == 3 and all(set(offer.chooser.rates()) == {None} for offer in offers):
        sexed = [offer for offer in offers if offer.sex != "both"]
        offers = sexed if len(sexed) == 2 and _pair(sexed) else offers
    sexes = _pair(offers) if len(offers) == 2 else None
    if len(offers) > 1 and not sexes:
        raise InputError(_choices(offers, request))
    parts, detected = [], dict[str, Any]()
    for offer, sex in zip(offers, sexes or [offers[0].sex], strict=True):
        rates, found = _read(offer, path, setting, key, files)
        if sex in ("male", "female") and rates.is_unsexed:
            rates = rates.of_sex(sex == "female")
            found["columns"] = {_of_sex(name, sex): text for name, text in found["columns"].items()}
        if sexes and offers[0].sheet != offers[1].sheet:
            found["columns"] = {
                name: f"sheet {offer.sheet}, {text}" if name.endswith("male") else text
                for name, text in found["columns"].items()
            }
            found["sheet"] = " and ".join(each.sheet for each in offers)
        parts.append(rates)
        detected = found | {"columns": detected.get("columns", {}) | found["columns"]}
    divisor = detected.pop("divisor")
    files.record(path, detected | {"unit": UNIT_NAMES.get(divisor, f"per-{divisor}")})
    return parts[0] + parts[1] if sexes else parts[0]


def _of_sex(name: str, sex: str) -> str:
    return f"{name}_{sex}" if name in ("qx", "lx", "mx") else name


def _offers(pages: Sequence[Page], request: Request, path: Path, key: str, files: Files) -> list[Offer]:
    reading, offers, faults = request.reading, [], []
    for page in pages:
        tables = tables_on(page, reading.header_line, reading.columns.get("age"))
        found: list[Offer] = []
        for chooser in (Chooser(table, request) for table in tables):
            try:
                if not chooser.has_rates:
                    raise no_rates(chooser)
            except InputError as fault:
                faults.append(fault)
                continue
            if found and _completes(found[-1], chooser):
                found[-1] = replace(found[-1], ultimate=chooser)
            else:
                own = [] if chooser.table is tables[0] else chooser.table.title
                found.append(Offer(chooser, title_of([*tables[0].title, *own])))
        offers += found[:1] if reading.header_line else found
    if offers:
        return offers
    if not faults:
        # The general reader has the words for an empty file, or one with headers and no rows.
        files.table(
            path, [Column("age", "whole")], reading=reading.model_copy(update={"columns": {}}), key=key
        )
    raise faults[0] if faults else InputError(f"{request.name} has no table of rates by age", key=key)


def _completes(offer: Offer, chooser: Chooser) -> bool:
    """Whether this is the single column of ultimate rates under a table of select ones."""
    before, after = ([each for each in one.candidates if each.fitness] for one in (offer.chooser, chooser))
    select = bool(before) and all(each.is_select for each in before)
    whole = offer.ultimate or any(said.ultimate for each in before for said in each.columns.values())
    return (
        select and not whole and len(before) == len(after) and all(len(each.columns) == 1 for each in after)
    )


def _pair(offers: Sequence[Offer]) -> list[Sex | None] | None:
    """The sexes of two tables, if one is the men's and the other the women's."""
    sexes = [offer.sex for offer in offers]
    first, second = (offer.sheet.upper() for offer in offers)
    differences = [a + b for a, b in zip(first, second, strict=False) if a != b]
    letters = differences[0] if len(first) == len(second) and len(differences) == 1 else ""
    if set(sexes) != {"male", "female"} and "both" not in sexes and {letters, letters[::-1]} & set(INITIALS):
        return ["male", "female"] if letters in INITIALS else ["female", "male"]
    return sexes if set(sexes) == {"male", "female"} else None


def _choices(offers: Sequence[Offer], request: Request) -> str:
    sheets = list(dict.fromkeys(offer.sheet for offer in offers))
    if len(sheets) > 1:
        return (
            f"{request.name}: the table could be on any of the sheets {listed(sheets)}; for the first, "
            f"{request.mend('sheet', sheets[0], '')}"
            + (", and name the women's with female_sheet" if offers[0].sex != "both" else "")
        )
    lines = [
        f"For {quoted(title_of(offer.table.title[-1:]) or f'table {number}')}, "
        + request.mend("header_line", str(offer.table.line), "")
        for number, offer in enumerate(offers[:FAULTS_SHOWN], 1)
    ]
    return f"{request.name} holds {len(offers)} tables.\n" + first_few(
        lines, len(offers) - len(lines), "tables"
    )


def _read(
    offer: Offer, path: Path, setting: MortalitySetting, key: str, files: Files
) -> tuple[DeathRates, dict[str, Any]]:
    preamble = {re.sub(r"\W", "", row[0]): " ".join(row[1:]).strip() for row in offer.table.title}
    refuse_other_content(preamble.get("ContentType", ""), preamble.get("TableName", ""), label(path), key)

    def reader(chooser: Chooser) -> RateReader:
        return RateReader(path, chooser, settled(chooser, files.notes), offer.context, setting, key, files)

    rates, detected = reader(offer.chooser).rates(ultimate_follows=offer.ultimate is not None)
    warn_of_unused_trends(offer.chooser, files.notes)
    if offer.ultimate:
        rates = rates.followed_by(reader(offer.ultimate).rates()[0], label(path), key)
        detected["columns"]["ultimate"] = f"the table under line {offer.ultimate.table.line}"
    if setting.select_by and rates.select.is_empty():
        raise InputError("has no effect, since the file has no select rates", key=f"{key}.select_by")
    return rates, detected
