"""The settings of `groups`: which treaty it runs, how it reads its files, and next year's treaty."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import yaml
from pydantic import Field, TypeAdapter, ValidationError

from actuary_cli.applications.groups.raising import Rise
from actuary_cli.applications.groups.terms import SOLE_REINSURER, Terms
from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.complaints import explained
from actuary_cli.inputs.configuration.document import Overrides, split_assignment
from actuary_cli.inputs.configuration.schema.base import Rate, Section
from actuary_cli.inputs.configuration.schema.configuration import Configuration
from actuary_cli.inputs.configuration.schema.reading import Reading
from actuary_cli.inputs.configuration.schema.treaties import SurplusSetting, TreatySetting
from actuary_cli.inputs.configuration.tree import Keys, from_python, with_value
from actuary_cli.inputs.configuration.yaml_text import parse_yaml
from actuary_cli.inputs.loaders.treaty_terms import design_of, retention_of
from actuary_cli.inputs.wording import quoted, suggestion
from actuary_cli.reinsurance.group_design import GroupDesign


class Readings(Section):
    """How to read each file, where the guesses need overriding: `--set risks.sheet=Q1`."""

    risks: Reading | None = Field(None, description="For the file of risks.")
    claims: Reading | None = Field(None, description="For the file of claims.")
    cancellations: Reading | None = Field(None, description="For the file of cancellations.")


@dataclass(frozen=True)
class GroupedTreaty:
    setting: SurplusSetting
    terms: Terms
    place: int
    """Its position among the treaties."""

    @property
    def name(self) -> str:
        return self.setting.name or self.setting.kind


def split_overrides(overrides: Overrides) -> tuple[Readings, Overrides]:
    """Take out the overrides that are about the files, which are no part of the configuration."""

    def about_files(key: str) -> bool:
        return key.partition("=")[0].partition(".")[0].strip() in Readings.model_fields

    rest: Overrides
    if isinstance(overrides, Mapping):
        ours = [(key, from_python(value)) for key, value in overrides.items() if about_files(key)]
        rest = {key: value for key, value in overrides.items() if not about_files(key)}
    else:
        texts = [overrides] if isinstance(overrides, str) else list(overrides or ())
        pairs = (split_assignment(text, "--set", "risks.sheet=Q1") for text in texts if about_files(text))
        ours = [(key, parse_yaml(value, lambda _: "--set")) for key, value in pairs]
        rest = [text for text in texts if not about_files(text)]
    root = Keys()
    for key, value in ours:
        root = with_value(root, key, value, "--set")
    try:
        return Readings.model_validate(root), rest
    except ValidationError as error:
        raise explained(error, root, "") from None


def parse_rise(given: float | str) -> Rise:
    if str(given).strip().lower() == "shift":
        return "shift"
    try:
        rise: float = TypeAdapter(Rate, config={"allow_inf_nan": False}).validate_python(given)
    except ValidationError:
        raise InputError(
            f"--raise-retention {quoted(given)} is neither `shift` nor a rise like 0.05 or 5%"
        ) from None
    return rise


def grouped_treaty(configuration: Configuration, name: str | None) -> GroupedTreaty:
    """The one treaty with `groups`, or the one called `name` where there are several."""
    found = [
        GroupedTreaty(setting, _terms(setting, design), place)
        for place, setting in enumerate(configuration.treaties)
        if isinstance(setting, SurplusSetting) and (design := design_of(setting, f"treaties.{place}"))
    ]
    if not found:
        raise InputError(
            "no treaty is run by groups; give a surplus treaty `lines` and `groups: {count: 10}`",
            key="treaties",
        )
    names = [treaty.name for treaty in found]
    chosen = [treaty for treaty in found if name in (None, treaty.name)]
    if not chosen:
        raise InputError(
            f"--name {quoted(name)} is not a treaty run by groups; {suggestion(str(name), names)}"
        )
    if len(chosen) > 1:
        mend = f"choose one with --name {' or '.join(names)}"
        mend = mend if len(set(names)) == len(names) else "give each a name, and choose one with --name"
        raise InputError(f"{len(chosen)} treaties are run by groups; {mend}", key="treaties")
    return chosen[0]


def _terms(setting: SurplusSetting, design: GroupDesign) -> Terms:
    if not isinstance(setting.commission, list):
        raise InputError(
            "`groups` accounts by group, so it needs one scale of commission for all risks", key="treaties"
        )
    commission = tuple(setting.commission) or (0.0,)
    return Terms(design, retention_of(setting), commission, setting.reinsurers or {SOLE_REINSURER: 1.0})


def covered_products(setting: TreatySetting, configuration: Configuration) -> Collection[str] | None:
    """The products that a treaty names, and those of the kinds that it names. None stands for all."""
    if setting.products is None:
        return None
    kinds = set(setting.products) - configuration.products.keys()
    return [*setting.products, *(name for name, each in configuration.products.items() if each.kind in kinds)]


def refuse_what_needs_policies(treaty: GroupedTreaty, configuration: Configuration) -> None:
    """Refuse terms that would change a bordereau or its accounts, and that need more than the risks."""
    setting, key = treaty.setting, f"treaties.{treaty.place}"
    terms = {
        "cover": (setting.cover == "risk-premium", "risk premiums need a mortality table"),
        "from_age": (setting.from_age is not None, "cover from an age needs each policy's benefits"),
        "profit_share": (setting.profit_share is not None, "a profit share needs reserves and past losses"),
    }
    for term, (given, why) in terms.items():
        if given:
            raise InputError(
                f"{why}, which the accounts by groups do not have; remove it, or use `actuary price`",
                key=f"{key}.{term}",
            )
    ours = covered_products(setting, configuration)
    for place, earlier in enumerate(configuration.treaties[: treaty.place]):
        theirs = covered_products(earlier, configuration)
        if ours is None or theirs is None or set(ours) & set(theirs):
            raise InputError(
                f"{earlier.name or earlier.kind} applies first, but a bordereau takes the risks as they "
                f"stand; give {treaty.name} alone, with sums and premiums net of the treaties before it",
                key=f"treaties.{place}",
            )


def treaty_yaml(setting: SurplusSetting, terms: Terms) -> str:
    """The treaty as the user gave it, but with the retentions, lines and groups of `terms`."""
    treaty: dict[str, Any] = {"kind": setting.kind}
    treaty |= {key: value for key, value in setting.resolved().items() if key in setting.model_fields_set}
    bands = [
        band.resolved() | {"amount": _plain(amount)}
        for band, amount in zip(setting.retention.bands, terms.retention.amounts, strict=True)
    ]
    treaty["retention"] = (
        {"by": terms.retention.by, "bands": bands} if terms.retention.by else bands[0]["amount"]
    )
    treaty["lines"] = _plain(terms.design.lines)
    treaty["groups"] = {"count": terms.design.count, "tolerance": terms.design.tolerance}
    return yaml.safe_dump(
        {"treaties": [treaty]}, sort_keys=False, default_flow_style=None, allow_unicode=True
    )


def _plain(number: float) -> float:
    return int(number) if number.is_integer() else number
