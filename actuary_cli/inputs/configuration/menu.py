"""A menu of quotes, checked and spelled out as the treaties that each choice offers."""

import itertools
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from pydantic import TypeAdapter, ValidationError

from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.complaints import explained
from actuary_cli.inputs.configuration.document import Source, read_source
from actuary_cli.inputs.configuration.schema.menu import MenuSetting, RangeSetting
from actuary_cli.inputs.configuration.schema.treaties import TreatySetting
from actuary_cli.inputs.configuration.tree import Items, Keys
from actuary_cli.inputs.disk import label
from actuary_cli.inputs.wording import quoted
from actuary_cli.notes import Notes

MAX_PROGRAMMES = 10_000
NONE, CURRENT = "none", "current"

Steps: TypeAlias = tuple[str | int, ...]
"""The way from an option to one of its terms."""


@dataclass(frozen=True, eq=False)
class Variant:
    """An option of the menu, with one value for each term that it tries."""

    option: str
    tried: Mapping[str, Any]
    """By dotted key, as they were written."""
    terms: Keys
    setting: TreatySetting
    key: str
    place: str


@dataclass(frozen=True, eq=False)
class Menu:
    setting: MenuSetting
    choices: Sequence[Sequence[Variant | None]]
    """None stands for taking no treaty from an optional choice."""
    counterparties: Keys


def load_menu(source: Source, notes: Notes) -> Menu:
    root = read_source(source, notes)
    name = "" if isinstance(source, Mapping) else label(Path(source))
    try:
        setting = MenuSetting.model_validate(root)
    except ValidationError as error:
        raise explained(error, root, name) from None
    options = [
        [
            _Option(terms, f"choices.{number}.options.{index}", choice["options"].places[index])
            for index, terms in enumerate(choice["options"])
        ]
        for number, choice in enumerate(root["choices"])
    ]
    size = math.prod(
        sum(option.size for option in own) + choice.optional
        for own, choice in zip(options, setting.choices, strict=True)
    )
    if size > MAX_PROGRAMMES:
        raise InputError(
            f"{name or 'The menu'} makes {size:,} programmes, past the limit of {MAX_PROGRAMMES:,}; take "
            "larger steps or fewer options"
        )
    choices: list[list[Variant | None]] = [[None] * choice.optional for choice in setting.choices]
    for variants, own in zip(choices, options, strict=True):
        for option, called in zip(own, _names(own), strict=True):
            variants += option.variants(called)
    return Menu(setting, choices, root.get("counterparties") or Keys())


class _Option:
    def __init__(self, terms: Keys, key: str, place: str) -> None:
        self.terms, self.key, self.place = terms, key, place
        self._tries = dict(self._tries_in(terms, ()))
        self.size = math.prod(
            each.size if isinstance(each, RangeSetting) else len(each) for each in self._tries.values()
        )

    def fault(self, message: str, steps: Steps, place: str = "") -> InputError:
        where = [place or self.place, ".".join([self.key, *map(str, steps)]), message]
        return InputError(": ".join(filter(None, where)))

    def variants(self, name: str) -> Iterator[Variant]:
        axes = [each.values() if isinstance(each, RangeSetting) else each for each in self._tries.values()]
        for values in itertools.product(*axes):
            terms = self.terms
            for steps, value in zip(self._tries, values, strict=True):
                terms = _with(terms, steps, value)
            try:
                setting: TreatySetting = _TREATY.validate_python(terms)
            except ValidationError as error:
                raise self._explained(error, terms, ()) from None
            keys = (".".join(map(str, steps)) for steps in self._tries)
            yield Variant(name, dict(zip(keys, values, strict=True)), terms, setting, self.key, self.place)

    def _tries_in(self, node: Any, steps: Steps) -> Iterator[tuple[Steps, Items | RangeSetting]]:
        if isinstance(node, Keys) and "try" in node:
            yield steps, self._values(node, steps)
        elif isinstance(node, Keys | Items):
            for step, inner in node.items() if isinstance(node, Keys) else enumerate(node):
                yield from self._tries_in(inner, (*steps, step))

    def _values(self, node: Keys, steps: Steps) -> Items | RangeSetting:
        given, place = node["try"], node.places["try"]
        if len(node) > 1 or steps in ((), ("name",), ("kind",)):
            mend = (
                "write one term as `retention: {try: [50000, 100000]}`, and other treaties as other options"
            )
            raise self.fault(f"`try` cannot stand here; {mend}", steps, place)
        if isinstance(given, Keys):
            try:
                return RangeSetting.model_validate(given)
            except ValidationError as error:
                raise self._explained(error, given, (*steps, "try")) from None
        if not (isinstance(given, Items) and given):
            mend = "give a list like [50000, 100000], or {from: 10%, to: 90%, step: 20%}"
            raise self.fault(f"{quoted(given)} has no values to try; {mend}", (*steps, "try"), place)
        return given

    def _explained(self, error: ValidationError, node: Keys, steps: Steps) -> InputError:
        """Word the faults of a part of the menu as if it had been checked with the rest."""
        key = ".".join([self.key, *map(str, steps)])
        lines = []
        for line in explained(error, node, self.place).message.splitlines():
            place, text = re.fullmatch(r"(.*?, line \d+: )?(.*)", line).groups("")  # type: ignore[union-attr]
            named = re.match(r"[^\s:]+: ", text)
            lines.append(line if line.startswith("...") else f"{place}{key}{'.' if named else ': '}{text}")
        return InputError("\n".join(lines))


_TREATY: TypeAdapter[TreatySetting] = TypeAdapter(TreatySetting)


def _with(node: Any, steps: Steps, value: Any) -> Any:
    if not steps:
        return value
    copy: Any = type(node)(node)
    copy[steps[0]] = _with(node[steps[0]], steps[1:], value)
    return copy


def _names(options: Sequence[_Option]) -> list[str]:
    """An option without a name takes its kind, numbered from the second one on."""
    given = [option.terms.get("name") for option in options]
    names: list[str] = []
    for option, own in zip(options, given, strict=True):
        base = str(option.terms.get("kind") if own is None else getattr(own, "text", own))
        if own is not None and base in (*names, NONE, CURRENT):
            raise option.fault(f"the name {base} is taken; give this option another", ("name",))
        numbered = (f"{base}-{number}" for number in itertools.count(2))
        free = (name for name in itertools.chain([base], numbered) if name not in (*names, *given))
        names.append(next(free) if own is None else base)
    return names
