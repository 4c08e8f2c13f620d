"""The points of a sweep, from `--vary`."""

import itertools
import math
import re
from collections.abc import Iterable, Mapping
from decimal import Decimal, InvalidOperation
from typing import Any

from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.document import split_assignment
from actuary_cli.inputs.configuration.schema.base import UNITS, WITH_UNIT, WrittenNumber
from actuary_cli.inputs.configuration.yaml_text import parse_yaml
from actuary_cli.inputs.limits import MAX_GRID_POINTS
from actuary_cli.inputs.wording import quoted

RANGE = re.compile(r"[-+\d.][^,{\[]*:[^,{\[]*")


def parse_grid(vary: Mapping[str, Any] | Iterable[str]) -> list[dict[str, Any]]:
    """Every combination of the values, with the last key changing fastest."""
    if isinstance(vary, Mapping):
        pairs = list(vary.items())
    else:
        texts = [vary] if isinstance(vary, str) else vary
        pairs = [split_assignment(text, "--vary", "basis.interest=0.01,0.02") for text in texts]
    axes: dict[str, list[Any]] = {}
    for key, values in pairs:
        if key in axes:
            raise InputError(f"--vary {key} is given twice; list all its values at once")
        axes[key] = _values(key, values)
    _within_limit(math.prod(map(len, axes.values())))
    return [dict(zip(axes, point, strict=True)) for point in itertools.product(*axes.values())]


def _within_limit(points: int | Decimal) -> None:
    if points > MAX_GRID_POINTS:
        raise InputError(
            f"--vary makes {points:,.0f} points, past the limit of {MAX_GRID_POINTS:,}; take larger steps"
        )


def _values(key: str, given: Any) -> list[Any]:
    if isinstance(given, str) and RANGE.fullmatch(given):
        return _range(key, given)
    if isinstance(given, str):
        # Here 0,5% is plainly two values, which it would not be in a file.
        spaced = re.sub(r"(?<=\d),(?=\d)", ", ", given)
        values = parse_yaml(f"[{spaced}]", lambda _: f"--vary {key}")
        if any(isinstance(value, str) and re.fullmatch(r"0\d+", value) for value in values):
            raise InputError(f"--vary {key}={given}: a comma parts the values, so write numbers without one")
    elif isinstance(given, Iterable) and not isinstance(given, Mapping):
        values = list(itertools.islice(given, MAX_GRID_POINTS + 1))
    else:
        values = [given]
    if not values:
        raise InputError(f"--vary {key} has no values; give a,b,c or start:stop:step")
    return [_plain(value) for value in values]


def _plain(value: Any) -> Any:
    """Numbers become plain ones, so that a result's column holds 0.02 where the user wrote 2%."""
    if isinstance(value, str) and re.match(WITH_UNIT, value):
        return float(_exact(value))
    if isinstance(value, WrittenNumber):
        return float(value)
    return value.tolist() if hasattr(value, "tolist") else value


def _exact(text: str) -> Decimal:
    match = re.match(WITH_UNIT, text)
    return Decimal(match[1].replace(",", ".")) / UNITS[match[2]] if match else Decimal(text)


def _range(key: str, text: str) -> list[Any]:
    """Decimal steps, so that 0.1:0.3:0.1 ends at exactly 0.3."""
    try:
        start, stop, step = map(_exact, text.split(":"))
        steps = (stop - start) / step
        if steps < 0 or not step.is_finite() or not steps.is_finite():
            raise InvalidOperation
    except (ArithmeticError, ValueError):
        raise InputError(
            f"--vary {key}: {quoted(text)} is not start:stop:step, with a step that leads from start to stop"
        ) from None
    _within_limit(steps + 1)
    values = [start + index * step for index in range(int(steps) + 1)]
    whole = all(value == value.to_integral_value() for value in values)
    return [int(value) if whole else float(value) for value in values]
