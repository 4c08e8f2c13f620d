"""Rewrite the JSON Schema and the tables of keys in docs/: `.venv/bin/python scripts/reference.py`."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from actuary_cli.inputs.configuration.schema.editors import SCHEMA_FILE, json_schema, schema_text
from actuary_cli.inputs.configuration.schema.reading import Reading

DOCS = Path(__file__).parents[1] / "docs"
MARKER = "<!-- From here on, this page is written by scripts/reference.py. -->"
PLAIN_TYPES = {"integer": "whole number", "string": "text", "boolean": "true or false"}
# Groups of keys that stand in many places, or that the place alone does not tell apart.
TITLES = {
    "RatesSetting": "A mortality",
    "MortalitySetting": "A mortality that is the same for all policies",
    "ExpensesCases": "Expenses by a column",
    "InterestCases": "Inflation by a column",
    "RatesCases": "Rates by a column",
    "ShareCases": "A share by a column",
    "AmountCases": "An amount by a column",
    "SharesCases": "Lapses by a column",
    "CommissionCases": "Commission by a column",
    "CurveSetting": "A curve",
    "ExpensesSetting": "Expenses",
    "PolicyRow": "A policy",
    "PolicyFile": "A file of policies",
    "LifeSetting": "An insurance or an annuity",
    "RateSetting": "The rate of a transition",
}

Node = dict[str, Any]


def page(text: str) -> str:
    """The page, with whatever follows the marker written afresh."""
    schema = json_schema()
    groups = schema["$defs"]
    titles = dict(_titled(schema, "", groups, set()))
    sections = [_section("Top level", schema, titles)]
    sections += [_section(title, groups[name], titles) for name, title in titles.items()]
    sections.append(_section("Reading a table", groups["PolicyFile"], titles, for_reading=True))
    return "\n\n".join([text.partition(MARKER)[0] + MARKER, *sections]) + "\n"


def _forms(node: Node) -> list[Node]:
    choices = node.get("anyOf") or node.get("oneOf")
    return [form for choice in choices for form in _forms(choice)] if choices else [node]


def _titled(node: Node, path: str, groups: Node, seen: set[str]) -> Iterator[tuple[str, str]]:
    """Each group of keys with its heading, in the order in which a reader meets them."""
    for form in _forms(node):
        if (name := form.get("$ref", "").rpartition("/")[2]) and name not in seen:
            seen.add(name)
            kind = groups[name]["properties"].get("kind", {}).get("const")
            yield name, TITLES.get(name, f"`kind: {kind}`" if kind else f"`{path}`")
            yield from _titled(groups[name], path, groups, seen)
        for key, field in form.get("properties", {}).items():
            yield from _titled(field, f"{path}.{key}".lstrip("."), groups, seen)
        for step, inner in (("N", form.get("items")), ("NAME", form.get("additionalProperties"))):
            if isinstance(inner, dict):
                yield from _titled(inner, f"{path}.{step}", groups, seen)


def _link(title: str) -> str:
    anchor = "".join(letter for letter in title.lower() if letter.isalnum() or letter in " -_")
    return f"[{title[0].lower()}{title[1:]}](#{anchor.replace(' ', '-')})"


def _takes(node: Node, titles: dict[str, str]) -> str:
    words = []
    for form in _forms(node):
        if "$ref" in form:
            words.append(_link(titles[form["$ref"].rpartition("/")[2]]))
        elif "enum" in form or "const" in form:
            words += [_literal(value) for value in form.get("enum", [form.get("const")])]
        elif form.get("type") == "array":
            words.append(f"list of {_takes(form.get('items', {}), titles)}")
        elif form.get("type") == "object":
            words.append(f"names, each with {_takes(form['additionalProperties'], titles)}")
        elif form.get("type") != "null":
            kind = form.get("type", "value")
            kind = kind if isinstance(kind, str) else kind[0]
            words.append(form.get("format") or PLAIN_TYPES.get(kind, kind))
    return ", ".join(dict.fromkeys(words))


def _literal(value: object) -> str:
    return f"`{value if isinstance(value, str) else json.dumps(value)}`"


def _section(title: str, group: Node, titles: dict[str, str], for_reading: bool = False) -> str:
    reads = Reading.model_fields.keys() <= group["properties"].keys()
    about = Reading.__doc__ if for_reading else " ".join(group["description"].split())
    if reads and not for_reading:
        about = f"{about} With `file`, it also takes the keys for {_link('Reading a table')}."
    lines = [f"### {title}", "", about or "", "", "| Key | Takes | Default | Meaning |", "|---|---|---|---|"]
    for key, field in group["properties"].items():
        if for_reading == (reads and key in Reading.model_fields):
            default = _literal(field["default"]) if field.get("default", []) != [] else ""
            default = "required" if key in group.get("required", ()) else default
            meaning = field["description"].replace("|", r"\|")
            lines.append(f"| `{key}` | {_takes(field, titles)} | {default} | {meaning} |")
    return "\n".join(lines)


def main() -> None:
    reference = DOCS / "configuration.md"
    reference.write_text(page(reference.read_text(encoding="utf-8")), encoding="utf-8")
    (DOCS / SCHEMA_FILE).write_text(schema_text(), encoding="utf-8")


if __name__ == "__main__":
    main()
