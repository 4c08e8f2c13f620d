"""Life reinsurance: values, Solvency II capital and treaties.

Each command is a function of the same name, which returns a `Result`. What is listed in `__all__` is public;
the modules inside the package are not.
"""

import importlib as _importlib
import typing as _typing

from actuary_cli.errors import InputError
from actuary_cli.version import __version__

if _typing.TYPE_CHECKING:
    from os import PathLike

    from actuary_cli.outputs.result import Result
    from actuary_cli.studies.accounts import accounts
    from actuary_cli.studies.check import check
    from actuary_cli.studies.diff import diff
    from actuary_cli.studies.explain import explain
    from actuary_cli.studies.fit_table import fit_table
    from actuary_cli.studies.fit_trend import fit_trend
    from actuary_cli.studies.groups import groups
    from actuary_cli.studies.init import init
    from actuary_cli.studies.movement import movement
    from actuary_cli.studies.optimise import optimise
    from actuary_cli.studies.optimise import optimise as optimize
    from actuary_cli.studies.plenos import plenos
    from actuary_cli.studies.pool import pool
    from actuary_cli.studies.price import price
    from actuary_cli.studies.sensitivity import sensitivity
    from actuary_cli.studies.simulate_scr import simulate_scr
    from actuary_cli.studies.tables import tables

__all__ = [
    "InputError",
    "Result",
    "__version__",
    "accounts",
    "check",
    "diff",
    "explain",
    "fit",
    "fit_table",
    "fit_trend",
    "groups",
    "init",
    "movement",
    "optimise",
    "optimize",
    "plenos",
    "pool",
    "price",
    "sensitivity",
    "simulate_scr",
    "tables",
]


def fit(
    kind: _typing.Literal["table", "trend"], data: "str | PathLike[str]", **options: _typing.Any
) -> "Result":
    """`actuary fit KIND DATA`: the same as `fit_table(data, ...)` or `fit_trend(data, ...)`."""
    if kind not in ("table", "trend"):
        raise InputError(f"{kind!r} is not something to fit. Write fit('table', data) or fit('trend', data).")
    result: Result = __getattr__(f"fit_{kind}")(data, **options)
    return result


def __getattr__(name: str) -> _typing.Any:
    """Import a study when it is first asked for, so that `actuary --help` loads neither NumPy nor Polars."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    name = "optimise" if name == "optimize" else name
    module = "outputs.result" if name == "Result" else f"studies.{name}"
    return getattr(_importlib.import_module(f"{__name__}.{module}"), name)


def __dir__() -> list[str]:
    return list(__all__)
