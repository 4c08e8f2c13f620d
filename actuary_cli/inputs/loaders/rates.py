"""The rates of a multi-state model's transitions, from their settings and files."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import polars as pl

from actuary_cli.arrays import Floats
from actuary_cli.basis.mortality import LAST_AGE_OF_LAWS, Mortality, Table
from actuary_cli.basis.transitions.laws import (
    AgeLaw,
    AgeTable,
    CmiInception,
    CmiRecovery,
    DurationLaw,
    DurationTable,
    Makeham,
)
from actuary_cli.basis.transitions.rate import TransitionRate
from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.schema.models import OF_BASIS, RateSetting
from actuary_cli.inputs.decoding import unpacked
from actuary_cli.inputs.files import Check, Column, Files, Reading, Sheet
from actuary_cli.inputs.limits import MAX_AGE
from actuary_cli.inputs.loaders.mortality.loading import load_mortality
from actuary_cli.inputs.loaders.mortality.xtbml import is_xml

FORMULAS: dict[str, AgeLaw | DurationLaw] = {"cmi-inception": CmiInception(), "cmi-recovery": CmiRecovery()}
COLUMNS = (
    Column("age", "whole", ["x", "edad", "onset age", "age at onset"], required=False),
    Column("duration", "number", ["z", "duration years", "duración"], required=False, units=False),
    Column("intensity", "number", ["mu", "μ", "force", "intensidad"], required=False),
    Column("fitted", "number", required=False),
    Column("probability", "number", ["probabilidad"], required=False),
    Column("rate", "number", ["value", "tasa"], required=False),
    Column("qx", "number", ["q"], required=False),
)
FOR_ANY_FILE = {"file", "factor", "age_shift", *Reading.model_fields}


@dataclass(frozen=True)
class Rates:
    """Reads the rates of one model."""

    files: Files
    mortality: Mortality | None
    """What `basis` stands for."""
    periods: int | None
    deaths: tuple[int, ...]

    def transitions(self, pair: tuple[int, int], setting: RateSetting, key: str) -> list[TransitionRate]:
        if setting.male and setting.female:
            return [
                replace(transition, female=sex == "female")
                for sex, own in (("male", setting.male), ("female", setting.female))
                for transition in self.transitions(pair, own, f"{key}.{sex}")
            ]
        rate = self._rate(setting, pair[1] in self.deaths, key)
        if self.periods and (setting.formula or isinstance(rate, DurationLaw)):
            raise InputError("is for a continuous model; list the transitions under `intensities`", key=key)
        return [TransitionRate(*pair, rate, setting.factor, setting.age_shift)]

    def _rate(self, setting: RateSetting, death: bool, key: str) -> Mortality | AgeLaw | DurationLaw | None:
        if setting.remainder:
            if not self.periods:
                raise InputError("only probabilities leave a remainder; give an intensity", key=key)
            return None
        if setting.formula:
            return FORMULAS[setting.formula]
        if setting.flat is not None:
            return Makeham(setting.flat)
        if setting.a is not None and setting.b is not None and setting.c is not None:
            if self.periods is None:
                return Makeham(setting.a, setting.b, setting.c)
            if not death:
                yearly = Table.makeham(setting.a, setting.b, setting.c).rates[0, :LAST_AGE_OF_LAWS]
                return AgeTable(0, self._from_yearly(np.pad(yearly, (0, MAX_AGE), mode="edge")))
        if setting.table == OF_BASIS:
            return self._of_basis(setting)
        own = self._from_file(setting.file, setting, death, key) if setting.file else None
        return own or load_mortality(setting, key, self.files)

    def _of_basis(self, setting: RateSetting) -> Mortality:
        assert self.mortality
        return Mortality(
            self.mortality.table,
            self.mortality.factor * setting.factor,
            self.mortality.age_shift + setting.age_shift,
            self.mortality.male_share if setting.male_share is None else setting.male_share,
        )

    def _from_file(
        self, path: Path, setting: RateSetting, death: bool, key: str
    ) -> AgeLaw | DurationLaw | None:
        """None leaves the file to the reader of mortality tables, which knows many more layouts."""
        as_mortality = setting.model_fields_set - FOR_ANY_FILE or set(setting.columns) - {
            c.name for c in COLUMNS
        }
        if as_mortality or is_xml(unpacked(self.files.read_bytes(path, key), path.name)):
            return None
        sheet = self.files.table(path, COLUMNS, reading=setting, key=key, defer=True)
        column = self._column(sheet)
        if death and (column in (None, "qx") or (column == "rate" and "duration" not in sheet.headers)):
            return None
        if column is None:
            wanted = "probability" if self.periods else "intensity"
            raise InputError(
                f"{sheet.name} has no column of rates; head it {wanted}, or name it under `columns`",
                key=key,
            )
        _check(sheet, column, key)
        frame = sheet.frame.select("age", pl.col("duration").fill_null(0.0), rate=column)
        grid = frame.sort("duration").pivot("duration", index="age").sort("age")
        ages, rates = grid["age"].to_numpy(), self._converted(grid.drop("age").to_numpy(), column, key)
        starts = frame["duration"].unique().sort().to_numpy()
        rates = self._filled(ages, starts, rates, sheet.name)
        if "duration" not in sheet.headers:
            return AgeTable(int(ages[0]), rates[:, 0])
        self.files.notes.assume(
            f"In {sheet.name}, each rate holds from its duration, in years, to the next one listed. "
            "The first also holds from onset, and the last for ever."
        )
        return DurationTable(int(ages[0]), np.append(0.0, starts[1:]), rates)

    def _column(self, sheet: Sheet) -> str | None:
        """The column that is nearest to what the model needs."""
        order = ["intensity", "fitted", "probability", "qx", "rate"]
        # A binomial fit's `fitted` is a probability, and shows it by being the same as its `qx`.
        if self.periods or ("qx" in sheet.headers and sheet.frame["fitted"].equals(sheet.frame["qx"])):
            order = ["probability", "qx", "intensity", "fitted", "rate"]
        return next((name for name in order if name in sheet.headers), None)

    def _converted(self, rates: Floats, column: str, key: str) -> Floats:
        if column == "rate":
            return rates
        if column in ("intensity", "fitted"):
            return -np.expm1(-rates / self.periods) if self.periods else rates
        if self.periods == 1 or (self.periods and column == "probability"):
            return rates
        if (rates >= 1).any():
            raise InputError(
                "a yearly probability of 1 has no intensity; give an `intensity` column", key=key
            )
        return self._from_yearly(rates)

    def _from_yearly(self, probabilities: Floats) -> Floats:
        return 1 - (1 - probabilities) ** (1 / self.periods) if self.periods else -np.log1p(-probabilities)

    def _filled(self, ages: Floats, starts: Floats, rates: Floats, name: str) -> Floats:
        """A rate for every age in each band of duration."""
        if np.isnan(rates).any():
            row, band = np.argwhere(np.isnan(rates))[0]
            raise InputError(
                f"{name} has no rate for age {ages[row]} at duration {starts[band]:g}; "
                "every age needs the same durations"
            )
        every_age = np.arange(ages[0], ages[-1] + 1)
        if len(every_age) > len(ages):
            gap = np.setdiff1d(every_age, ages)[0]
            self.files.notes.warn(f"{name} skips ages, such as {gap}. Their rates are interpolated linearly.")
        return np.column_stack([np.interp(every_age, ages, band) for band in rates.T])


def _check(sheet: Sheet, column: str, key: str) -> None:
    if "age" not in sheet.headers:
        raise InputError(f"{sheet.name} has no column for age; add one, or name it under `columns`")
    age, duration, rate = pl.col("age"), pl.col("duration"), pl.col(column)
    where = f"for {key.partition('.')[2].replace('{', '(').replace('}', ')')} at age {{age}}"
    given = [name for name in ("age", "duration", column) if name in sheet.headers]
    sheet.refuse(
        *(Check(name, pl.col(name).is_null(), "every row needs a value here") for name in given),
        Check("age", ~age.is_between(0, MAX_AGE), f"is not an age between 0 and {MAX_AGE}"),
        Check("duration", duration < 0, "is negative; give the years since onset"),
        Check(column, rate < 0, f"is negative, {where}; a rate is 0 or more"),
        Check(
            column,
            (rate > 1) & (column in ("probability", "qx")),
            f"is above 1, {where}; write a probability as a fraction, or with % or ‰",
        ),
        Check(
            "age",
            ~pl.struct(age, duration).is_first_distinct(),
            "is repeated; pick one set of rows with `where`",
        ),
    )
