"""The configuration of a run: its files merged, its overrides applied, and every key checked."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from pydantic import ValidationError

from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.complaints import explained
from actuary_cli.inputs.configuration.schema.configuration import Configuration
from actuary_cli.inputs.configuration.tree import Items, Keys, followed, from_python, merged, with_value
from actuary_cli.inputs.configuration.yaml_text import parse_yaml
from actuary_cli.inputs.decoding import as_utf8
from actuary_cli.inputs.disk import fetch, label
from actuary_cli.inputs.limits import MAX_YAML_BYTES
from actuary_cli.inputs.wording import quoted
from actuary_cli.notes import Notes

Source: TypeAlias = str | PathLike[str] | Mapping[str, Any]
Sources: TypeAlias = Source | Iterable[Source] | None
Overrides: TypeAlias = Mapping[str, Any] | Iterable[str] | None

LISTED_ROW = re.compile(r"^(\w+\.)+\d+(\.\w+)?(?=[: ])", re.MULTILINE)


class Document:
    """A checked configuration that still knows where each key was written."""

    def __init__(self, root: Keys, source: str) -> None:
        self._root, self._source = root, source
        try:
            self.configuration = Configuration.model_validate(root)
        except ValidationError as error:
            raise explained(error, root, source) from None

    @property
    def resolved(self) -> dict[str, Any]:
        """The settings as plain JSON, with the defaults that apply."""
        return self.configuration.resolved()

    def with_values(self, values: Mapping[str, Any]) -> "Document":
        """A copy with some dotted keys changed."""
        return Document(overridden(self._root, values), self._source)

    @contextmanager
    def locating(self) -> Iterator[None]:
        """Put the file and line in front of an error about a key, or about rows listed under one."""
        try:
            yield
        except InputError as error:
            if error.key:
                raise InputError(self._placed(error.key, str(error))) from error
            message = LISTED_ROW.sub(lambda row: self._placed(row[0], row[0]), error.message)
            if message == error.message:
                raise
            raise InputError(message) from error

    def _placed(self, key: str, text: str) -> str:
        steps = key.split(".")
        place = followed(self._root, steps)[1] if steps[0] in self._root else ""
        if not place and steps[0] in Configuration.model_fields:
            place = self._source
        return f"{place}: {text}" if place else text


def load_document(
    config: Source, treaty: Sources = (), overrides: Overrides = (), *, notes: Notes
) -> Document:
    """`overrides` maps dotted keys to values, or lists `KEY=VALUE` with each value in YAML."""
    return load_documents(config, treaty, [()], overrides, notes=notes)[0]


def load_documents(
    config: Source, treaty: Sources, variants: Iterable[Sources], overrides: Overrides, *, notes: Notes
) -> list[Document]:
    """One for each variant, whose files follow those of `treaty`. What they share is read once."""

    def followed_by(root: Keys, sources: Sources) -> Keys:
        for source in each_source(sources):
            added = read_source(source, notes, is_treaty=True)
            if added.get("replaces_treaties") is True:
                root = Keys(root)
                root.pop("treaties", None)
                root.pop("counterparties", None)
            root = merged(root, added)
        return root

    shared = followed_by(read_source(config, notes), treaty)
    name = "" if isinstance(config, Mapping) else label(Path(config))
    given = overrides if isinstance(overrides, Mapping | str) else list(overrides or ())
    return [Document(overridden(followed_by(shared, variant), given), name) for variant in variants]


def each_source(sources: Sources) -> list[Source]:
    return [sources] if isinstance(sources, str | PathLike | Mapping) else list(sources or ())


def split_assignment(text: str, option: str, example: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not (equals and key.strip()):
        raise InputError(f"{option} {quoted(text)} is not KEY=VALUE; write it like {example}")
    return key.strip(), value.strip()


def overridden(root: Keys, overrides: Mapping[str, Any] | Iterable[str]) -> Keys:
    if isinstance(overrides, Mapping):
        for key, value in overrides.items():
            root = with_value(root, key, from_python(value, "as overridden"), "as overridden")
        return root
    for text in [overrides] if isinstance(overrides, str) else overrides:
        key, written = split_assignment(text, "--set", "basis.interest=0.02")
        if not written:
            raise InputError(f"--set {key}= has no value; give one, or null to unset the key")
        # To YAML a lone dash is a list, but on a command line it is standard input.
        value = written if written == "-" else parse_yaml(written, lambda _: "--set")
        root = with_value(root, key, value, "--set")
    return root


def read_source(source: Source, notes: Notes, is_treaty: bool = False) -> Keys:
    if isinstance(source, Mapping):
        name, root = "", from_python(source)
    else:
        path = Path(source)
        name = label(path)
        text, _ = as_utf8(fetch(path, MAX_YAML_BYTES, notes), name)
        root = parse_yaml(text.decode(), lambda line: f"{name}, line {line}", path.parent)
    if is_treaty and (isinstance(root, Items) or (isinstance(root, Keys) and "kind" in root)):
        root = from_python({"treaties": root if isinstance(root, Items) else [root]}, name)
    if not isinstance(root, Keys):
        found = "is empty" if root is None else "is not a YAML file of settings"
        raise InputError(f"{name} {found}; `actuary init DIR` writes an example")
    return root
