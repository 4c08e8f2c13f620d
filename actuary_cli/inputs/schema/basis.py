"""Mortality, curves, expenses, and the two bases that hold them."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import Field, StrictBool, field_validator, model_validator

from actuary_cli.errors import InputError
from actuary_cli.inputs.bundled import bundled_name
from actuary_cli.inputs.limits import MAX_AGE, MAX_MATURITY
from actuary_cli.inputs.schema.base import (
    Amount,
    FilePath,
    Interest,
    Rate,
    Section,
    Share,
    also_written_as,
)
from actuary_cli.inputs.schema.reading import Reading
from actuary_cli.inputs.wording import quoted

Unit: TypeAlias = Literal["fraction", "percent", "per-mille"]
DIVISORS: Mapping[Unit, int] = {"fraction": 1, "percent": 100, "per-mille": 1000}


def only_one(section: Section, keys: tuple[str, ...]) -> str:
    """Which of some keys that exclude each other was given."""
    given = [key for key in keys if getattr(section, key) is not None]
    if len(given) != 1:
        found = f", not {' and '.join(given)} together" if given else ""
        raise ValueError(f"give one of {', '.join(keys)}{found}")
    return given[0]


class MortalitySetting(Reading):
    """Death rates: the name of a bundled table, or one of `table`, `file`, `flat` and `law`."""

    model_config = also_written_as("string")

    table: str | None = Field(default=None, description="A bundled table; `actuary tables` lists them.")
    file: FilePath | None = Field(
        default=None, description="A table of your own: text, workbook, Parquet or XTbML."
    )
    female_file: FilePath | None = Field(
        default=None, description="The women's table, when `file` is the men's."
    )
    flat: Share | None = Field(default=None, description="One death rate for every age below 130.")
    law: Literal["makeham"] | None = Field(
        default=None, description="The force of mortality a + b·c^x, up to age 130."
    )
    a: Annotated[Rate, Field(ge=-1, le=10)] | None = Field(
        default=None, description="Makeham's constant force; 0 gives Gompertz's law."
    )
    b: Annotated[Rate, Field(ge=0, le=10)] | None = Field(
        default=None, description="Makeham's ageing force at age 0."
    )
    c: float | None = Field(
        default=None, gt=0, le=10, description="Makeham's yearly growth factor, such as 1.1."
    )
    factor: Annotated[Rate, Field(ge=0, le=1000)] = Field(
        default=1.0, description="Multiplies every rate below 1."
    )
    age_shift: int = Field(
        default=0, ge=-50, le=50, description="Years added to each age before the table is read."
    )
    male_share: Share | None = Field(
        default=None, description="Blends the two sexes' rates, with this weight on men."
    )
    unit: Unit | None = Field(
        default=None, description="What the file's rates are written in. Detected if not given."
    )
    base_year: int | None = Field(
        default=None,
        ge=1800,
        le=2300,
        description="The calendar year of the rates, in a file with `lambda` columns.",
    )
    select_by: Literal["entry-age", "attained-age"] | None = Field(
        default=None, description="What the age of a row means in a select table, if its headers do not say."
    )
    close: StrictBool | Annotated[int, Field(ge=1, le=MAX_AGE)] = Field(
        default=False,
        description="Ends a file whose last rate is below 1. `true`: the rate is 1 at the next age. "
        "An age: the rates grow geometrically to reach 1 there.",
    )

    @model_validator(mode="before")
    @classmethod
    def _short_form(cls, given: Any) -> Any:
        if isinstance(given, int | float):
            raise ValueError(
                f"{quoted(given)} is not a table; for one rate at all ages write {{flat: {given}}}"
            )
        return {"table": bundled_name(given)} if isinstance(given, str) else given

    @field_validator("table")
    @classmethod
    def _bundled(cls, name: str) -> str:
        return bundled_name(name)

    def idle_keys(self) -> Sequence[str]:
        of_files = [*Reading.model_fields, "female_file", "unit", "base_year", "select_by", "close"]
        return () if self.file else of_files

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        source = only_one(self, ("table", "file", "flat", "law"))
        if source != "file":
            self.refuse_given(self.idle_keys(), "without `file`")
        if source in ("flat", "law"):
            self.refuse_given(["male_share"], "on rates that are the same for both sexes")
        if source != "law":
            return self.refuse_given("abc", "without `law`")
        if self.a is None or self.b is None or self.c is None:
            raise ValueError("Makeham's law needs all of a, b and c, for the force a + b·c^x")
        return self


class CurveSetting(Reading):
    """Risk-free rates: one flat rate, a list of spot rates, or one of `flat`, `spot` and `file`."""

    model_config = also_written_as("number", "string", "array")

    flat: Interest | None = Field(default=None, description="One rate for every maturity.")
    spot: list[Interest] | None = Field(
        default=None, min_length=1, max_length=MAX_MATURITY, description="Annual spot rates from year 1."
    )
    file: FilePath | None = Field(
        default=None, description="A table of maturities and rates, or EIOPA's workbook."
    )
    country: str | None = Field(
        default=None, description="The column of EIOPA's workbook, such as `Euro` or `ES`."
    )
    volatility_adjustment: bool = Field(
        default=False, description="Take EIOPA's curve with the volatility adjustment."
    )
    unit: Unit | None = Field(
        default=None, description="What the file's rates are written in, if not fractions."
    )
    ufr: Interest | None = Field(
        default=None, description="Smith-Wilson: the ultimate forward rate, compounded yearly."
    )
    alpha: float | None = Field(
        default=None, ge=0.001, le=2, description="Smith-Wilson: the speed of convergence."
    )

    @model_validator(mode="before")
    @classmethod
    def _short_form(cls, given: Any) -> Any:
        if isinstance(given, Mapping | CurveSetting):
            return given
        if isinstance(given, str) and given.rpartition(".")[2].isalpha() and "." in given:
            raise ValueError(f"{quoted(given)} is not a rate; for a file write {{file: {given}}}")
        return {"spot" if isinstance(given, list) else "flat": given}

    def idle_keys(self) -> Sequence[str]:
        of_tables = [*Reading.model_fields, "unit"]
        if self.file is None:
            return [*of_tables, "country", "volatility_adjustment"]
        return of_tables if self.country else ["volatility_adjustment"]

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        source = only_one(self, ("flat", "spot", "file"))
        if source != "file":
            self.refuse_given(self.idle_keys(), "without `file`")
        if source == "flat":
            self.refuse_given(["ufr", "alpha"], "on a flat curve")
        self.refuse_given(self.idle_keys(), "on EIOPA's workbook" if self.country else "without `country`")
        if (self.ufr is None) != (self.alpha is None):
            raise InputError("Smith-Wilson needs both ufr and alpha", key="alpha" if self.ufr else "ufr")
        return self


class ExpensesSetting(Section):
    """What it costs to write and keep a policy. A key left out falls back on its own."""

    initial: Share | None = Field(default=None, description="A share of the sum insured, at issue.")
    premium: Share | None = Field(default=None, description="A share of each gross premium.")
    policy: Amount | None = Field(default=None, description="An amount at the start of each year in force.")
    inflation: Interest | None = Field(
        default=None, description="The yearly growth of the amount per policy."
    )

    @field_validator("premium")
    @classmethod
    def _leaves_something(cls, share: float) -> float:
        if share == 1:
            raise ValueError("1 would take the whole premium; for 1 per cent write 1% or 0.01")
        return share


class BasisSetting(Section):
    """The assumptions for premiums and reserves."""

    mortality: MortalitySetting | None = Field(default=None, description="The pricing death rates.")
    interest: Interest | None = Field(default=None, description="The technical rate of interest.")
    expenses: ExpensesSetting | None = Field(
        default=None, description="The expenses that gross premiums pay for."
    )
    zillmer: bool | None = Field(
        default=None, description="Deduct the unamortised initial expense from reserves."
    )


class BestEstimateSetting(Section):
    """The assumptions for best estimates and capital. What is left out comes from `basis`."""

    mortality: MortalitySetting | None = Field(default=None, description="The expected death rates.")
    curve: CurveSetting | None = Field(
        default=None, description="The discount curve. Default: the pricing interest."
    )
    expenses: ExpensesSetting | None = Field(default=None, description="The expected expenses.")
    lapses: list[Share] | None = Field(
        default=None, description="Lapse rates by policy year; the last one repeats."
    )
    surrender_share: Share | None = Field(
        default=None, description="The share of the reserve paid on a lapse. Term insurances default to 0."
    )

    @field_validator("lapses", mode="before")
    @classmethod
    def _one_for_all_years(cls, given: object) -> object:
        return given if isinstance(given, list) else [given]
