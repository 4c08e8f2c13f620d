"""Products on multi-state models."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.schema.base import (
    Amount,
    Interest,
    Rate,
    Section,
    Word,
    also_written_as,
)
from actuary_cli.inputs.configuration.schema.basis import (
    NO_BASIS,
    NO_BEST_ESTIMATE,
    BasisSetting,
    BestEstimateSetting,
)
from actuary_cli.inputs.configuration.schema.models import MAX_PERIODS, CauseName
from actuary_cli.inputs.configuration.schema.mortality import MortalitySetting
from actuary_cli.inputs.configuration.schema.policies import PolicyDefaults
from actuary_cli.inputs.limits import MAX_AGE

Age = Annotated[int, Field(ge=0, le=MAX_AGE)]


class LumpSumSetting(Section):
    """A benefit per unit of sum insured: its amount alone, or a mapping."""

    model_config = also_written_as("number")

    amount: Amount = Field(description="Per unit of sum insured; for an annuity, by the year.")
    from_age: Age | None = Field(default=None, description="It covers the years from this birthday on.")
    to_age: Age | None = Field(default=None, description="It covers the years up to this birthday.")
    growth: Interest = Field(
        default=0.0, description="Its yearly growth, from the first year that it covers."
    )
    waiting: float = Field(
        default=0.0, ge=0, le=50, description="Years that a spell must last before it pays."
    )

    @model_validator(mode="before")
    @classmethod
    def _amount_alone(cls, given: Any) -> Any:
        return given if isinstance(given, Mapping | LumpSumSetting) else {"amount": given}

    @model_validator(mode="after")
    def _some_ages(self) -> Self:
        if self.to_age is not None and self.to_age <= (self.from_age or 0):
            raise InputError(f"{self.to_age} leaves no year to cover; put it above from_age", key="to_age")
        return self


class AnnuitySetting(LumpSumSetting):
    """An annuity in a state, per unit of sum insured: its yearly amount alone, or a mapping."""

    payments: Literal["arrears", "advance"] | None = Field(
        default=None, description="At the end of each year or instalment, by default, or at its start."
    )
    max_payment: float | None = Field(
        default=None,
        gt=0,
        le=MAX_AGE,
        description="The most years that one spell is paid for, after `waiting`.",
    )
    unbroken: bool = Field(
        default=False, description="It ends for good when the life first leaves the state."
    )


class PremiumLawSetting(Section):
    """How the premium varies with t, the years since issue. Results show the first year's."""

    law: Literal["linear", "polynomial", "geometric"] = Field(
        description="1 + growth·t; 1 + β₁t + β₂t² + ...; or (1 + growth)^t."
    )
    growth: Interest | None = Field(
        default=None, description="The yearly change, for a linear or geometric law."
    )
    coefficients: list[Rate] | None = Field(
        default=None, min_length=1, max_length=10, description="β₁, β₂, ... of a polynomial law."
    )

    @model_validator(mode="after")
    def _its_own_parameter(self) -> Self:
        needed, other = ("coefficients", "growth") if self.law == "polynomial" else ("growth", "coefficients")
        if getattr(self, needed) is None:
            raise InputError(f"is missing; a {self.law} law needs it", key=needed)
        return self.refuse_given([other], f"on a {self.law} law")


class AfterSetting(Section):
    """From an age on, nobody changes state except by dying."""

    age: Age = Field(description="The age at which the model's own rates stop.")
    mortality: MortalitySetting = Field(description="The death rates from then on, in every state.")


class MultistateSetting(PolicyDefaults):
    """A cover on a multi-state model."""

    kind: Literal["multistate"] = Field(description="Annuities in states, and lump sums on transitions.")
    basis: BasisSetting = Field(default=NO_BASIS, description="Replaces keys of the top-level `basis`.")
    best_estimate: BestEstimateSetting = Field(
        default=NO_BEST_ESTIMATE, description="Replaces keys of the top-level `best_estimate`."
    )
    model: Word = Field(description="A key of `models`, or `g82`, `split-disability` or `cmi-sickness`.")
    annuities: dict[Word, AnnuitySetting | list[AnnuitySetting]] = Field(
        default={}, description="By state: one annuity, or a list of them."
    )
    lump_sums: dict[Word, LumpSumSetting | list[LumpSumSetting]] = Field(
        default={}, description="By transition, written `origin->target`: one lump sum, or a list of them."
    )
    timing: Literal["yearly", "continuous"] = Field(
        default="yearly",
        description="`continuous` pays premiums and annuities as a flow, and lump sums at once.",
    )
    frequency: int = Field(
        default=1, ge=1, le=MAX_PERIODS, description="Instalments a year of premiums and annuities."
    )
    claims: Literal["end-of-year", "year-end", "immediate", "month-end", "month-start"] = Field(
        default="end-of-year", description="When lump sums are paid, in the policy's own year or month."
    )
    causes: dict[Word, CauseName] = Field(
        default={}, description="By transition: replaces the model's `causes` for this product."
    )
    premiums: PremiumLawSetting | None = Field(default=None, description="How premiums vary. Default: level.")
    after: AfterSetting | None = Field(
        default=None, description="Carries the cover past the model's last age."
    )
    revisable: bool = Field(
        default=False, description="Its annuities take the standard formula's revision shock."
    )

    def _idle(self) -> dict[str, str]:
        """The keys that have no effect, each with the reason."""
        idle = {} if self.annuities else {"revisable": "without annuities"}
        idle |= {} if self.lump_sums else {"claims": "without lump_sums"}
        if self.timing == "continuous":
            idle |= dict.fromkeys(["frequency", "claims"], "under continuous timing")
        return idle

    def idle_keys(self) -> Sequence[str]:
        return list(self._idle())

    @model_validator(mode="after")
    def _keys_have_effect(self) -> Self:
        if not (self.annuities or self.lump_sums):
            raise ValueError("it pays nothing; give annuities, lump_sums or both")
        for key, why in self._idle().items():
            self.refuse_given([key], why)
        return self
