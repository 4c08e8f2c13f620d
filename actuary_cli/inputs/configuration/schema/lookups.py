"""Assumptions that take one value for some policies and another for others."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, TypeAlias, TypeVar

from pydantic import BeforeValidator, Discriminator, Field, Tag, field_validator

from actuary_cli.inputs.configuration.schema.base import Amount, Interest, Rate, Section, Share, Word
from actuary_cli.inputs.configuration.schema.mortality import MortalitySetting

Value = TypeVar("Value")
Cases = TypeVar("Cases")


def listed(given: object) -> object:
    return given if isinstance(given, list) else [given]


def _form(given: object) -> str:
    by_column = isinstance(given, Mapping) and ("cases" in given or ("by" in given and "file" not in given))
    return "by a column" if by_column or isinstance(given, CasesSetting) else "for all"


CASES = Field(min_length=1, description="The assumption for each value. A case may have cases of its own.")
OTHERWISE = Field(description="For any other value. Without it, such a policy is refused.")


class CasesSetting(Section):
    """An assumption that depends on a column of the policy file."""

    by: Word = Field(description="The column: its header in the file, or one of our own names.")
    cases: Mapping[Word, Any]
    otherwise: Any = None


Varying: TypeAlias = Annotated[
    Annotated[Value, Tag("for all")] | Annotated[Cases, Tag("by a column")], Discriminator(_form)
]


class RatesSetting(MortalitySetting):
    """Rates by age: the name of a bundled table, or one of `table`, `file`, `flat` and `law`."""

    by: list[Word] = Field(
        default=[],
        description="Columns that the file shares with the policies. Each policy takes the rows with "
        "its values.",
    )

    _one_column = field_validator("by", mode="before")(listed)


class RatesCases(CasesSetting):
    """Rates that depend on a column of the policy file."""

    cases: Annotated[dict[Word, "Rates"], CASES]
    otherwise: Annotated["Rates | None", OTHERWISE] = None


class ShareCases(CasesSetting):
    """A share that depends on a column of the policy file."""

    cases: Annotated[dict[Word, "AShare"], CASES]
    otherwise: Annotated["AShare | None", OTHERWISE] = None


class AmountCases(CasesSetting):
    """An amount that depends on a column of the policy file."""

    cases: Annotated[dict[Word, "AnAmount"], CASES]
    otherwise: Annotated["AnAmount | None", OTHERWISE] = None


class SharesCases(CasesSetting):
    """Lapse rates that depend on a column of the policy file."""

    cases: Annotated[dict[Word, "Shares"], CASES]
    otherwise: Annotated["Shares | None", OTHERWISE] = None


class CommissionCases(CasesSetting):
    """A commission that depends on a column of the policy file."""

    cases: Annotated[dict[Word, "Commission"], CASES]
    otherwise: Annotated["Commission | None", OTHERWISE] = None


class InterestCases(CasesSetting):
    """A rate of growth that depends on a column of the policy file."""

    cases: Annotated[dict[Word, "Growth"], CASES]
    otherwise: Annotated["Growth | None", OTHERWISE] = None


Growth: TypeAlias = Varying[Interest, InterestCases]
Rates: TypeAlias = Varying[RatesSetting, RatesCases]
AShare: TypeAlias = Varying[Share, ShareCases]
AnAmount: TypeAlias = Varying[Amount, AmountCases]
Shares: TypeAlias = Varying[Annotated[list[Share], BeforeValidator(listed)], SharesCases]
Commission: TypeAlias = Varying[
    Annotated[list[Annotated[Rate, Field(ge=0, le=3)]], BeforeValidator(listed)], CommissionCases
]


def headers_in(setting: Any) -> Iterator[str]:
    """The columns that any assumption within some settings looks up."""
    if isinstance(setting, CasesSetting):
        yield setting.by
    elif isinstance(setting, RatesSetting):
        yield from setting.by
    if isinstance(setting, Section | Mapping | list):
        inner = vars(setting) if isinstance(setting, Section) else setting
        for each in inner.values() if isinstance(inner, Mapping) else inner:
            yield from headers_in(each)
