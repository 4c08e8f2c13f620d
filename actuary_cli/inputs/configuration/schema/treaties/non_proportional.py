"""The terms of stop-loss and excess of loss treaties, and of the longevity swap."""

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.schema.base import (
    Amount,
    Rate,
    Section,
    Share,
    also_written_as,
    only_one,
)
from actuary_cli.inputs.configuration.schema.lookups import Rates
from actuary_cli.inputs.configuration.schema.treaties.scope import AppliesTo, Loading, ScopeSetting
from actuary_cli.inputs.wording import quoted


class ThresholdSetting(Section):
    """An amount, or a multiple of a year's figure on the pricing basis."""

    model_config = also_written_as("number")

    amount: Amount | None = Field(None, description="A fixed amount; the number alone will do.")
    expected_claims: Annotated[Rate, Field(ge=0, le=50)] | None = Field(
        None, description="A multiple of the year's expected claims."
    )
    premiums: Annotated[Rate, Field(ge=0, le=50)] | None = Field(
        None, description="A multiple of the year's expected premiums."
    )

    @model_validator(mode="before")
    @classmethod
    def _short_form(cls, given: Any) -> Any:
        if isinstance(given, Mapping | ThresholdSetting):
            return given
        if not isinstance(given, int | float) or given < 0:
            raise ValueError(
                f"{quoted(given)} is not an amount; write it like 150000, or {{expected_claims: 1.2}}"
            )
        return {"amount": given}

    @model_validator(mode="after")
    def _one_unit(self) -> Self:
        only_one(self, ("amount", "expected_claims", "premiums"))
        return self

    @property
    def size(self) -> float:
        return self.amount or self.expected_claims or self.premiums or 0.0

    @property
    def of(self) -> Literal["expected_claims", "premiums"] | None:
        if self.premiums is not None:
            return "premiums"
        return None if self.expected_claims is None else "expected_claims"


class QuotedPremiumSetting(Section):
    """A reinsurer's quoted premium for a year."""

    model_config = also_written_as("number")

    amount: Amount | None = Field(None, description="A fixed amount; the number alone will do.")
    rate_on_line: Share | None = Field(
        None, description="A share of the limit, or of all the layers' limits."
    )
    premiums: Share | None = Field(
        None, description="A share of the year's gross premiums on the covered policies."
    )

    @model_validator(mode="before")
    @classmethod
    def _short_form(cls, given: Any) -> Any:
        if isinstance(given, Mapping | QuotedPremiumSetting):
            return given
        if not isinstance(given, int | float) or given < 0 or 0 < given < 1:
            raise ValueError(
                f"{quoted(given)} is not an amount; write it like 90000, {{rate_on_line: 4%}} or "
                "{premiums: 0.9%}"
            )
        return {"amount": given}

    @model_validator(mode="after")
    def _one_unit(self) -> Self:
        only_one(self, ("amount", "rate_on_line", "premiums"))
        return self


class LayerSetting(Section):
    """The claims between `priority` and `priority` + `limit`."""

    priority: ThresholdSetting | None = Field(None, description="What the cedent bears first.")
    limit: ThresholdSetting | None = Field(
        None, description="The most that the reinsurer pays. Default: no limit."
    )

    @field_validator("limit")
    @classmethod
    def _pays_something(cls, limit: ThresholdSetting) -> ThresholdSetting:
        if limit.size == 0:
            raise ValueError("a limit of 0 would pay nothing; leave it out for unlimited cover")
        return limit


class LayeredSetting(LayerSetting, ScopeSetting):
    """What stop-loss and excess of loss have in common."""

    layers: list[LayerSetting] | None = Field(
        None, min_length=1, description="A tower, in place of `priority` and `limit`."
    )
    applies_to: AppliesTo = Field(
        "sum-insured", description="`sum-at-risk` counts death claims net of the reserve."
    )
    loading: Loading = Field(0.0, description="The premium is the expected recoveries times 1 + this.")
    premium: QuotedPremiumSetting | None = Field(
        None, description="The quoted premium, in place of `loading`. It is paid at the start of each year."
    )

    @property
    def tower(self) -> list[LayerSetting]:
        return self.layers or [self]

    def idle_keys(self) -> list[str]:
        return ["loading"] if self.premium else []

    @model_validator(mode="after")
    def _one_price(self) -> Self:
        if self.premium is None:
            return self
        if "loading" in self.model_fields_set:
            raise InputError(
                "a quoted premium and a loading both set the price; remove one of them", key="loading"
            )
        if self.premium.rate_on_line is not None and any(layer.limit is None for layer in self.tower):
            raise InputError(
                "a rate on line is a share of the limit, and this cover is unlimited; give a limit, or "
                "the premium as an amount",
                key="premium.rate_on_line",
            )
        return self

    @model_validator(mode="after")
    def _layers_stack(self) -> Self:
        if self.layers:
            self.refuse_given(["priority", "limit"], "beside `layers`")
        spans = []
        for index, layer in enumerate(self.tower):
            key = f"layers.{index}" if self.layers else None
            if layer.priority is None:
                raise InputError("a priority is needed: the claims that the cedent bears first", key=key)
            spans.append((layer.priority.size, layer.limit.size if layer.limit else math.inf, key))
        units = {
            size.of for layer in self.tower for size in (layer.priority, layer.limit) if size and size.size
        }
        if len(spans) > 1 and len(units) > 1:
            raise InputError(
                "these mix amounts and multiples, so they could overlap; use one unit", key="layers"
            )
        for (lower, width, _), (upper, _, key) in pairwise(sorted(spans)):
            if upper < (lower + width) * (1 - 1e-12):
                top = "has no limit" if width == math.inf else f"runs to {lower + width:,.12g}"
                raise InputError(
                    f"the layers overlap: this one attaches at {upper:,.12g}, but the one from "
                    f"{lower:,.12g} {top}, so a claim would be recovered twice",
                    key=key,
                )
        return self


class StopLossSetting(LayeredSetting):
    """A layer of each year's total claims."""

    kind: Literal["stop-loss"] = Field(description="The kind of treaty.")


class ReinstatementsSetting(Section):
    """How often a layer's limit is restored in a year, and at what price."""

    count: int = Field(ge=0, description="The number of reinstatements.")
    rate: Annotated[Rate, Field(ge=0, le=10)] = Field(
        1.0, description="The price of one, in premiums of the layer; 0 is free."
    )


class ExcessOfLossSetting(LayeredSetting):
    """A layer of each life's or each accident's claims."""

    kind: Literal["excess-of-loss"] = Field(description="The kind of treaty.")
    per: Literal["life", "event"] = Field("life", description="What the claims are added up for.")
    min_lives: int = Field(1, ge=1, description="The fewest deaths that make an event.")
    reinstatements: ReinstatementsSetting | None = Field(None, description="Default: free and without limit.")

    def idle_keys(self) -> list[str]:
        return super().idle_keys() + (["min_lives"] if self.per == "life" else [])

    @model_validator(mode="after")
    def _terms_agree(self) -> Self:
        if self.reinstatements and any(layer.limit is None for layer in self.tower):
            raise InputError(
                "a layer without a limit has nothing to reinstate; give it one", key="reinstatements"
            )
        if self.per == "event":
            return self
        if any(size and size.of for layer in self.tower for size in (layer.priority, layer.limit)):
            raise ValueError(
                "a layer on one life is in amounts, not multiples of the book's claims or premiums"
            )
        return self.refuse_given(["min_lives"], "on a cover per life")


class LongevitySwapSetting(ScopeSetting):
    """Expected annuity payments in exchange for the actual ones."""

    kind: Literal["longevity-swap"] = Field(description="The kind of treaty.")
    share: Share = Field(1.0, description="The share of the book that is swapped.")
    loading: Loading = Field(0.0, description="The cedent pays the expected payments times 1 + this.")
    fixed_leg: Literal["basis", "best-estimate"] | Rates = Field(
        "basis",
        description="The mortality on which the expected payments are set: one of the two bases, or "
        "any other.",
    )
