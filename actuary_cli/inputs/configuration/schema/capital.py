"""How capital is measured, and the risks behind it."""

import math
from typing import Annotated, Literal, Self, TypeAlias

from pydantic import Field, field_validator, model_validator

from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.schema.base import FilePath, Rate, Section, Share

MeasureName: TypeAlias = Literal["one-year", "run-off", "pons-sarrasi"]

MAX_SIMULATIONS = 50_000_000
MAX_VICTIMS_A_YEAR = 1000


class LevelSetting(Section):
    """The risk that the whole table is too high or too low."""

    sd: Share = Field(description="The standard deviation of one factor on all first-year rates.")
    persistence: Share = Field(
        0.0, description="The share of that factor's deviation that stays in later years."
    )


class PandemicSetting(Section):
    """A year of extra deaths at every age."""

    probability: Share = Field(description="The probability of a pandemic in any year.")
    excess: Share = Field(description="What it adds to every death rate.")


class AccidentsSetting(Section):
    """Events that kill several insured lives at once."""

    frequency: Annotated[Rate, Field(ge=0)] = Field(description="The expected number of events a year.")
    lives: dict[Annotated[int, Field(ge=1, le=100_000)], Share] = Field(
        min_length=1,
        description="The probability of each number of lives killed, such as `{2: 0.7, 10: 0.3}`.",
    )

    @model_validator(mode="after")
    def _a_distribution(self) -> Self:
        total = math.fsum(self.lives.values())
        if abs(total - 1) > 1e-6:
            raise InputError(f"the probabilities add up to {total:g}; make them add up to 1", key="lives")
        victims = self.frequency * sum(size * share for size, share in self.lives.items())
        if victims > MAX_VICTIMS_A_YEAR:
            raise InputError(
                f"{self.frequency:g} events would kill {victims:,.0f} lives a year, and the limit is "
                f"{MAX_VICTIMS_A_YEAR:,}; put frequent accidents in the mortality table instead",
                key="frequency",
            )
        return self


class TrendSetting(Section):
    """The risk that mortality improves faster or slower than expected."""

    model: FilePath = Field(description="The `model.json` saved by `actuary fit trend`.")


class RisksSetting(Section):
    """The systematic risks, on top of random deaths."""

    level: LevelSetting | None = Field(None, description="One uncertain factor on all death rates.")
    pandemic: PandemicSetting | None = Field(None, description="A year of extra deaths.")
    accidents: AccidentsSetting | None = Field(None, description="Events that kill several lives.")
    trend: TrendSetting | None = Field(None, description="An uncertain mortality trend.")


class CapitalSetting(Section):
    """How capital is measured."""

    measures: list[MeasureName] = Field(
        ["one-year"], min_length=1, description="The definitions of loss to use."
    )
    method: Literal["auto", "exact", "simulation"] = Field(
        "auto", description="`auto` takes the exact engine wherever it applies."
    )
    simulations: int = Field(200_000, ge=1, le=MAX_SIMULATIONS, description="The number of simulated paths.")
    seed: int = Field(1, ge=0, lt=2**63, description="Fixes the random numbers.")
    confidence: Share = Field(0.995, description="The level of the value at risk.")
    risks: RisksSetting = Field(RisksSetting.model_construct(), description="The systematic risks.")
    approximation: Literal["auto", "none"] = Field(
        "auto", description="`none` draws every death of a large book, however long that takes."
    )
    contributions: bool = Field(True, description="Split the one-year tail over the policies.")

    @field_validator("measures", mode="before")
    @classmethod
    def _one_or_several(cls, given: object) -> object:
        return [given] if isinstance(given, str) else given

    @field_validator("measures")
    @classmethod
    def _each_once(cls, measures: list[MeasureName]) -> list[MeasureName]:
        return list(dict.fromkeys(measures))

    @field_validator("confidence")
    @classmethod
    def _in_the_tail(cls, level: float) -> float:
        if not 0.5 <= level <= 0.99999:
            raise ValueError(f"{level:g} is not between 0.5 and 0.99999; Solvency II uses 0.995")
        return level
