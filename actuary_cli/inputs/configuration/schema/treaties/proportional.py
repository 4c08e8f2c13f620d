"""The terms of quota share and surplus treaties."""

import math
import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import Field, field_validator, model_validator

from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.schema.base import (
    Amount,
    Rate,
    Section,
    Share,
    Word,
    also_written_as,
    only_one,
)
from actuary_cli.inputs.configuration.schema.lookups import Commission, Rates, listed
from actuary_cli.inputs.configuration.schema.treaties.scope import AppliesTo, ScopeSetting
from actuary_cli.inputs.limits import MAX_AGE
from actuary_cli.inputs.wording import quoted

ScheduleName: TypeAlias = Literal[
    "exact", "stepped", "parabolic", "exponential", "exponential-linear", "reference-age"
]
RISK_PREMIUM_KEYS = ("applies_to", "rates", "rider_rates", "half_year_discount", "schedule")
SCHEDULE_KEYS = {"knots": "parabolic", "age": "reference-age"}


class ProfitShareSetting(Section):
    """The part of a good year's result that goes back to the cedent."""

    share: Share = Field(description="Of the result, after losses carried forward.")
    expenses: Share = Field(0.0, description="The reinsurer's allowance, as a share of its premiums.")


class ProportionalSetting(ScopeSetting):
    """What quota share and surplus have in common."""

    cover: Literal["original-terms", "risk-premium"] = Field(
        "original-terms", description="A share of everything, or of the death risk alone."
    )
    applies_to: AppliesTo = Field(
        "sum-insured", description="Risk premium: what the retention is set against."
    )
    rates: Rates | None = Field(
        None, description="Risk premium: the reinsurer's rates. Default: the pricing table."
    )
    half_year_discount: bool = Field(False, description="Risk premium: discount the premium by half a year.")
    schedule: ScheduleName = Field(
        "exact", description="Risk premium: the rule by which premiums are billed."
    )
    knots: list[Annotated[int, Field(ge=1)]] = Field(
        [1, 6, 11],
        min_length=3,
        max_length=3,
        description="The policy years that a `parabolic` schedule goes through.",
    )
    age: int = Field(40, ge=0, le=MAX_AGE, description="The entry age of a `reference-age` schedule.")
    commission: Commission = Field(
        [], description="Shares of the ceded premium by policy year; the last one repeats."
    )
    riders: list[Word] | None = Field(
        None, description="The riders that are ceded with the main sum. Default: all."
    )
    rider_rates: dict[Word, Rates] = Field(
        {}, description="Risk premium: the reinsurer's rates for each rider. Default: the rider's own."
    )
    profit_share: ProfitShareSetting | None = Field(None, description="Returns part of each year's profit.")

    _one_rider = field_validator("riders", mode="before")(listed)

    def idle_keys(self) -> list[str]:
        unused = [key for key, rule in SCHEDULE_KEYS.items() if self.schedule != rule]
        return unused if self.cover == "risk-premium" else [*unused, *RISK_PREMIUM_KEYS]

    @model_validator(mode="after")
    def _terms_fit_the_cover(self) -> Self:
        if self.cover == "original-terms":
            self.refuse_given(RISK_PREMIUM_KEYS, "without `cover: risk-premium`")
            if self.profit_share and self.from_age is not None:
                raise InputError(
                    "a treaty that starts at an age has no yearly result to share on original terms",
                    key="profit_share",
                )
        for key, rule in SCHEDULE_KEYS.items():
            if self.schedule != rule:
                self.refuse_given([key], f"without `schedule: {rule}`")
        if self.knots != sorted(set(self.knots)):
            raise InputError(f"{self.knots} are not three rising policy years", key="knots")
        return self


class QuotaShareSetting(ProportionalSetting):
    """The same share of every policy."""

    kind: Literal["quota-share"] = Field(description="The kind of treaty.")
    retention: Share | None = Field(None, description="The share that the cedent keeps.")
    ceded: Share | None = Field(
        None, description="The share that the reinsurer takes, in place of `retention`."
    )

    @model_validator(mode="after")
    def _one_share(self) -> Self:
        only_one(self, ("retention", "ceded"))
        return self


class BandSetting(Section):
    """One line of a table of retentions."""

    up_to: Rate | None = Field(None, description="The highest value in the band. The last band has none.")
    amount: Amount = Field(description="The retention. With 0 the whole band is ceded.")

    @field_validator("amount")
    @classmethod
    def _nothing_or_an_amount(cls, amount: float) -> float:
        return amount and _not_a_share(amount)


def _not_a_share(amount: float) -> float:
    if amount <= 1:
        raise ValueError(
            f"{amount:g} looks like a share; a surplus keeps an amount, and a quota-share a share"
        )
    return amount


class RetentionSetting(Section):
    """The most that the cedent keeps on one life: an amount, or a table."""

    model_config = also_written_as("number")

    by: Literal["issue_age", "rating", "premium_rate"] | None = Field(
        None, description="What the bands measure."
    )
    bands: list[BandSetting] = Field(min_length=1, description="In rising order.")

    @model_validator(mode="before")
    @classmethod
    def _short_form(cls, given: Any) -> Any:
        if isinstance(given, Mapping | RetentionSetting):
            return given
        if isinstance(given, str) and re.fullmatch(r"\s*[1-9]\d*(\.\d\d?)?\s*", given):
            given = float(given)
        if not isinstance(given, int | float):
            mend = "for a share use kind: quota-share" if "%" in str(given) else "write it like 150000"
            raise ValueError(f"{quoted(given)} is not an amount or a table; {mend}")
        return {"bands": [{"amount": _not_a_share(given)}]}

    @model_validator(mode="after")
    def _bands_in_order(self) -> Self:
        *bounded, last = self.bands
        if bounded and self.by is None:
            raise InputError("say what the bands measure: issue_age, rating or premium_rate", key="by")
        if last.up_to is not None:
            raise InputError(
                f"the last band must take everything above {last.up_to:g}; add one with only an amount",
                key=f"bands.{len(bounded)}.up_to",
            )
        below = -math.inf
        for index, band in enumerate(bounded):
            if band.up_to is None or band.up_to <= below:
                found = "is missing" if band.up_to is None else f"is {band.up_to:g}, after {below:g}"
                raise InputError(f"{found}; list the bands in rising order", key=f"bands.{index}.up_to")
            below = band.up_to
        return self


class GroupsSetting(Section):
    """Cede one fixed share of each size group."""

    count: int | None = Field(None, ge=1, description="The number of groups.")
    max_deviation: Share | None = Field(
        None, description="The most that a retained sum may miss the retention by."
    )
    tolerance: Rate = Field(0.0, description="How far above the retention a risk is still kept whole.")

    @model_validator(mode="after")
    def _one_size(self) -> Self:
        only_one(self, ("count", "max_deviation"))
        return self


class SurplusSetting(ProportionalSetting):
    """The part of each life above a retention."""

    kind: Literal["surplus"] = Field(description="The kind of treaty.")
    retention: RetentionSetting = Field(description="An amount, or a table of amounts.")
    lines: float | None = Field(
        None, description="The treaty takes at most this many retentions. Default: no limit."
    )
    groups: GroupsSetting | None = Field(None, description="Runs the treaty by groups.")

    @model_validator(mode="after")
    def _terms_agree(self) -> Self:
        if self.lines is not None and self.lines <= 0:
            raise InputError(
                f"{self.lines:g} lines would cede nothing; leave it out for no limit", key="lines"
            )
        if self.lines and not all(band.amount for band in self.retention.bands):
            raise InputError(
                "lines of a retention of 0 would cede nothing; remove one or the other", key="lines"
            )
        if self.groups and self.lines is None:
            raise InputError("groups need a last limit; give the treaty's lines", key="groups")
        if self.groups and self.applies_to == "sum-at-risk":
            raise InputError(
                "groups go by the sum insured, not the sum at risk; remove one", key="applies_to"
            )
        return self
