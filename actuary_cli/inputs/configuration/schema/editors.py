"""The JSON Schema that lets an editor complete and check a configuration."""

import json
from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from actuary_cli.inputs.bundled import BUNDLED
from actuary_cli.inputs.configuration.schema.configuration import Configuration

SCHEMA_FILE = "actuary.schema.json"
# Pydantic spells a bound this way when it stands on a type that has a schema of its own.
BOUNDS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}


class _ForEditors(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: object) -> bool:
        return False


def json_schema() -> dict[str, Any]:
    schema: dict[str, Any] = _standard(Configuration.model_json_schema(schema_generator=_ForEditors))
    for group in (schema, *schema["$defs"].values()):
        for field in group["properties"].values():
            # Pydantic leaves out a description that only repeats that of the section referred to.
            if "description" not in field and "$ref" in field:
                field["description"] = schema["$defs"][field["$ref"].rpartition("/")[2]]["description"]
    schema["$defs"]["MortalitySetting"]["examples"] = list(BUNDLED)
    return {"$schema": GenerateJsonSchema.schema_dialect, **schema}


def schema_text() -> str:
    return json.dumps(json_schema(), indent=1, ensure_ascii=False) + "\n"


def _standard(node: Any) -> Any:
    """Leave only what every validator understands, and no default that merely means "not given"."""
    if isinstance(node, list):
        return list(map(_standard, node))
    if not isinstance(node, dict):
        return node
    return {
        BOUNDS.get(key, key): _standard(value)
        for key, value in node.items()
        if key != "discriminator" and not (key == "default" and (value is None or isinstance(value, dict)))
    }
