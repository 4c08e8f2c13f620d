"""The terms that several kinds of treaty share."""

from typing import Annotated, Literal, TypeAlias

from pydantic import Field, field_validator

from actuary_cli.inputs.configuration.schema.base import Rate, Section, Word
from actuary_cli.inputs.limits import MAX_AGE
from actuary_cli.inputs.wording import quoted

Loading = Annotated[Rate, Field(gt=-1, le=10)]
AppliesTo: TypeAlias = Literal["sum-insured", "sum-at-risk"]


def listed(given: object) -> object:
    return given if isinstance(given, list) else [given]


class ScopeSetting(Section):
    """What every treaty takes."""

    name: Word | None = Field(None, min_length=1, description="Its name in the results. Default: its kind.")
    products: list[Word] | None = Field(
        None, min_length=1, description="The products or kinds covered. Default: all."
    )
    from_age: int | Literal["life-expectancy"] | None = Field(
        None, description="Covers only benefits paid at this attained age or later."
    )

    _one_product = field_validator("products", mode="before")(listed)

    @field_validator("from_age", mode="before")
    @classmethod
    def _an_age(cls, given: object) -> object:
        if given != "life-expectancy" and given not in range(MAX_AGE + 1):
            raise ValueError(f"{quoted(given)} is neither a whole age up to {MAX_AGE} nor life-expectancy")
        return given
