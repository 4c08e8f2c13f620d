"""The reinsurance of a collective that insures its own members."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, Tag, field_validator, model_validator

from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.schema.base import Amount, Interest, Section, Share
from actuary_cli.inputs.configuration.schema.capital import MAX_SIMULATIONS
from actuary_cli.inputs.configuration.schema.policies import PoliciesSetting
from actuary_cli.inputs.limits import MAX_AGE

MAX_LOADINGS = 1001


class LoadingRange(Section):
    """Safety loadings to compare."""

    first: Share = Field(0.0, alias="from", description="The lowest.")
    last: Share = Field(alias="to", description="The highest, which is included if a step lands on it.")
    step: Annotated[Share, Field(gt=0)] = Field(description="The distance between them.")

    @model_validator(mode="after")
    def _some_values(self) -> Self:
        if self.last < self.first:
            raise InputError(f"{self.last:g} is below `from`, which is {self.first:g}; swap them", key="to")
        if (self.last - self.first) / self.step >= MAX_LOADINGS:
            raise InputError(
                f"{self.step:g} makes more than {MAX_LOADINGS:,} loadings; take larger steps", key="step"
            )
        return self

    @property
    def values(self) -> list[float]:
        """In decimal steps, so that the last one is not lost to rounding."""
        first, last, step = (Decimal(repr(float(value))) for value in (self.first, self.last, self.step))
        return [float(first + number * step) for number in range(int((last - first) / step) + 1)]


def _form(given: object) -> str:
    return "as a range" if isinstance(given, Mapping | LoadingRange) else "as a rate"


class EntrantsSetting(Section):
    """Members who join together."""

    year: int = Field(ge=1, le=MAX_AGE, description="Whole years from the valuation to their entry.")
    policies: PoliciesSetting = Field(description="As the top-level `policies`, with ages at entry.")


class RuinCoverSetting(Section):
    """Amsler's cover: loans while a fluctuation reserve is negative, and its restoration at the end."""

    reserve: Amount = Field(description="The fluctuation reserve at the start.")
    years: int = Field(ge=1, le=MAX_AGE, description="How long the cover runs.")
    loan_interest: Share = Field(description="The yearly interest on the reinsurer's loans.")


class PoolSetting(Section):
    """Claims-difference reinsurance: every year the reinsurer tops the fund up to its minimum."""

    safety_loading: Annotated[
        Annotated[Share, Tag("as a rate")] | Annotated[LoadingRange, Tag("as a range")], Discriminator(_form)
    ] = Field(0.0, description="Added to net premiums. `{from, to, step}` finds the cheapest in a range.")
    solvency_margin: Share = Field(0.0, description="What the fund must hold on top of the reserves.")
    fund_interest: Interest | None = Field(
        None, description="What the fund earns. Default: `basis.interest`."
    )
    reinsurer_interest: Interest | None = Field(
        None, description="The reinsurer's pricing rate. Default: `basis.interest`."
    )
    reinsurer_loading: Share = Field(0.0, description="Added to the reinsurance premiums.")
    simulations: int = Field(200_000, ge=2, le=MAX_SIMULATIONS, description="The number of simulated paths.")
    seed: int = Field(1, ge=0, lt=2**63, description="Fixes the random numbers.")
    approximation: Literal["auto", "none"] = Field(
        "auto", description="`none` draws every member afresh on every path, however many there are."
    )
    entrants: list[EntrantsSetting] = Field([], description="Later intakes, which make the collective open.")
    entry_rule: Literal[
        "common",
        "proportional",
        "benefits-initial",
        "benefits-own",
        "benefits-common",
        "benefits-proportional",
    ] = Field("common", description="Who gains when an intake joins: lower premiums, or higher benefits.")
    composition: Literal["expected", "simulated"] = Field(
        "expected", description="The earlier intakes at an entry: as expected, or averaged over simulations."
    )
    ruin_cover: RuinCoverSetting | None = Field(None, description="Prices Amsler's cover on the same paths.")

    @field_validator("entrants", mode="before")
    @classmethod
    def _one_or_several(cls, given: object) -> object:
        return [given] if isinstance(given, Mapping) else given

    @model_validator(mode="after")
    def _sound_entries(self) -> Self:
        years = [intake.year for intake in self.entrants]
        for place, year in enumerate(years):
            if year in years[:place]:
                raise InputError(
                    f"{year} is given twice; list all who join in one year together",
                    key=f"entrants.{place}.year",
                )
        return self if years else self.refuse_given(["entry_rule", "composition"], "without `entrants`")

    @property
    def loadings(self) -> list[float]:
        given = self.safety_loading
        return given.values if isinstance(given, LoadingRange) else [given]
