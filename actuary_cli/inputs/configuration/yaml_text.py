"""YAML, read strictly, within limits, and with the line of every key.

Scalars follow YAML 1.2: `1e6` is a number, while `NO`, `12:30` and `007` are text.
"""

import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import yaml

from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.schema.base import WrittenNumber, WrittenText
from actuary_cli.inputs.configuration.tree import Items, Keys
from actuary_cli.inputs.limits import MAX_YAML_DEPTH, MAX_YAML_VALUES
from actuary_cli.inputs.wording import quoted

LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
WHOLE = re.compile(r"0|-?[1-9][0-9]{0,17}")
NUMBER = re.compile(r"[-+]?(?!0[0-9])([0-9]+(_[0-9]{3})*\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
TEXT_TAG = "tag:yaml.org,2002:str"
PLAIN_TAGS = [None, "!", *(f"tag:yaml.org,2002:{kind}" for kind in ("str", "int", "float", "map", "seq"))]


def parse_yaml(text: str, place: Callable[[int], str], folder: Path = Path()) -> Any:
    """`place` words a line number for messages, and paths in the text are relative to `folder`."""
    # Text pasted from a web page or a word processor brings spaces that YAML does not count as such.
    text = text.replace("\xa0", " ")
    try:
        return _Builder(yaml.parse(text, LOADER), place, folder).document()
    except yaml.MarkedYAMLError as error:
        raise InputError(_syntax_fault(error, text, place)) from error
    except (yaml.YAMLError, UnicodeError) as error:
        odd = re.search(r"[\x00-\x08\x0b-\x0c\x0e-\x1f\x7f-\x9f]", text)
        line = text.count("\n", 0, odd.start() if odd else 0) + 1
        raise InputError(f"{place(line)}: it holds a character that YAML forbids; remove it") from error


def _syntax_fault(error: yaml.MarkedYAMLError, text: str, place: Callable[[int], str]) -> str:
    lines = text.splitlines() or [""]
    number = min(error.problem_mark.line if error.problem_mark else 0, len(lines) - 1)
    mend = "check the indentation, brackets and quotes"
    if error.context_mark and error.context_mark.line < number:
        mend += f" from line {error.context_mark.line + 1} on"
    if re.match(r" *\t", lines[number]):
        mend = "indent with spaces, not tabs"
    elif re.match(r"[ -]*\w+:\S", lines[number]):
        mend = "put a space after the colon"
    return f"{place(number + 1)}: {quoted(lines[number].strip())} is not valid YAML ({error.problem}); {mend}"


class _Builder:
    def __init__(self, events: Iterator[Any], place: Callable[[int], str], folder: Path) -> None:
        self.events, self.place, self.folder = events, place, folder
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.values = 0

    def document(self) -> Any:
        root = None
        for event in self.events:
            if isinstance(event, yaml.DocumentStartEvent):
                found = self._node(next(self.events), 0)
                if root is not None and found is not None:
                    raise InputError(f"{self._at(event)}: a second document starts here; remove the ---")
                root = root if found is None else found
        return root

    def _at(self, event: Any) -> str:
        return self.place(event.start_mark.line + 1)

    def _count(self, values: int, event: Any) -> None:
        self.values += values
        if self.values > MAX_YAML_VALUES:
            raise InputError(
                f"{self._at(event)}: with its aliases expanded, this holds more than the limit of "
                f"{MAX_YAML_VALUES:,} values; put long lists of policies in a CSV file"
            )

    def _node(self, event: Any, depth: int) -> Any:
        if depth > MAX_YAML_DEPTH:
            raise InputError(f"{self._at(event)}: nested deeper than the limit of {MAX_YAML_DEPTH} levels")
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise InputError(f"{self._at(event)}: *{event.anchor} has no complete &{event.anchor} above")
            node, size = self.anchors[event.anchor]
            self._count(size, event)
            return node
        if event.tag not in PLAIN_TAGS:
            raise InputError(f"{self._at(event)}: the tag {quoted(event.tag)} is not supported; remove it")
        before = self.values
        self._count(1, event)
        if isinstance(event, yaml.ScalarEvent):
            node = self._scalar(event)
        else:
            node = self._mapping(depth) if isinstance(event, yaml.MappingStartEvent) else self._list(depth)
        if event.anchor:
            self.anchors[event.anchor] = node, self.values - before
        return node

    def _scalar(self, event: Any) -> object:
        text = event.value
        if not event.style and event.tag != TEXT_TAG:
            if text.lower() in WORDS:
                return WORDS[text.lower()]
            if WHOLE.fullmatch(text):
                return int(text)
            if NUMBER.fullmatch(text):
                number = WrittenNumber(text)
                number.text = text
                return number
        written = WrittenText(text)
        written.folder = self.folder
        return written

    def _list(self, depth: int) -> Items:
        items, before = Items(), None
        while not isinstance(event := next(self.events), yaml.SequenceEndEvent):
            if written := _cut_at_a_comma(before, event):
                raise InputError(
                    f"{self._at(event)}: inside [ ] a comma ends a number, so {written} would be two; "
                    "write numbers like 0.02, 1.5% or 100000, with a space after each comma"
                )
            before = event
            items.add(self._node(event, depth + 1), self._at(event))
        return items

    def _mapping(self, depth: int) -> Keys:
        keys = Keys()
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            place = self._at(event)
            if not isinstance(event, yaml.ScalarEvent):
                raise InputError(f"{place}: a key must be a plain name")
            if event.value in keys:
                raise InputError(
                    f"{place}: {quoted(event.value)} is given twice (first at {keys.places[event.value]}); "
                    "keep one"
                )
            keys.put(event.value, self._node(next(self.events), depth + 1), place)
        return _with_inherited(keys) if "<<" in keys else keys


def _cut_at_a_comma(first: Any, second: Any) -> str | None:
    """Two entries of a list that were surely meant as one number, such as 1,5% or 0,02."""
    plain = all(isinstance(event, yaml.ScalarEvent) and not event.style for event in (first, second))
    if not (plain and first.end_mark.index + 1 == second.start_mark.index):
        return None
    written = f"{first.value},{second.value}"
    return written if re.fullmatch(r"-?\d+,(0\d+|\d+ ?[%‰])", written) else None


def _with_inherited(keys: Keys) -> Keys:
    """Apply YAML's merge key: `<<: *base` supplies whatever the mapping lacks."""
    bases = keys.pop("<<")
    for base in bases if isinstance(bases, Items) else [bases]:
        if not isinstance(base, Keys):
            raise InputError(f"{keys.places['<<']}: << must be followed by a mapping, such as *base")
        for key in base:
            if key not in keys:
                keys.put(key, base[key], base.places[key])
    return keys
