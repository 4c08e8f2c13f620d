"""Curves from their settings and files."""

from dataclasses import replace

import numpy as np
import polars as pl

from actuary_cli.basis.curves import Curve
from actuary_cli.basis.smith_wilson import smith_wilson
from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.schema.curves import CurveSetting
from actuary_cli.inputs.configuration.schema.reading import DIVISORS
from actuary_cli.inputs.disk import label
from actuary_cli.inputs.files import Files
from actuary_cli.inputs.limits import MAX_MATURITY
from actuary_cli.inputs.tabular.columns import Column, Request, missing_columns, names
from actuary_cli.inputs.tabular.sheet import Check, Sheet
from actuary_cli.inputs.tabular.units import MONTHS, header_scale, mentions, units_a_year
from actuary_cli.inputs.wording import quoted

TIMES = names("maturity, term, tenor, duration, plazo, vencimiento")
IN_MONTHS = names("months, month, mths, meses, mes")
MONTH_SUFFIX = r"\s*(m|mo|mths?|months?|mes|meses)"
COLUMNS = (
    Column(
        "maturity",
        "number",
        [*TIMES, *names("year, years, t, n, año, años")],
        guesses=names("maturité, échéance, laufzeit, maturity days, term days, plazo días"),
        required=False,
        units=False,
        suffix=rf"\s*(y|yrs?|years?|años?)|{MONTH_SUFFIX}",
        near_misses=False,
    ),
    Column(
        "months",
        "number",
        [
            *IN_MONTHS,
            *(f"{time} {word} {unit}" for time in TIMES for word in ("", "in", "en") for unit in IN_MONTHS),
        ],
        required=False,
        units=False,
        suffix=MONTH_SUFFIX,
        near_misses=False,
        tentative=True,
    ),
    Column(
        "rate",
        "number",
        names(
            "spot, spot rate, zero rate, yield, interest, interest rate, tipo, tipo de interés, interés, tasa"
        ),
        guesses=names("taux, zins, zinssatz, rate bp, rate bps, zero coupon rate, tipo cupón cero"),
    ),
)
# A higher rate is more likely a percentage without its sign.
HIGHEST_USUAL_RATE = 0.25
OTHER_FIGURES = {
    "forwards?": "forward rates",
    "discount factors?|factor(es)? de descuento": "discount factors",
    "continuous(ly)?|continua": "continuous compounding",
}


def warn_if_high(rate: float, key: str, files: Files) -> None:
    if rate > HIGHEST_USUAL_RATE:
        files.notes.warn(f"{key}: {rate:g} is {rate:.0%} a year. For {rate:g} per cent, write {rate:g}%.")


def load_curve(setting: CurveSetting, key: str, files: Files) -> Curve:
    """Equal settings give the same object."""
    return files.once(("curve", setting.model_dump_json()), lambda: _curve(setting, key, files))


def _curve(setting: CurveSetting, key: str, files: Files) -> Curve:
    warn_if_high(max(setting.spot or [setting.flat or 0]), key, files)
    if setting.flat is not None:
        return Curve.flat(setting.flat)
    if setting.spot is not None:
        return _extended(Curve.from_spot(setting.spot), setting, key)
    assert setting.file
    data = files.read_bytes(setting.file, key)
    if setting.country or (data.startswith(b"PK") and not setting.sheet):
        from actuary_cli.inputs.loaders.eiopa import read_eiopa

        if published := read_eiopa(data, label(setting.file), setting, key):
            files.record(setting.file, published.detected)
            curve = _refitted(published.curve, published.last_liquid_point, setting, key, files)
            if not setting.volatility_adjustment:
                return curve
            plain = setting.model_copy(update={"volatility_adjustment": False})
            basic = read_eiopa(data, label(setting.file), plain, key)
            assert basic
            return replace(
                curve, without_adjustment=_refitted(basic.curve, basic.last_liquid_point, setting, key, files)
            )
    curve = _from_table(setting, key, files)
    if curve.maturities and setting.ufr is None:
        files.notes.assume(f"Between the maturities of {curve.name}, the forward rate is constant.")
    return _extended(curve, setting, key)


def _refitted(
    curve: Curve, last_liquid_point: int | None, setting: CurveSetting, key: str, files: Files
) -> Curve:
    """EIOPA's rates are extrapolated already, so another `ufr` starts from their liquid part."""
    if setting.ufr is None:
        return curve
    if last_liquid_point is None:
        files.notes.warn(
            f"{key}: ufr and alpha are unused, as the workbook gives no last liquid point (LLP)."
        )
        return curve
    files.notes.assume(
        f"The rates of {curve.name} are kept to year {last_liquid_point}, and extrapolated afresh from there."
    )
    return _extended(Curve.from_spot(curve.spot[:last_liquid_point], curve.name), setting, key)


def _extended(curve: Curve, setting: CurveSetting, key: str) -> Curve:
    """By Smith-Wilson, if the setting asks for it: every whole year, and the curve's own maturities."""
    if setting.ufr is None or setting.alpha is None:
        return curve
    given = np.array(curve.maturities or range(1, len(curve.spot) + 1), float)
    yearly = smith_wilson(given, np.array(curve.spot), setting.ufr, setting.alpha, MAX_MATURITY)
    if not np.isfinite(yearly).all():
        raise InputError(
            f"with alpha {setting.alpha:g}, Smith-Wilson's discount factors turn negative; raise alpha",
            key=f"{key}.alpha",
        )
    rates = dict(zip(given.tolist(), curve.spot, strict=True)) | dict(enumerate(yearly.tolist(), 1))
    name = f"{curve.name}, Smith-Wilson to {setting.ufr * 100:g}%"
    return Curve.from_spot([rates[maturity] for maturity in sorted(rates)], name, sorted(rates))


def _in_years(sheet: Sheet, setting: CurveSetting, key: str) -> tuple[str, pl.Series]:
    """The column that gives the maturities, and its values in years. A cell's unit beats its header's."""
    present = [name for name in ("maturity", "months") if name in sheet.headers]
    if not present:
        headers = [*sheet.headers.values(), *sheet.detected.get("ignored_columns", [])]
        raise missing_columns(
            sheet.name, ["maturity or months"], headers, Request(sheet.name, [], setting, f"{key}.")
        )
    name = "months" if setting.columns.get("months") else present[0]
    written = sheet.frame.select("line").join(sheet.written, on="line", how="left", maintain_order="left")
    cells, values = written[name].cast(pl.String).fill_null(""), sheet.frame[name]
    by_header = name == "months" or MONTHS.search(sheet.headers[name]) is not None
    months = cells.str.contains(f"(?i){MONTH_SUFFIX}$") | (cells.str.contains(r"\d$") & by_header)
    a_year = 1 if by_header else units_a_year(sheet.headers[name]) or 1
    others = (values / a_year).zip_with(~cells.str.contains(r"\p{L}$"), values)
    return name, (values / 12).zip_with(months, others)


def _divisor(sheet: Sheet, setting: CurveSetting, key: str, files: Files) -> int:
    """A title may speak of other figures, so its unit counts only where the rates are too high without it."""
    if "rate" in sheet.with_units:
        return 1
    if setting.unit:
        return DIVISORS[setting.unit]
    if mentions(sheet.headers["rate"], "bps?|basis points|pb|puntos basicos"):
        return 10_000
    if header_scale(sheet.title) != 100:
        return 1
    if (sheet.frame["rate"].abs() > HIGHEST_USUAL_RATE).any():
        files.notes.assume(f"The rates of {sheet.name} are per cent, as its title says.")
        return 100
    files.notes.warn(
        f"{sheet.name}: the title says {quoted(sheet.title)}, but the rates are read as fractions. Set "
        f"{key}.unit: percent or fraction."
    )
    return 1


def _warn_of_other_figures(sheet: Sheet, files: Files) -> None:
    header = sheet.headers["rate"]
    for text in [header] if mentions(header, "spot") else [header, sheet.title]:
        for words, what in OTHER_FIGURES.items():
            if mentions(text, words) and not (what == "forward rates" and mentions(text, "spot|ultimate")):
                files.notes.warn(
                    f"{sheet.name}: {quoted(text)} suggests {what}, but the figures are read as spot rates, "
                    "compounded yearly."
                )


def _from_table(setting: CurveSetting, key: str, files: Files) -> Curve:
    assert setting.file
    name = label(setting.file)
    sheet = files.table(setting.file, COLUMNS, reading=setting, key=key, defer=True)
    divisor = _divisor(sheet, setting, key, files)
    _warn_of_other_figures(sheet, files)
    column, years = _in_years(sheet, setting, key)
    frame = sheet.frame.with_columns(pl.col("rate") / divisor, years=years)
    maturity, rate = pl.col("years"), pl.col("rate")
    sheet.refuse(
        Check(column, maturity.is_null(), "every row needs a value here"),
        Check(column, ~maturity.is_between(0, MAX_MATURITY), f"is not between 0 and {MAX_MATURITY} years"),
        Check(column, ~maturity.is_first_distinct(), f"is repeated; pick one curve with {key}.where"),
        Check(
            "rate",
            (rate <= -0.5) | (rate >= 1),
            f"is no yearly rate; if it is per cent, set {key}.unit: percent",
        ),
        frame=frame,
    )
    frame = frame.filter(maturity > 0).sort("years")
    if frame.is_empty():
        raise InputError(f"{name} has no maturity above 0", key=key)
    rates = frame["rate"].to_numpy()
    if np.abs(rates).max() > HIGHEST_USUAL_RATE and not (setting.unit or sheet.with_units or divisor > 1):
        files.notes.warn(
            f"{name}: rates reach {np.abs(rates).max():.0%}. If they are per cent, set {key}.unit: percent."
        )
    return Curve.from_spot(rates.tolist(), setting.file.name, frame["years"].to_list())
