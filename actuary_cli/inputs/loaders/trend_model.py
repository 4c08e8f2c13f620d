"""The saved form of a trend model: `model.json`."""

import json
from os import PathLike
from pathlib import Path
from typing import Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from actuary_cli.basis.trend import Trend
from actuary_cli.errors import InputError
from actuary_cli.inputs.files import Files
from actuary_cli.inputs.limits import MAX_AGE

FILE_NAME = "model.json"
FORMAT = "actuary-trend-model"
VERSION = 1
KEY = "capital.risks.trend.model"
STALE_AFTER_YEARS = 5


class SavedTrend(BaseModel):
    """The predictor h years after `last_year` is level + loadings·(drift·h + the innovations so far)."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    format: str = FORMAT
    version: int = VERSION
    model: str
    link: Literal["log", "logit"]
    first_age: int = Field(ge=0, le=MAX_AGE)
    first_year: int
    last_year: int
    level: list[float] = Field(min_length=1, max_length=MAX_AGE + 1)
    """By age."""
    loadings: list[list[float]]
    """By age and index."""
    drift: list[float] = Field(min_length=1, max_length=10)
    covariance: list[list[float]]
    cohort_effects: bool

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        ages, indices = len(self.level), len(self.drift)
        for name, rows in (("loadings", ages), ("covariance", indices)):
            if [len(row) for row in getattr(self, name)] != [indices] * rows:
                raise ValueError(f"{name} must have {rows} rows of {indices}")
        spread = np.array(self.covariance)
        if not np.allclose(spread, spread.T) or np.linalg.eigvalsh(spread)[0] < -1e-9 * np.abs(spread).max():
            raise ValueError("covariance is not that of any variables")
        if not 1600 <= self.first_year < self.last_year <= 2400:
            raise ValueError("first_year and last_year must be calendar years, in that order")
        return self

    def text(self) -> str:
        return json.dumps(self.model_dump(), indent=1) + "\n"


def load_trend(path: str | PathLike[str], files: Files, valuation_year: int | None) -> Trend:
    """Read a saved model, or the one in a folder of results. The valuation is at the end of its year."""
    path = Path(path) / FILE_NAME if Path(path).is_dir() else Path(path)
    saved = _parsed(files.read_bytes(path, KEY), path)
    elapsed = 0 if valuation_year is None else valuation_year - saved.last_year
    if elapsed > STALE_AFTER_YEARS:
        files.notes.warn(
            f"The trend in {path} was fitted to data that end in {saved.last_year}, {elapsed} years before "
            "the valuation. The years between are taken to have followed it exactly."
        )
    loadings = np.array(saved.loadings)
    ahead = elapsed + np.arange(1, MAX_AGE + 1)
    central = np.array(saved.level)[:, None] + np.outer(loadings @ saved.drift, ahead)
    steps = saved.last_year - saved.first_year
    return Trend(
        saved.link, saved.first_age, loadings, central, np.array(saved.covariance), steps, _assumptions(saved)
    )


def _parsed(data: bytes, path: Path) -> SavedTrend:
    try:
        content = json.loads(data)
    except (ValueError, RecursionError):
        content = None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise InputError(
            f"{path} is not a trend model; give the {FILE_NAME} that `actuary fit trend` writes", key=KEY
        )
    if content.get("version") != VERSION:
        raise InputError(
            f"{path} has format version {content.get('version')}, and this actuary reads version {VERSION}; "
            "upgrade it, or fit the trend again",
            key=KEY,
        )
    try:
        return SavedTrend.model_validate(content)
    except ValidationError as error:
        fault = error.errors()[0]
        words = " ".join([*map(str, fault["loc"]), fault["msg"].removeprefix("Value error, ").lower()])
        raise InputError(f"{path} is damaged ({words}); fit the trend again", key=KEY) from None


def _assumptions(saved: SavedTrend) -> tuple[str, ...]:
    last_age = saved.first_age + len(saved.level) - 1
    cohorts = ("The trend's cohort effects are not shocked.",) if saved.cohort_effects else ()
    return (
        f"The trend is the {saved.model} model of {saved.first_year}-{saved.last_year}. Each year's index "
        "also revises the drift, as one more observation would; the other parameters are taken as known.",
        f"Ages outside {saved.first_age}-{last_age} take the trend shock of the nearest fitted age.",
        *cohorts,
    )
