"""Pydantic's findings, put in the user's words and at the user's lines."""

import re
from dataclasses import dataclass

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.tree import Keys, followed
from actuary_cli.inputs.wording import FAULTS_SHOWN, first_few, quoted, suggestion

EXPECTED = {
    "int": "a whole number",
    "float": "a number; write one like 150000 or 0.02, with a decimal point and no separators",
    "finite": "a finite number",
    "bool": "true or false",
    "string": "text",
    "list": "a list; write one like [a, b]",
    "tuple": "a list; write one like [a, b]",
    "dict": "a group of keys; write one like {key: value}",
    "model": "a group of keys; write one like {key: value}",
}
BOUNDS = {
    "greater_than": "above",
    "greater_than_equal": "at least",
    "less_than": "below",
    "less_than_equal": "at most",
}


@dataclass(frozen=True)
class Complaint:
    path: tuple[str, ...]
    place: str
    text: str
    wrong_shape: bool
    """Where a key has several forms, each form that the user did not mean complains of the shape."""

    def hides(self, other: "Complaint") -> bool:
        within = self.path[: len(other.path)] == other.path
        return other.wrong_shape and within and (not self.wrong_shape or self.path != other.path)


def explained(error: ValidationError, root: Keys, source: str) -> InputError:
    """`source` names the configuration as a whole, for a key that is missing from it."""
    found = [_complaint(details, root) for details in error.errors(include_url=False)[:200]]
    by_key: dict[tuple[str, ...], Complaint] = {}
    for complaint in found:
        if not any(other.hides(complaint) for other in found):
            by_key.setdefault(complaint.path, complaint)
    lines = [
        ": ".join(filter(None, (each.place or source, ".".join(each.path), each.text)))
        for each in by_key.values()
    ]
    more = len(lines[FAULTS_SHOWN:]) + error.error_count() - len(found)
    return InputError(first_few(lines[:FAULTS_SHOWN], more, "faults"))


def _complaint(details: ErrorDetails, root: Keys) -> Complaint:
    kind, context = details["type"], details.get("ctx", {})
    cause = context.get("error")
    inner = cause.key.split(".") if isinstance(cause, InputError) and cause.key else []
    steps = list(details["loc"])
    if kind == "missing":
        inner = [str(steps.pop())]
    elif kind.startswith("union_tag"):
        inner = ["kind"]
    path, _ = followed(root, steps)
    wrong_shape = kind.endswith(("_type", "_parsing")) or kind == "literal_error"
    return Complaint((*path, *inner), followed(root, [*path, *inner])[1], _text(details), wrong_shape)


def _text(details: ErrorDetails) -> str:
    kind, context, value = details["type"], details.get("ctx", {}), details["input"]
    shown = "an empty value" if value is None else quoted(value)
    if isinstance(cause := context.get("error"), Exception):
        return cause.message if isinstance(cause, InputError) else str(cause)
    if kind in ("missing", "union_tag_not_found") or context.get("tag") == "None":
        return "is missing; add it"
    if kind in ("literal_error", "union_tag_invalid"):
        choices = re.findall(
            r"[\w.-]+", (context.get("expected") or context["expected_tags"]).replace(" or ", " ")
        )
        word = context.get("tag", value)
        return f"{quoted(word)} is not known; {suggestion(str(word), choices)}"
    if kind in BOUNDS:
        return f"{shown} is out of range; it must be {BOUNDS[kind]} {next(iter(context.values())):,.16g}"
    if kind == "too_short":
        return f"has too few entries; give at least {context['min_length']}"
    if kind == "too_long":
        return f"has too many entries; give at most {context['max_length']:,}"
    expected = EXPECTED.get(kind.partition("_")[0])
    if expected and kind.endswith(("_type", "_parsing", "_from_float", "_number", "_size")):
        return f"{shown} is not {expected}"
    return f"{shown} is refused: {details['msg']}"
