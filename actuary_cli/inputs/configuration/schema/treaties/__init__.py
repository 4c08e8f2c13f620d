"""The terms of each kind of treaty."""

from typing import Annotated, TypeAlias

from pydantic import Field

from actuary_cli.inputs.configuration.schema.treaties.non_proportional import (
    ExcessOfLossSetting,
    LayeredSetting,
    LongevitySwapSetting,
    StopLossSetting,
)
from actuary_cli.inputs.configuration.schema.treaties.proportional import (
    ProportionalSetting,
    QuotaShareSetting,
    SurplusSetting,
)

__all__ = [
    "LayeredSetting",
    "LongevitySwapSetting",
    "ProportionalSetting",
    "QuotaShareSetting",
    "StopLossSetting",
    "SurplusSetting",
    "TreatySetting",
]

TreatySetting: TypeAlias = Annotated[
    QuotaShareSetting | SurplusSetting | StopLossSetting | ExcessOfLossSetting | LongevitySwapSetting,
    Field(discriminator="kind"),
]
