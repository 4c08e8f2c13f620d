"""Where a curve of risk-free rates comes from."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

from pydantic import Field, model_validator

from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.schema.base import (
    FilePath,
    Interest,
    also_written_as,
    only_one,
)
from actuary_cli.inputs.configuration.schema.reading import Reading, Unit
from actuary_cli.inputs.limits import MAX_MATURITY
from actuary_cli.inputs.wording import quoted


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
