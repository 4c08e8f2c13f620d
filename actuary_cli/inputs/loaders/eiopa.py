"""EIOPA's monthly workbook of risk-free rates, as it is downloaded."""

import re
from dataclasses import dataclass
from typing import Any

from actuary_cli.basis.curves import Curve
from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.schema.curves import CurveSetting
from actuary_cli.inputs.limits import MAX_MATURITY
from actuary_cli.inputs.tabular.workbook import Workbook
from actuary_cli.inputs.wording import folded, quoted, suggestion

# The shocked sheets are formulas whose stored values can be stale, so only these two are ever read.
SHEETS = {False: "RFR_spot_no_VA", True: "RFR_spot_with_VA"}
CURVE_ID = re.compile(r"(?P<code>[A-Z]{2,3})_(?P<day>\d\d?)_(?P<month>\d\d?)_(?P<year>\d{4})_.*")


@dataclass(frozen=True)
class Published:
    curve: Curve
    last_liquid_point: int | None
    detected: dict[str, Any]


def read_eiopa(data: bytes, name: str, setting: CurveSetting, key: str) -> Published | None:
    """None if no country is asked for and the workbook is not EIOPA's."""
    sheet = SHEETS[setting.volatility_adjustment]
    book = Workbook(data, name) if data.startswith(b"PK") else None
    if book is None or sheet not in book.sheets:
        if setting.country is None:
            return None
        raise InputError(
            f"{name} is not EIOPA's Term_Structures workbook, as it has no sheet {sheet}; for a table of "
            "maturities and rates, remove `country`",
            key=f"{key}.country",
        )
    if setting.country is None:
        raise InputError(f"{name} is EIOPA's workbook; add the `country` to read, such as Euro", key=key)
    rows = book.first_rows(sheet, MAX_MATURITY)
    top = next((index for index, row in enumerate(rows) if "Euro" in map(str.strip, row)), None)
    if top is None or top + 2 >= len(rows):
        raise InputError(
            f"{name}: sheet {sheet} has no row of countries; download the workbook again", key=key
        )
    column = _column(rows[top], rows[top + 1], setting.country, key)
    country, identity = rows[top][column].strip(), CURVE_ID.fullmatch(rows[top + 1][column])
    day = "{year}-{month:0>2}-{day:0>2}".format(**identity.groupdict()) if identity else None
    labels = [cell.strip() for cell in rows[top]].index("Euro") - 1
    spot = _rates(
        [(row[labels], row[column]) for row in rows[top + 1 :]], f"{name}, sheet {sheet}, {country}"
    )
    title = " ".join(
        filter(None, ["EIOPA", country, day, "with VA" if setting.volatility_adjustment else None])
    )
    liquid = [row[column] for row in rows[top:] if row[labels].strip() == "LLP" and row[column].isdecimal()]
    detected = {"format": "EIOPA", "sheet": sheet, "country": country, "date": day}
    return Published(Curve.from_spot(spot, title), int(liquid[0]) or None if liquid else None, detected)


def _column(countries: list[str], identities: list[str], wanted: str, key: str) -> int:
    first = [cell.strip() for cell in countries].index("Euro")
    for position in range(first, len(countries)):
        if folded(wanted) in {folded(countries[position]), folded(identities[position].partition("_")[0])} - {
            ""
        }:
            return position
    known = filter(None, countries[first:])
    raise InputError(
        f"{quoted(wanted)} is not in the workbook; {suggestion(wanted, known)}", key=f"{key}.country"
    )


def _rates(pairs: list[tuple[str, str]], place: str) -> list[float]:
    rates: list[float] = []
    for maturity, rate in pairs:
        if maturity.isdecimal():
            sound = int(maturity) == len(rates) + 1 and re.fullmatch(r"-?0(\.\d+)?", rate)
            if not sound:
                raise InputError(
                    f"{place}: maturity {maturity} holds {quoted(rate)} where the rate of year "
                    f"{len(rates) + 1} should be; choose another country, or download the workbook again"
                )
            rates.append(float(rate))
    if not rates:
        raise InputError(f"{place}: there are no rates; download the workbook again")
    return rates
