"""The pricing basis, the best estimate, and their expenses."""

from typing import Annotated, Literal, TypeAlias

from pydantic import Field, field_validator

from actuary_cli.inputs.configuration.schema.base import (
    Interest,
    Section,
    Word,
)
from actuary_cli.inputs.configuration.schema.curves import CurveSetting
from actuary_cli.inputs.configuration.schema.lookups import (
    CASES,
    OTHERWISE,
    AnAmount,
    AShare,
    CasesSetting,
    Commission,
    Growth,
    Rates,
    Shares,
    Varying,
)


class ExpensesSetting(Section):
    """What it costs to write and keep a policy. A key left out falls back on its own."""

    initial: AShare | None = Field(default=None, description="A share of the sum insured, at issue.")
    premium: AShare | None = Field(default=None, description="A share of each gross premium.")
    acquisition: AnAmount | None = Field(default=None, description="An amount per policy, at issue.")
    commission: Commission | None = Field(
        default=None, description="Shares of the gross premium by policy year; the last one repeats."
    )
    policy: AnAmount | None = Field(default=None, description="An amount at the start of each year in force.")
    inflation: Growth | None = Field(default=None, description="The yearly growth of the amount per policy.")

    @field_validator("premium")
    @classmethod
    def _leaves_something(cls, share: object) -> object:
        if share == 1:
            raise ValueError("1 would take the whole premium; for 1 per cent write 1% or 0.01")
        return share


class ExpensesCases(CasesSetting):
    """Expenses that depend on a column of the policy file. A key left out falls back on its own."""

    cases: Annotated[dict[Word, "AnyExpenses"], CASES]
    otherwise: Annotated["AnyExpenses | None", OTHERWISE] = None


AnyExpenses: TypeAlias = Varying[ExpensesSetting, ExpensesCases]


class BasisSetting(Section):
    """The assumptions for premiums and reserves."""

    mortality: Rates | None = Field(default=None, description="The pricing death rates.")
    interest: Interest | None = Field(default=None, description="The technical rate of interest.")
    expenses: AnyExpenses | None = Field(
        default=None, description="The expenses that gross premiums pay for."
    )
    zillmer: bool | None = Field(
        default=None, description="Deduct the unamortised initial expense from reserves."
    )


class BestEstimateSetting(Section):
    """The assumptions for best estimates and capital. What is left out comes from `basis`."""

    mortality: Rates | None = Field(default=None, description="The expected death rates.")
    curve: CurveSetting | None = Field(
        default=None, description="The discount curve. Default: the pricing interest."
    )
    expenses: AnyExpenses | None = Field(default=None, description="The expected expenses.")
    lapses: Shares | None = Field(
        default=None, description="Lapse rates by policy year; the last one repeats."
    )
    surrender_share: AShare | None = Field(
        default=None, description="The share of the reserve paid on a lapse. Term insurances default to 0."
    )
    step: Literal["year", "month"] | None = Field(
        default=None,
        description="`month`: a constant force of mortality, and lapses and expenses each month. "
        "Default: `year`.",
    )


# Constructed, and not validated, since building a validator for each would slow the start of every run.
NO_BASIS, NO_BEST_ESTIMATE = BasisSetting.model_construct(), BestEstimateSetting.model_construct()
