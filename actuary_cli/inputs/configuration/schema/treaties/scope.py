"""The terms that several kinds of treaty share."""

import math
from typing import Annotated, Literal, Self, TypeAlias

from pydantic import Field, field_validator, model_validator

from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.schema.base import Day, Rate, Section, Share, Word
from actuary_cli.inputs.configuration.schema.lookups import listed
from actuary_cli.inputs.limits import MAX_AGE
from actuary_cli.inputs.wording import quoted

Loading = Annotated[Rate, Field(gt=-1, le=10)]
AppliesTo: TypeAlias = Literal["sum-insured", "sum-at-risk"]


class ScopeSetting(Section):
    """What every treaty takes."""

    name: Word | None = Field(None, min_length=1, description="Its name in the results. Default: its kind.")
    products: list[Word] | None = Field(
        None, min_length=1, description="The products or kinds covered. Default: all."
    )
    from_age: int | Literal["life-expectancy"] | None = Field(
        None, description="Covers only benefits paid at this attained age or later."
    )
    where: dict[Word, Word | list[Word | None] | None] = Field(
        {}, description="Covers only the policies with this value, or one of these, in each column."
    )
    issued_from: Day | None = Field(
        None, description="Covers only the policies issued on or after this date."
    )
    issued_to: Day | None = Field(None, description="Covers only the policies issued on or before this date.")
    years: int | None = Field(
        None,
        ge=1,
        description="How long the treaty runs, from the valuation. Default: as long as the business.",
    )
    reinsurers: dict[Word, Share] | None = Field(
        None, description="Each reinsurer's share. They add up to 1."
    )

    _one_product = field_validator("products", mode="before")(listed)

    @field_validator("from_age", mode="before")
    @classmethod
    def _an_age(cls, given: object) -> object:
        if given != "life-expectancy" and given not in range(MAX_AGE + 1):
            raise ValueError(f"{quoted(given)} is neither a whole age up to {MAX_AGE} nor life-expectancy")
        return given

    @model_validator(mode="after")
    def _scope_and_shares(self) -> Self:
        if self.issued_from and self.issued_to and self.issued_to < self.issued_from:
            raise InputError(
                f"{self.issued_to} is before issued_from, {self.issued_from}; swap them", key="issued_to"
            )
        total = math.fsum(self.reinsurers.values()) if self.reinsurers is not None else 1
        if abs(total - 1) > 1e-9:
            raise InputError(f"the shares add up to {total:.10g}; make them add up to 1", key="reinsurers")
        return self
