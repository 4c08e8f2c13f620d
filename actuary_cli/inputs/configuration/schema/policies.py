"""Policies: listed in the configuration, or read from a file."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, TypeAlias

from pydantic import ConfigDict, Discriminator, Field, Tag, field_validator, model_validator

from actuary_cli.inputs.configuration.schema.base import (
    Amount,
    Day,
    FilePath,
    Rate,
    Section,
    Share,
    Word,
    also_written_as,
)
from actuary_cli.inputs.configuration.schema.reading import Reading
from actuary_cli.inputs.configuration.schema.statuses import StatusWord
from actuary_cli.inputs.limits import MAX_AGE, MAX_COUNT
from actuary_cli.inputs.wording import quoted

Years = Annotated[int, Field(ge=0, le=MAX_AGE)]
ExactYears = Annotated[float, Field(ge=0, le=MAX_AGE)]
Months = Annotated[int, Field(ge=0, le=12 * MAX_AGE)]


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
    """One policy. A file has the same columns. Any other key must be a column that the configuration uses."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Word]

    id: Word | None = Field(
        default=None, description="Unique, and kept exactly. Default: the row's number, from 1."
    )
    life_id: Word | None = Field(default=None, description="The same for all the policies of one person.")
    product: Word | None = Field(default=None, description="A name under `products`, or a kind.")
    sex: Word | None = Field(
        default=None, description="`male` or `female`. Needed if the table has two sexes."
    )
    age: ExactYears | None = Field(
        default=None, description="The age in the current policy year. A fraction is rounded by `age_basis`."
    )
    issue_age: ExactYears | None = Field(default=None, description="The age at issue, in place of `age`.")
    birth_date: Day | None = Field(
        default=None, description="In place of `age`, which then follows `age_basis`."
    )
    duration: ExactYears | None = Field(
        default=None, description="Years in force, with any fraction. Default 0: new business."
    )
    duration_months: Months | None = Field(default=None, description="In place of `duration`.")
    issue_date: Day | None = Field(default=None, description="In place of `duration`.")
    issue_year: int | None = Field(default=None, description="In place of `issue_date`: 1 July of that year.")
    term_months: Months | None = Field(default=None, description="In place of `term`.")
    expiry_date: Day | None = Field(default=None, description="In place of `term`: when the cover ends.")
    expiry_age: Years | None = Field(
        default=None, description="In place of `term`: the age at which it ends."
    )
    current_sum: Amount | None = Field(
        default=None, description="The benefit of the current policy year, in place of `sum_insured`."
    )
    annuity_instalment: Amount | None = Field(
        default=None, description="In place of an annuity's `current_sum`: the amount of each payment."
    )
    premium: Amount | None = Field(
        default=None, description="The yearly gross premium charged. Default: computed."
    )
    premium_instalment: Amount | None = Field(
        default=None, description="In place of `premium`: the gross amount of each payment."
    )
    frequency: Word | None = Field(
        default=None,
        description="Payments a year, or a word such as `monthly` or `single`. Default: the product's.",
    )
    rating: float | None = Field(
        default=None, description="A multiple of the death rates, such as 1.5. Default 1."
    )
    extra_mortality: Rate | None = Field(
        default=None, description="In place of `rating`: an addition, such as 50%."
    )
    flat_extra: Rate | None = Field(
        default=None, description="An addition to the first life's yearly death rate, such as 2‰."
    )
    life_id_2: Word | None = Field(default=None, description="The `life_id` of a second life.")
    sex_2: Word | None = Field(default=None, description="The `sex` of a second life.")
    age_2: ExactYears | None = Field(default=None, description="The `age` of a second life.")
    issue_age_2: ExactYears | None = Field(default=None, description="In place of `age_2`.")
    birth_date_2: Day | None = Field(default=None, description="In place of `age_2`.")
    rating_2: float | None = Field(default=None, description="The `rating` of a second life.")
    reversion: Share | None = Field(
        default=None, description="Annuity: the share that passes to the second life. Default: the product's."
    )
    guarantee: Years | None = Field(
        default=None, description="Annuity: the years paid dead or alive. Default: the product's."
    )
    count: float | None = Field(
        default=None,
        le=MAX_COUNT,
        ge=0,
        description="Identical, independent lives. Only `price` takes a fraction. Default 1.",
    )
    status: Word | None = Field(
        default=None, description="Such as `in force` or `lapsed`. A policy that has left is not valued."
    )
    exit_date: Day | None = Field(
        default=None, description="The last day of cover of a policy that has left."
    )
    reported: Day | None = Field(default=None, description="For `accounts`: when the exit became known.")
    state: Word | None = Field(
        default=None, description="Multistate: the state now. Default: the model's first."
    )
    state_duration: float | None = Field(
        default=None, description="Multistate: the years already spent in `state`."
    )

    @field_validator("rating", "rating_2", mode="before")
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
    status_codes: dict[Word, StatusWord] = Field(
        default={}, description="What the file's codes for status mean, such as `{V: in-force, A: lapsed}`."
    )
    scale: Annotated[Amount, Field(gt=0)] | None = Field(
        default=None, description="Multiplies the file's sums and premiums: 1000 if they are in thousands."
    )
    expired: Literal["refuse", "skip"] = Field(
        default="refuse", description="What to do with policies past their term."
    )

    @field_validator("defaults")
    @classmethod
    def _shared_values(cls, defaults: PolicyRow) -> PolicyRow:
        return defaults.refuse_given(["id", "life_id", "life_id_2"], "but to make all the rows one")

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
