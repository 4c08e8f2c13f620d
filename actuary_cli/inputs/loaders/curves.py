"""Curves from their settings and files."""

import numpy as np
import polars as pl

from actuary_cli.arrays import Floats
from actuary_cli.basis.curves import Curve
from actuary_cli.basis.smith_wilson import smith_wilson
from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.schema.curves import CurveSetting
from actuary_cli.inputs.configuration.schema.reading import DIVISORS
from actuary_cli.inputs.disk import label
from actuary_cli.inputs.files import Files
from actuary_cli.inputs.limits import MAX_MATURITY
from actuary_cli.inputs.tabular.columns import Column, names
from actuary_cli.inputs.tabular.sheet import Check
from actuary_cli.inputs.wording import listed

COLUMNS = (
    Column(
        "maturity",
        "number",
        names("term, tenor, year, years, t, n, duration, plazo, vencimiento, año, años"),
        units=False,
        suffix=r"\s*(y|yrs?|years?|años?)",
    ),
    Column(
        "rate",
        "number",
        names(
            "spot, spot rate, zero rate, yield, interest, interest rate, tipo, tipo de interés, interés, tasa"
        ),
    ),
)
# A higher rate is more likely a percentage without its sign.
HIGHEST_USUAL_RATE = 0.25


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
        name, rates = "spot curve", np.array(setting.spot)
        maturities = np.arange(1.0, len(rates) + 1)
    else:
        name, maturities, rates = _from_file(setting, key, files)
    if setting.ufr is None or setting.alpha is None:
        return Curve.from_spot(_yearly(name, maturities, rates, key, files).tolist(), name)
    extended = smith_wilson(maturities, rates, setting.ufr, setting.alpha, MAX_MATURITY)
    if not np.isfinite(extended).all():
        raise InputError(
            f"with alpha {setting.alpha:g}, Smith-Wilson's discount factors turn negative; raise alpha",
            key=f"{key}.alpha",
        )
    return Curve.from_spot(extended.tolist(), f"{name}, Smith-Wilson to {setting.ufr * 100:g}%")


def _from_file(setting: CurveSetting, key: str, files: Files) -> tuple[str, Floats, Floats]:
    assert setting.file
    data, name = files.read_bytes(setting.file, key), label(setting.file)
    if setting.country or (data.startswith(b"PK") and not setting.sheet):
        from actuary_cli.inputs.loaders.eiopa import read_eiopa

        if published := read_eiopa(data, name, setting, key):
            files.record(setting.file, published.detected)
            return published.name, np.arange(1.0, len(published.spot) + 1), published.spot
    sheet = files.table(setting.file, COLUMNS, reading=setting, key=key, defer=True)
    divisor = 1 if "rate" in sheet.with_units else DIVISORS[setting.unit or "fraction"]
    frame = sheet.frame.with_columns(pl.col("rate") / divisor)
    maturity, rate = pl.col("maturity"), pl.col("rate")
    sheet.refuse(
        Check(
            "maturity", ~maturity.is_between(0, MAX_MATURITY), f"is not between 0 and {MAX_MATURITY} years"
        ),
        Check("maturity", ~maturity.is_first_distinct(), f"is repeated; pick one curve with {key}.where"),
        Check(
            "rate",
            (rate <= -0.5) | (rate >= 1),
            f"is no yearly rate; if it is per cent, set {key}.unit: percent",
        ),
        frame=frame,
    )
    frame = frame.filter(maturity > 0).sort("maturity")
    if frame.is_empty():
        raise InputError(f"{name} has no maturity above 0", key=key)
    rates = frame["rate"].to_numpy()
    if np.abs(rates).max() > HIGHEST_USUAL_RATE and not (setting.unit or sheet.with_units):
        files.notes.warn(
            f"{name}: rates reach {np.abs(rates).max():.0%}. If they are per cent, set {key}.unit: percent."
        )
    return setting.file.name, frame["maturity"].to_numpy(), rates


def _yearly(name: str, maturities: Floats, rates: Floats, key: str, files: Files) -> Floats:
    whole = maturities == np.round(maturities)
    lacking = sorted(set(range(1, max(int(maturities.max()), 1) + 1)) - set(maturities.tolist()))
    if lacking:
        raise InputError(
            f"{name} has no rate for year {listed(lacking)}; give every year, or add ufr and alpha to fill "
            "the gaps by Smith-Wilson",
            key=key,
        )
    if not whole.all():
        files.notes.assume(f"Only the rates at whole years are used from {name}.")
    return np.compress(whole, rates)
