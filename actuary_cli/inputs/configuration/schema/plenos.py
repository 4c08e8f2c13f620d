"""The terms on which a retention is chosen."""

from typing import Annotated

from pydantic import Field, field_validator

from actuary_cli.inputs.configuration.schema.base import Amount, Section, Share, Word
from actuary_cli.inputs.configuration.schema.lookups import Rates

MAX_RETENTIONS = 1000


class PlenosSetting(Section):
    """What reinsurance costs, and how much risk the insurer can bear."""

    reinsurance_rate: Rates = Field(
        description="The reinsurer's yearly risk-premium rates, before each policy's rating."
    )
    rider_rates: dict[Word, Rates] = Field(
        {}, description="The reinsurer's rates for each rider. Default: the rider's own pricing rates."
    )
    retentions: list[Amount] | None = Field(
        None,
        min_length=1,
        max_length=MAX_RETENTIONS,
        description="The retentions to tabulate. Default: round amounts from 0 to the largest sum at risk.",
    )
    current: Amount | None = Field(
        None, description="Today's retention. Default: that of a plain surplus treaty, if there is one."
    )
    guarantee_fund: Amount = Field(0.0, description="The free capital that stands behind the death claims.")
    safety: float = Field(3.0, gt=0, le=20, description="How bad a bad year is, in standard deviations.")
    ruin_exponent: float = Field(
        10.0, gt=0, le=100, description="B, where eventual ruin is to be no likelier than exp(−B)."
    )
    cost_of_capital: Share = Field(0.06, description="The yearly cost of holding one unit of capital.")
    confidence: Annotated[Share, Field(ge=0.5, le=0.99999)] = Field(
        0.995,
        description="The level of the capital, and the probability of avoiding ruin under `exact-ruin`.",
    )

    @field_validator("retentions", mode="before")
    @classmethod
    def _one_or_several(cls, given: object) -> object:
        return given if isinstance(given, list) else [given]
