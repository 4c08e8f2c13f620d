"""Rates, curves and assumptions by column, from a configuration's plain numbers."""

import csv
import math
from functools import cache
from pathlib import Path

import numpy as np

TABLES = Path(__file__).parents[2] / "tables"
PER2020_BASE_YEAR = 2012


def chosen(setting, row):
    """A setting with each `by` replaced by the case of this policy."""
    if not isinstance(setting, dict):
        return setting
    if "cases" in setting:
        return chosen(setting["cases"].get(row[setting["by"]], setting.get("otherwise")), row)
    return {key: chosen(value, row) for key, value in setting.items()}


def in_year(values, k):
    """The entry of policy year k in a list whose last value repeats."""
    return values[min(k, len(values) - 1)] if values else 0.0


@cache
def _rows(path):
    with Path(path).open() as file:
        return [{name: float(cell) for name, cell in row.items()} for row in csv.DictReader(file)]


def table_rate(setting, sex, age, born=None):
    """The rate of a table, a law or a flat figure, times its factor. It is 1 where the table ends."""
    setting = {"table": setting} if isinstance(setting, str) else setting
    if "flat" in setting:
        rate = 1.0 if age >= 130 else setting["flat"]
    elif "law" in setting:
        a, b, c = setting["a"], setting["b"], setting["c"]
        rate = 1.0 if age >= 130 else 1 - math.exp(-a - b * c**age * (c - 1) / math.log(c))
    else:
        rows = _rows(setting.get("file") or TABLES / f"{setting['table']}.csv")
        row = rows[min(age - int(rows[0]["age"]), len(rows) - 1)]
        rate = row.get(f"qx_{sex}", row.get("qx"))
        if improvement := row.get(f"lambda_{sex}"):
            rate *= math.exp(-improvement * (born + age - PER2020_BASE_YEAR))
    return scaled(rate, setting.get("factor", 1.0))


def scaled(rate, factor=1.0, addition=0.0):
    """Rates are capped at 1, and a rate of 1 stays 1."""
    return 1.0 if rate == 1 else min(rate * factor + addition, 1.0)


def discount(curve):
    """v(t), log-linear between the maturities, and at the last forward rate beyond them."""
    if isinstance(curve, dict):
        spots = {row.get("maturity") or row["months"] / 12: row["rate"] for row in _rows(curve["file"])}
    else:
        spots = dict(enumerate(curve if isinstance(curve, list) else [curve], 1))
    times, logs = [0, *spots], [0, *(-t * math.log1p(spot) for t, spot in spots.items())]
    logs.append(logs[-1] + 200 * (logs[-1] - logs[-2]) / (times[-1] - times[-2]))
    times.append(times[-1] + 200)
    return lambda t: np.exp(np.interp(t, times, logs))
