"""If one of these fails, run scripts/reference.py."""

import json

from actuary_cli.inputs.configuration.schema.editors import SCHEMA_FILE, json_schema
from scripts.reference import DOCS, page


def keys_of(schema):
    """The keys, defaults and descriptions. The rest of the layout varies with Pydantic's version."""
    return {
        (name, key): (field["description"], field.get("default"))
        for name, group in {"": schema, **schema["$defs"]}.items()
        for key, field in group["properties"].items()
    }


def test_the_published_schema_is_current():
    assert keys_of(json.loads((DOCS / SCHEMA_FILE).read_text(encoding="utf-8"))) == keys_of(json_schema())


def test_the_reference_is_current():
    text = (DOCS / "configuration.md").read_text(encoding="utf-8")
    assert page(text) == text
