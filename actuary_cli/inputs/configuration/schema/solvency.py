"""The reinsurers' credit standing, and the figures of the insurer that complete its requirement."""

import re
from typing import Annotated, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.schema.base import Amount, Rate, Section, Word, only_one
from actuary_cli.inputs.limits import MAX_AMOUNT
from actuary_cli.inputs.wording import quoted

# The grades of credit quality steps 0 to 6: the letters of S&P and Fitch, and then those of Moody's.
GRADES = (
    "AAA",
    "AA[+-]?|AA[123]",
    "A[+-]?|A[123]",
    "BBB[+-]?|BAA[123]?",
    "BB[+-]?|BA[123]?",
    "B[+-]?|B[123]",
    "CCC[+-]?|CC|C|[SR]?D|R|CAA[123]?|CA",
)
# No insurer holds fifty times its requirement, so such a figure is a percentage without its sign.
HIGHEST_RATIO = 50


def credit_step_of(rating: str) -> int | None:
    grade = rating.strip().upper().replace("\N{MINUS SIGN}", "-")
    return next((step for step, grades in enumerate(GRADES) if re.fullmatch(grades, grade)), None)


def checked_ratio(ratio: float) -> float:
    if not 0 <= ratio < HIGHEST_RATIO:
        hint = f"; for {ratio:g} per cent write {ratio:g}% or {ratio / 100:g}" if ratio > 0 else ""
        raise ValueError(f"{ratio:g} is not a solvency ratio{hint or '; give one such as 150%'}")
    return ratio


SolvencyRatio = Annotated[Rate, AfterValidator(checked_ratio)]


class CounterpartySetting(Section):
    """A reinsurer. Give one of `credit_step`, `rating` and `solvency_ratio`."""

    credit_step: int | None = Field(default=None, ge=0, le=6, description="Its credit quality step, 0 to 6.")
    rating: Word | None = Field(default=None, description="Its rating, such as `A+` or `Baa1`.")
    solvency_ratio: SolvencyRatio | None = Field(
        default=None, description="Its own funds over its requirement, if it has no rating."
    )
    collateral: Amount = Field(default=0, description="The risk-adjusted value of what it has pledged.")

    @field_validator("rating")
    @classmethod
    def _known_rating(cls, rating: str) -> str:
        if credit_step_of(rating) is None:
            raise ValueError(
                f"{quoted(rating)} is not a known rating; write one like AAA, AA-, A+, BBB or Baa1, or give "
                "credit_step"
            )
        return rating

    @model_validator(mode="after")
    def _one_standing(self) -> Self:
        only_one(self, ("credit_step", "rating", "solvency_ratio"))
        return self


class SolvencySetting(Section):
    """The amounts that a model of the life liabilities cannot work out for itself."""

    own_funds: float | None = Field(
        default=None,
        ge=-MAX_AMOUNT,
        le=MAX_AMOUNT,
        description="Eligible own funds, with the configured treaties in place.",
    )
    market: Amount = Field(default=0, description="The market risk module.")
    health: Amount = Field(default=0, description="The health underwriting module.")
    non_life: Amount = Field(default=0, description="The non-life underwriting module.")
    adjustment: float = Field(
        default=0,
        ge=-MAX_AMOUNT,
        description="For deferred tax and discretionary benefits: 0 or a negative amount.",
    )
    earned_premiums: Amount | None = Field(
        default=None, description="Gross premiums earned in the last twelve months, for operational risk."
    )
    previous_earned_premiums: Amount | None = Field(
        default=None, description="Those of the twelve months before. Default: the same."
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.adjustment > 0:
            raise InputError(
                f"{self.adjustment:,.12g} would raise the requirement; write -{self.adjustment:.12g}",
                key="adjustment",
            )
        if self.earned_premiums is None:
            self.refuse_given(["previous_earned_premiums"], "without earned_premiums")
        return self
