"""The whole configuration."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal, TypeAlias

from pydantic import Field, field_validator, model_validator

from actuary_cli.inputs.configuration.schema.base import Day, Section, Word
from actuary_cli.inputs.configuration.schema.basis import (
    NO_BASIS,
    NO_BEST_ESTIMATE,
    BasisSetting,
    BestEstimateSetting,
)
from actuary_cli.inputs.configuration.schema.capital import CapitalSetting
from actuary_cli.inputs.configuration.schema.lookups import headers_in
from actuary_cli.inputs.configuration.schema.models import ModelSetting
from actuary_cli.inputs.configuration.schema.multistate import MultistateSetting
from actuary_cli.inputs.configuration.schema.plenos import PlenosSetting
from actuary_cli.inputs.configuration.schema.policies import PoliciesSetting
from actuary_cli.inputs.configuration.schema.pool import PoolSetting
from actuary_cli.inputs.configuration.schema.products import LifeSetting, with_our_kind
from actuary_cli.inputs.configuration.schema.solvency import CounterpartySetting, SolvencySetting
from actuary_cli.inputs.configuration.schema.treaties import TreatySetting

ADJUSTMENTS = {"factor", "age_shift", "male_share"}

ProductSetting: TypeAlias = Annotated[LifeSetting | MultistateSetting, Field(discriminator="kind")]


class Configuration(Section):
    """A book of policies, its assumptions and its reinsurance."""

    company: Word | None = Field(default=None, description="The insurer's name, for the heading of reports.")
    currency: Word | None = Field(
        default=None, description="The currency of all amounts, for the heading of reports."
    )
    valuation_date: Day | None = Field(
        default=None, description="Needed with dates, or with a generational table."
    )
    age_basis: Literal["nearest", "last", "next"] = Field(
        default="nearest", description="The birthday that gives the age, for a policy with a `birth_date`."
    )
    dates: Literal["exact", "nearest-anniversary"] = Field(
        default="exact",
        description="`nearest-anniversary` moves each policy to an anniversary, to reproduce an old run.",
    )
    basis: BasisSetting = Field(default=NO_BASIS, description="The assumptions for premiums and reserves.")
    best_estimate: BestEstimateSetting = Field(
        default=NO_BEST_ESTIMATE, description="The assumptions for best estimates and capital."
    )
    products: dict[Word, ProductSetting] = Field(default={}, description="Products by name.")
    policies: PoliciesSetting | None = Field(
        default=None, description="A file of policies, or a list of them."
    )
    models: dict[Word, ModelSetting] = Field(default={}, description="Multi-state models by name.")
    treaties: list[TreatySetting] = Field(
        default=[], description="The treaties, in the order in which they apply."
    )
    replaces_treaties: bool | None = Field(
        default=None,
        description="In a file given with `-t`: drop the treaties and counterparties of the files before it.",
    )
    counterparties: dict[Word, CounterpartySetting] = Field(
        default={}, description="The credit standing of the reinsurers that the treaties name."
    )
    solvency: SolvencySetting | None = Field(
        default=None, description="The insurer's own funds, and its requirement outside the life module."
    )
    capital: CapitalSetting = Field(
        default_factory=lambda: CapitalSetting.model_validate({}), description="How capital is measured."
    )
    plenos: PlenosSetting | None = Field(default=None, description="The terms for `actuary plenos`.")
    pool: PoolSetting | None = Field(default=None, description="The terms for `actuary pool`.")

    @model_validator(mode="before")
    @classmethod
    def _adjust_the_pricing_table(cls, given: Any) -> Any:
        """A best-estimate mortality that gives only a `factor` or the like applies it to the pricing one."""
        if not isinstance(given, Mapping):
            return given
        found = _with_inherited_table(given)
        if isinstance(products := given.get("products"), Mapping):
            found["products"] = {
                name: _with_inherited_table(
                    own, _mortality(found, "best_estimate"), _mortality(found, "basis")
                )
                if isinstance(own, Mapping)
                else own
                for name, own in products.items()
            }
        return found

    def looked_up(self) -> list[str]:
        """The columns of the policy file on which any assumption or treaty rate depends."""
        return list(
            dict.fromkeys(
                headers_in([self.basis, self.best_estimate, self.products, self.treaties, self.plenos])
            )
        )

    def used_columns(self) -> list[str]:
        """Those, and the columns that treaties select their policies by."""
        return list(
            dict.fromkeys([*self.looked_up(), *(name for each in self.treaties for name in each.where)])
        )

    def idle_keys(self) -> list[str]:
        """The commands that measure capital name that section themselves, and so record its defaults."""
        return [] if "capital" in self.model_fields_set else ["capital"]

    @field_validator("products", mode="before")
    @classmethod
    def _with_kinds(cls, given: object) -> object:
        if not isinstance(given, dict):
            return given
        return {name: with_our_kind(name, product) for name, product in given.items()}


def _mortality(settings: Mapping[str, Any], section: str) -> Any:
    own = settings.get(section)
    return own.get("mortality") if isinstance(own, Mapping) else None


def _with_inherited_table(settings: Mapping[str, Any], *further: Any) -> dict[str, Any]:
    given = _mortality(settings, "best_estimate")
    source = next(filter(None, (_mortality(settings, "basis"), *further)), None)
    if not (isinstance(given, Mapping) and isinstance(source, Mapping | str)):
        return dict(settings)
    return {**settings, "best_estimate": {**settings["best_estimate"], "mortality": _adjusted(source, given)}}


def _adjusted(source: Any, given: Any) -> Any:
    """Either of the two may have cases."""
    if _has_cases(given):
        return _in_each_case(given, lambda case: _adjusted(source, case))
    if not (isinstance(given, Mapping) and set(given) <= ADJUSTMENTS and isinstance(source, Mapping | str)):
        return given
    if _has_cases(source):
        return _in_each_case(source, lambda case: _adjusted(case, given))
    return {**({"table": source} if isinstance(source, str) else source), **given}


def _has_cases(setting: Any) -> bool:
    return isinstance(setting, Mapping) and isinstance(setting.get("cases"), Mapping)


def _in_each_case(setting: Any, change: Callable[[Any], Any]) -> dict[str, Any]:
    cases = {value: change(case) for value, case in setting["cases"].items()}
    return {**setting, "cases": cases, "otherwise": setting.get("otherwise") and change(setting["otherwise"])}
