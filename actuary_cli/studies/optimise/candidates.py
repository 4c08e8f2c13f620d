"""The programmes that a menu makes, beside the current one and none at all."""

import itertools
import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from actuary_cli.inputs.configuration.document import Document
from actuary_cli.inputs.configuration.menu import CURRENT, NONE, Menu, Variant
from actuary_cli.inputs.configuration.schema.base import UNITS, WITH_UNIT
from actuary_cli.inputs.configuration.tree import Items, Keys
from actuary_cli.studies.capital.sweep import Point
from actuary_cli.studies.sweeps import at_point


@dataclass(frozen=True, eq=False)
class Candidate(Point):
    """Its labels are the columns that say what it takes from each choice."""

    variants: Sequence[Variant]
    treaties: Sequence[Keys]
    """As they would be written in a treaty file."""
    on_offer: bool
    """Whether the menu allows it. The current programme's terms may no longer be had."""
    current: bool

    @property
    def where(self) -> Mapping[str, Any]:
        return self.labels if self.variants else {}

    @property
    def reinsured(self) -> bool:
        return bool(self.document.configuration.treaties)

    @property
    def title(self) -> str:
        if not self.variants:
            return "the current programme" if self.reinsured else "no reinsurance"
        return " + ".join(map(_described, self.variants))


def candidates_of(menu: Menu, document: Document) -> list[Candidate]:
    """No reinsurance comes first. It is also the current programme if no treaty is configured."""
    reinsured = bool(document.configuration.treaties)
    everything = [picks for picks in itertools.product(*menu.choices) if any(picks)]
    nothing_allowed = all(choice.optional for choice in menu.setting.choices)
    found = [_candidate([None] * len(menu.choices), document, nothing_allowed, current=not reinsured)]
    if reinsured:
        labels = {f"choices.{number}": CURRENT for number in range(len(menu.choices))}
        found.append(Candidate(labels, document, (), (), on_offer=False, current=True))
    return found + [_candidate(picks, document, on_offer=True, current=False) for picks in everything]


def _candidate(
    picks: Sequence[Variant | None], document: Document, on_offer: bool, current: bool
) -> Candidate:
    labels: dict[str, Any] = {}
    treaties = Items()
    for number, variant in enumerate(picks):
        labels[f"choices.{number}"] = variant.option if variant else NONE
        if variant:
            labels |= {f"choices.{number}.{key}": _plain(value) for key, value in variant.tried.items()}
            # One reinsurer may quote under its own name in several choices.
            taken = [treaty["name"] for treaty in treaties]
            terms = Keys(variant.terms)
            terms.put("name", variant.option + f"-{number + 1}" * (variant.option in taken), variant.place)
            treaties.add(terms, variant.place)
    with at_point(labels):
        own = document.with_values({"treaties": treaties})
    return Candidate(labels, own, list(filter(None, picks)), treaties, on_offer, current)


def _plain(value: Any) -> Any:
    """A number, where the user wrote one with a unit; otherwise text."""
    if isinstance(value, str) and (match := re.match(WITH_UNIT, value)):
        return round(float(match[1].replace(",", ".")) / UNITS[match[2]], 15)
    if isinstance(value, float):
        return float(value)
    if value is None or type(value) is int:
        return value
    return str(value) if isinstance(value, str) else json.dumps(value, default=str, ensure_ascii=False)


def _described(variant: Variant) -> str:
    terms = [
        f"{key.replace('.', ' ').replace('_', ' ')} {_shown(key, value)}"
        for key, value in variant.tried.items()
    ]
    return variant.option + f" ({', '.join(terms)})" * bool(terms)


def _shown(key: str, written: Any) -> str:
    value = _plain(written)
    if value is None or isinstance(value, str):
        return "not set" if value is None else value
    share = (
        isinstance(written, str)
        or 0 < abs(value) < 1
        or key.endswith(("ceded", "expected_claims", "premiums"))
    )
    return f"{value * 100:.10g}%" if share else f"{value:,.12g}"
