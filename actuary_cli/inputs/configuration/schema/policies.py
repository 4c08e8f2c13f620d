"""Policies: listed in the configuration, or read from a file."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, TypeAlias

from pydantic import Discriminator, Field, Tag, field_validator, model_validator

from actuary_cli.inputs.configuration.schema.base import (
    Amount,
    Day,
    FilePath,
    Rate,
    Section,
    Word,
    also_written_as,
)
from actuary_cli.inputs.configuration.schema.reading import Reading
from actuary_cli.inputs.limits import MAX_AGE, MAX_COUNT
from actuary_cli.inputs.wording import quoted

Years = Annotated[int, Field(ge=0, le=MAX_AGE)]


class PolicyDefaults(Section):
    """The columns that a product can supply for its policies."""

    sum_insured: Amount | None = Field(
        default=None,
        description="The benefit: the initial one of a decreasing term, the yearly one of an annuity.",
    )
    term: Years | None = Field(
        default=None, description="Years from issue, or an annuity's number of payments. Default: for life."
    )
    premium_term: Years | None = Field(
        default=None,
        description="Years of premiums; 1 is a single premium. Default: the term, or 1 for an annuity.",
    )
    deferral: Years | None = Field(
        default=None, description="Years from issue until an annuity starts. Default 0."
    )


class PolicyRow(PolicyDefaults):
    """One policy. A file has the same columns."""

    id: Word | None = Field(
        default=None, description="Unique, and kept exactly. Default: the row's number, from 1."
    )
    life_id: Word | None = Field(default=None, description="The same for all the policies of one person.")
    product: Word | None = Field(default=None, description="A name under `products`, or a kind.")
    sex: Word | None = Field(
        default=None, description="`male` or `female`. Needed if the table has two sexes."
    )
    age: Years | None = Field(default=None, description="Whole years at the valuation.")
    issue_age: Years | None = Field(default=None, description="Whole years at issue, in place of `age`.")
    birth_date: Day | None = Field(
        default=None, description="In place of `age`, which then follows `age_basis`."
    )
    duration: Years | None = Field(default=None, description="Whole years in force. Default 0: new business.")
    issue_date: Day | None = Field(default=None, description="In place of `duration`.")
    premium: Amount | None = Field(
        default=None, description="The yearly gross premium charged. Default: computed."
    )
    rating: float | None = Field(
        default=None, description="A multiple of the death rates, such as 1.5. Default 1."
    )
    extra_mortality: Rate | None = Field(
        default=None, description="In place of `rating`: an addition, such as 50%."
    )
    count: int | None = Field(
        default=None, le=MAX_COUNT, ge=1, description="Identical, independent lives. Default 1."
    )
    state: Word | None = Field(
        default=None, description="Multistate: the state now. Default: the model's first."
    )
    state_duration: float | None = Field(
        default=None, description="Multistate: the years already spent in `state`."
    )

    @field_validator("rating", mode="before")
    @classmethod
    def _a_multiple(cls, given: object) -> object:
        if isinstance(given, str) and given.strip().endswith(("%", "‰")):
            raise ValueError(
                f"{quoted(given)} could be the whole rate or the addition to it; "
                "write a multiple, as in rating: 1.5, or an addition, as in extra_mortality: 50%"
            )
        return given


class PolicyFile(Reading):
    """A file of policies: its path alone, or these keys."""

    model_config = also_written_as("string")

    file: FilePath = Field(description="Text, gzip, a workbook or Parquet; `-` is standard input.")
    defaults: PolicyRow | None = Field(default=None, description="Values for absent columns and empty cells.")
    sex_codes: dict[Word, Literal["male", "female"]] = Field(
        default={},
        description="What the file's codes for sex mean, such as `{M: male}` or `{1: male, 2: female}`.",
    )
    product_codes: dict[Word, Word] = Field(
        default={}, description="What the file's product codes mean, such as `{T10: term}`."
    )
    expired: Literal["refuse", "skip"] = Field(
        default="refuse", description="What to do with policies past their term."
    )

    @field_validator("defaults")
    @classmethod
    def _shared_values(cls, defaults: PolicyRow) -> PolicyRow:
        return defaults.refuse_given(["id", "life_id"], "but to make all the rows one")

    @model_validator(mode="before")
    @classmethod
    def _short_form(cls, given: Any) -> Any:
        return {"file": given} if isinstance(given, str) else given


def _form(given: object) -> str | None:
    if isinstance(given, list):
        return "as a list"
    return "as a file" if isinstance(given, str | Mapping | PolicyFile) else None


PoliciesSetting: TypeAlias = Annotated[
    Annotated[PolicyFile, Tag("as a file")]
    | Annotated[list[PolicyRow], Field(min_length=1), Tag("as a list")],
    Discriminator(
        _form,
        custom_error_type="policies_form",
        custom_error_message="give a file's path, or a list of policies",
    ),
]
