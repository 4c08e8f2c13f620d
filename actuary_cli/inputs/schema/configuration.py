"""The whole configuration."""

from typing import Annotated, Literal, TypeAlias

from pydantic import Field, field_validator

from actuary_cli.inputs.schema.base import Day, Section, Word
from actuary_cli.inputs.schema.basis import BasisSetting, BestEstimateSetting
from actuary_cli.inputs.schema.capital import CapitalSetting
from actuary_cli.inputs.schema.models import ModelSetting, MultistateSetting
from actuary_cli.inputs.schema.plenos import PlenosSetting
from actuary_cli.inputs.schema.policies import PoliciesSetting
from actuary_cli.inputs.schema.pool import PoolSetting
from actuary_cli.inputs.schema.products import LifeSetting, with_our_kind
from actuary_cli.inputs.schema.treaties import TreatySetting

ProductSetting: TypeAlias = Annotated[LifeSetting | MultistateSetting, Field(discriminator="kind")]


class Configuration(Section):
    """A book of policies, its assumptions and its reinsurance."""

    valuation_date: Day | None = Field(
        default=None, description="Needed with dates, or with a generational table."
    )
    age_basis: Literal["nearest", "last", "next"] = Field(
        default="nearest", description="The birthday that gives the age, for a policy with a `birth_date`."
    )
    basis: BasisSetting = Field(
        default=BasisSetting(), description="The assumptions for premiums and reserves."
    )
    best_estimate: BestEstimateSetting = Field(
        default=BestEstimateSetting(), description="The assumptions for best estimates and capital."
    )
    products: dict[Word, ProductSetting] = Field(default={}, description="Products by name.")
    policies: PoliciesSetting | None = Field(
        default=None, description="A file of policies, or a list of them."
    )
    models: dict[Word, ModelSetting] = Field(default={}, description="Multi-state models by name.")
    treaties: list[TreatySetting] = Field(
        default=[], description="The treaties, in the order in which they apply."
    )
    capital: CapitalSetting = Field(
        default_factory=lambda: CapitalSetting.model_validate({}), description="How capital is measured."
    )
    plenos: PlenosSetting | None = Field(default=None, description="The terms for `actuary plenos`.")
    pool: PoolSetting | None = Field(default=None, description="The terms for `actuary pool`.")

    @field_validator("products", mode="before")
    @classmethod
    def _with_kinds(cls, given: object) -> object:
        if not isinstance(given, dict):
            return given
        return {name: with_our_kind(name, product) for name, product in given.items()}
