"""Settings as plain mappings and lists that remember where each entry was written."""

import os
from collections.abc import Mapping, Sequence
from datetime import date
from numbers import Integral, Real
from typing import Any

from actuary_cli.errors import InputError
from actuary_cli.inputs.bundled import BUNDLED
from actuary_cli.inputs.limits import MAX_YAML_DEPTH
from actuary_cli.inputs.wording import quoted

# These settings name one source each, so a second file replaces them instead of adding keys to them.
REPLACED_WHOLE = ("mortality", "curve", "tariff", "rates", "lapses", "commission")


class Keys(dict[str, Any]):
    def __init__(self, entries: "Keys | None" = None) -> None:
        super().__init__(entries or {})
        self.places: dict[str, str] = dict(entries.places) if entries else {}

    def put(self, key: str, value: object, place: str) -> None:
        self[key], self.places[key] = value, place


class Items(list[Any]):
    def __init__(self, entries: "Items | None" = None) -> None:
        super().__init__(entries or [])
        self.places: list[str] = list(entries.places) if entries else []

    def add(self, value: object, place: str) -> None:
        self.append(value)
        self.places.append(place)


def from_python(value: Any, place: str = "", depth: int = 0) -> Any:
    """Copy what a caller passed, with NumPy's numbers and arrays made plain."""
    if depth > MAX_YAML_DEPTH:
        raise InputError(f"the settings are nested more than {MAX_YAML_DEPTH} deep")
    if value is None or isinstance(value, str | bool | date | Keys | Items):
        return value
    if hasattr(value, "tolist"):
        return from_python(value.tolist(), place, depth + 1)
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping):
        keys = Keys()
        for key, entry in value.items():
            keys.put(str(key), from_python(entry, place, depth + 1), place)
        return keys
    if isinstance(value, Sequence):
        items = Items()
        for entry in value:
            items.add(from_python(entry, place, depth + 1), place)
        return items
    return float(value) if isinstance(value, Real) and not isinstance(value, Integral | float) else value


def merged(first: Keys, second: Keys) -> Keys:
    """Lay one file over another. Their treaties follow one another."""
    both = Keys(first)
    for key, value in second.items():
        known = both.get(key)
        if value is None and known is not None:
            continue
        if isinstance(known, Keys) and isinstance(value, Keys) and key not in REPLACED_WHOLE:
            both[key] = merged(known, value)
        elif key == "treaties" and isinstance(known, Items) and isinstance(value, Items):
            both[key] = Items(known)
            for treaty, place in zip(value, value.places, strict=True):
                both[key].add(treaty, place)
        else:
            both.put(key, value, second.places[key])
    return both


def with_value(root: Keys, key: str, value: object, place: str) -> Keys:
    """A copy with one dotted key set. Missing sections are created."""
    steps = key.split(".")
    if not all(steps) or len(steps) > MAX_YAML_DEPTH:
        raise InputError(f"{quoted(key)} is not a key; write a dotted path such as treaties.0.priority")

    def rebuilt(node: Any, depth: int, written_at: str) -> Any:
        if depth == len(steps):
            return value
        step, above = steps[depth], ".".join(steps[:depth])
        if node is None:
            node = Items() if step == "0" and not above.endswith("sex_codes") else Keys()
        elif not step.isdecimal() and depth:
            node = _long_form(steps[depth - 1], node, step, written_at)
        if isinstance(node, Keys):
            keys = Keys(node)
            here = place if depth == len(steps) - 1 else keys.places.get(step, place)
            keys.put(step, rebuilt(keys.get(step), depth + 1, here), here)
            return keys
        if not isinstance(node, Items):
            raise InputError(f"{above} is {quoted(node)}, which has no parts; set {above} whole", key=key)
        if not step.isdecimal() or len(step) > 9 or int(step) > len(node):
            last = f"from 0 to {len(node) - 1}" if node else "from 0"
            raise InputError(f"{above} is a list, whose positions run {last}; there is no {step}", key=key)
        items, index = Items(node), int(step)
        if index == len(items):
            items.add(None, place)
        if depth == len(steps) - 1:
            items.places[index] = place
        items[index] = rebuilt(items[index], depth + 1, items.places[index])
        return items

    changed: Keys = rebuilt(root, 0, place)
    return changed


def _long_form(name: str, node: object, step: str, place: str) -> object:
    """Spell out a short form, so that `basis.mortality.factor` can be set beside a table's bare name."""
    if isinstance(node, Keys):
        return node
    if step in ("table", "file", "flat", "spot"):
        return Keys()
    if name == "curve":
        key = "spot" if isinstance(node, Items) else "flat"
    elif isinstance(node, str) and node.lower() in BUNDLED:
        key = "table"
    elif isinstance(node, str) and name in ("policies", "entrants"):
        key = "file"
    else:
        return node
    keys = Keys()
    keys.put(key, node, place)
    return keys


def followed(root: Keys, steps: Sequence[str | int]) -> tuple[list[str], str]:
    """Those of the steps that lead somewhere in the tree, and where the last of them was written."""
    node: Any = root
    path, place = [], ""
    for step in map(str, steps):
        if isinstance(node, Keys) and step in node:
            node, place = node[step], node.places[step]
        elif isinstance(node, Items) and step.isdecimal() and int(step) < len(node):
            node, place = node[int(step)], node.places[int(step)]
        else:
            continue
        path.append(step)
    return path, place
