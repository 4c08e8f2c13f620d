"""How a command takes a whole group of options as one parameter."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, get_args, get_type_hints, is_typeddict

Command = Callable[..., None]


def with_option_groups(**defaults: object) -> Callable[[Command], Command]:
    """Show Typer each parameter that is a `TypedDict` as the options in it, in its place.

    The command receives the group as a dictionary, ready for `**`. An option that the user did not give
    is left out, so that the study's own default applies, unless `defaults` has a value for it.
    """

    def decorate(command: Command) -> Command:
        parameters: list[inspect.Parameter] = []
        groups: dict[str, list[str]] = {}
        for name, parameter in inspect.signature(command).parameters.items():
            if is_typeddict(parameter.annotation):
                members = _members(parameter.annotation, defaults)
                groups[name] = [member.name for member in members]
                parameters += members
            else:
                parameters.append(parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY))

        @functools.wraps(command)
        def expanded(**values: Any) -> None:
            gathered = {name: _take(values, members) for name, members in groups.items()}
            command(**values, **gathered)

        expanded.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        expanded.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return expanded

    return decorate


def _members(group: Any, defaults: dict[str, object]) -> list[inspect.Parameter]:
    members = []
    for name, hint in get_type_hints(group, include_extras=True).items():
        unset = False if get_args(hint)[0] is bool else None
        default = defaults.get(name, inspect.Parameter.empty if name in group.__required_keys__ else unset)
        members.append(
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=hint)
        )
    return members


def _take(values: dict[str, Any], names: list[str]) -> dict[str, Any]:
    return {name: value for name in names if (value := values.pop(name)) is not None}
