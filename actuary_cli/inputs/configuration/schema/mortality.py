"""Where a set of death rates comes from, and how it is adjusted."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import Field, StrictBool, field_validator, model_validator

from actuary_cli.inputs.bundled import bundled_name
from actuary_cli.inputs.configuration.schema.base import (
    FilePath,
    Rate,
    Share,
    Word,
    also_written_as,
    only_one,
)
from actuary_cli.inputs.configuration.schema.reading import Reading, Unit
from actuary_cli.inputs.limits import MAX_AGE
from actuary_cli.inputs.wording import quoted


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
    female_sheet: Word | None = Field(
        default=None, description="The women's sheet, when `sheet` is the men's."
    )
    unisex: StrictBool = Field(default=False, description="Confirms that a file of one sex serves for both.")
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
    years: Literal["calendar", "birth"] | None = Field(
        default=None,
        description="What the years in a file are, if it does not say: calendar years, or of birth.",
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
        of_files = [
            *Reading.model_fields,
            "female_file",
            "female_sheet",
            "unisex",
            "years",
            "unit",
            "base_year",
            "select_by",
            "close",
        ]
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
